//! How well decoded labels explain a readout: the guard against forgery, and the health figure.
//!
//! A forger can pick labels, make helper data with a valid tag for them, and hope that the soft
//! decoder lands there. So labels count only if Σ ln p(y | cell)/p(y), their information density
//! with the readout, reaches the profile's threshold t. For cells chosen without knowing the
//! readout each ratio has mean 1, and by Markov's inequality the sum reaches t bits with
//! probability at most 2^−t.

use core::f32::consts::{LN_2, LOG10_2};

use libm::{exp2f, logf};

use crate::channel::{Channel, Metric, Seen};
use crate::normal::ln_add;
use crate::wire::Table;

/// Each ratio is mixed with this much of the constant 1, which keeps its mean and bounds what one
/// wild value can cost.
const FLOOR: f32 = 1e-4;

/// What one node adds to the information density, in nats.
pub fn information<T: Table>(channel: &Channel<T>, node: usize, value: f32, cell: usize) -> f32 {
    if channel.regions.confine(value) != value {
        return 0.0;
    }
    let sigma = channel.noise.node_sigma(node);
    let joint = channel.ln_joint(Metric::Exact, sigma, value, cell);
    floored(joint - channel.ln_prior(cell) - channel.ln_marginal(sigma, value))
}

/// A node's log-likelihood ratio, bounded below.
pub fn floored(ln_ratio: f32) -> f32 {
    ln_add(ln_ratio - FLOOR, logf(FLOOR))
}

/// Whether the `nodes`, each with its label, reach `fit_bits`.
pub(crate) fn labels_fit<T: Table>(
    channel: &Channel<T>,
    nodes: impl Iterator<Item = (Seen, u8)>,
    fit_bits: usize,
) -> bool {
    let terms = nodes.map(|(seen, label)| {
        information(
            channel,
            seen.node,
            seen.value,
            channel.regions.cell(label, seen.subregion),
        )
    });
    terms.sum::<f32>() >= fit_bits as f32 * LN_2
}

/// How far a device is from losing its key. Watch it fall as the device ages.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Health {
    /// The SNR between this readout and the enrolled one, in dB, by maximum likelihood.
    pub snr_db: f32,
    /// How far that lies above the SNR which the profile was designed for, in dB. It reads from
    /// −15 to 33; below 0 the profile's failure rate no longer holds.
    pub margin_db: f32,
}

/// Estimates the noise from the `nodes` and their true labels.
pub(crate) fn health<T: Table, I: Iterator<Item = (Seen, u8)>>(
    channel: &Channel<T>,
    nodes: impl Fn() -> I,
) -> Health {
    // The log-likelihood with `step` doublings of the profile's noise variance.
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
    while below > here && step > -10 {
        step -= 1;
        [below, here, above] = [likelihood(step - 1), below, here];
    }
    while above > here && step < 4 {
        step += 1;
        [below, here, above] = [here, above, likelihood(step + 1)];
    }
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
