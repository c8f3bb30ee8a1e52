//! Confidence intervals.

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::numerics::binomial_interval;
use crate::numerics::statistics::{mean, variance};

/// A share from 0 to 1, with its 95 % confidence interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimate.
    pub value: f64,
    /// The lower and upper limit.
    pub ci95: [f64; 2],
}

impl Estimate {
    /// The mean of one share a device, with Student's interval.
    pub(super) fn over_devices(shares: &[f64]) -> Self {
        let (value, count) = (mean(shares), shares.len() as f64);
        let reach = StudentsT::new(0.0, 1.0, count - 1.0).map_or(1.0, |student| {
            student.inverse_cdf(0.975) * (variance(shares) / count).sqrt()
        });
        Self {
            value: value.clamp(0.0, 1.0),
            ci95: [value - reach, value + reach].map(|limit| limit.clamp(0.0, 1.0)),
        }
    }

    /// `hits` of `trials`, with Clopper and Pearson's interval.
    pub(super) fn counted(hits: usize, trials: usize) -> Self {
        Self {
            value: hits as f64 / trials.max(1) as f64,
            ci95: binomial_interval(hits as u64, trials as u64),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_over_devices_matches_students_table() {
        // With 3 degrees of freedom t is 3.182, and the standard error here is 0.01.
        let [low, high] = Estimate::over_devices(&[0.49, 0.49, 0.49, 0.53]).ci95;
        assert!((low - 0.46818).abs() < 1e-4 && (high - 0.53182).abs() < 1e-4);
        assert_eq!(Estimate::over_devices(&[0.5]).ci95, [0.0, 1.0]);
    }
}
