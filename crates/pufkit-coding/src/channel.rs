//! The PUF as a channel from a cell to a later reading, and the LLRs that follow from it.
//!
//! The LLR of a label bit is the log ratio of the joint densities of the reading and a cell, summed
//! over the cells that the subregion and the known bits leave. The [source](crate::source) has those.

use libm::logf;

use crate::noise::Noise;
use crate::normal::{NEGLIGIBLE, ln_add};
use crate::regions::Regions;
pub use crate::source::Metric;
use crate::{Invalid, Table};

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
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
pub struct Channel<T> {
    /// The quantiser and the source.
    pub regions: Regions<T>,
    /// The noise that the decoder assumes.
    pub noise: Noise<T>,
    /// How the decoder computes likelihoods.
    pub metric: Metric,
}

impl<T: Table> Channel<T> {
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

    /// The log of the probability that a node lies in `cell`.
    pub fn ln_prior(&self, cell: usize) -> f32 {
        self.regions.source.ln_prior(&self.regions.limits, cell)
    }

    /// The log of the joint density of `cell` and the reading `value`, for a node whose noise has
    /// the deviation `sigma` before the scales of parts and regions.
    pub fn ln_joint(&self, metric: Metric, sigma: f32, value: f32, cell: usize) -> f32 {
        let Self { regions, noise, .. } = self;
        let sigma = sigma * noise.region_scales.at_or(cell / regions.subregions, 1.0);
        self.over_parts(sigma, |sigma| {
            (regions.source).ln_joint(&regions.limits, metric, sigma, value, cell)
        })
    }

    /// The log of the density of the reading `value` from an unknown device. For a piecewise
    /// source it is that of the source itself, which costs one cell and not all of them.
    pub fn ln_marginal(&self, sigma: f32, value: f32) -> f32 {
        let Regions { source, limits, .. } = &self.regions;
        source.ln_marginal(limits, value, |ln_density| {
            self.over_parts(sigma, ln_density)
        })
    }

    fn over_parts(&self, sigma: f32, ln_density: impl Fn(f32) -> f32) -> f32 {
        if self.noise.part_weights.is_empty() {
            return ln_density(sigma);
        }
        let add = |sum, (weight, scale)| ln_add(sum, logf(weight) + ln_density(sigma * scale));
        self.noise.parts().fold(f32::NEG_INFINITY, add)
    }

    /// Checks the limits within which the other methods work.
    pub fn check(&self, nodes: usize) -> Result<(), Invalid> {
        self.regions.check()?;
        self.noise.check(nodes, self.regions.count)
    }
}
