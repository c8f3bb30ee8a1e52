//! How many nodes a key needs.

use serde::Serialize;

use crate::Profile;
use crate::design::Ranking;
use crate::fit::fitted::Fitted;
use crate::reliability::bound::{Inputs, IntegerPath, Known, level_inputs, probing};
use pufkit_core::host::{MAX_NODES, MIN_NODES};

const KEY_BITS: [usize; 2] = [128, 256];
/// No figure is given beyond this many times the nodes that were measured.
const MOST_GROWTH: usize = 16;

/// An estimate of the smallest PUF that gives a key, with the nodes, noise and batch of an analysis.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct KeySize {
    /// The length of the key.
    pub key_bits: usize,
    /// The nodes that give as many secure bits.
    pub nodes: usize,
    /// The raw values that so many nodes are made of.
    pub raw_values: usize,
}

/// The sizes under the regions and noise of the `profile` that came from `fitted`, on the host and
/// on a device.
pub(super) fn of_keys(fitted: &Fitted<'_>, profile: &Profile, failure: f64) -> Vec<KeySize> {
    let (channel, measured) = (&profile.spec().channel, profile.nodes());
    let levels = level_inputs(channel, measured, channel.noise.sigma, Known::Lower);
    let on_device = probing(profile, |probe| {
        IntegerPath::new(profile, probe, measured, profile.snr()).levels
    });
    let secure_bits = |nodes: usize| {
        let resized = |level: &Inputs| Inputs {
            kinds: level.kinds.clone(),
            positions: level
                .positions
                .iter()
                .copied()
                .cycle()
                .take(nodes)
                .collect(),
        };
        let channels = Vec::from_iter(levels.iter().map(|level| resized(level).bit_channels()));
        let mut ranking = Ranking::of(&channels);
        if let Some(levels) = &on_device {
            ranking = ranking.shared_with(&Vec::from_iter(levels.iter().map(resized)));
        }
        let part = nodes as f64 / measured as f64;
        let charge = fitted.entropy.charge_of_part(channel.regions.cells(), part);
        ranking.most_bits(failure) as f64 - charge.total()
    };
    let size = |key_bits: usize| {
        // Each step assumes that further nodes bring as much as those of the profile do on average.
        let each = (profile.secure_bits() as f64 + 32.0) / measured as f64;
        let mut nodes = (key_bits as f64 / each).max(MIN_NODES as f64) as usize;
        while nodes <= MAX_NODES.min(MOST_GROWTH * measured) {
            let missing = key_bits as f64 - secure_bits(nodes);
            if missing <= 0.0 {
                return Some(KeySize {
                    key_bits,
                    nodes,
                    raw_values: (nodes * profile.raw_values()).div_ceil(measured),
                });
            }
            nodes += ((missing / each).ceil() as usize).max(nodes / 32);
        }
        None
    };
    KEY_BITS.into_iter().filter_map(size).collect()
}
