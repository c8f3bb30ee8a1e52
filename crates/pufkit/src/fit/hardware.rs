//! Holds the core's conditioning against the measurements that a design came from.

use pufkit_data::Dataset;

use super::sample::{Sample, reproduced};
use crate::hardware::Core;
use crate::profile::Source;
use crate::{Error, Profile};

/// Refuses `data` unless all of it is whole counts of 32 bits, with a sign or without.
pub(super) fn check_counts(data: &Dataset) -> Result<(), Error> {
    let is_count =
        |value: f64| value.fract() == 0.0 && (i32::MIN.into()..=u32::MAX.into()).contains(&value);
    for condition in data.conditions() {
        for device in condition.devices() {
            if let Some(at) = device
                .readouts()
                .each_value()
                .position(|value| !is_count(value))
            {
                let problem = format!(
                    "the core takes whole counts of 32 bits, and value {} of device {:?} under {:?} is not one; give the counts that the core will get",
                    at % data.nodes() + 1,
                    device.label(),
                    condition.label(),
                );
                return Err(Error::parameter("hardware", problem));
            }
        }
    }
    Ok(())
}

/// Refuses a `profile` if the core's nodes differ from the host's by more than its bound allows for,
/// on the last readout of any device of the `sample` under any condition.
pub(super) fn check_nodes(
    profile: &Profile,
    sample: &Sample<'_>,
    margin_db: f64,
) -> Result<(), Error> {
    let (core, Source::Analog(analog)) = (Core::new(profile)?, &profile.spec().source) else {
        unreachable!("the core has analog nodes");
    };
    let demapper = &core.demapper;
    let range = 0.0..f64::from(demapper.highest_reading);
    let mut worst: f64 = 0.0;
    for shot in sample.measured().thinned(usize::MAX, 0).later.concat() {
        let counts = Vec::from_iter(shot.values().iter().map(|&value| value as i64 as u32));
        let (nodes, own) = (
            reproduced(&analog.conditioning, &[shot])?,
            core.front.stages(&counts).exact,
        );
        let errors = nodes.values().iter().zip(own).map(|(node, own)| {
            let exact = (node - f64::from(demapper.lowest)) * f64::from(demapper.unit);
            // A value beyond the range is only to stay there.
            let [exact, own] = [exact, own].map(|reading| reading.clamp(range.start, range.end));
            ((exact - own) / f64::from(demapper.unit)).powi(2)
        });
        let error = (errors.sum::<f64>() / profile.nodes() as f64).sqrt();
        worst = worst.max(error);
    }
    core.check_rounding(worst, Some(margin_db))
}
