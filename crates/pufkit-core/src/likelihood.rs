//! How well decoded labels explain a readout: their information density, and the health figure.
//!
//! The information density is Σ ln p(y | cell)/p(y). For cells chosen without knowing the readout
//! each ratio has mean 1, and by Markov's inequality the sum reaches t bits with probability at
//! most 2^−t. The [fit test](crate::fit_test) may use any of 19 noise levels, which costs 5 bits of
//! that.

use core::f32::consts::{LN_2, LOG10_2};
use core::ops::RangeInclusive;

use libm::{exp2f, logf};
use pufkit_coding::Table;
use pufkit_coding::channel::{Channel, Metric, Seen};
use pufkit_coding::normal::{ln_add, ln_density};
use pufkit_coding::source::Source;

/// Each ratio is mixed with this much of the constant 1, which keeps its mean and bounds what one
/// wild value can cost.
const FLOOR: f32 = 1e-4;

/// A reading this many of its deviations out, such as that of a dead counter, says nothing of how the
/// readout is spread. Like any wild value, it may cost the fit test no more than its own term.
const WILD: f32 = 6.0;

/// The noise levels that are tried, in doublings of the profile's variance.
pub const STEPS: RangeInclusive<i32> = -10..=8;

/// A node's log-likelihood ratio, bounded below.
pub fn floored(ln_ratio: f32) -> f32 {
    ln_add(ln_ratio - FLOOR, logf(FLOOR))
}

/// The information density of some nodes.
pub struct Density {
    /// Its sum, in nats.
    pub nats: f32,
    /// The variance of one node's term.
    pub variance: f32,
}

/// The information density of the `nodes`, each with its label, under noise of `step` doublings of
/// the profile's variance. A value outside the source's range adds nothing.
pub fn information<T: Table>(
    channel: &Channel<T>,
    nodes: &mut dyn Iterator<Item = (Seen, u8)>,
    step: i32,
) -> Density {
    let scale = exp2f(0.5 * step as f32);
    let [mut sum, mut energy, mut count] = [0.0; 3];
    let [mut ln_marginals, mut squares, mut usual] = [0.0; 3];
    let wild = WILD * WILD * (1.0 + channel.noise.sigma * channel.noise.sigma);
    for (seen, label) in nodes.filter(|(seen, _)| channel.regions.confine(seen.value) == seen.value)
    {
        let sigma = scale * channel.noise.node_sigma(seen.node);
        let cell = channel.regions.cell(label, seen.subregion);
        let ln_marginal = channel.ln_marginal(sigma, seen.value);
        let ln_joint = channel.ln_joint(Metric::Exact, sigma, seen.value, cell);
        let term = floored(ln_joint - channel.ln_prior(cell) - ln_marginal);
        sum += term;
        energy += term * term;
        count += 1.0;
        if seen.value * seen.value <= wild {
            ln_marginals += ln_marginal;
            squares += seen.value * seen.value;
            usual += 1.0;
        }
    }
    let variance = (energy - sum * sum / count).max(0.0) / count.max(1.0);
    if channel.regions.source == Source::Gaussian && usual > 0.0 {
        // A readout with another noise than assumed is not spread as p(y) says, and central or
        // outer cells would fit it for that reason alone. Its own variance is the measure then.
        let spread = libm::sqrtf(squares / usual);
        sum -= (usual * ln_density(spread, 0.0, spread.max(1.0)) - ln_marginals).max(0.0);
    }
    Density {
        nats: sum,
        variance,
    }
}

/// The likeliest noise level among the [`STEPS`], and the log-likelihoods below, at and above it.
pub(crate) fn likeliest_step<T: Table, I: Iterator<Item = (Seen, u8)>>(
    channel: &Channel<T>,
    nodes: &impl Fn() -> I,
) -> (i32, [f32; 3]) {
    let likelihood = |step: i32| -> f32 {
        let scale = exp2f(0.5 * step as f32);
        let terms = nodes().map(|(seen, label)| {
            let sigma = scale * channel.noise.node_sigma(seen.node);
            let cell = channel.regions.cell(label, seen.subregion);
            channel.ln_joint(
                Metric::Exact,
                sigma,
                channel.regions.confine(seen.value),
                cell,
            )
        });
        terms.sum()
    };
    let mut step = 0;
    let [mut below, mut here, mut above] = [-1, 0, 1].map(likelihood);
    while below > here && step > *STEPS.start() {
        step -= 1;
        [below, here, above] = [likelihood(step - 1), below, here];
    }
    while above > here && step < *STEPS.end() {
        step += 1;
        [below, here, above] = [here, above, likelihood(step + 1)];
    }
    (step, [below, here, above])
}

/// How far a device is from losing its key. Watch it fall as the device ages.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Health {
    /// The SNR between this readout and the enrolled one, in dB, by maximum likelihood.
    pub snr_db: f32,
    /// How far that lies above the SNR which the profile was designed for, in dB. It reads from
    /// −27 to 33; below 0 the profile's failure rate no longer holds.
    pub margin_db: f32,
}

impl Health {
    #[doc(hidden)]
    pub fn new(snr_db: f32, margin_db: f32) -> Self {
        Self { snr_db, margin_db }
    }
}

/// Estimates the noise from the `nodes` and their true labels.
pub(crate) fn health<T: Table, I: Iterator<Item = (Seen, u8)>>(
    channel: &Channel<T>,
    nodes: impl Fn() -> I,
) -> Health {
    let (step, [below, here, above]) = likeliest_step(channel, &nodes);
    // Near its peak the likelihood is a − b·x − c·2^−x in the doublings x; three points fix it.
    let c = 2.0 * ((here - below) - (above - here));
    let b = c - (here - below);
    let peak = if b > 0.0 && c > 0.0 {
        logf(c * LN_2 / b) / LN_2
    } else {
        0.0
    };
    let margin_db = -10.0 * LOG10_2 * (step as f32 + peak.clamp(-1.0, 1.0));
    Health {
        snr_db: channel.noise.snr_db() + margin_db,
        margin_db,
    }
}
