//! A simulated frequency-selective Rayleigh fading channel, and its secret-key capacity.

use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

use pufkit_data::Trace;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::recipe::MAX_COLUMNS;
use crate::error::agreement::Error;
use crate::numerics::dot;
use crate::numerics::eigen::eigenvalues;

const MAX_PATHS: usize = 64;
const MAX_COEFFICIENTS: usize = 1 << 22;

/// A channel of several paths that fade independently, seen over subcarriers by both ends and by
/// an eavesdropper, each through white noise of its own. It has unit power a subcarrier.
///
/// ```
/// let mut channel = pufkit::agree::Fading::default();
/// channel.snr_db = 20.0;
/// let traces = channel.simulate(100, 1)?;
/// assert_eq!((traces.offerer.probes(), traces.offerer.subcarriers()), (100, 64));
/// assert!(channel.capacity()? > 0.5);
/// # Ok::<(), pufkit::agree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fading {
    /// The complex coefficients of a probe, from 1 to 2,048. The default is 64.
    pub subcarriers: usize,
    /// The number of paths, from 1 to 64. The default is 8.
    pub paths: usize,
    /// The delay from one path to the next, in samples. The default of 1.3 keeps the paths off the
    /// grid of the DFT, as real ones are.
    pub spacing: f64,
    /// How much weaker each path is than the one before, in dB. The default is 1.5.
    pub decay_db: f64,
    /// The correlation of a path from one probe to the next, from 0 to 0.999. The default is 0.5.
    pub memory: f64,
    /// The channel's power over that of the noise at each end, in dB. The default is 15.
    pub snr_db: f64,
    /// The correlation of the eavesdropper's channel with this one, from 0 to 1. The default is 0.2.
    pub eve_correlation: f64,
}

impl Default for Fading {
    fn default() -> Self {
        Self {
            subcarriers: 64,
            paths: 8,
            spacing: 1.3,
            decay_db: 1.5,
            memory: 0.5,
            snr_db: 15.0,
            eve_correlation: 0.2,
        }
    }
}

/// What the three radios of a simulated channel measured.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simulated {
    /// The trace of the end that makes the offer.
    pub offerer: Trace,
    /// The trace of the end that accepts it.
    pub acceptor: Trace,
    /// The trace of the eavesdropper.
    pub eavesdropper: Trace,
}

impl Fading {
    fn check(&self) -> Result<(), Error> {
        let rules = [
            (
                (1..=MAX_COLUMNS).contains(&self.subcarriers),
                "the subcarriers must be from 1 to 2,048",
            ),
            (
                (1..=MAX_PATHS).contains(&self.paths),
                "the paths must be from 1 to 64",
            ),
            (
                (0.0..=2048.0).contains(&self.spacing),
                "the spacing of the paths must be from 0 to 2,048 samples",
            ),
            (
                (0.0..=30.0).contains(&self.decay_db),
                "the decay must be from 0 to 30 dB a path",
            ),
            (
                (0.0..=0.999).contains(&self.memory),
                "the memory must be from 0 to 0.999",
            ),
            (
                (-20.0..=60.0).contains(&self.snr_db),
                "the SNR must be from -20 to 60 dB",
            ),
            (
                (0.0..=1.0).contains(&self.eve_correlation),
                "the eavesdropper's correlation must be from 0 to 1",
            ),
        ];
        rules
            .iter()
            .find(|rule| !rule.0)
            .map_or(Ok(()), |rule| Err(Error::Option(rule.1)))
    }

    /// What the real and the imaginary part of each path's gain add to a probe.
    fn responses(&self) -> Vec<Vec<f64>> {
        let power = |path: usize| 10f64.powf(-0.1 * self.decay_db * path as f64);
        let total: f64 = (0..self.paths).map(power).sum();
        let response = |index: usize| {
            let (path, turn) = (index / 2, 0.5 * PI * (index % 2) as f64);
            let amplitude = (power(path) / total).sqrt();
            let slope = -TAU * self.spacing * path as f64 / self.subcarriers as f64;
            let phases = (0..self.subcarriers).map(|subcarrier| turn + slope * subcarrier as f64);
            phases
                .flat_map(|phase| [amplitude * phase.cos(), amplitude * phase.sin()])
                .collect()
        };
        (0..2 * self.paths).map(response).collect()
    }

    /// Draws `probes` probes. The same `seed` gives the same traces, so they are no secret.
    ///
    /// # Errors
    /// If a field is out of its range, or the traces would have no or over 2²² coefficients each.
    pub fn simulate(&self, probes: usize, seed: u64) -> Result<Simulated, Error> {
        self.check()?;
        let size = Error::Option("probes × subcarriers must be from 1 to 4,194,304");
        if probes.saturating_mul(self.subcarriers) > MAX_COEFFICIENTS {
            return Err(size);
        }
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut draw = || FRAC_1_SQRT_2 * random.sample::<f64, _>(StandardNormal);
        let mix = |old: f64, share: f64, new: f64| share * old + (1.0 - share * share).sqrt() * new;
        let (responses, sigma) = (self.responses(), 10f64.powf(-0.05 * self.snr_db));
        // Each gain of the shared channel, and of the part that only the eavesdropper sees.
        let mut gains: Vec<_> = responses.iter().map(|_| [draw(), draw()]).collect();
        let mut traces = [(); 3].map(|()| Vec::new());
        for _ in 0..probes {
            gains
                .as_flattened_mut()
                .iter_mut()
                .for_each(|gain| *gain = mix(*gain, self.memory, draw()));
            for index in 0..2 * self.subcarriers {
                let [shared, hers] = [0, 1].map(|part| {
                    gains
                        .iter()
                        .zip(&responses)
                        .map(|(gain, response)| gain[part] * response[index])
                        .sum()
                });
                let seen = [shared, shared, mix(shared, self.eve_correlation, hers)];
                for (trace, value) in traces.iter_mut().zip(seen) {
                    trace.push(value + sigma * draw());
                }
            }
        }
        match traces.map(|values| Trace::new(values, self.subcarriers, true)) {
            [Ok(offerer), Ok(acceptor), Ok(eavesdropper)] => Ok(Simulated {
                offerer,
                acceptor,
                eavesdropper,
            }),
            _ => Err(size),
        }
    }

    /// The most secret bits that any protocol can draw from one complex coefficient.
    ///
    /// This is I(A; B | E) of the two ends' traces A and B and the eavesdropper's E. Without an
    /// eavesdropper it is the secret-key capacity, and with one it is an upper bound on it.
    ///
    /// # Errors
    /// If a field is out of its range.
    pub fn capacity(&self) -> Result<f64, Error> {
        const FREQUENCIES: usize = 4096;
        self.check()?;
        // The channel splits into independent real modes, over paths and over Doppler frequencies.
        let responses = self.responses();
        let gram = responses
            .iter()
            .map(|a| responses.iter().map(|b| dot(a, b)).collect());
        let (modes, a) = (eigenvalues(gram.collect()), self.memory);
        let mut bits = 0.0;
        for frequency in
            (0..FREQUENCIES).map(|index| PI * (index as f64 + 0.5) / FREQUENCIES as f64)
        {
            let spectrum = (1.0 - a * a) / (1.0 - 2.0 * a * frequency.cos() + a * a);
            for mode in &modes {
                let snr = mode.max(0.0) * spectrum * 10f64.powf(0.1 * self.snr_db);
                let ends = snr / (1.0 + snr);
                let overheard = (self.eve_correlation * ends).powi(2);
                let partial = (ends - overheard) / (1.0 - overheard);
                bits -= 0.5 * (1.0 - partial * partial).log2();
            }
        }
        Ok(bits / (FREQUENCIES * self.subcarriers) as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::regression::correlation;

    #[test]
    fn the_capacity_of_equal_paths_on_the_grid_has_a_closed_form() {
        let channel = Fading {
            spacing: 1.0,
            decay_db: 0.0,
            memory: 0.0,
            snr_db: 10.0,
            eve_correlation: 0.0,
            ..Fading::default()
        };
        // Each of 8 paths gathers the power of 64/8 subcarriers.
        let snr: f64 = 80.0;
        let wanted = 8.0 * (1.0 + snr * snr / (2.0 * snr + 1.0)).log2() / 64.0;
        assert!((channel.capacity().unwrap() - wanted).abs() < 1e-9);
    }

    #[test]
    fn paths_of_one_delay_are_one_path() {
        let capacity = |paths| {
            Fading {
                paths,
                spacing: 0.0,
                ..Fading::default()
            }
            .capacity()
            .unwrap()
        };
        assert!((capacity(5) - capacity(1)).abs() < 1e-9);
    }

    #[test]
    fn traces_have_the_stated_power_and_correlations() {
        let channel = Fading {
            subcarriers: 8,
            snr_db: 6.0,
            eve_correlation: 0.5,
            ..Fading::default()
        };
        let traces = channel.simulate(4000, 1).unwrap();
        let (a, noise) = (traces.offerer.values(), 10f64.powf(-0.6));
        // There are over 20,000 independent values, so 0.03 is four standard errors.
        for (found, wanted) in [
            (2.0 * dot(a, a) / a.len() as f64 / (1.0 + noise), 1.0),
            (
                correlation(a, traces.acceptor.values()),
                1.0 / (1.0 + noise),
            ),
            (
                correlation(a, traces.eavesdropper.values()),
                0.5 / (1.0 + noise),
            ),
            (correlation(a, &a[16..]), 0.5 / (1.0 + noise)),
        ] {
            assert!((found - wanted).abs() < 0.03, "{found} for {wanted}");
        }
    }
}
