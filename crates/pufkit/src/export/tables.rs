//! A profile's integer tables, for the constant-time calls of a device.

use pufkit_core::ct;
use pufkit_core::host::Probe;

use super::{has_a_key, source, vectors};
use crate::profile::Source;
use crate::reliability::bound::{integer_union, union};
use crate::{Error, Profile, Snr};

/// The tables that `pufkit_ct_enroll`, `pufkit_ct_reproduce` and [`pufkit_core::ct`] take in place
/// of a profile. They carry its digest, so helper data and keys are those of the profile. Those for
/// one-bit cells go to the calls that end in `_bits`, and to [`pufkit_core::ct::bits`].
///
/// ```
/// use pufkit::{DesignOptions, Snr, export::Tables};
///
/// let profile = pufkit::design(Snr::from_db(22.0)?, 64, &DesignOptions::default())?.profile;
/// let tables = Tables::new(&profile)?;
/// assert!(tables.c_header("puf")?.contains("#define PUF_RAW_VALUES 64"));
/// assert!(tables.failure_bound(profile.snr()) < 2.0 * profile.failure());
/// # Ok::<(), pufkit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Tables {
    profile: Profile,
    bytes: Vec<u8>,
}

impl Tables {
    /// The tables of a `profile` that runs on a device.
    pub fn new(profile: &Profile) -> Result<Self, Error> {
        let bytes = profile.integer_tables()?;
        has_a_key(profile)?;
        Ok(Self {
            bytes,
            profile: profile.clone(),
        })
    }

    /// The binary form.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub(crate) fn core(&self) -> ct::Tables<'_> {
        ct::Tables::parse(&self.bytes).expect("they were made from a checked profile")
    }

    /// The bytes of working memory that a device needs.
    pub fn workspace_len(&self) -> usize {
        match self.profile.bit_tables() {
            Some(tables) => tables.workspace_len(),
            None => self.core().workspace_len(),
        }
    }

    /// An upper bound on the failure rate at `snr`, by density evolution on the integer LLRs. It
    /// counts the fit test and screening too.
    pub fn failure_bound(&self, snr: Snr) -> f64 {
        match self.profile.spec().source {
            // Their LLRs are whole numbers on every path.
            Source::Cells(_) => union(&self.profile, snr).min(1.0),
            Source::Analog(_) => integer_union(&self.profile, &Probe::new(&self.core()), snr),
        }
    }

    /// As [`c_header`](super::c_header), with the tables as the array.
    pub fn c_header(&self, name: &str) -> Result<String, Error> {
        source::c(&self.profile, name, &self.bytes, self.workspace_len())
    }

    /// As [`rust_items`](super::rust_items), with the tables as the constant.
    pub fn rust_items(&self, name: &str) -> Result<String, Error> {
        let module = match self.profile.spec().source {
            Source::Analog(_) => "ct",
            Source::Cells(_) => "ct::bits",
        };
        let workspace = format!(
            "pufkit_core::{module}::workspace_len({}){}",
            self.profile.nodes(),
            source::mixing_len(&self.profile, "pufkit_core::ct"),
        );
        source::rust(
            &self.profile,
            name,
            (&self.bytes, "integer tables"),
            workspace,
        )
    }

    /// As [`test_vectors`](super::test_vectors), with each stage of the integer path bit for bit.
    pub fn test_vectors(&self, count: usize, seed: u64) -> Result<String, Error> {
        vectors::all(&self.profile, Some(self), count, seed)
    }
}
