//! The shape of a sample, as moments and a histogram.

use serde::Serialize;

use crate::numerics::statistics::{quantile, shape, sorted};

/// Coarse enough that a batch's histogram says little of any one device.
const BINS: usize = 40;

/// A distribution, pooled over nodes and devices.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Distribution {
    /// 0 for a Gaussian.
    pub skewness: f64,
    /// 0 for a Gaussian; positive for heavy tails.
    pub excess_kurtosis: f64,
    /// The centre and density of evenly spaced bins.
    pub histogram: Vec<[f64; 2]>,
    /// The fitted model's density at the same centres, or empty if there is no fit.
    pub model: Vec<f64>,
}

impl Distribution {
    /// Describes `values`, leaving the share `cut` at each end out of the histogram.
    pub(super) fn new(values: &[f64], cut: f64) -> Self {
        let order = sorted(values);
        let (low, high) = (quantile(&order, cut), quantile(&order, 1.0 - cut));
        let width = (high - low).max(1e-9) / BINS as f64;
        let edge = |bin: usize| low + bin as f64 * width;
        let below = |bin| order.partition_point(|&value| value < edge(bin));
        let bar = |bin| {
            let share = (below(bin + 1) - below(bin)) as f64 / values.len() as f64;
            [edge(bin) + width / 2.0, share / width]
        };
        let (skewness, excess_kurtosis) = shape(values);
        Self {
            skewness,
            excess_kurtosis,
            histogram: (0..BINS).map(bar).collect(),
            model: Vec::new(),
        }
    }

    pub(super) fn with_model(mut self, density: impl Fn(f64) -> f64) -> Self {
        self.model = self.histogram.iter().map(|bar| density(bar[0])).collect();
        self
    }
}
