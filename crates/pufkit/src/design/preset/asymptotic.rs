//! The limit of ever more subregions.
//!
//! As `S → ∞` the helper data tells the share `ς` of its region's probability that lies below a
//! node, so the node is one of `M` known points. Each `ς` has its own constellation, and the limit
//! is their average, as on a fading channel.

use super::rates;
use crate::numerics::gaussian;
use crate::source::Signalling;

/// How many values of `ς`, equally spaced, stand for all of them in an average.
pub const SHARES: usize = 64;

/// The signal points `a_m(ς)`.
pub fn constellation(signalling: Signalling, share: f64) -> Vec<f64> {
    let point = |region| signalling.point(region, share);
    (0..signalling.regions).map(point).collect()
}

/// The capacity of each level, averaged over the constellations.
pub fn level_capacities(signalling: Signalling, snr_db: f64) -> Vec<f64> {
    let sigma = rates::deviation(snr_db);
    let priors = signalling.probabilities();
    let constellations: Vec<_> = (0..SHARES)
        .map(|index| constellation(signalling, (index as f64 + 0.5) / SHARES as f64))
        .collect();
    rates::integrate(signalling.regions, sigma, SHARES, |index, y, out| {
        for ((out, point), prior) in out.iter_mut().zip(&constellations[index]).zip(&priors) {
            *out = prior * gaussian::density((y - point) / sigma);
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn capacity_grows_with_the_subregions_towards_the_limit() {
        for width in [None, Some(0.7)] {
            let signalling = Signalling { regions: 8, width };
            let sum = |s| {
                rates::level_capacities(signalling, s, 14.0)
                    .iter()
                    .sum::<f64>()
            };
            let limit: f64 = level_capacities(signalling, 14.0).iter().sum();
            assert!(sum(1) < sum(2) && sum(2) < sum(8) && sum(8) < limit);
            assert!((limit - sum(32)).abs() < 2e-3);
        }
    }
}
