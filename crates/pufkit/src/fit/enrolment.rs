//! Which readouts a device is enrolled on.

use pufkit_data::{Condition, Dataset, Device, Readouts};

use crate::Error;

/// The most readouts that enrolment is expected to average, unless the user says otherwise.
const USUAL_AVERAGE: usize = 10;

/// The readouts that enrolment averages: the first ones under each of some conditions.
pub(crate) struct Enrolment {
    /// The places of those conditions in the data.
    pub(crate) conditions: Vec<usize>,
    /// The readouts under each.
    pub(crate) averaged: usize,
    /// The devices that were read under all of them. Their readouts take the conditions in turn.
    pub(crate) readouts: Condition,
    /// How names that fit several conditions were understood, a sentence each.
    pub(crate) remarks: Vec<String>,
}

impl Enrolment {
    /// Enrolment under the conditions with these `names`, or under the first if there is none.
    pub(crate) fn new(
        data: &Dataset,
        names: &[String],
        averaged: Option<usize>,
    ) -> Result<Self, Error> {
        let (mut conditions, mut remarks) = (Vec::new(), Vec::new());
        let label = |index: usize| data.conditions()[index].label();
        for name in names {
            let fitting = data.conditions_named(name);
            let Some(&first) = fitting.iter().find(|index| !conditions.contains(*index)) else {
                let all = Vec::from_iter((0..data.conditions().len()).map(label).take(20));
                return Err(refusal(match fitting.first() {
                    Some(&index) => format!("{:?} is named twice", label(index)),
                    None => format!("{name:?} names none of the conditions {all:?}"),
                }));
            };
            if fitting.len() > 1 {
                remarks.push(format!(
                    "{name:?} fits {} conditions, of which enrolment takes {:?}; a whole label picks another.",
                    fitting.len(),
                    label(first),
                ));
            }
            conditions.push(first);
        }
        if conditions.is_empty() {
            conditions.push(0);
        }
        let chosen = Vec::from_iter(conditions.iter().map(|&index| &data.conditions()[index]));
        let label = Vec::from_iter(chosen.iter().map(|own| own.label())).join(" + ");
        let series = |device: &Device| -> Option<Vec<Readouts>> {
            let own =
                |condition: &&Condition| Some(condition.device(device.label())?.readouts().clone());
            chosen.iter().map(own).collect()
        };
        let devices = chosen[0].devices().iter();
        let devices = Vec::from_iter(devices.filter_map(|own| Some((own.label(), series(own)?))));
        let counts = devices.iter().flat_map(|own| &own.1).map(Readouts::count);
        let Some(fewest) = counts.min() else {
            return Err(refusal(format!(
                "no device was read under all of {label:?}"
            )));
        };
        let averaged = averaged.unwrap_or((fewest / 2).clamp(1, USUAL_AVERAGE));
        if !(1..=fewest).contains(&averaged) {
            return Err(Error::parameter(
                "enrol readouts",
                format!(
                    "{averaged} is out of range; give 1 to {fewest}, the fewest readouts of a device under {label:?}"
                ),
            ));
        }
        let in_turn = |(label, series): &(&str, Vec<Readouts>)| {
            let mut values = Vec::with_capacity(averaged * series.len() * data.nodes());
            for readout in 0..averaged {
                values.extend(series.iter().flat_map(|own| own.get(readout)).flatten());
            }
            Ok(Device::new(*label, Readouts::new(values, data.nodes())?))
        };
        let readouts = match chosen[..] {
            [only] => only.clone(),
            _ => Condition::new(
                label,
                devices.iter().map(in_turn).collect::<Result<_, Error>>()?,
            ),
        };
        Ok(Self {
            conditions,
            averaged,
            readouts,
            remarks,
        })
    }
}

fn refusal(problem: String) -> Error {
    Error::parameter("enrol conditions", problem)
}
