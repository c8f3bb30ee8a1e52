//! Simulated raw values for any profile: nodes from its source, run backwards through its
//! conditioning.

use pufkit_coding::Table;
use pufkit_coding::channel::Channel;
use pufkit_core::host::{Scaling, Transform};
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

use crate::fit::cosines::undone;
use crate::fit::sample::Recipe;
use crate::numerics::regression::add_scaled;
use crate::numerics::statistics::mean;
use crate::numerics::{Table as Rows, dot};
use crate::source;

/// A simulated device.
pub(super) struct Device<'a> {
    recipe: &'a Recipe,
    channel: &'a Channel<Vec<f32>>,
    nodes: Vec<f64>,
    /// For each node, from 1 to 2: the level that its pair shares, so that few raw values tie.
    levels: Vec<f64>,
}

impl<'a> Device<'a> {
    pub(super) fn new(
        recipe: &'a Recipe,
        channel: &'a Channel<Vec<f32>>,
        rng: &mut impl Rng,
    ) -> Self {
        let regions = &channel.regions;
        let count = recipe.nodes();
        let nodes = (0..count).map(|_| source::draw(regions, rng));
        Self {
            recipe,
            channel,
            nodes: nodes.collect(),
            levels: (0..count).map(|_| rng.random_range(1.0..2.0)).collect(),
        }
    }

    /// A readout with Gaussian noise of `noise` times the profile's deviation.
    pub(super) fn read(&self, noise: f64, rng: &mut impl Rng) -> Vec<f32> {
        let recipe = self.recipe;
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
        let mut mixed = Rows::zeros(1, self.nodes.len());
        for (node, (&truth, &level)) in self.nodes.iter().zip(&self.levels).enumerate() {
            let deviation = noise * f64::from(self.channel.noise.node_sigma(node));
            let value = truth + deviation * rng.sample::<f64, _>(StandardNormal);
            let scaled = value / f64::from(recipe.scales.at_or(node, 1.0))
                + f64::from(recipe.common.at_or(node, 0.0));
            let operands: Vec<_> = recipe.operands(node).collect();
            if !recipe.mixing.is_none() {
                mixed.values_mut()[node] = offset.unwrap_or(0.0) + gain * scaled;
            } else if let [first, second] = operands[..] {
                values[second] = base + 16.0 * gain.abs() * (level - 1.0);
                values[first] = values[second] + offset.unwrap_or(0.0) + gain * scaled;
            } else {
                values[operands[0]] = offset.unwrap_or(base) + gain * scaled;
            }
        }
        if !recipe.mixing.is_none() {
            unmix(recipe, &mixed, &mut values);
        }
        let raw = |value: f64| {
            let raw = recipe.transform.undo(value);
            (if step > 0.0 {
                (raw / step).round() * step
            } else {
                raw
            }) as f32
        };
        values.into_iter().map(raw).collect()
    }
}

/// Moves the raw `values`, as little as it takes, until `recipe` makes these `nodes` of them.
fn unmix(recipe: &Recipe, nodes: &Rows, values: &mut [f64]) {
    let mixing = &recipe.mixing;
    let weighted = |index: usize| {
        let unit = f64::from(1 << pufkit_core::host::mixing::WEIGHT_POINT);
        (mixing.terms(index)).map(move |(target, weight)| (target, f64::from(weight) / unit))
    };
    // A level that all sums share need not be met, if each readout loses its own.
    let level = |sums: &[f64]| match recipe.scaling {
        Scaling::Fixed { .. } => 0.0,
        Scaling::PerReadout { .. } => mean(sums),
    };
    let forward = |values: &[f64]| {
        let mut sums = vec![0.0; mixing.sums];
        for (index, value) in values.iter().enumerate() {
            weighted(index).for_each(|(target, weight)| sums[target] += weight * value);
        }
        let level = level(&sums);
        Vec::from_iter(sums.iter().map(|sum| sum - level))
    };
    let back = |sums: &[f64]| {
        let level = level(sums);
        let value = |index| {
            weighted(index)
                .map(|(at, weight)| weight * (sums[at] - level))
                .sum()
        };
        Vec::<f64>::from_iter((0..recipe.raw_values).map(value))
    };
    let mut missing = vec![0.0; mixing.sums];
    match mixing.width {
        0 => {
            (0..recipe.nodes()).for_each(|node| missing[recipe.place(node)] = nodes.values()[node])
        }
        _ => missing.copy_from_slice(undone(recipe, nodes, 0.0).values()),
    }
    add_scaled(&mut missing, -1.0, &forward(values));
    // Conjugate gradients on the normal equations.
    let mut direction = back(&missing);
    let mut slope = dot(&direction, &direction);
    let settled = 1e-18 * slope;
    for _ in 0..mixing.sums.min(500) {
        if slope <= settled {
            break;
        }
        let moved = forward(&direction);
        let step = slope / dot(&moved, &moved);
        add_scaled(values, step, &direction);
        add_scaled(&mut missing, -step, &moved);
        let mut next = back(&missing);
        let next_slope = dot(&next, &next);
        add_scaled(&mut next, next_slope / slope, &direction);
        (direction, slope) = (next, next_slope);
    }
}
