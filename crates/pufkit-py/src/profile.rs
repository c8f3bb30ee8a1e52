//! Profiles and their stored forms.

use std::path::PathBuf;
use std::sync::Arc;

use pufkit::Snr;
use pyo3::prelude::*;

use crate::failure::Result;
use crate::waiting::in_background;

#[pyclass(frozen, module = "pufkit._native")]
pub struct Profile(pub Arc<pufkit::Profile>);

impl From<pufkit::Profile> for Profile {
    fn from(profile: pufkit::Profile) -> Self {
        Self(Arc::new(profile))
    }
}

#[pymethods]
impl Profile {
    #[staticmethod]
    fn from_bytes(py: Python<'_>, stored: &[u8]) -> Result<Self> {
        Ok(py.detach(|| pufkit::Profile::from_bytes(stored))?.into())
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> Result<Self> {
        in_background(py, Some(1), || Ok(pufkit::Profile::load(path)?.into()))
    }

    fn save(&self, py: Python<'_>, path: PathBuf, force: bool) -> Result<()> {
        Ok(py.detach(|| self.0.save(path, force))?)
    }

    fn to_json(&self) -> String {
        self.0.to_json()
    }

    fn to_bytes(&self) -> &[u8] {
        self.0.as_bytes()
    }

    fn digest(&self) -> [u8; 32] {
        self.0.digest()
    }

    fn frozen(&self) -> Option<Vec<Vec<bool>>> {
        self.0.frozen()
    }

    fn figures(&self) -> String {
        crate::report(&self.0.figures())
    }

    #[staticmethod]
    fn snr_of(bit_error: f64) -> Result<f64> {
        Ok(Snr::from_bit_error(bit_error)?.db())
    }

    fn failure_bound(&self, py: Python<'_>, snr: f64) -> Result<Option<f64>> {
        let (profile, snr) = (self.0.clone(), Snr::from_db(snr)?);
        in_background(py, None, move || Ok(profile.failure_bound(snr)))
    }
}
