//! Chernoff's bound on the lower tail of a sum of independent terms.

use libm::{exp, exp2, log};

/// The tilts at which the bound is tried: a factor of √2 apart, from 1/64.
pub(crate) const TILTS: usize = 16;

pub(crate) fn tilt(index: usize) -> f64 {
    exp2(0.5 * index as f64) / 64.0
}

/// The lower tail of a sum. The default is that of no terms.
#[derive(Default)]
pub(crate) struct LowerTail {
    /// ln E[e^(−tilt · sum)] for each tilt.
    cumulants: [f64; TILTS],
}

impl LowerTail {
    /// Adds `count` terms, each of which has these `means` of e^(−tilt · term).
    pub(crate) fn add(&mut self, count: usize, means: [f64; TILTS]) {
        for (cumulant, mean) in self.cumulants.iter_mut().zip(means) {
            *cumulant += count as f64 * log(mean);
        }
    }

    /// Adds `count` terms, each of which is `lowest + bin · step` in proportion to `histogram[bin]`.
    pub(crate) fn add_histogram(
        &mut self,
        count: usize,
        histogram: &[f64],
        lowest: f64,
        step: f64,
    ) {
        let total: f64 = histogram.iter().sum();
        let mean = |at: usize| {
            // Horner's rule, since each bin's factor is a constant times that of the one before.
            let ratio = exp(-tilt(at) * step);
            let sum = histogram.iter().rfold(0.0, |sum, mass| sum * ratio + mass);
            exp(-tilt(at) * lowest) * sum / total
        };
        self.add(count, std::array::from_fn(mean));
    }

    /// A bound on the probability that the sum is at most `threshold`.
    pub(crate) fn bound(&self, threshold: f64) -> f64 {
        let each = (0..TILTS).map(|at| exp(self.cumulants[at] + tilt(at) * threshold));
        each.fold(1.0, f64::min)
    }

    /// The highest threshold whose bound is this `probability`.
    pub(crate) fn threshold_at(&self, probability: f64) -> f64 {
        let each = (0..TILTS).map(|at| (log(probability) - self.cumulants[at]) / tilt(at));
        each.fold(f64::MIN, f64::max)
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Binomial, DiscreteCDF};

    use super::*;

    #[test]
    fn the_bound_lies_a_little_above_a_binomial_tail() {
        // Each of 200 terms is 1, or one time in ten −2.
        let mut tail = LowerTail::default();
        tail.add_histogram(200, &[1.0, 0.0, 0.0, 9.0], -2.0, 1.0);
        for misses in [30, 45, 60] {
            let exact = Binomial::new(0.1, 200).unwrap().sf(misses - 1);
            let threshold = 200.0 - 3.0 * misses as f64;
            let bound = tail.bound(threshold);
            assert!((exact..50.0 * exact).contains(&bound), "{bound}, {exact}");
            assert!((tail.threshold_at(bound) - threshold).abs() < 1e-6);
        }
    }
}
