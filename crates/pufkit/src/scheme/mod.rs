//! Any scheme as a list of stages, between a shaping step and a helper scheme.
//!
//! A *stage* is one polar code together with the label bits that it fills. Uniform multilevel coding
//! is the simplest scheme: a stage for each level, and nothing else. A profile stores a [`Coding`],
//! and everything else works on the [`Codec`] that is made from it.

mod codec;
mod decoder;
pub(crate) mod helper;
mod labels;
pub(crate) mod leakage;
pub(crate) mod shaping;
mod stored;
pub(crate) mod systematic;

pub(crate) use codec::{Codec, Slot};
pub(crate) use decoder::Decoder;
pub(crate) use labels::{Demapper, Labels};
pub use stored::HelperScheme;
pub(crate) use stored::{Coding, Frozen, Helper, InterleavedCode, Modulation, Scheme, Shaping};
