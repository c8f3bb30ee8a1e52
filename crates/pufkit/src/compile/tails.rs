//! The two straight lines that stand for the heavy tails of a noise mixture.
//!
//! All cells share them. The wider a cell, the more of a spike lands on a reading far from it, so
//! the lines are fitted to a cell of the usual width, and not to the bare noise.

use libm::{exp, ldexp, pow};
use pufkit_coding::Table;
use pufkit_coding::channel::Channel;
use pufkit_coding::normal::{ln_add, ln_mass};
use pufkit_core::host::InPlace;
use pufkit_device::analog::fields::Slope;

use super::fixed;

/// A reading weighs in a fit by its probability to this power. A wrong decision takes a likely
/// reading for one cell and an unlikely one for another, so both ends matter.
pub(super) const TEMPER: f64 = 0.35;
/// The distances from the cell at which the lines are fitted, and may have their corners.
const DISTANCES: usize = 48;
/// The first corner costs at least this many nats.
const LEAST_CORNER: f64 = 0.2;
/// A cell's flank ends where a line with less than this slope takes over.
const STEEP: f64 = 0.05;
/// A device holds the root of a square to 128.
const MOST_SQUARE: f64 = 128.0 * 128.0;

/// The cost as a function of the square: the least of that and two lines.
#[derive(Clone, Copy)]
pub(super) struct Tails {
    pub(super) lines: [Line; 2],
    /// How far beyond a cell its cost still rises steeply, in deviations of the noise.
    pub(super) flank: f64,
}

/// A cost in nats, as a straight line in the square.
#[derive(Clone, Copy)]
pub(super) struct Line {
    pub(super) offset: f64,
    pub(super) slope: f64,
}

/// A reading beyond the cell.
#[derive(Clone, Copy)]
struct Sample {
    /// Its distance from the cell, in deviations of the noise.
    deviations: f64,
    /// Its cost under the narrowest part of the noise alone.
    square: f64,
    /// Its cost under the mixture.
    cost: f64,
    weight: f64,
}

impl Tails {
    const NONE: Self = Self {
        lines: [Line {
            offset: 0.0,
            slope: 1.0,
        }; 2],
        flank: f64::INFINITY,
    };

    /// The chords through the usual cell's cost whose two corners fit it best. No reading lies
    /// further than `farthest` from a cell.
    pub(super) fn of(channel: &Channel<InPlace<'_>>, farthest: f64) -> Self {
        if channel.noise.part_weights.len() < 2 {
            return Self::NONE;
        }
        let samples = samples(channel, farthest);
        let last = samples[DISTANCES - 1];
        let mut best = (f64::INFINITY, Self::NONE);
        for (index, &first) in samples.iter().enumerate() {
            if first.cost < LEAST_CORNER {
                continue;
            }
            // Each cell's gain will scale its squares so that they meet the first corner.
            let unit = first.cost / first.square;
            let square = |sample: Sample| (unit * sample.square).min(MOST_SQUARE);
            let chord = |from: Sample, to: Sample| {
                let slope = (to.cost - from.cost) / (square(to) - square(from)).max(1e-9);
                let stored = fixed(slope, Slope::PLACES).clamp(0, (1 << Slope::PLACES) - 1);
                let slope = ldexp(stored.into(), -(Slope::PLACES as i32));
                Line {
                    // An offset of 0 tells a device that there are no lines.
                    offset: (from.cost - slope * square(from)).max(1.0 / 64.0),
                    slope,
                }
            };
            for &second in samples[..DISTANCES - 1].iter().skip(index + 1) {
                let lines = [chord(first, second), chord(second, last)];
                let flank = match lines.map(|line| line.slope < STEEP) {
                    [true, _] => first.deviations,
                    [false, true] => second.deviations,
                    [false, false] => f64::INFINITY,
                };
                let tails = Self { lines, flank };
                let error = |&sample: &Sample| {
                    let miss = tails.cost(square(sample)) - sample.cost;
                    sample.weight * miss * miss
                };
                let error: f64 = samples.iter().map(error).sum();
                if error < best.0 {
                    best = (error, tails);
                }
            }
        }
        best.1
    }

    pub(super) fn cost(self, square: f64) -> f64 {
        let square = square.min(MOST_SQUARE);
        let each = self
            .lines
            .iter()
            .map(|line| line.offset + line.slope * square);
        each.fold(square, f64::min)
    }

    /// The square that has this `cost`, and the slope there. It is infinite above a level line.
    pub(super) fn square(self, cost: f64) -> (f64, f64) {
        let on = |line: &Line| ((cost - line.offset) / line.slope, line.slope);
        let larger = |most: (f64, f64), own: (f64, f64)| if own.0 > most.0 { own } else { most };
        self.lines.iter().map(on).fold((cost, 1.0), larger)
    }
}

/// The costs of a flat cell of the median width, at distances that grow by a constant factor.
fn samples(channel: &Channel<InPlace<'_>>, farthest: f64) -> Vec<Sample> {
    let (regions, noise) = (&channel.regions, &channel.noise);
    let width = |cell: usize| {
        let (low, high) = regions.ends(cell);
        (high - low).min(1.0)
    };
    let mut widths = Vec::from_iter((0..regions.cells()).map(width));
    widths.sort_by(f32::total_cmp);
    let half = 0.5 * widths[widths.len() / 2];

    let deviations = || noise.parts().map(|(_, scale)| noise.sigma * scale);
    let narrowest = deviations().fold(f32::MAX, f32::min);
    let ln_narrow = |value: f32| ln_mass(-half, half, value, narrowest);
    let ln_mixed = |value: f32| {
        let part = |(weight, scale): (f32, f32)| {
            libm::logf(weight) + ln_mass(-half, half, value, noise.sigma * scale)
        };
        noise.parts().map(part).fold(f32::NEG_INFINITY, ln_add)
    };
    let nearest = 0.25 * f64::from(narrowest);
    let farthest = (7.0 * f64::from(deviations().fold(0.0, f32::max))).min(farthest);
    let factor = (farthest / nearest).max(2.0);
    let sample = |index: usize| {
        let distance = nearest * pow(factor, index as f64 / (DISTANCES - 1) as f64);
        let value = half + distance as f32;
        let cost = f64::from(ln_mixed(0.0) - ln_mixed(value));
        Sample {
            deviations: distance / f64::from(noise.sigma),
            square: f64::from(ln_narrow(0.0) - ln_narrow(value)),
            cost,
            // Each stands for a stretch in proportion to its distance.
            weight: distance * exp(-TEMPER * cost),
        }
    };
    (0..DISTANCES).map(sample).collect()
}
