//! Fitting the [demapper's](pufkit_device::analog::demapper) costs to the exact likelihoods.
//!
//! For each cell the target is the log of its joint density with the reading. Where source and noise
//! are Gaussian, that is divided by the density of the reading, which leaves wide cells a flat top.
//! Under heavy tails the quotient would rise again far out.
//!
//! The root of a cost is a straight line on either side of the cell, so each side is one weighted
//! regression.

use libm::{exp, ilogb, log, round, sqrt};
use pufkit_coding::Table;
use pufkit_coding::channel::{Channel, Metric};
use pufkit_coding::source::Source;
use pufkit_core::host::InPlace;
use pufkit_device::analog::demapper::{LEAST_TERM, PEAK_BIAS};
use pufkit_device::analog::fields::{Cell, Line, Slope};

use super::readings::{Class, Point, deviation};
use super::tails::{TEMPER, Tails};
use super::{Builder, Part, fixed};

/// The steps at which the density of any reading is fitted.
const SOURCE_STEPS: usize = 128;
/// Readings that cost fewer nats count as the flat top of a cell.
const FLAT_TOP: f64 = 0.02;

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

    /// Fits the density at these `points`, of which there is at least one.
    fn fit(points: &[Point], tails: Tails) -> Self {
        let is_higher = |a: &&Point, b: &&Point| a.ln_density.total_cmp(&b.ln_density);
        let peak = points.iter().max_by(is_higher).unwrap_or(&points[0]);
        let side = |sign: f64| {
            let [mut total, mut x, mut y, mut xx, mut xy] = [0.0; 5];
            for point in points {
                let distance = sign * (point.value - peak.value);
                let cost = peak.ln_density - point.ln_density;
                let (square, slope) = tails.square(cost);
                if distance > 0.0 && cost > FLAT_TOP && square.is_finite() {
                    let weight = point.width * exp(-TEMPER * cost) * square * slope * slope;
                    let root = sqrt(square);
                    total += weight;
                    x += weight * distance;
                    y += weight * root;
                    xx += weight * distance * distance;
                    xy += weight * distance * root;
                }
            }
            let gain = (total * xy - x * y) / (total * xx - x * x);
            let edge = (x - y / gain) / total;
            // An edge lies at the peak or beyond it, as far as the grid can tell.
            if gain > 0.0 && total * xx > (1.0 + 1e-11) * x * x && edge >= -peak.width {
                return (peak.value + sign * edge, gain);
            }
            (peak.value, if total > 0.0 { xy / xx } else { 0.0 })
        };
        let mut shape = Self {
            offset: 0.0,
            sides: [side(-1.0), side(1.0)],
        };
        let (mut total, mut sum) = (0.0, 0.0);
        for point in points {
            let weight = point.width * exp(point.ln_density - peak.ln_density);
            total += weight;
            sum += weight * (point.ln_density + shape.cost(point.value, tails));
        }
        shape.offset = sum / total;
        shape
    }

    /// The fit of the density of any reading in this `range`, under noise of deviation `sigma`.
    fn of_source(
        channel: &Channel<InPlace<'_>>,
        sigma: f32,
        range: (f64, f64),
        tails: Tails,
    ) -> Self {
        let width = (range.1 - range.0) / SOURCE_STEPS as f64;
        let point = |step: usize| {
            let value = range.0 + (step as f64 + 0.5) * width;
            let joint = |cell| channel.ln_joint(Metric::Exact, sigma, value as f32, cell);
            let each = (0..channel.regions.cells()).map(|cell| exp(joint(cell).into()));
            Point {
                value,
                width,
                ln_density: log(each.sum::<f64>() + f64::MIN_POSITIVE),
            }
        };
        Self::fit(&Vec::from_iter((0..SOURCE_STEPS).map(point)), tails)
    }

    fn cost(&self, value: f64, tails: Tails) -> f64 {
        let [below, above] = self.sides;
        let root = (below.0 - value).max(0.0) * below.1 + (value - above.0).max(0.0) * above.1;
        tails.cost(root * root)
    }
}

/// Whether the cells' densities are divided by that of the reading.
fn is_divided(channel: &Channel<InPlace<'_>>) -> bool {
    channel.regions.source == Source::Gaussian && channel.noise.part_weights.len() < 2
}

/// The fits for one class of noise.
struct Fit {
    /// Their offsets count from that of the source.
    cells: Vec<Shape>,
    /// The log of the mean of e^term of the fit test over the readings of other devices, averaged
    /// over the cells and added up over the nodes of the class.
    slack: f64,
}

impl Fit {
    /// For readings in this `range`.
    fn new(
        channel: &Channel<InPlace<'_>>,
        class: &Class,
        range: (f64, f64),
        tails: Tails,
        source: Shape,
    ) -> Self {
        let (count, bias) = (
            class.cells.len() as f64,
            f64::from(PEAK_BIAS.units()) / 64.0,
        );
        let (mut cells, mut slack) = (Vec::new(), 0.0);
        for (cell, grid) in class.cells.iter().enumerate() {
            let is_held = |point: &Point| (range.0..=range.1).contains(&point.value);
            let mut points = Vec::from_iter(grid.iter().copied().filter(is_held));
            let ln_marginal = |point: &Point| channel.ln_marginal(class.sigma, point.value as f32);
            let ln_marginals = Vec::from_iter(points.iter().map(ln_marginal).map(f64::from));
            for (point, ln_marginal) in points.iter_mut().zip(&ln_marginals) {
                point.ln_density += log(count);
                if is_divided(channel) {
                    point.ln_density -= ln_marginal;
                }
            }
            // Beyond its flanks a wide cell costs less than the lines say. Those readings would
            // pass for part of a flank, and flatten it.
            let (low, high) = channel.regions.ends(cell);
            let flank = tails.flank * f64::from(deviation(channel, class.sigma, cell));
            let flanks = f64::from(low) - flank..=f64::from(high) + flank;
            let is_near = |point: &Point| flanks.contains(&point.value);
            let near = Vec::from_iter(points.iter().copied().filter(is_near));
            let mut shape = match near.is_empty() {
                true => Shape::FLAT,
                false => Shape::fit(&near, tails),
            };
            let sixteenths = round(16.0 * (shape.offset - source.offset + bias));
            shape.offset = sixteenths.clamp(0.0, 255.0) / 16.0;

            let ratio = |(point, ln_marginal): (&Point, &f64)| {
                let costs =
                    source.cost(point.value, tails) - 0.625 * shape.cost(point.value, tails);
                point.width * exp(ln_marginal + shape.offset - bias + costs)
            };
            let mean: f64 = points.iter().zip(&ln_marginals).map(ratio).sum();
            slack += log(mean + exp(f64::from(LEAST_TERM.units()) / 64.0)) / count;
            cells.push(shape);
        }
        Self {
            cells,
            slack: class.nodes as f64 * slack,
        }
    }
}

impl Builder<'_> {
    /// Returns the nats by which the fit test's sum can exceed an information density.
    pub(super) fn add_cells(&mut self, classes: &[Class]) -> f64 {
        let (channel, unit, range) = (&self.profile.channel, self.unit, self.range());
        let (scales, subregions) = (&channel.noise.node_scales, channel.regions.subregions);
        let class_of = |scale| classes.partition_point(|class| scales.at(class.example) < scale);
        self.parts[Part::Classes as usize] =
            scales.values().map(|scale| class_of(scale) as u8).collect();

        let tails = Tails::of(channel, range.1 - range.0);
        self.fields.tails = tails.lines.map(|line| Line {
            offset: fixed(line.offset, 6).into(),
            slope: fixed(line.slope, Slope::PLACES).into(),
        });
        // All classes share the source of the quietest.
        let source = match is_divided(channel) {
            true => Shape::FLAT,
            false => Shape::of_source(channel, classes[0].sigma, range, tails),
        };
        let fit = |class| Fit::new(channel, class, range, tails, source);
        let fits = Vec::from_iter(classes.iter().map(fit));

        // A root has 8 binary places.
        let gain = |side: (f64, f64)| 256.0 * side.1 / unit;
        let shapes = fits.iter().flat_map(|fit| &fit.cells).chain([&source]);
        let sides = shapes.flat_map(|shape| shape.sides);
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
        for Fit { cells, .. } in &fits {
            let rows =
                (0..subregions).flat_map(|first| cells.iter().skip(first).step_by(subregions));
            self.push(Part::Cells, rows.flat_map(stored));
        }
        let [edges, shape] = stored(&source).map(Into::into);
        self.fields.source = Cell { edges, shape };
        fits.iter().map(|fit| fit.slack).sum()
    }
}
