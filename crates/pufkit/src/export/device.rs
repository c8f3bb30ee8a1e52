//! Simulated raw values for any profile: nodes from its source, run backwards through its
//! conditioning.

use pufkit_coding::Table;
use pufkit_core::host::{Description, InPlace, Scaling, Transform};
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

use crate::source;

/// A simulated device.
pub(super) struct Device<'a> {
    description: &'a Description<'a, InPlace<'a>>,
    nodes: Vec<f64>,
    /// For each node, from 1 to 2: the level that its pair shares, so that few raw values tie.
    levels: Vec<f64>,
}

impl<'a> Device<'a> {
    pub(super) fn new(description: &'a Description<'a, InPlace<'a>>, rng: &mut impl Rng) -> Self {
        let regions = &description.channel.regions;
        let count = description.conditioning.nodes();
        let nodes = (0..count).map(|_| source::draw(regions, rng));
        Self {
            description,
            nodes: nodes.collect(),
            levels: (0..count).map(|_| rng.random_range(1.0..2.0)).collect(),
        }
    }

    /// A readout with Gaussian noise of `noise` times the profile's deviation.
    pub(super) fn read(&self, noise: f64, rng: &mut impl Rng) -> Vec<f32> {
        let recipe = &self.description.conditioning;
        let step = recipe.dither_step;
        let (offset, gain) = match recipe.scaling {
            Scaling::Fixed { offset, gain } => (Some(offset), gain),
            Scaling::PerReadout { min_gain, max_gain } => {
                (None, (min_gain.max(0.01 * max_gain) * max_gain).sqrt())
            }
        };
        // The profile does not say where raw values lie. These are positive, and no coarser
        // than the counts that it was made for.
        let base = match recipe.transform {
            Transform::Log => (64.0 * step / gain.abs()).max(100.0).ln(),
            _ => 16.0 * gain.abs(),
        };
        let mut values = vec![base; recipe.raw_values];
        for (node, (&truth, &level)) in self.nodes.iter().zip(&self.levels).enumerate() {
            let deviation = noise * f64::from(self.description.channel.noise.node_sigma(node));
            let value = truth + deviation * rng.sample::<f64, _>(StandardNormal);
            let scaled = value / f64::from(recipe.scales.at_or(node, 1.0))
                + f64::from(recipe.common.at_or(node, 0.0));
            let operands: Vec<_> = recipe.operands(node).collect();
            if let [first, second] = operands[..] {
                values[second] = base + 16.0 * gain.abs() * (level - 1.0);
                values[first] = values[second] + offset.unwrap_or(0.0) + gain * scaled;
            } else {
                values[operands[0]] = offset.unwrap_or(base) + gain * scaled;
            }
        }
        let raw = |value: f64| {
            let raw = match recipe.transform {
                Transform::Reciprocal => value.recip(),
                Transform::Log => libm::exp(value),
                _ => value,
            };
            (if step > 0.0 {
                (raw / step).round() * step
            } else {
                raw
            }) as f32
        };
        values.into_iter().map(raw).collect()
    }
}
