//! Level capacities, and the two rules that share a message out over the levels.
//!
//! A level's code has to make up for what is uncertain about its bit once the readout, the
//! subregion and the lower levels are known, so its capacity is `1 − H(Q_m | Y, s, Q_0..Q_{m−1})`.
//! With uniform regions that is the level's mutual information.

use super::RateRule;
use crate::numerics::gaussian;
use crate::numerics::search::bisect;
use crate::source::{Signalling, apportion};

/// The paper's fit of how far, in dB, a polar code of length 1,024 and this rate is from
/// capacity at an error rate of 1e-6.
pub fn capacity_gap_db(rate: f64) -> f64 {
    let square = (1.0 - rate).powi(2);
    (-0.27 * square * square + 0.87 * square + 1.17).exp()
}

/// The SNR `1/σ²`, in dB, at which the signal points ±1 have this capacity.
pub(crate) fn binary_limit_db(rate: f64) -> f64 {
    let capacity = |snr_db| {
        let sigma = deviation(snr_db);
        let joint = |_, y: f64, out: &mut [f64]| {
            out[0] = gaussian::density((y - 1.0) / sigma);
            out[1] = gaussian::density((y + 1.0) / sigma);
        };
        integrate(2, sigma, 1, joint)[0]
    };
    bisect(-30.0, 20.0, 1e-4, &|snr_db| capacity(snr_db) < rate)
}

/// The capacity of each level under multistage decoding.
pub fn level_capacities(signalling: Signalling, subregions: usize, snr_db: f64) -> Vec<f64> {
    let sigma = deviation(snr_db);
    let spread = sigma.hypot(1.0);
    let limits = signalling.limits(subregions);
    let joint = |subregion: usize, y: f64, out: &mut [f64]| {
        // Given y, a node is Gaussian about y/spread², with the deviation sigma/spread.
        let below = |cell: usize| match cell.checked_sub(1).map(|inner| limits.get(inner)) {
            None => 0.0,
            Some(None) => 1.0,
            Some(Some(limit)) => gaussian::cdf((limit * spread - y / spread) / sigma),
        };
        for (cell, out) in (subregion..).step_by(subregions).zip(out) {
            *out = gaussian::density(y / spread) * (below(cell + 1) - below(cell));
        }
    };
    integrate(signalling.regions, sigma, subregions, joint)
}

/// Level capacities from `joint(subregion, y, out)`, which writes a multiple of each region's
/// joint density with `y` and the subregion.
pub(super) fn integrate(
    regions: usize,
    sigma: f64,
    subregions: usize,
    joint: impl Fn(usize, f64, &mut [f64]),
) -> Vec<f64> {
    let step = sigma / 3.0;
    let reach = ((5.0 + 6.0 * sigma) / step) as i32;
    let levels = regions.ilog2() as usize;
    let mut masses = vec![0.0; regions];
    let (mut doubt, mut total) = (vec![0.0; levels], 0.0);
    for (subregion, index) in (0..subregions).flat_map(|s| (-reach..=reach).map(move |i| (s, i))) {
        joint(subregion, f64::from(index) * step, &mut masses);
        for level in (0..levels).rev() {
            let (zeros, ones) = masses.split_at_mut(1 << level);
            for (zero, &one) in zeros.iter_mut().zip(&*ones) {
                let both = *zero + one;
                if *zero > 1e-30 && one > 1e-30 {
                    doubt[level] += *zero * (both / *zero).log2() + one * (both / one).log2();
                }
                *zero = both;
            }
        }
        total += masses[0];
    }
    doubt.iter().map(|doubt| 1.0 - doubt / total).collect()
}

/// The noise deviation at this SNR.
pub(super) fn deviation(snr_db: f64) -> f64 {
    10f64.powf(-snr_db / 20.0)
}

/// Rate over SNR for each coded level, as a rule sees it.
pub struct RateCurves(Vec<Vec<(f64, f64)>>);

impl RateCurves {
    /// The curves of the lowest `levels` levels, without subregions as in the paper.
    pub fn new(signalling: Signalling, levels: usize, rule: RateRule) -> Self {
        let mut curves = vec![Vec::new(); levels];
        for snr_db in (-60..=180).map(|quarter| f64::from(quarter) / 4.0) {
            for (curve, rate) in curves
                .iter_mut()
                .zip(level_capacities(signalling, 1, snr_db))
            {
                let shift = match rule {
                    RateRule::Capacity => 0.0,
                    RateRule::Gap => capacity_gap_db(rate),
                };
                curve.push((snr_db + shift, rate));
            }
        }
        Self(curves)
    }

    /// The rate of each level.
    pub fn rates_at(&self, snr_db: f64) -> Vec<f64> {
        let read = |curve: &Vec<(f64, f64)>| {
            let next = curve.partition_point(|point| point.0 < snr_db);
            let next = next.clamp(1, curve.len() - 1);
            let (from, to) = (curve[next - 1], curve[next]);
            from.1 + (to.1 - from.1) * ((snr_db - from.0) / (to.0 - from.0)).clamp(0.0, 1.0)
        };
        self.0.iter().map(read).collect()
    }

    /// The SNR at which the rates sum to `rate`.
    pub fn snr_for(&self, rate: f64) -> f64 {
        bisect(-15.0, 50.0, 1e-4, &|snr_db| {
            self.rates_at(snr_db).iter().sum::<f64>() < rate
        })
    }

    /// The message bits of each level, `bits` in all, for codes of length `nodes`.
    pub fn level_bits(&self, nodes: usize, bits: usize) -> Vec<usize> {
        let rates = self.rates_at(self.snr_for(bits as f64 / nodes as f64));
        let shares: Vec<f64> = rates.iter().map(|rate| rate * nodes as f64).collect();
        apportion(&shares, bits, nodes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn uniform(regions: usize) -> Signalling {
        let width = None;
        Signalling { regions, width }
    }

    #[test]
    fn the_gap_rule_gives_the_printed_table_within_two_bits() {
        for printed in [&[523, 1013][..], &[106, 439, 991]] {
            let curves = RateCurves::new(uniform(1 << printed.len()), printed.len(), RateRule::Gap);
            let bits = curves.level_bits(1024, 1536);
            assert_eq!(bits.iter().sum::<usize>(), 1536);
            assert!(bits.iter().zip(printed).all(|(a, &b)| a.abs_diff(b) <= 2));
        }
    }

    #[test]
    fn the_binary_limit_at_rate_one_half_is_the_known_one() {
        // At this rate 1/σ² equals Eb/N0, whose limit is 0.187 dB.
        assert!((binary_limit_db(0.5) - 0.187).abs() < 2e-3);
    }

    #[test]
    fn many_regions_approach_the_gaussian_capacity_from_below() {
        let sum: f64 = level_capacities(uniform(128), 1, 10.0).iter().sum();
        let gaussian = 0.5 * 11f64.log2();
        assert!(sum < gaussian && sum > gaussian - 0.01);
    }
}
