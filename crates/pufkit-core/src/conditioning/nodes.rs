//! The nodes of one readout, computed from its raw values on demand.

use libm::{roundf, sqrt};
use pufkit_coding::Table;

use super::{Conditioning, Scaling};
use crate::{Defect, Error, Readout};

/// Values further than this many deviations from the offset count as lying there, so that
/// outliers do not move the gain.
const WINSOR: f64 = 3.0;

/// The nodes of one readout.
pub struct Nodes<'a, T> {
    recipe: &'a Conditioning<T>,
    readout: Readout<'a>,
    offset: f64,
    gain: f64,
}

impl<'a, T: Table> Nodes<'a, T> {
    /// Finds the offset and gain of a `readout` whose values `recipe` can take.
    pub(super) fn new(recipe: &'a Conditioning<T>, readout: Readout<'a>) -> Result<Self, Error> {
        let mut nodes = Self {
            recipe,
            readout,
            offset: 0.0,
            gain: 1.0,
        };
        if (1..recipe.nodes()).all(|node| nodes.paired(node, [0.0; 2]) == nodes.paired(0, [0.0; 2]))
        {
            return Err(Error::Unhealthy(Defect::Constant));
        }
        (nodes.offset, nodes.gain) = match recipe.scaling {
            Scaling::Fixed { offset, gain } => (offset, gain),
            Scaling::PerReadout { .. } => match nodes.robust_moments() {
                moments if moments.1 > 0.0 => moments,
                _ => return Err(Error::Unhealthy(Defect::Spread)),
            },
        };
        Ok(nodes)
    }

    /// The recipe that they come from.
    pub(crate) fn recipe(&self) -> &Conditioning<T> {
        self.recipe
    }

    /// The number of nodes.
    pub fn count(&self) -> usize {
        self.recipe.nodes()
    }

    /// The gain that was removed.
    pub fn gain(&self) -> f64 {
        self.gain
    }

    /// The value of `node`.
    pub fn value(&self, node: usize) -> f32 {
        self.scaled(node, [0.0; 2], None)
    }

    /// Whether enrolment must use [`Self::dithered`].
    pub fn needs_dither(&self) -> bool {
        self.recipe.dither_step > 0.0 || self.recipe.saturation.iter().any(|end| end.width > 0.0)
    }

    /// The value of `node` at enrolment, given two random numbers that are uniform within ±½.
    /// They move its raw values by that much of a step.
    pub fn dithered(&self, node: usize, dither: [f64; 2]) -> f32 {
        // The sum, wrapped, is uniform too and independent of either term.
        let sum = (dither[0] + dither[1]) as f32;
        self.scaled(node, dither, Some(sum - roundf(sum)))
    }

    fn scaled(&self, node: usize, dither: [f64; 2], spread: Option<f32>) -> f32 {
        let scaled = ((self.paired(node, dither) - self.offset) / self.gain) as f32;
        let [below, above] = self.recipe.saturation;
        let scaled = above.apply(-below.apply(-scaled.clamp(-1e9, 1e9), spread), spread);
        (scaled - self.recipe.common.at_or(node, 0.0)) * self.recipe.scales.at_or(node, 1.0)
    }

    /// The raw values that the nodes are made of, transformed and averaged.
    pub(crate) fn raw(&self) -> impl Iterator<Item = f64> {
        self.recipe.used().map(|index| self.averaged(index, 0.0))
    }

    fn averaged(&self, index: usize, dither: f64) -> f64 {
        let shift = dither * self.recipe.dither_step;
        let values = self.readout.column(index);
        let sum: f64 = values
            .map(|value| self.recipe.transform.apply(value + shift))
            .sum();
        match self.readout.repeats() {
            1 => sum,
            repeats => sum / repeats as f64,
        }
    }

    fn paired(&self, node: usize, dither: [f64; 2]) -> f64 {
        let first = self.recipe.first_operand(node);
        match self.recipe.pair_stride {
            0 => self.averaged(first, dither[0]),
            stride => self.averaged(first, dither[0]) - self.averaged(first + stride, dither[1]),
        }
    }

    /// The mean and deviation that the values have once they are winsorised by those same two.
    fn robust_moments(&self) -> (f64, f64) {
        let count = self.count() as f64;
        let (mut offset, mut gain) = (self.paired(0, [0.0; 2]), f64::INFINITY);
        for _ in 0..64 {
            let (mut sum, mut squares) = (0.0, 0.0);
            for node in 0..self.count() {
                // Not `clamp`, whose panic message would link float formatting into firmware.
                let step = (self.paired(node, [0.0; 2]) - offset)
                    .max(-WINSOR * gain)
                    .min(WINSOR * gain);
                sum += step;
                squares += step * step;
            }
            let shift = sum / count;
            let spread = sqrt((squares / count - shift * shift).max(0.0));
            let settled = (spread - gain).abs().max(shift.abs()) <= 1e-5 * spread;
            (offset, gain) = (offset + shift, spread);
            if settled {
                break;
            }
        }
        (offset, gain)
    }
}
