//! pufkit turns the noisy analog readout of a physical unclonable function into a stable key.
//!
//! ```text
//! measurements ─ design ─► profile                    once per product; public, trusted
//! profile + readout ─ enroll ─► helper data + key     once per device; helper is public, untrusted
//! profile + helper + fresh readout ─ reproduce ─► key every boot
//! ```
//!
//! ```
//! use pufkit::{DesignOptions, Readout, Snr};
//! use rand::{RngExt, SeedableRng};
//!
//! let profile = pufkit::design(Snr::from_db(20.0)?, 256, &DesignOptions::default())?.profile;
//!
//! // A simulated chip, and a later readout of it at 26 dB.
//! let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
//! let mut normal = || rng.sample::<f64, _>(rand_distr::StandardNormal);
//! let chip: Vec<f64> = (0..256).map(|_| normal()).collect();
//! let later: Vec<f64> = chip.iter().map(|x| x + 0.05 * normal()).collect();
//!
//! let (helper, secret) = pufkit::enroll(&profile, &Readout::new(&chip))?;
//! let again = pufkit::reproduce(&profile, &helper, &Readout::new(&later), None)?;
//! assert_eq!(
//!     pufkit::Key::derive(&secret, b"storage", None)?,
//!     pufkit::Key::derive(&again.secret, b"storage", None)?,
//! );
//! # Ok::<(), pufkit::Error>(())
//! ```
//!
//! The schemes follow R. F. H. Fischer, "Helper Data Schemes for Coded Modulation and Shaping in
//! Physical Unclonable Functions". Items that these pages do not show serve the other pufkit
//! crates, and may change in any release.

pub mod agree;
pub mod analysis;
mod compile;
mod design;
mod error;
pub mod export;
#[doc(hidden)]
pub mod files;
pub mod fit;
mod hardware;
mod keys;
mod monitor;
mod numerics;
pub mod paper;
mod profile;
pub mod rare;
mod reliability;
mod scheme;
pub mod simulate;
mod snr;
mod source;

pub use design::{
    Design, DesignOptions, Limit, design, design_one_bit, design_own, fewest_nodes, lowest_snr,
};
pub use error::Error;
pub use keys::{HelperData, Key, enroll, renew, reproduce, unwrap, wrap};
pub use monitor::{Monitor, Progress};
pub use profile::{EntropyBasis, FailureMethod, Profile};
pub use pufkit_coding as coding;
pub use pufkit_coding::regions::Labelling;
pub use pufkit_core::{ErrorKind, Health, Readout, Reproduction, Sample, Secret};
pub use pufkit_data as data;
pub use scheme::HelperScheme;
pub use snr::Snr;
pub use source::Regions;
