//! The finite-length limit, in the normal approximation.
//!
//! n Gaussian nodes give at most about n·C − √(n·V)·Q⁻¹(failure) + ½·log n, where
//! C = ½·log(1 + SNR) and V = SNR/(1 + SNR) are the mean and the variance of the information
//! density between a node and its reading.

use std::f64::consts::LN_2;

use crate::numerics::gaussian;
use crate::numerics::search::bisect;

/// How a design compares with the best that any scheme could do with as many nodes, at its
/// failure rate.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limit {
    /// The most message bits at the design's SNR.
    pub bits: f64,
    /// The lowest SNR for the design's message bits, in dB.
    pub snr_db: f64,
    /// How far the design's SNR lies above that, in dB.
    pub gap_db: f64,
}

fn most_bits(nodes: usize, snr_db: f64, failure: f64) -> f64 {
    let (nodes, ratio) = (nodes as f64, 10f64.powf(snr_db / 10.0));
    let backoff = (nodes * ratio / (1.0 + ratio)).sqrt() * gaussian::quantile(failure);
    (0.5 * nodes * ratio.ln_1p() + backoff + 0.5 * nodes.ln()).max(0.0) / LN_2
}

impl Limit {
    pub(crate) fn new(nodes: usize, snr_db: f64, message_bits: usize, failure: f64) -> Self {
        let is_short = |db| most_bits(nodes, db, failure) < message_bits as f64;
        let high = bisect(-40.0, 120.0, 1e-6, &is_short);
        Self {
            bits: most_bits(nodes, snr_db, failure),
            snr_db: high,
            gap_db: snr_db - high,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gives_the_known_limits_for_1024_nodes() {
        assert!((Limit::new(1024, 13.0, 1536, 1e-6).snr_db - 9.8).abs() < 0.05);
        assert!((Limit::new(1024, 13.0, 2048, 1e-6).snr_db - 13.1).abs() < 0.05);
    }
}
