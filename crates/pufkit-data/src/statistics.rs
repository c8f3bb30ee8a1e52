//! The robust figures by which values are judged.

use crate::values::Values;

/// At `most` so many places below `length`, evenly spread.
pub(crate) fn spread(length: usize, most: usize) -> impl Iterator<Item = usize> + Clone {
    let count = length.min(most);
    (0..count).map(move |at| at * length / count)
}

/// The values without their gaps.
pub(crate) fn finite(values: impl Iterator<Item = f64>) -> Values {
    values.filter(|value| value.is_finite()).collect()
}

/// The value that this `share` of the others lies below, or 0 if there is none.
pub(crate) fn quantile(values: &mut [f64], share: f64) -> f64 {
    values.len().checked_sub(1).map_or(0.0, |last| {
        let at = (share * last as f64) as usize;
        *values.select_nth_unstable_by(at, f64::total_cmp).1
    })
}

pub(crate) fn interquartile(values: &mut [f64]) -> f64 {
    quantile(values, 0.75) - quantile(values, 0.25)
}

/// The least and the greatest value.
pub(crate) fn extremes(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::MAX, f64::MIN), |(low, high), value| {
        (low.min(value), high.max(value))
    })
}
