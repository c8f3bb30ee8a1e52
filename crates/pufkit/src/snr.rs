//! The signal-to-noise ratio.

use crate::Error;
use crate::numerics::gaussian;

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

    /// The SNR that stands for a `bit_error` from 1e-6 to 0.45 in a profile for one-bit cells: that at
    /// which Gaussian noise flips this share of values ±1.
    pub fn from_bit_error(bit_error: f64) -> Result<Self, Error> {
        Error::unless_in("bit error", bit_error, 1e-6..=0.45).map(Self::of_bit_error)
    }

    /// The same for any share, which is moved into that range.
    pub(crate) fn of_bit_error(bit_error: f64) -> Self {
        let db = 20.0 * (-gaussian::quantile(bit_error.clamp(1e-6, 0.45))).log10();
        // It seeds a simulation, so its last digits must not depend on the machine.
        Self((db * 1e4).round() / 1e4)
    }

    /// The inverse of [`Self::from_bit_error`], to four digits.
    pub fn bit_error(self) -> f64 {
        let exact = gaussian::cdf(-1.0 / self.sigma());
        format!("{exact:.3e}").parse().unwrap_or(exact)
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
