//! The fit test: the guard against forged helper data where there is no pin.
//!
//! A forger can pick cells, make helper data with a valid tag for them, and hope that the soft
//! decoder lands there. The genuine helper data helps: it shows each node's subregion, and the label
//! bits that the code leaves out. So decoded cells count only if they pass for an honest device's:
//!
//! - Their [information density](crate::likelihood) with the readout reaches a [`Threshold`].
//! - They follow the source. Cells that hedge between a node's possible places do not.

use core::f32::consts::LN_2;

use libm::sqrtf;
use pufkit_coding::Table;
use pufkit_coding::channel::{Channel, Seen};
use pufkit_coding::normal::rough_quantile;

use crate::conditioning::{Conditioning, Scaling};
use crate::likelihood::{information, likeliest_step};
use crate::profile::Description;
use crate::screening::{Room, fixed_dither};

/// An honest readout passes with this factor on the profile's noise variance, which is 2 dB,
pub const NOISIER: f32 = 1.585;
/// unless it is this many standard deviations unlucky, which one in ten million is,
pub const UNLUCKY: f32 = 5.2;
/// and these nats more: the lower tail is exponential, which matters with few nodes.
pub const SKEW: f32 = 5.0;

/// A node with its decoded label.
pub type Labelled<'a> = &'a dyn Fn(usize) -> (Seen, u8);

/// The information density, in bits, that decoded cells must reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Threshold(pub usize);

impl Threshold {
    /// What every word that decodes reaches: no decoder finds a message whose information density
    /// is 32 bits short of its length, except by luck. The longest list makes up for 10 of them.
    pub fn decodable(message_bits: usize) -> Self {
        Self(message_bits.saturating_sub(32))
    }

    /// The threshold in force, if this one is stored with a message of `message_bits`. One above
    /// [`Self::decodable`] was set from an honest device's density. Any other says nothing of
    /// that, and is raised to the `honest` one.
    pub fn in_force(self, message_bits: usize, honest: impl FnOnce() -> Self) -> Self {
        match self > Self::decodable(message_bits) {
            true => self,
            false => self.max(honest()),
        }
    }

    /// What an honest device still reaches 2 dB below the profile's SNR, if its scheme adds noise
    /// of the variance `mismatch`.
    ///
    /// Mean and variance are taken on a model readout, whose nodes and noise are spread evenly over
    /// their distributions. That costs a device two passes over the nodes, and no table.
    #[inline(never)]
    pub fn honest<T: Table>(recipe: &Conditioning<T>, channel: &Channel<T>, mismatch: f32) -> Self {
        let (nodes, shrink) = (recipe.nodes(), shrink(recipe, channel, NOISIER, mismatch));
        let samples = nodes.max(128).next_multiple_of(2);
        let reached = |step| {
            let model = &mut (0..samples).map(|index| {
                let (mut seen, label) = model_node(channel, nodes, [NOISIER, mismatch], index);
                seen.value /= shrink;
                (seen, label)
            });
            let density = information(channel, model, step);
            density.nats * (nodes as f32 / samples as f32)
                - UNLUCKY * sqrtf(density.variance * nodes as f32)
        };
        Self(((reached(0).max(reached(1)) - SKEW) / LN_2) as usize)
    }
}

/// What scaling divides a readout by, if its noise has `noisier` times the profile's variance.
pub fn shrink<T>(
    recipe: &Conditioning<T>,
    channel: &Channel<T>,
    noisier: f32,
    mismatch: f32,
) -> f32 {
    let sigma = channel.noise.sigma;
    match recipe.scaling {
        Scaling::Fixed { .. } => 1.0,
        Scaling::PerReadout { .. } => sqrtf(1.0 + noisier * sigma * sigma + mismatch),
    }
}

/// Point `index` of the model readout. Points come in pairs with opposite noise.
pub fn model_node<T: Table>(
    channel: &Channel<T>,
    nodes: usize,
    [noisier, mismatch]: [f32; 2],
    index: usize,
) -> (Seen, u8) {
    // Multiples of the fractional parts of √2, √3, √5 and √7 fill the unit cube evenly.
    let [value, error, node, part] = [0x6a09_e667, 0xbb67_ae85, 0x3c6e_f372, 0xa54f_f53a]
        .map(|root: u32| root.wrapping_mul(index as u32 / 2 + 1) >> 9)
        .map(|fraction| (fraction as f32 + 0.5) / 8_388_608.0);
    let (regions, noise) = (&channel.regions, &channel.noise);
    let (value, node) = (
        regions.value_at(value),
        (node * nodes as f32) as usize % nodes,
    );
    let cell = regions.cell_of(value);
    let (mut left, mut sigma) = (part, 0.0);
    for (weight, scale) in noise.parts() {
        sigma = if left >= 0.0 { scale } else { sigma };
        left -= weight;
    }
    sigma *= noise.node_sigma(node) * noise.region_scales.at_or(cell / regions.subregions, 1.0);
    let error = rough_quantile(error) * sqrtf(noisier * sigma * sigma + mismatch);
    let (label, subregion) = regions.split(cell);
    let seen = Seen {
        node,
        value: value
            + if index.is_multiple_of(2) {
                error
            } else {
                -error
            },
        subregion,
    };
    (seen, label)
}

/// Whether the `labelled` nodes pass both parts of the test.
pub fn passes<T: Table>(
    profile: &Description<'_, T>,
    labelled: Labelled<'_>,
    threshold: Threshold,
) -> bool {
    explain_readout(profile, labelled, threshold) && follow_source(profile, labelled)
}

/// Whether the `labelled` nodes reach `threshold` under the profile's noise, under twice its
/// variance, or under the noise that suits them best.
pub fn explain_readout<T: Table>(
    profile: &Description<'_, T>,
    labelled: Labelled<'_>,
    threshold: Threshold,
) -> bool {
    let nodes = || (0..profile.conditioning.nodes()).map(labelled);
    let reaches =
        |step| information(&profile.channel, &mut nodes(), step).nats >= threshold.0 as f32 * LN_2;
    reaches(0) || reaches(1) || reaches(likeliest_step(&profile.channel, &nodes).0)
}

/// Whether the cells of the `labelled` nodes could come from the source. They are the same at every
/// boot, and enrolment has tested them, so an honest device never fails this.
pub fn follow_source<T: Table>(profile: &Description<'_, T>, labelled: Labelled<'_>) -> bool {
    let (regions, nodes) = (&profile.channel.regions, profile.conditioning.nodes());
    let rank = &mut |node, spread: f32| {
        let (seen, label) = labelled(node);
        let (low, high) = regions.ends(regions.cell(label, seen.subregion));
        let [low, high] = [low, high].map(|end| regions.rank(end / spread));
        low + (high - low) * (fixed_dither(node)[0] as f32 + 0.5)
    };
    (profile.screening).follows_source(&profile.channel, nodes, Room::UNAVERAGED, rank)
}
