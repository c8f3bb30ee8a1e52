//! The schemes of R. F. H. Fischer, "Helper Data Schemes for Coded Modulation and Shaping in
//! Physical Unclonable Functions".
//!
//! [`design()`] turns a [`Preset`] into a [`Profile`](crate::Profile), which enrols, reproduces
//! and simulates like any other. Uniform multilevel coding with conversion helper data also runs
//! on a device. Shaping, BICM and the permutation scheme run on the host only.

pub use crate::design::preset::{Coding, Preset, PresetOptions, RateRule, design};

/// What the command `pufkit paper` works out its figures with.
#[doc(hidden)]
pub mod parts {
    pub use pufkit_simd::Random;

    pub use crate::design::preset::{FEWEST_NODES, NODES, asymptotic, draft, rates};
    pub use crate::numerics::gaussian;
    pub use crate::reliability::bound::union;
    pub use crate::reliability::chain::{Batch, Chain};
    pub use crate::reliability::{BATCH, backend};
    pub use crate::source::Signalling;

    /// The lowest SNR in dB at which Gaussian `nodes` can carry `bits` with this `failure` rate.
    pub fn limit_db(nodes: usize, bits: usize, failure: f64) -> f64 {
        let source = pufkit_coding::source::Source::Gaussian;
        crate::Limit::new(source, nodes, 0.0, bits, failure).snr_db
    }

    /// The region of each symbol in the codeword of `message`, which has a byte for each bit.
    pub fn regions_of(profile: &crate::Profile, message: &[u8]) -> Vec<usize> {
        let (codec, labels) = (profile.codec(), profile.codec().labels);
        codec
            .encode(message)
            .iter()
            .map(|&label| labels.region(label))
            .collect()
    }
}
