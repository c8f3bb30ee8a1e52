//! The schemes of R. F. H. Fischer, "Helper Data Schemes for Coded Modulation and Shaping in
//! Physical Unclonable Functions".
//!
//! [`design()`] turns a [`Preset`] into a [`Profile`](crate::Profile), which enrols, reproduces
//! and simulates like any other. Uniform multilevel coding with conversion helper data also runs
//! on a device. Shaping, BICM and the permutation scheme run on the host only.

mod asymptotic;
mod bch;
mod codec;
mod construction;
mod counting;
mod decoder;
mod design;
mod failure;
#[doc(hidden)]
pub mod figures;
mod helper;
mod keys;
mod leakage;
mod modulation;
mod options;
mod preset;
mod rates;
mod scheme;
mod shaping;
mod simulation;

pub(crate) use counting::permuted;
pub use design::design;
pub use options::{Coding, Preset, PresetOptions, RateRule};
pub(crate) use scheme::Scheme;
