//! The PUF as a channel from a cell to a later reading, and the LLRs that follow from it.
//!
//! For a Gaussian node x and y = x + e, the posterior of x is normal with mean y/(1 + σ²) and
//! variance σ²/(1 + σ²). So the joint density of y and a cell is the density of y times the
//! posterior mass of the cell, which is the paper's ΔQ. For a flat cell it is the cell's density
//! times the mass that the noise puts on the cell. The LLR of a label bit is the log ratio of
//! these densities, summed over the cells that the subregion and the known bits leave.

use libm::{logf, sqrtf};

use crate::Error;
use crate::noise::Noise;
use crate::normal::{NEGLIGIBLE, centroid, ln_add, ln_density, ln_mass};
use crate::regions::{Regions, Source};
use crate::wire::{InPlace, Reader, Table};

/// How likelihoods are computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "host", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "host", serde(rename_all = "snake_case"))]
pub enum Metric {
    /// By integrating over each cell.
    Exact,
    /// As if each cell were a point at its centroid.
    Centroid,
}

/// What the decoder knows of one node.
#[derive(Clone, Copy)]
pub struct Seen {
    /// Which node it is.
    pub node: usize,
    /// Its conditioned value now.
    pub value: f32,
    /// Its subregion at enrolment.
    pub subregion: usize,
}

/// Regions and noise: all that turns a reading into LLRs.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "host", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "host", serde(deny_unknown_fields))]
pub struct Channel<T> {
    /// The quantiser and the source.
    pub regions: Regions<T>,
    /// The noise that the decoder assumes.
    pub noise: Noise<T>,
    /// How the decoder computes likelihoods.
    pub metric: Metric,
}

impl<T: Table> Channel<T> {
    /// The log of the probability that a node lies in `cell`.
    pub fn ln_prior(&self, cell: usize) -> f32 {
        let (low, high) = self.regions.ends(cell);
        match self.regions.source {
            Source::Gaussian => ln_mass(low, high, 0.0, 1.0),
            Source::Piecewise { .. } => -logf(self.regions.cells() as f32),
        }
    }

    /// The log of the joint density of `cell` and the reading `value`, for a node whose noise has
    /// the deviation `sigma` before the scales of parts and regions.
    pub fn ln_joint(&self, metric: Metric, sigma: f32, value: f32, cell: usize) -> f32 {
        let (low, high) = self.regions.ends(cell);
        let sigma = sigma
            * self
                .noise
                .region_scales
                .at_or(cell / self.regions.subregions, 1.0);
        self.over_parts(sigma, |sigma| match (metric, self.regions.source) {
            (Metric::Exact, Source::Gaussian) => {
                let variance = 1.0 + sigma * sigma;
                let spread = sqrtf(variance);
                ln_density(value, 0.0, spread)
                    + ln_mass(low, high, value / variance, sigma / spread)
            }
            (Metric::Exact, Source::Piecewise { .. }) => {
                ln_mass(low, high, value, sigma) - logf((high - low) * self.regions.cells() as f32)
            }
            (Metric::Centroid, Source::Gaussian) => {
                self.ln_prior(cell) + ln_density(value, centroid(low, high), sigma)
            }
            (Metric::Centroid, Source::Piecewise { .. }) => {
                self.ln_prior(cell) + ln_density(value, 0.5 * (low + high), sigma)
            }
        })
    }

    /// The log of the density of the reading `value` from an unknown device. For a piecewise
    /// source it is that of the source itself, which costs one cell and not all of them.
    pub fn ln_marginal(&self, sigma: f32, value: f32) -> f32 {
        match self.regions.source {
            Source::Gaussian => self.over_parts(sigma, |sigma| {
                ln_density(value, 0.0, sqrtf(1.0 + sigma * sigma))
            }),
            Source::Piecewise { .. } => {
                let (low, high) = self.regions.ends(self.regions.cell_of(value));
                -logf((high - low) * self.regions.cells() as f32)
            }
        }
    }

    fn over_parts(&self, sigma: f32, ln_density: impl Fn(f32) -> f32) -> f32 {
        if self.noise.part_weights.is_empty() {
            return ln_density(sigma);
        }
        self.noise
            .parts()
            .fold(f32::NEG_INFINITY, |sum, (weight, scale)| {
                ln_add(sum, logf(weight) + ln_density(sigma * scale))
            })
    }

    /// The LLR of label bit `level`, in nats, given that the bits in `known_mask` equal those of
    /// `known_bits`. It is positive for 0, and always finite. `known_mask` must not hold `level`.
    pub fn llr(&self, seen: Seen, level: usize, known_mask: u8, known_bits: u8) -> f32 {
        let regions = &self.regions;
        let value = regions.confine(seen.value);
        let sigma = self.noise.node_sigma(seen.node);
        let mut sums = [f32::NEG_INFINITY; 2];
        // Adds a region, and says whether those beyond it can still matter. They fall off with
        // distance, unless a further region has more noise.
        let mut add = |region: usize| {
            let label = regions.labelling.label(region);
            if (label ^ known_bits) & known_mask != 0 {
                return true;
            }
            let cell = region * regions.subregions + seen.subregion;
            let term = self.ln_joint(self.metric, sigma, value, cell);
            let matters = term > sums[0].min(sums[1]) - NEGLIGIBLE;
            let sum = &mut sums[usize::from((label >> level) & 1)];
            *sum = ln_add(*sum, term);
            matters || !self.noise.region_scales.is_empty()
        };
        let nearest = regions.cell_of(value) / regions.subregions;
        let (mut above, mut below) = (nearest..regions.count, (0..nearest).rev());
        let (mut up, mut down) = (true, true);
        while up || down {
            up = up && above.next().is_some_and(&mut add);
            down = down && below.next().is_some_and(&mut add);
        }
        sums[0] - sums[1]
    }

    /// Checks the rules of the stored format.
    pub fn check(&self, nodes: usize) -> Result<(), Error> {
        self.regions.check()?;
        self.noise.check(nodes, self.regions.count)
    }
}

impl<'a, T: From<InPlace<'a>>> Channel<T> {
    pub(crate) fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        Ok(Self {
            regions: Regions::read(reader)?,
            noise: Noise::read(reader)?,
            metric: reader.choice(&[Metric::Exact, Metric::Centroid], "unknown metric")?,
        })
    }
}

#[cfg(feature = "host")]
impl<T: Table> Channel<T> {
    pub(crate) fn write(&self, writer: &mut crate::wire::Writer) {
        self.regions.write(writer);
        self.noise.write(writer);
        writer.u8(self.metric as u8);
    }
}
