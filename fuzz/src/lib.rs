//! What the fuzz targets share.

#[cfg(feature = "keys")]
mod keys;
pub mod reading;

#[cfg(feature = "keys")]
pub use keys::*;
