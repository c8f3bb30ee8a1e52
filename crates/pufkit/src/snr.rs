//! The signal-to-noise ratio.

use crate::Error;

/// The ratio of node variance to noise variance: 10·log10(1/σe²) for nodes of unit variance.
///
/// ```
/// assert!((pufkit::Snr::from_db(20.0)?.sigma() - 0.1).abs() < 1e-12);
/// assert!(pufkit::Snr::from_db(f64::NAN).is_err());
/// # Ok::<(), pufkit::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Snr(f64);

impl Snr {
    pub(crate) const LOWEST_DB: f64 = -20.0;
    pub(crate) const HIGHEST_DB: f64 = 80.0;

    /// An SNR from −20 to 80 dB.
    pub fn from_db(db: f64) -> Result<Self, Error> {
        Error::unless_in("SNR in dB", db, Self::LOWEST_DB..=Self::HIGHEST_DB).map(Self)
    }

    /// The SNR of a profile's noise, rounded to what its single-precision `sigma` can tell.
    pub(crate) fn of_sigma(sigma: f32) -> Self {
        Self((-20.0 * f64::from(sigma).log10() * 1e4).round() / 1e4 + 0.0)
    }

    /// The ratio in dB.
    pub fn db(self) -> f64 {
        self.0
    }

    /// σe, the deviation of the noise.
    pub fn sigma(self) -> f64 {
        libm::pow(10.0, -self.0 / 20.0)
    }
}
