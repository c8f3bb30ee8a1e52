//! Noise that many nodes share, such as that of the supply or of a common counter.
//!
//! Independent noise has nearly the same power in every readout. A shared disturbance is one random
//! number a readout, so the power follows its square, and one readout in a million has 24 times
//! the usual amount of it. A small batch never shows such a readout, but it does show the power
//! varying. All variation beyond chance is put down to a single Gaussian disturbance, since several
//! smaller ones would have a shorter tail.

use super::noise::{Level, largest};
use crate::numerics::gaussian;
use crate::numerics::search::solve;
use crate::numerics::statistics::{DOUBT, chi_square, mean, median, variance};
use crate::reliability::bound::{integer_union, probing};
use crate::{FailureMethod, Profile, Snr};

/// Variation counts if independent noise gives as much with at most this probability.
const SHOWN: f64 = 1e-3;
/// It also counts if the readouts are too few to rule out this share of the power.
const TOO_MUCH: f64 = 1.0 / 3.0;
/// The excess kurtosis of the power's logarithm at that share.
const EXCESS_KURTOSIS: f64 = 1.5;
/// The failure bound is evaluated at noise levels this many decibels apart.
const STEP_DB: f64 = 0.5;
/// The parts of such a step, between which its logarithm is interpolated.
const PARTS: u32 = 16;

/// The power of the noise in each readout under one condition.
#[derive(Debug, Clone)]
pub(crate) struct Powers {
    /// Natural logarithms, for each device in the order of its readouts.
    pub(super) logs: Vec<Vec<f64>>,
    /// The variance of one of them under independent noise.
    pub(super) chance: f64,
    /// What chance adds to that between devices: each is divided by the spread of its own nodes.
    pub(super) gain_chance: f64,
}

impl Powers {
    fn readouts(&self) -> f64 {
        self.logs.concat().len() as f64 / self.logs.len() as f64
    }

    /// The upper confidence limits of the disturbance's power and of all power, if one is shown, or
    /// if a large one may be hidden and that is not `assumed` away.
    fn disturbance(&self, assumed: bool) -> Option<(f64, f64)> {
        // Steps from one readout to the next leave out how devices differ, and slow drift.
        let (all, readouts) = (self.logs.concat(), self.readouts());
        let (series, chance) = match readouts > 1.0 {
            true => (self.logs.as_slice(), self.chance),
            false => (std::slice::from_ref(&all), self.chance + self.gain_chance),
        };
        let steps = series.iter().flat_map(|logs| logs.windows(2));
        let squares = Vec::from_iter(steps.map(|two| 0.5 * (two[1] - two[0]).powi(2)));
        // Successive steps share a readout.
        let freedom = (2.0 * squares.len() as f64 + series.len() as f64) / 3.0;
        let found = mean(&squares);
        if found <= 0.0 {
            return None;
        }
        // The variance of `found` grows with the kurtosis, which a calm batch does not show itself.
        let own = log_variance(TOO_MUCH) / (log_variance(TOO_MUCH) + chance);
        let heavy_tailed = (variance(&squares) / (2.0 * found * found))
            .max(1.0 + EXCESS_KURTOSIS * own * own / 3.0);
        let limit = found / chi_square((freedom / heavy_tailed).max(1.0), DOUBT) - chance;
        // The errors of a device all hold the disturbance of its enrolment. That correlates their
        // powers by up to a quarter.
        let limit = if readouts > 1.0 { limit / 0.75 } else { limit };
        let independent = all.len() as f64 / (0.75 + 0.25 * readouts);
        let share = solve(1e-4, 1.0, |share| log_variance(share) < limit);
        let is_shown = found > chance * chi_square(freedom, 1.0 - SHOWN);
        if !is_shown && (assumed || share < TOO_MUCH) {
            return None;
        }
        let power = mean(&Vec::from_iter(all.iter().map(|log| log.exp())));
        let power = power / chi_square(independent / (share * share), DOUBT);
        Some((share * power, power))
    }
}

/// The variance of the logarithm of the power, if this `share` of it is the disturbance's.
fn log_variance(share: f64) -> f64 {
    const POINTS: u32 = 256;
    let log = |point: u32| {
        let size = gaussian::quantile((f64::from(point) + 0.5) / f64::from(2 * POINTS));
        (1.0 - share + share * size * size).ln()
    };
    variance(&Vec::from_iter((0..POINTS).map(log)))
}

/// The power of the noise in a readout, as `steady` plus `disturbance` times the square of a
/// standard normal number.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SharedNoise {
    steady: f64,
    disturbance: f64,
    /// Whether devices were read so seldom that a noisy device and a noisy readout look alike.
    pub(super) between_devices: bool,
}

impl SharedNoise {
    /// The shared noise that the `levels` of all conditions show, if any.
    pub(super) fn fit(levels: &[Level], assumed: bool) -> Option<Self> {
        let all = Vec::from_iter(levels.iter().map(|level| &level.powers));
        // Under a harsh condition, a few readouts differ by how harsh it was at the time.
        let quietest = *largest(&all, |powers| -median(&powers.logs.concat()));
        let mut telling = Vec::from_iter(all.iter().copied().filter(|p| p.readouts() >= 3.0));
        if telling.is_empty() || quietest.readouts() >= 2.0 {
            telling.push(quietest);
        }
        let found = Vec::from_iter(
            telling
                .iter()
                .filter_map(|powers| powers.disturbance(assumed)),
        );
        let &(disturbance, power) = found.iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
        let worst = largest(levels, |level| level.usual_sigma).usual_sigma;
        Some(Self {
            steady: power.max(worst * worst) - disturbance,
            disturbance,
            between_devices: telling.iter().all(|powers| powers.readouts() <= 1.0),
        })
    }

    /// The disturbance's share of the mean power.
    pub(super) fn share(self) -> f64 {
        self.disturbance / (self.steady + self.disturbance)
    }

    /// The level of noise that a design for this `failure` rate starts from. A code gives up at
    /// about twice the power that it was designed for.
    pub(super) fn sigma(self, failure: f64) -> f64 {
        let rare = self.steady + self.disturbance * gaussian::quantile(failure / 2.0).powi(2);
        (self.steady + self.disturbance).max(rare / 2.0).sqrt()
    }

    /// The probability that a readout has more noise than at an SNR of `db`.
    fn exceeds(self, db: f64) -> f64 {
        let power = 10f64.powf(-db / 10.0);
        2.0 * gaussian::cdf(-((power - self.steady).max(0.0) / self.disturbance).sqrt())
    }

    /// The failure rate of `profile`, averaged over the sizes of the disturbance. A bound that meets
    /// the `target` holds on a device's integer path too, if the profile has tables.
    pub(super) fn failure(self, profile: &Profile, target: f64) -> f64 {
        let on_host = self.averaged(profile, &|snr| profile.failure_bound(snr).unwrap_or(1.0));
        if on_host > target || profile.failure_method() == FailureMethod::Estimate {
            return on_host;
        }
        let on_device = probing(profile, |probe| {
            self.averaged(profile, &|snr| integer_union(profile, probe, snr))
        });
        on_device.map_or(on_host, |on_device| on_device.max(on_host))
    }

    /// The average of one decoder's `bound`. A simulated rate has no bound, and is taken to rise with
    /// the noise as the bound does from where it is as low.
    fn averaged(self, profile: &Profile, bound: &dyn Fn(Snr) -> f64) -> f64 {
        let design_db = profile.snr().db();
        let bound_at = |db: f64| Snr::from_db(db).map_or(1.0, bound);
        let mut gain_db = 0.0;
        if profile.failure_method() == FailureMethod::Estimate {
            let gains = (1..=16).map(|step| 0.5 * STEP_DB * f64::from(step));
            let within = gains.take_while(|gain| bound_at(design_db + gain) > profile.failure());
            gain_db = within.last().unwrap_or(0.0);
        }
        let bound_at = |db: f64| match db >= design_db {
            true => bound_at(db + gain_db).min(profile.failure()),
            false => bound_at(db + gain_db),
        };
        // `beyond` is the probability of more noise than at `db`.
        let mut db = design_db + 2.0 * STEP_DB;
        let (mut bound, mut beyond) = (bound_at(db), self.exceeds(db));
        let mut failure = bound * (1.0 - beyond);
        while bound < 0.5 && beyond > 0.01 * failure {
            let next = bound_at(db - STEP_DB);
            for part in (1..=PARTS).map(|part| f64::from(part) / f64::from(PARTS)) {
                let further = self.exceeds(db - part * STEP_DB);
                failure += bound.powf(1.0 - part) * next.powf(part) * (beyond - further);
                beyond = further;
            }
            (db, bound) = (db - STEP_DB, next);
        }
        (failure + beyond).min(1.0)
    }
}
