//! Sample moments, and the confidence level that every bound of the fit shares.

use statrs::function::gamma::gamma_lr;

use super::dot;
use super::search::solve;

/// The probability that the truth lies beyond a confidence limit.
pub(crate) const DOUBT: f64 = 0.01;
/// Standard deviations to that one-sided confidence of 99 %.
pub(crate) const CONFIDENCE: f64 = 2.326;

/// The value that the mean of `freedom` squared standard normal values stays under with this
/// `probability`.
pub(crate) fn chi_square(freedom: f64, probability: f64) -> f64 {
    solve(1e-12, 1e3, |mean| {
        gamma_lr(0.5 * freedom, 0.5 * freedom * mean) < probability
    })
}

/// The mean, or 0 of nothing.
pub(crate) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len().max(1) as f64
}

pub(crate) fn mean_square(values: &[f64]) -> f64 {
    dot(values, values) / values.len().max(1) as f64
}

/// The unbiased variance, or 0 of fewer than two values.
pub(crate) fn variance(values: &[f64]) -> f64 {
    let centre = mean(values);
    let squares: f64 = values.iter().map(|value| (value - centre).powi(2)).sum();
    squares / (values.len().max(2) - 1) as f64
}

/// Skewness and excess kurtosis. Both are 0 for a Gaussian.
pub(crate) fn shape(values: &[f64]) -> (f64, f64) {
    let centre = mean(values);
    let moment = |order| {
        let sum: f64 = values.iter().map(|v| (v - centre).powi(order)).sum();
        sum / values.len() as f64
    };
    let spread = moment(2).max(f64::MIN_POSITIVE.powf(0.25));
    (
        moment(3) / spread.powf(1.5),
        moment(4) / (spread * spread) - 3.0,
    )
}

pub(crate) fn sorted(values: &[f64]) -> zeroize::Zeroizing<Vec<f64>> {
    let mut values = values.to_vec();
    values.sort_unstable_by(f64::total_cmp);
    values.into()
}

/// The value below which lies the share `probability` of `sorted`, which must not be empty.
pub(crate) fn quantile(sorted: &[f64], probability: f64) -> f64 {
    let last = sorted.len() - 1;
    let place = (probability * sorted.len() as f64 - 0.5).clamp(0.0, last as f64);
    let below = place as usize;
    sorted[below] + place.fract() * (sorted[(below + 1).min(last)] - sorted[below])
}

pub(crate) fn median(values: &[f64]) -> f64 {
    quantile(&sorted(values), 0.5)
}

/// The SNR of unit-variance nodes under noise of deviation `sigma`.
pub(crate) fn decibels(sigma: f64) -> f64 {
    -20.0 * sigma.log10()
}

/// The mean squared difference of two slices of one length.
pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>() / a.len() as f64
}

/// At most `limit` of the indices below `count`, evenly spread and ending with the last.
pub(crate) fn spread_indices(count: usize, limit: usize) -> Vec<usize> {
    let taken = count.min(limit);
    (1..=taken).map(|step| step * count / taken - 1).collect()
}
