//! Coded modulation: how binary codes protect labels of several bits.

pub mod multilevel;
