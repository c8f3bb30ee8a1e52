//! The distribution of a node over devices, and its regions.
//!
//! Likelihoods come from [`pufkit_coding::source`]. This module has what only a host needs of each
//! kind of source: cutting it into regions, and drawing from it.

pub(crate) mod one_bit;
mod regions;
mod signalling;

use pufkit_coding::Table;
use pufkit_coding::regions::{Labelling, Regions as Cells};
use pufkit_coding::source::Source;
use rand::{Rng, RngExt};

use crate::Error;
use crate::numerics::gaussian;
pub use regions::Regions;
pub(crate) use regions::{check_counts, is_permutation};
pub use signalling::Signalling;
pub(crate) use signalling::apportion;

/// The distribution of a node.
#[derive(Clone, Debug)]
pub(crate) enum Shape {
    /// Zero mean and unit variance.
    Gaussian,
    /// Strictly ascending quantiles at evenly spaced probabilities from 0 to 1, both included.
    Fitted(Vec<f64>),
    /// A fair bit, from this one-bit source.
    OneBit(Source),
}

impl Shape {
    /// The fewest cells that show the shape. A fitted source is flat within each.
    pub(crate) fn fewest_cells(&self) -> usize {
        match self {
            Self::Gaussian | Self::OneBit(_) => 2,
            Self::Fitted(_) => 8,
        }
    }

    /// This many equally likely regions and subregions.
    pub(crate) fn regions(
        &self,
        count: usize,
        subregions: usize,
    ) -> Result<Cells<Vec<f32>>, Error> {
        let Self::Fitted(quantiles) = self else {
            let mut regions = Regions::uniform(count, subregions)?.cells;
            if let Self::OneBit(source) = *self {
                regions.source = source;
            }
            return Ok(regions);
        };
        let (cells, spans) = (count * subregions, quantiles.len() - 1);
        let limit = |cell: usize| {
            let (knot, fraction) = (
                cell * spans / cells,
                (cell * spans % cells) as f64 / cells as f64,
            );
            (quantiles[knot] + fraction * (quantiles[spans.min(knot + 1)] - quantiles[knot])) as f32
        };
        Ok(Cells {
            count,
            subregions,
            labelling: Labelling::Natural,
            source: Source::Piecewise {
                low: limit(0),
                high: limit(cells),
            },
            limits: (1..cells).map(limit).collect(),
        })
    }
}

/// A node of a simulated device.
pub(crate) fn draw(regions: &Cells<impl Table>, rng: &mut impl Rng) -> f64 {
    if regions.source == Source::Gaussian {
        return rng.sample(rand_distr::StandardNormal);
    }
    let (low, high) = regions.ends(rng.random_range(0..regions.cells()));
    rng.random_range(low..high).into()
}

/// The cell and the value of the node that has the same rank as the standard normal `score`.
pub(crate) fn at_score(regions: &Cells<Vec<f32>>, score: f32) -> (usize, f32) {
    if regions.source == Source::Gaussian {
        return (regions.cell_of(score), score);
    }
    let rank = gaussian::cdf(score.into()) * regions.cells() as f64;
    let cell = (rank as usize).min(regions.cells() - 1);
    let (low, high) = regions.ends(cell);
    (cell, low + (high - low) * (rank - cell as f64) as f32)
}
