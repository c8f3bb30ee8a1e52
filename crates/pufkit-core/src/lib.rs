//! Everything that a device runs to turn a noisy analog PUF readout into a stable key.
//!
//! The crate is `no_std` and uses no heap: the caller lends the working memory and the random
//! source. A [`Profile`] comes from the host (`pufkit design`, then `pufkit export`).
//!
//! ```
//! use pufkit_core::{Error, Profile, Readout, reproduce};
//!
//! fn boot(profile: &[u8], helper: &[u8], counts: &[u32]) -> Result<[u8; 16], Error> {
//!     let profile = Profile::parse(profile)?;
//!     let mut workspace = [0; pufkit_core::workspace_len(1024, 1)];
//!     let found = reproduce(&profile, helper, &Readout::new(counts), None, &mut workspace)?;
//!     let mut key = [0; 16];
//!     found.secret.derive(b"flash encryption", &mut key)?;
//!     Ok(key)
//! }
//!
//! assert!(boot(b"not a profile", &[], &[]).is_err());
//! ```
//!
//! Decoding is not constant-time. Modules that these pages do not show serve the other pufkit
//! crates, and may change in any release.

#![no_std]

#[cfg(feature = "host")]
extern crate alloc;

#[doc(hidden)]
pub mod bits;
#[doc(hidden)]
pub mod channel;
#[doc(hidden)]
pub mod conditioning;
#[doc(hidden)]
pub mod enrolment;
mod error;
#[doc(hidden)]
pub mod fit_test;
#[doc(hidden)]
pub mod helper;
#[doc(hidden)]
pub mod likelihood;
#[doc(hidden)]
pub mod modulation;
#[doc(hidden)]
pub mod noise;
#[doc(hidden)]
pub mod normal;
#[doc(hidden)]
pub mod polar;
#[doc(hidden)]
pub mod profile;
mod readout;
#[doc(hidden)]
pub mod regions;
#[doc(hidden)]
pub mod reproduction;
#[doc(hidden)]
pub mod screening;
mod secret;
#[doc(hidden)]
pub mod wire;
mod workspace;
pub mod wrap;

pub use enrolment::{RandomSource, enroll};
pub use error::{Defect, Error, ErrorKind, Stored};
pub use helper::helper_digest;
pub use likelihood::Health;
pub use profile::Profile;
pub use readout::{Readout, Sample};
pub use reproduction::{Reproduction, reproduce};
pub use secret::Secret;
pub use workspace::workspace_len;
