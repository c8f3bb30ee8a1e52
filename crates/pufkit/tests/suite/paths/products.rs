//! A profile for every combination of steps, and simulated counters that go with it.

use pufkit::Profile;
use pufkit_core::host::{
    Conditioning, Description, Mixing, Saturation, Scaling, Spikes, Transform,
};
use rand::RngExt;
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Generator;

pub const NODES: usize = 128;
pub const SNR_DB: f64 = 24.0;
/// The usual count, and the deviation between counters.
pub const LEVEL: f64 = 20_000.0;
pub const SPREAD: f64 = 200.0;
/// Half the deviation that the profile allows.
const NOISE: f64 = 6.0;
/// The step between coarse counts.
const STEP: f64 = 12.0;

/// What a node is made of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    Single,
    Pairs,
    Matrix,
    Cosines,
}

/// One combination of steps.
#[derive(Clone, Copy, Debug)]
pub struct Product {
    pub layout: Layout,
    pub transform: Transform,
    pub is_fixed: bool,
    pub spikes: Spikes,
    pub has_drift: bool,
    pub is_coarse: bool,
    pub saturates: bool,
    pub has_common: bool,
}

impl Product {
    /// All that the format allows.
    pub fn all() -> Vec<Self> {
        let combinations = (0..4 * 3 * 3 * 32).map(|index: usize| {
            let flag = |bit: usize| index >> bit & 1 == 1;
            Self {
                layout: [
                    Layout::Single,
                    Layout::Pairs,
                    Layout::Matrix,
                    Layout::Cosines,
                ][index / 288],
                transform: [Transform::None, Transform::Reciprocal, Transform::Log][index / 96 % 3],
                spikes: [Spikes::Clipped, Spikes::Ignored, Spikes::Filtered][index / 32 % 3],
                is_fixed: flag(0),
                has_drift: flag(1),
                is_coarse: flag(2),
                saturates: flag(3),
                has_common: flag(4),
            }
        });
        let is_plain = |own: &Self| !own.spreads_outliers() && own.spikes == Spikes::Clipped;
        combinations
            .filter(|own| !own.is_fixed || is_plain(own))
            .collect()
    }

    /// Whether one wild counter reaches all nodes.
    pub fn spreads_outliers(&self) -> bool {
        self.layout == Layout::Cosines || self.has_drift
    }

    pub fn raw_values(&self) -> usize {
        match self.layout {
            Layout::Single => NODES,
            Layout::Pairs | Layout::Matrix => 2 * NODES,
            Layout::Cosines => 132,
        }
    }

    /// The `plain` profile with these steps.
    pub fn profile(&self, plain: &Profile) -> Profile {
        let (centre, slope) = match self.transform {
            Transform::None => (LEVEL, 1.0),
            Transform::Log => (LEVEL.ln(), 1.0 / LEVEL),
            _ => (1.0 / LEVEL, 1.0 / (LEVEL * LEVEL)),
        };
        let mut recipe = Conditioning::<Vec<f32>> {
            raw_values: self.raw_values(),
            transform: self.transform,
            spikes: self.spikes,
            dither_step: if self.is_coarse { STEP } else { 0.0 },
            ..Conditioning::identity(0)
        };
        let (mut offset, mut gain) = (0.0, SPREAD * slope);
        match self.layout {
            Layout::Single => offset = centre,
            Layout::Pairs => (recipe.pair_stride, gain) = (4, gain * 2f64.sqrt()),
            // Two orthonormal sums of each four counters.
            Layout::Matrix => {
                let terms = || (0..2 * NODES).flat_map(|raw| [(raw, 0), (raw, 1)]);
                recipe.mixing = Mixing {
                    sums: NODES,
                    width: 0,
                    ends: Vec::from_iter((1..=2 * NODES).map(|raw| 2.0 * raw as f32)),
                    targets: terms()
                        .map(|(raw, own)| (raw / 4 * 2 + own) as f32)
                        .collect(),
                    weights: terms()
                        .map(|(raw, own)| [4096.0, -4096.0][raw >> own & 1])
                        .collect(),
                };
            }
            Layout::Cosines => {
                (recipe.mixing.sums, recipe.mixing.width) = (132, 12);
                recipe.kept = Vec::from_iter((132 - NODES..132).map(|place| place as f32));
            }
        }
        recipe.scaling = match self.is_fixed {
            true => Scaling::Fixed { offset, gain },
            false => Scaling::PerReadout {
                min_gain: gain / 2.5,
                max_gain: 2.5 * gain,
            },
        };
        if self.has_drift {
            let size = (NODES as f32).sqrt().recip();
            let pattern = |bit: usize| (0..NODES).map(move |node| [size, -size][node >> bit & 1]);
            recipe.drift = pattern(0).chain(pattern(4)).collect();
        }
        if self.saturates {
            recipe.saturation =
                [(2.3, 0.05), (2.5, 0.04)].map(|(limit, width)| Saturation { limit, width });
        }
        if self.has_common {
            recipe.common = Vec::from_iter((0..NODES).map(|node| 0.15 * (node as f32 * 2.4).sin()));
            recipe.scales = Vec::from_iter((0..NODES).map(|node| 0.95 + 0.05 * (node % 3) as f32));
        }
        let (mut description, _) = Description::parse(plain.as_bytes()).unwrap();
        description.conditioning = recipe;
        Profile::from_bytes(&description.to_bytes()).unwrap()
    }

    /// The counts of a sound chip, without noise.
    pub fn chip(&self, rng: &mut Generator) -> Vec<f64> {
        let count = |_| LEVEL + SPREAD * rng.sample::<f64, _>(StandardNormal);
        Vec::from_iter((0..self.raw_values()).map(count))
    }

    /// So many readouts of a `chip`, in whole steps. A counter at 0 stays there.
    pub fn read(&self, chip: &[f64], repeats: usize, rng: &mut Generator) -> Vec<f64> {
        let step = if self.is_coarse { STEP } else { 1.0 };
        let read = |&count: &f64| {
            // Under each transform, the noise is the same part of the gain wherever the count lies.
            let size = match self.transform {
                Transform::None => f64::from(count != 0.0),
                Transform::Log => count / LEVEL,
                _ => (count / LEVEL).powi(2).min(1e3),
            };
            let noise = size * NOISE * rng.sample::<f64, _>(StandardNormal);
            ((count + noise) / step).round() * step
        };
        chip.repeat(repeats).iter().map(read).collect()
    }
}
