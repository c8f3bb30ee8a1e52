//! The readings that each cell gives, on a grid of its own.
//!
//! A cell's density changes quickly only near its two ends. So the steps are fine there and grow
//! with the distance, and a cell takes about a hundred of them under any noise.

use libm::exp;
use pufkit_coding::Table;
use pufkit_coding::channel::{Channel, Metric};
use pufkit_core::host::InPlace;

/// The finest step, in deviations of the narrowest noise.
const FINEST_STEP: f64 = 0.25;
/// Further from an end, a step is this share of the distance.
const GROWTH: f64 = 0.1;
/// The widest step within the range of the readings, which follows the curve of the source.
const WIDEST_STEP: f64 = 0.125;
/// The grid reaches this many deviations of the widest noise beyond a cell.
const REACH: f64 = 8.5;

/// One step of a grid.
#[derive(Clone, Copy)]
pub(super) struct Point {
    /// Its middle, in the units of a node.
    pub(super) value: f64,
    pub(super) width: f64,
    /// The log of the density at `value`.
    pub(super) ln_density: f64,
}

impl Point {
    pub(super) fn probability(&self) -> f64 {
        exp(self.ln_density) * self.width
    }
}

/// The nodes that share one noise scale.
pub(super) struct Class {
    /// One of them.
    pub(super) example: usize,
    /// How many they are.
    pub(super) nodes: usize,
    /// Their deviation, before the scales of parts and regions.
    pub(super) sigma: f32,
    /// For each cell, its joint density with the reading, by rising value.
    pub(super) cells: Vec<Vec<Point>>,
}

/// The classes of this many `nodes`, by rising noise. A device holds readings within `range`. The
/// grids go beyond it, as far as the noise does.
pub(super) fn classes(
    channel: &Channel<InPlace<'_>>,
    nodes: usize,
    range: (f64, f64),
) -> Vec<Class> {
    let scale_of = |node: usize| channel.noise.node_scales.at_or(node, 1.0);
    let mut by_noise = Vec::from_iter(0..nodes);
    by_noise.sort_by(|&a, &b| scale_of(a).total_cmp(&scale_of(b)));
    let class = |members: &[usize]| {
        let sigma = channel.noise.node_sigma(members[0]);
        let cells = (0..channel.regions.cells()).map(|cell| grid(channel, sigma, cell, range));
        Class {
            example: members[0],
            nodes: members.len(),
            sigma,
            cells: cells.collect(),
        }
    };
    let alike = by_noise.chunk_by(|&a, &b| scale_of(a) == scale_of(b));
    alike.map(class).collect()
}

/// The noise in `cell` of a node with the deviation `sigma`, before the scales of its parts.
pub(super) fn deviation(channel: &Channel<InPlace<'_>>, sigma: f32, cell: usize) -> f32 {
    let region = cell / channel.regions.subregions;
    sigma * channel.noise.region_scales.at_or(region, 1.0)
}

fn grid(channel: &Channel<InPlace<'_>>, sigma: f32, cell: usize, range: (f64, f64)) -> Vec<Point> {
    let (regions, noise) = (&channel.regions, &channel.noise);
    let own = deviation(channel, sigma, cell);
    let deviations = || noise.parts().map(|(_, scale)| f64::from(own * scale));
    let finest = FINEST_STEP * deviations().fold(f64::MAX, f64::min);
    let reach = REACH * deviations().fold(0.0, f64::max);
    let (low, high) = regions.ends(cell);
    let [low, high] = [low, high].map(|end| f64::from(end).clamp(range.0, range.1));

    let mut points = Vec::new();
    let half = 0.5 * (high - low);
    let walks = [
        (low, -1.0, reach),
        (low, 1.0, half),
        (high, -1.0, half),
        (high, 1.0, reach),
    ];
    for (end, direction, length) in walks {
        let mut distance = 0.0;
        while distance < length {
            let mut step = finest.max(GROWTH * distance);
            if (range.0..=range.1).contains(&(end + direction * distance)) {
                step = step.min(WIDEST_STEP);
            }
            let next = length.min(distance + step);
            let value = end + direction * 0.5 * (distance + next);
            points.push(Point {
                value,
                width: next - distance,
                ln_density: (channel.ln_joint(Metric::Exact, sigma, value as f32, cell)).into(),
            });
            distance = next;
        }
    }
    points.sort_by(|a, b| a.value.total_cmp(&b.value));
    points
}
