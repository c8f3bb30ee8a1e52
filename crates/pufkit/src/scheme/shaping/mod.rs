//! Signal shaping: codewords whose regions are about as frequent as a Gaussian readout's.

pub(crate) mod bch;
pub(crate) mod level;
pub(crate) mod matcher;
mod natural;
pub(crate) mod trellis;
