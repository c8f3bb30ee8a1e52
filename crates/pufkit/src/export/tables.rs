//! A profile's integer tables, for the constant-time calls of a device.

use super::{has_a_key, source, vectors};
use crate::compile::Probe;
use crate::profile::{DeviceTables, Source};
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
/// assert!(tables.failure_bound(profile.snr()) <= profile.failure());
/// # Ok::<(), pufkit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Tables {
    /// It holds the tables.
    profile: Profile,
}

const COMPILED: &str = "`new` has compiled and checked them";

impl Tables {
    /// The tables of a `profile` that runs on a device.
    pub fn new(profile: &Profile) -> Result<Self, Error> {
        profile.device_tables()?;
        has_a_key(profile)?;
        let profile = profile.clone();
        Ok(Self { profile })
    }

    /// The binary form.
    pub fn as_bytes(&self) -> &[u8] {
        self.profile.integer_tables().expect(COMPILED)
    }

    fn parsed(&self) -> DeviceTables<'_> {
        self.profile.device_tables().expect(COMPILED)
    }

    /// The bytes of working memory that a device needs.
    pub fn workspace_len(&self) -> usize {
        match self.parsed() {
            DeviceTables::Analog(tables) => tables.workspace_len(),
            DeviceTables::Cells(tables) => tables.workspace_len(),
        }
    }

    /// An upper bound on the failure rate at `snr`, by density evolution on the integer LLRs. It
    /// counts the fit test and screening too.
    pub fn failure_bound(&self, snr: Snr) -> f64 {
        match self.parsed() {
            // Their LLRs are whole numbers on every path.
            DeviceTables::Cells(_) => union(&self.profile, snr).min(1.0),
            DeviceTables::Analog(tables) => integer_union(&self.profile, &Probe::new(&tables), snr),
        }
    }

    /// As [`c_header`](super::c_header), with the tables as the array.
    pub fn c_header(&self, name: &str) -> Result<String, Error> {
        source::c(&self.profile, name, self.as_bytes(), self.workspace_len())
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
            (self.as_bytes(), "integer tables"),
            workspace,
        )
    }

    /// As [`test_vectors`](super::test_vectors), with each stage of the integer path bit for bit.
    pub fn test_vectors(&self, count: usize, seed: u64) -> Result<String, Error> {
        vectors::all(&self.profile, Some(self.parsed()), count, seed)
    }
}
