//! What a set of measurements leaves open.

use pufkit_data::Dataset;

use crate::fit::ENOUGH_DEVICES;

/// What `data` does not show to have been measured, a phrase each. A condition is known by its label alone.
pub(super) fn not_measured(data: &Dataset) -> Vec<String> {
    let temperatures = data
        .conditions()
        .iter()
        .filter_map(|own| pufkit_data::temperature(own.label()));
    let range = temperatures.fold((f64::MAX, f64::MIN), |(low, high), own| {
        (low.min(own), high.max(own))
    });
    let mut open = vec![match (data.conditions().len(), range) {
        (1, _) => "a second temperature or supply voltage".into(),
        (_, (low, high)) if low < high => format!("temperatures below {low} °C or above {high} °C"),
        (count, _) => format!("conditions beyond these {count}"),
    }];
    let devices = data.device_labels().len();
    if devices < ENOUGH_DEVICES {
        open.push(format!("more devices than {devices}"));
    }
    open.extend(["other production lots", "ageing", "physical attacks"].map(String::from));
    open
}
