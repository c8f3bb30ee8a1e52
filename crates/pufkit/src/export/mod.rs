//! A profile in the forms that a device's build needs: source code, and test vectors. The binary
//! form is [`Profile::as_bytes`], and [`Tables`] has the same forms for the constant-time calls.
//!
//! ```
//! use pufkit::{DesignOptions, Snr, export};
//!
//! let profile = pufkit::design(Snr::from_db(22.0)?, 64, &DesignOptions::default())?.profile;
//! assert!(export::c_header(&profile, "puf")?.contains("#define PUF_RAW_VALUES 64"));
//! assert!(export::rust_items(&profile, "puf")?.contains("pub const PUF: &[u8]"));
//! assert!(export::test_vectors(&profile, 2, 0)?.contains("vector = 1"));
//! # Ok::<(), pufkit::Error>(())
//! ```

mod linker;
mod rtl;
mod source;
mod tables;
mod vectors;

pub use rtl::Rtl;
pub use source::{c_header, rust_items};
pub use tables::Tables;
pub use vectors::test_vectors;

use pufkit_core::host::MIN_SECURE_BITS;
use pufkit_data::Opt::INTEGER;

use crate::profile::Source;
use crate::{Error, Profile};

/// The bytes of working memory that a device needs for `profile`. It refuses a profile that no
/// device can use: one whose scheme or list runs on the host only, or that has too few secure bits.
pub fn workspace_len(profile: &Profile) -> Result<usize, Error> {
    on_device(profile).map(|core| core.workspace_len())
}

fn on_device(profile: &Profile) -> Result<pufkit_core::Profile<'_>, Error> {
    if let Source::Cells(_) = profile.spec().source {
        let cause = format!(
            "a device runs one-bit cells on the constant-time path only; export it with {INTEGER}"
        );
        return Err(Error::parameter("profile", cause));
    }
    let core = pufkit_core::Profile::parse(profile.as_bytes())?;
    core.description().code()?;
    has_a_key(profile).map(|()| core)
}

fn has_a_key(profile: &Profile) -> Result<(), Error> {
    let core = profile.core();
    if core.secure_bits() < MIN_SECURE_BITS {
        return Err(pufkit_core::Error::TooFewSecureBits(core.secure_bits()).into());
    }
    Ok(())
}
