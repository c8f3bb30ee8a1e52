//! The nodes and labels of real devices, for other tools that estimate entropy. Both are secrets.

use std::ops::Range;

use pufkit_data::{Condition, Dataset, Device, Readouts};
use zeroize::Zeroizing;

use super::EvaluateOptions;
use super::evaluation::used_values;
use crate::fit::sample::{Shot, enrolled};
use crate::numerics::Table;
use crate::profile::Source;
use crate::{Error, Profile};

/// The nodes of each readout of each device in `data`, as an enrolment on it would see them.
/// Those of memory are its pairs, each as the second cell less the first.
#[doc(hidden)]
pub fn nodes(
    profile: &Profile,
    data: &Dataset,
    options: &EvaluateOptions,
) -> Result<Dataset, Error> {
    if profile.whole_values() == Some(data.nodes()) {
        return nodes(profile, &data.first_values(profile.raw_values())?, options);
    }
    let used = used_values(profile, data, options, &mut Vec::new())?;
    let mut conditions = Vec::new();
    for condition in data.conditions() {
        let mut devices = Vec::new();
        for (index, device) in condition.devices().iter().enumerate() {
            let table = match &profile.spec().source {
                Source::Analog(analog) => {
                    device.readouts().try_values()?;
                    let mut first = Shot::first(condition, device.label()).expect("it is there");
                    first.device = index;
                    enrolled(&analog.conditioning, &Vec::from_iter(first.series()))?
                }
                Source::Cells(_) => pairs(device.readouts(), &used)?,
            };
            let readouts = Readouts::new(table.values().to_vec(), table.width())?;
            devices.push(Device::new(device.label(), readouts));
        }
        conditions.push(Condition::new(condition.label(), devices));
    }
    Ok(Dataset::new(conditions)?)
}

fn pairs(boots: &Readouts, cells: &Range<usize>) -> Result<Table, Error> {
    let mut table = Table::zeros(boots.count(), cells.len() / 2);
    for (boot, row) in table.rows_mut().enumerate() {
        let bytes = boots.bytes(boot, cells.clone())?;
        let cell = |at: usize| f64::from(pufkit_coding::bits::bit(&bytes, at));
        for (pair, reading) in row.iter_mut().enumerate() {
            *reading = cell(2 * pair + 1) - cell(2 * pair);
        }
    }
    Ok(table)
}

/// A byte for each label in the first readout of each device's `nodes`, under the first condition, and
/// the bits that a label has. A pair of cells has a label if they differ, which is its first cell.
#[doc(hidden)]
pub fn labels(profile: &Profile, nodes: &Dataset) -> (Zeroizing<Vec<u8>>, usize) {
    let (regions, devices) = (&profile.spec().channel.regions, nodes.enrolment().devices());
    let label = |&node: &f64| match profile.spec().source {
        Source::Analog(_) => {
            let region = regions.cell_of(node as f32) / regions.subregions;
            Some(profile.codec().labels.label(region))
        }
        Source::Cells(_) => (node != 0.0).then_some(u8::from(node < 0.0)),
    };
    let mut labels = Zeroizing::new(Vec::with_capacity(devices.len() * nodes.nodes()));
    for device in devices {
        labels.extend(
            device.readouts().values()[..nodes.nodes()]
                .iter()
                .filter_map(label),
        );
    }
    (labels, regions.levels())
}
