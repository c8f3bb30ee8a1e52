//! The paper's other schemes, its presets and its figures.

use pufkit_core::{Readout, Reproduction, Secret};

use crate::profile::Spec;
use crate::{Error, HelperData, HelperScheme, Profile, Snr};

/// A scheme that only the host runs.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Scheme {}

impl Scheme {
    /// Checks the scheme against the rest of its profile. No other method is called before.
    pub(crate) fn check(&self, _spec: &Spec) -> Result<(), Error> {
        match *self {}
    }

    /// The message bits of each level or component code.
    pub(crate) fn level_bits(&self, _spec: &Spec) -> Vec<usize> {
        match *self {}
    }

    /// The helper bits besides the subregion numbers.
    pub(crate) fn scheme_bits(&self, _spec: &Spec) -> usize {
        match *self {}
    }

    pub(crate) fn helper_scheme(&self) -> HelperScheme {
        match *self {}
    }

    /// The coding's name, as `--coding` takes it.
    pub(crate) fn coding_name(&self) -> &'static str {
        match *self {}
    }

    /// A bound on the failure rate at `snr`, where there is one.
    pub(crate) fn failure_bound(&self, _spec: &Spec, _snr: Snr) -> Option<f64> {
        match *self {}
    }

    pub(crate) fn enroll(
        &self,
        _profile: &Profile,
        _readout: &Readout<'_>,
        _random: &mut dyn pufkit_core::RandomSource,
    ) -> Result<(HelperData, Secret), Error> {
        match *self {}
    }

    pub(crate) fn reproduce(
        &self,
        _profile: &Profile,
        _helper: &HelperData,
        _readout: &Readout<'_>,
        _pin: Option<&[u8; 32]>,
    ) -> Result<Reproduction, Error> {
        match *self {}
    }
}

/// Turns a designed multilevel profile into one with the permutation helper scheme.
pub(crate) fn with_permutation(_spec: Spec) -> Result<Spec, Error> {
    Err(Error::Refused(
        "the permutation scheme is not available".into(),
    ))
}
