//! The coding theory of pufkit: polar codes, regions, LLRs and multistage decoding.
//!
//! A *node* is one analog value. [`regions`] quantise it to a label, a [`channel`] turns a later,
//! noisy reading into log-likelihood ratios (LLRs) of the label's bits, and [`polar`] codes correct
//! those. [`multistage`] decoding does so for one bit of all labels after another.
//!
//! The crate is `no_std` and uses no heap: the caller lends all memory. It wipes nothing, and its
//! time depends on its inputs.
//!
//! ```
//! use pufkit_coding::channel::{Channel, Metric, Seen};
//! use pufkit_coding::noise::Noise;
//! use pufkit_coding::polar::{Code, sc, scratch_len, transform};
//! use pufkit_coding::regions::{Labelling, Regions};
//! use pufkit_coding::source::Source;
//!
//! // Two regions that meet at 0, under noise of deviation 0.5.
//! let regions = Regions {
//!     count: 2,
//!     subregions: 1,
//!     labelling: Labelling::Natural,
//!     source: Source::Gaussian,
//!     limits: &[0.0][..],
//! };
//! let channel = Channel { regions, noise: Noise::gaussian(0.5), metric: Metric::Exact };
//! channel.check(8)?;
//!
//! // A code of length 8 whose inputs 0, 1, 2 and 4 are frozen.
//! let code = Code::new(8, &[0b0001_0111]).unwrap();
//! let mut sent = [0, 0, 0, 1, 0, 0, 1, 1];
//! transform(&mut sent);
//!
//! // Noise has moved one node into the wrong region.
//! let mut values = sent.map(|bit| if bit == 1 { 0.8 } else { -0.8 });
//! values[3] *= -0.3;
//! let llrs: [f32; 8] = core::array::from_fn(|node| {
//!     channel.llr(Seen { node, value: values[node], subregion: 0 }, 0, 0, 0)
//! });
//! let mut found = [0; 8];
//! sc::decode(code, &llrs, &mut [0.0; scratch_len(8)], &mut found);
//! assert_eq!(found, sent);
//! # Ok::<(), pufkit_coding::Invalid>(())
//! ```
//!
//! The terms follow R. F. H. Fischer, "Helper Data Schemes for Coded Modulation and Shaping in
//! Physical Unclonable Functions". Methods that take an index or a buffer panic if it does not fit.

#![no_std]

#[cfg(feature = "serde")]
extern crate alloc;

pub mod bits;
pub mod channel;
mod invalid;
pub mod multistage;
pub mod noise;
pub mod normal;
pub mod polar;
pub mod regions;
pub mod source;
mod table;

pub use invalid::Invalid;
pub use table::Table;
