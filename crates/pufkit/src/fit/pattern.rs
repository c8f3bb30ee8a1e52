//! Separates a true difference between nodes from sampling noise.
//!
//! A mean or a scale taken from `D` devices has an error of its own, and storing it for each node
//! trades one bias for another. Layouts repeat, so a pattern with a short period is tried first:
//! it has few parameters and nearly no error. What remains is kept node by node only where it
//! exceeds the sampling noise, and is then shrunk by the ratio of the two (empirical Bayes).

use crate::numerics::statistics::{mean, mean_square};

const LONGEST_PERIOD: usize = 64;
/// Fewest nodes that share one value of a periodic pattern.
const SMALLEST_GROUP: usize = 8;

/// A value for each node.
pub(super) struct Pattern {
    pub(super) values: Vec<f64>,
    /// 1 if the nodes share one level.
    pub(super) period: usize,
    /// The share of each node's own estimate that is kept, from 0 if nodes of a group are alike.
    pub(super) kept: f64,
}

impl Pattern {
    /// Fits `estimates`, each with error variance `noise`, of the nodes at `places` in the array.
    pub(super) fn fit(estimates: &[f64], places: &[usize], noise: f64) -> Self {
        let count = estimates.len() as f64;
        let longest = (estimates.len() / SMALLEST_GROUP).clamp(1, LONGEST_PERIOD);
        let residuals = |period| -> Vec<f64> {
            let mut groups = vec![(0.0, 0.0); period];
            for (estimate, place) in estimates.iter().zip(places) {
                groups[place % period].0 += estimate;
                groups[place % period].1 += 1.0;
            }
            let level = |place: &usize| groups[place % period].0 / groups[place % period].1;
            let pairs = estimates.iter().zip(places);
            pairs.map(|(value, place)| value - level(place)).collect()
        };
        // Schwarz's criterion.
        let cost = |period| {
            let left = mean_square(&residuals(period)).max(1e-18);
            count * left.ln() + period as f64 * count.ln()
        };
        let costs = (1..=longest).map(|period| (period, cost(period)));
        let period = costs.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(1, |c| c.0);

        let residuals = residuals(period);
        let signal = mean_square(&residuals) - noise;
        let kept = if signal > noise {
            signal / (signal + noise)
        } else {
            0.0
        };
        let pairs = estimates.iter().zip(&residuals);
        Self {
            values: pairs
                .map(|(value, rest)| value - (1.0 - kept) * rest)
                .collect(),
            period,
            kept,
        }
    }

    /// Whether all nodes have one value.
    pub(super) fn is_flat(&self) -> bool {
        self.period == 1 && self.kept == 0.0
    }

    /// The values less their mean, raised to exponents: factors around 1 from logarithms.
    pub(super) fn factors(&self) -> Vec<f64> {
        let centre = mean(&self.values);
        self.values.iter().map(|v| (v - centre).exp()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::{Table, statistics::distance};

    fn fitted(truth: &[f64]) -> Pattern {
        let error = Table::gaussian(1, truth.len(), 1);
        let pairs = truth.iter().zip(error.values());
        let estimates: Vec<f64> = pairs.map(|(t, e)| t + 0.2 * e).collect();
        Pattern::fit(&estimates, &Vec::from_iter(0..truth.len()), 0.04)
    }

    #[test]
    fn sampling_noise_is_not_stored() {
        assert!(fitted(&[3.0; 600]).is_flat());
    }

    #[test]
    fn a_layout_period_is_found() {
        let truth: Vec<f64> = (0..600).map(|node| 0.1 * f64::from(node % 6)).collect();
        let pattern = fitted(&truth);
        assert_eq!((pattern.period, pattern.kept), (6, 0.0));
        assert!(distance(&pattern.values, &truth) < 0.04 / 20.0);
    }

    #[test]
    fn shrinkage_reaches_the_least_possible_error() {
        let truth = Table::gaussian(1, 4000, 2).map(|value| 0.3 * value);
        let least = 0.09 * 0.04 / (0.09 + 0.04);
        let error = distance(&fitted(truth.values()).values, truth.values());
        assert!((error / least - 1.0).abs() < 0.1, "{error}");
    }
}
