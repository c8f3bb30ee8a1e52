//! Fitting the [demapper's](pufkit_device::analog::demapper) costs to the exact likelihoods.
//!
//! For each cell the target is the log of its joint density with the reading. Where source and noise
//! are Gaussian, that is divided by the density of the reading, which leaves wide cells a flat top.
//! Under heavy tails the quotient would rise again far out.
//!
//! The root of a cost is a straight line on either side of the cell, so each side is one weighted
//! regression.

use libm::{exp, exp2, ilogb, ldexp, log, round, sqrt};
use pufkit_coding::Table;
use pufkit_coding::channel::{Channel, Metric};
use pufkit_coding::noise::Noise;
use pufkit_coding::source::Source;
use pufkit_core::host::InPlace;
use pufkit_device::analog::demapper::{LEAST_TERM, PEAK_BIAS};
use pufkit_device::analog::fields::{Cell, Line, Slope};

use super::{Builder, Part, fixed};

const BIAS: i32 = PEAK_BIAS.units();
const FLOOR: i32 = LEAST_TERM.units();
const SLOPE_POINT: i32 = Slope::PLACES as i32;

/// A reading weighs in a fit by its probability to this power. A wrong decision takes a likely
/// reading for one cell and an unlikely one for another, so both ends matter.
const TEMPER: f64 = 0.35;
/// The points of the grid to a deviation of the narrowest noise, and the most in all.
const GRID: (f64, f64) = (4.0, 16_000.0);

/// The cost as a function of the square: the least of that and two lines, each an offset and a slope.
#[derive(Clone, Copy)]
struct Tails([(f64, f64); 2]);

impl Tails {
    const NONE: Self = Self([(0.0, 1.0); 2]);

    /// The chords through −ln of the mixture's density whose two corners fit it best.
    fn of(noise: &Noise<InPlace<'_>>) -> Self {
        if noise.part_weights.len() < 2 {
            return Self::NONE;
        }
        let parts = || {
            noise
                .parts()
                .map(|(weight, scale)| (f64::from(weight), f64::from(scale)))
        };
        let ln_density = |z: f64| {
            log(parts()
                .map(|(w, s)| w / s * exp(-0.5 * z * z / (s * s)))
                .sum())
        };
        let widest = parts().fold(0.0, |widest, part| part.1.max(widest));
        // The square and the cost at distances a factor of ⁴√2 apart.
        let distances = (0..40)
            .rev()
            .map(|step| 7.0 * widest * exp2(-0.25 * f64::from(step)));
        let points = Vec::from_iter(distances.map(|z| (z * z, ln_density(0.0) - ln_density(z))));
        let last = points[points.len() - 1];
        let mut best = (f64::INFINITY, Self::NONE);
        for (index, &first) in points.iter().enumerate().filter(|point| point.1.1 > 0.2) {
            let unit = first.1 / first.0;
            let chord = |from: (f64, f64), to: (f64, f64)| {
                let slope = (to.1 - from.1) / (to.0 - from.0);
                (from.1 - slope * from.0, slope / unit)
            };
            for &second in points[..points.len() - 1].iter().skip(index + 1) {
                let tails = Self([chord(first, second), chord(second, last)]);
                let error = |&(square, cost): &(f64, f64)| {
                    let miss = tails.cost(unit * square) - cost;
                    sqrt(square) * exp(-TEMPER * cost) * miss * miss
                };
                let error: f64 = points.iter().map(error).sum();
                if error < best.0 {
                    best = (error, tails);
                }
            }
        }
        let stored = |(offset, slope): (f64, f64)| {
            let slope = fixed(slope, SLOPE_POINT).clamp(1, (1 << SLOPE_POINT) - 1);
            (offset.max(1.0 / 64.0), ldexp(slope.into(), -SLOPE_POINT))
        };
        Self(best.1.0.map(stored))
    }

    fn cost(self, square: f64) -> f64 {
        self.0
            .iter()
            .fold(square, |cost, line| cost.min(line.0 + line.1 * square))
    }

    /// The square that has this `cost`, and the slope there.
    fn square(self, cost: f64) -> (f64, f64) {
        let each = self.0.iter().map(|line| ((cost - line.0) / line.1, line.1));
        each.fold(
            (cost, 1.0),
            |most, own| if own.0 > most.0 { own } else { most },
        )
    }
}

/// A reading, and the log of its density.
type Point = (f64, f64);

/// The fit of one cell: an offset, and below and above it an edge and a gain.
#[derive(Clone, Copy)]
struct Shape {
    offset: f64,
    sides: [(f64, f64); 2],
}

impl Shape {
    const FLAT: Self = Self {
        offset: 0.0,
        sides: [(0.0, 0.0); 2],
    };

    fn fit(points: &[Point], tails: Tails) -> Self {
        let higher = |most: Point, &point: &Point| if point.1 > most.1 { point } else { most };
        let (peak, top) = points.iter().fold(points[0], higher);
        let side = |sign: f64| {
            let [mut total, mut x, mut y, mut xx, mut xy] = [0.0; 5];
            for &(value, density) in points {
                let (distance, cost) = (sign * (value - peak), top - density);
                if distance > 0.0 && cost > 0.02 {
                    let (square, slope) = tails.square(cost);
                    let (weight, root) =
                        (exp(-TEMPER * cost) * square * slope * slope, sqrt(square));
                    (total, x, y) = (total + weight, x + weight * distance, y + weight * root);
                    (xx, xy) = (
                        xx + weight * distance * distance,
                        xy + weight * distance * root,
                    );
                }
            }
            let gain = (total * xy - x * y) / (total * xx - x * x);
            // An edge lies at the peak or beyond it, as far as the grid can tell.
            let (edge, nearest) = ((x - y / gain) / total, points[0].0 - points[1].0);
            if gain > 0.0 && total * xx > (1.0 + 1e-11) * x * x && edge >= nearest {
                return (peak + sign * edge, gain);
            }
            (peak, if total > 0.0 { xy / xx } else { 0.0 })
        };
        let mut shape = Self {
            offset: 0.0,
            sides: [side(-1.0), side(1.0)],
        };
        let (mut total, mut sum) = (0.0, 0.0);
        for &(value, density) in points {
            let weight = exp(density - top);
            (total, sum) = (
                total + weight,
                sum + weight * (density + shape.cost(value, tails)),
            );
        }
        shape.offset = sum / total;
        shape
    }

    fn cost(&self, value: f64, tails: Tails) -> f64 {
        let [below, above] = self.sides;
        let root = (below.0 - value).max(0.0) * below.1 + (value - above.0).max(0.0) * above.1;
        tails.cost(root * root)
    }
}

/// The fits for one class of noise.
struct Class {
    cells: Vec<Shape>,
    /// The fit of the density of any reading. The cells' offsets count from its own.
    source: Shape,
    /// The log of the mean of e^term of the fit test over the readings of other devices, averaged
    /// over the cells.
    slack: f64,
}

/// The fits under noise of deviation `sigma`, for readings in this `range`. All classes share one
/// `source`.
fn shapes(
    channel: &Channel<InPlace<'_>>,
    sigma: f32,
    range: (f64, f64),
    tails: Tails,
    source: Option<Shape>,
) -> Class {
    let (noise, cells) = (&channel.noise, channel.regions.cells());
    let extreme = |pick: fn(f32, f32) -> f32| {
        let of = |scales: InPlace<'_>| scales.values().reduce(pick).unwrap_or(1.0);
        f64::from(sigma * of(noise.part_scales) * of(noise.region_scales))
    };
    let count = ((range.1 - range.0) / extreme(f32::min) * GRID.0).clamp(200.0, GRID.1) as usize;
    let step = (range.1 - range.0) / count as f64;
    let (value, reach) = (
        |at: usize| range.0 + (at as f64 + 0.5) * step,
        8.0 * extreme(f32::max) + 2.0 * step,
    );
    let mut marginal = vec![1e-300; count];
    let window = |cell: usize| {
        let (low, high) = channel.regions.ends(cell);
        let at = |end: f64| (((end - range.0) / step) as usize).min(count - 1);
        let first = at(f64::from(low) - reach);
        let joint = |at: usize| {
            let joint = channel.ln_joint(Metric::Exact, sigma, value(at) as f32, cell);
            marginal[at] += exp(joint.into());
            joint
        };
        (
            first,
            Vec::from_iter((first..=at(f64::from(high) + reach)).map(joint)),
        )
    };
    let windows = Vec::from_iter((0..cells).map(window));
    let points = Vec::from_iter(
        marginal
            .iter()
            .enumerate()
            .map(|(at, &density)| (value(at), log(density))),
    );
    let folded = channel.regions.source == Source::Gaussian && noise.part_weights.len() < 2;
    let source = match folded {
        true => Shape::FLAT,
        false => source.unwrap_or_else(|| Shape::fit(&points, tails)),
    };
    let (total, mut slack) = (marginal.iter().sum::<f64>(), 0.0);
    let fit = |(first, joints): &(usize, Vec<f32>)| {
        let point = |(at, &joint): (usize, &f32)| {
            let divisor = if folded { points[at].1 } else { 0.0 };
            (value(at), f64::from(joint) + log(cells as f64) - divisor)
        };
        let mut shape = Shape::fit(&Vec::from_iter((*first..).zip(joints).map(point)), tails);
        let bias = f64::from(BIAS) / 64.0;
        shape.offset = round(16.0 * (shape.offset - source.offset + bias)).clamp(0.0, 255.0) / 16.0;
        let ratio = |at: usize| {
            let costs = source.cost(value(at), tails) - 0.625 * shape.cost(value(at), tails);
            marginal[at] * exp(shape.offset - bias + costs)
        };
        let mean = (*first..first + joints.len()).map(ratio).sum::<f64>() / total;
        slack += log(mean + exp(f64::from(FLOOR) / 64.0)) / cells as f64;
        shape
    };
    Class {
        cells: windows.iter().map(fit).collect(),
        source,
        slack,
    }
}

impl Builder<'_> {
    /// Returns the nats by which the fit test's sum can exceed an information density.
    pub(super) fn add_cells(&mut self) -> f64 {
        let (channel, nodes, unit) = (
            &self.profile.channel,
            self.profile.conditioning.nodes(),
            self.unit,
        );
        let (noise, subregions) = (&channel.noise, channel.regions.subregions);
        let mut scales = Vec::from_iter(
            noise
                .node_scales
                .values()
                .chain(noise.node_scales.is_empty().then_some(1.0)),
        );
        scales.sort_by(f32::total_cmp);
        scales.dedup();
        let class = |scale: f32| scales.partition_point(|&other| other < scale);
        self.parts[Part::Classes as usize] = noise
            .node_scales
            .values()
            .map(|scale| class(scale) as u8)
            .collect();

        let tails = Tails::of(noise);
        self.fields.tails = tails.0.map(|(offset, slope)| Line {
            offset: fixed(offset, 6).into(),
            slope: fixed(slope, SLOPE_POINT).into(),
        });
        let ends = [self.fields.lowest, self.fields.highest];
        let range = ends.map(|end| f64::from(end.bits()) / unit).into();
        let mut classes = Vec::<Class>::new();
        for scale in &scales {
            let source = classes.first().map(|class| class.source);
            classes.push(shapes(channel, noise.sigma * scale, range, tails, source));
        }

        // A root has 8 binary places.
        let gain = |side: (f64, f64)| 256.0 * side.1 / unit;
        let sides = classes
            .iter()
            .flat_map(|class| class.cells.iter().chain([&class.source]))
            .flat_map(|shape| shape.sides);
        let shift = ilogb(4095.0 / sides.map(gain).fold(1e-9, f64::max)).clamp(0, 30);
        self.fields.gain_shift = shift.into();
        let stored = |shape: &Shape| {
            // A reading stands for the middle of its step.
            let [low, high] = shape.sides.map(|side| round(side.0 * unit - 0.5) as i16);
            let [below, above] = shape.sides.map(|side| fixed(gain(side), shift).min(4095));
            [
                i32::from(low as u16) | i32::from(high) << 16,
                fixed(shape.offset, 4).clamp(0, 255) | below << 8 | above << 20,
            ]
        };
        for Class { cells, .. } in &classes {
            let rows =
                (0..subregions).flat_map(|first| cells.iter().skip(first).step_by(subregions));
            self.push(Part::Cells, rows.flat_map(stored));
        }
        let [edges, shape] = stored(&classes[0].source).map(Into::into);
        self.fields.source = Cell { edges, shape };
        (0..nodes)
            .map(|node| classes[class(noise.node_scales.at_or(node, 1.0))].slack)
            .sum()
    }
}
