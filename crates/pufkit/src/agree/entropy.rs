//! How far the cells of a trace fall short of being uniform and independent.
//!
//! The source model says that, given the past, a node falls into cell c of C with a probability
//! proportional to exp(μ·h₁(c) + ν·h₂(c)). Here h₁ is the cell's centroid and h₂ its square, and μ
//! and ν are linear in the [predictors](super::predictors). So the past may move a node's mean and
//! change its variance. The log-likelihood is concave, and its maximum is found on the very cells
//! in question. No source of the model gives them a higher probability, so with
//!
//! `memory = log2(maximum likelihood) + n·log2 C`
//!
//! none gives them more than 2^−(n·log2 C − memory). Overfitting only raises the charge.

use std::f64::consts::{LN_2, LOG2_E};

use pufkit_coding::normal::centroid;
use statrs::function::factorial::ln_factorial;
use zeroize::Zeroizing;

use super::conditioning::Conditioned;
use super::predictors::{from_an_eavesdropper, from_the_past};
use crate::error::agreement::Error;
use crate::numerics::dot;
use crate::numerics::gaussian::quantile;
use crate::numerics::regression::{Series, combination, orthonormal, series, zeros};
use crate::numerics::search::maximise;

/// What the choices in an offer may tell about the trace: its filter, thinning, noise level and
/// message length, which all come from short lists.
const CHOICE_BITS: f64 = 24.0;
/// The allowance for a stated eavesdropper is exceeded with this probability. An offer does not
/// store it, so it is the same in every release.
pub(super) const SMOOTHING: f64 = 1e-6;
/// The charges of every offer are fitted to the trace that it is made from.
pub(super) const BASIS: &str = "measured";
/// The share of the memory that is charged again, for what the source model misses.
const RESERVE: f64 = 0.25;
/// The fit ends when a step gains fewer nats than this.
const TOLERANCE: f64 = 2e-3;

/// What is taken off the message length to give the secure bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Charges {
    /// What the past of the trace predicts of its nodes.
    pub memory: usize,
    /// What ranking the nodes, fitting the filter and choosing the code give away.
    pub fitting: usize,
    /// What an eavesdropper learns, by her trace or her stated correlation.
    pub eavesdropper: usize,
    /// A quarter of `memory` again, for what the source model misses.
    pub reserve: usize,
}

impl Charges {
    /// The sum, in bits.
    pub fn total(&self) -> usize {
        self.memory + self.fitting + self.eavesdropper + self.reserve
    }
}

/// Refuses an eavesdropper's correlation that is out of range.
pub(super) fn check_eve_correlation(correlation: f64) -> Result<(), Error> {
    match (0.0..=0.99).contains(&correlation) {
        true => Ok(()),
        false => Err(Error::Option(
            "the eavesdropper's correlation must be from 0 to 0.99",
        )),
    }
}

/// The predictors of one trace, ready to be fitted.
pub(super) struct Assessment<'a> {
    own: &'a Conditioned,
    /// Orthonormal over the nodes held. Those of an eavesdropper follow the trace's own.
    predictors: Vec<Series>,
    own_predictors: usize,
    eve_correlation: f64,
}

impl<'a> Assessment<'a> {
    /// Prepares to assess `own` against an eavesdropper whose nodes have `eve_correlation` with
    /// these, and who holds the trace `overheard`.
    pub fn new(
        own: &'a Conditioned,
        eve_correlation: f64,
        overheard: Option<&Conditioned>,
    ) -> Self {
        let held = |grids: Vec<Series>| grids.into_iter().map(|grid| own.held_of(&grid));
        let mut predictors = orthonormal(held(from_the_past(own)));
        let own_predictors = predictors.len();
        if let Some(hers) = overheard {
            predictors = orthonormal(
                predictors
                    .into_iter()
                    .chain(held(from_an_eavesdropper(own, hers))),
            );
        }
        Self {
            own,
            predictors,
            own_predictors,
            eve_correlation,
        }
    }

    /// The assessment of an offerer who lacks the overheard trace.
    pub fn without_overheard(mut self) -> Self {
        self.predictors.truncate(self.own_predictors);
        self
    }

    /// The charges for quantising the nodes, with ties broken, into this many equally likely cells.
    pub fn charges(&self, cells: usize) -> Charges {
        let fit = Tilt::new(&self.own.held_of(&self.own.dithered), cells, cells > 2);
        let memory = fit.gain(&self.predictors[..self.own_predictors]);
        let overheard = match self.predictors.len() > self.own_predictors {
            true => (fit.gain(&self.predictors) - memory).max(0.0),
            false => 0.0,
        };
        Charges {
            memory: memory.ceil() as usize,
            fitting: (fit.ranking() + self.fitted(cells) + CHOICE_BITS).ceil() as usize,
            eavesdropper: overheard.max(self.stated_eavesdropper()).ceil() as usize,
            reserve: (RESERVE * memory).ceil() as usize,
        }
    }

    /// About what the charges on signs would come to, were the trace `factor` times as long.
    pub fn extrapolated(&self, signs: &Charges, factor: f64) -> f64 {
        // Each predictor gains half a nat by chance at any length, and more where nodes are few.
        let chance = self.own_predictors as f64 * 0.5 * LOG2_E;
        let lasting = match self.own.nodes.len() < 4 * self.own_predictors {
            true => 0.0,
            false => (signs.memory as f64 - chance).max(0.0),
        };
        let memory = (1.0 + RESERVE) * (chance + factor * lasting);
        memory + signs.fitting as f64 + factor * signs.eavesdropper as f64
    }

    /// A fitted number ties the nodes by one equation, which the cells show only as finely as they
    /// resolve it. A fit to the median is sharp on two cells, and costs as much as on four.
    fn fitted(&self, cells: usize) -> f64 {
        self.own.parameters as f64 * (cells.max(4) as f64).log2()
    }

    /// By how many bits a forger can beat chance in the fit test, against the nodes that the
    /// decoder is given, for an offer with this many `cells`.
    pub fn forgers_advantage(&self, cells: usize) -> usize {
        // The test reads a node more finely than the offer's cells do. With two cells it is
        // symmetric, so knowing the variance is of no use.
        let fit = Tilt::new(&self.own.held_of(&self.own.nodes), cells.max(16), cells > 2);
        let ranking = Tilt::new(&self.own.held_of(&self.own.nodes), cells, false).ranking();
        let known = fit.gain(&self.predictors) + self.stated_eavesdropper();
        (known + ranking + self.fitted(cells)).ceil() as usize
    }

    /// The information density between the nodes and jointly Gaussian ones of the stated
    /// correlation ρ has the mean −½·log2(1 − ρ²) and the deviation ρ·log2 e, for each node.
    fn stated_eavesdropper(&self) -> f64 {
        let (rho, nodes) = (
            self.eve_correlation,
            self.own.held.iter().filter(|&&held| held).count() as f64,
        );
        -0.5 * nodes * (1.0 - rho * rho).log2() - quantile(SMOOTHING) * rho * LOG2_E * nodes.sqrt()
    }
}

/// The cells of some nodes, and the model's statistics of a cell.
struct Tilt {
    /// The cell of each node.
    observed: Zeroizing<Vec<usize>>,
    /// h₁ and h₂ of each cell, with zero mean and unit variance; h₂ is 0 if it is not used.
    statistics: Vec<[f64; 2]>,
}

/// The log-likelihood ratio against uniform cells, and its derivative by μ and ν at each node.
struct Slope {
    nats: f64,
    by_node: [Series; 2],
}

impl Tilt {
    fn new(nodes: &[f64], cells: usize, with_variance: bool) -> Self {
        let limits: Vec<_> = (0..=cells)
            .map(|cell| quantile(cell as f64 / cells as f64))
            .collect();
        let centroids: Vec<_> = limits
            .windows(2)
            .map(|ends| f64::from(centroid(ends[0] as f32, ends[1] as f32)))
            .collect();
        let power = dot(&centroids, &centroids) / cells as f64;
        let squares: Vec<_> = centroids
            .iter()
            .map(|centroid| centroid * centroid - power)
            .collect();
        let scale = if with_variance {
            (cells as f64 / dot(&squares, &squares)).sqrt()
        } else {
            0.0
        };
        let cell_of = |node: &f64| limits[1..cells].partition_point(|limit| limit <= node);
        Self {
            observed: Zeroizing::new(nodes.iter().map(cell_of).collect()),
            statistics: (0..cells)
                .map(|cell| [centroids[cell] / power.sqrt(), squares[cell] * scale])
                .collect(),
        }
    }

    /// Ranks fill the cells evenly, so that only some sequences of cells can occur. This is the
    /// log of their share, in bits.
    fn ranking(&self) -> f64 {
        let mut counts = vec![0; self.statistics.len()];
        self.observed.iter().for_each(|&cell| counts[cell] += 1);
        let arrangements = ln_factorial(self.observed.len() as u64)
            - counts.into_iter().map(ln_factorial).sum::<f64>();
        self.all_bits() - arrangements / LN_2
    }

    fn all_bits(&self) -> f64 {
        self.observed.len() as f64 * (self.statistics.len() as f64).log2()
    }

    fn slope(&self, tilts: &[Series; 2]) -> Slope {
        let (nodes, cells) = (self.observed.len(), self.statistics.len() as f64);
        let mut slope = Slope {
            nats: 0.0,
            by_node: [zeros(nodes), zeros(nodes)],
        };
        for (node, &cell) in self.observed.iter().enumerate() {
            let (mu, nu, [seen_1, seen_2]) =
                (tilts[0][node], tilts[1][node], self.statistics[cell]);
            let (mut total, mut first, mut second) = (0.0, 0.0, 0.0);
            for &[h1, h2] in &self.statistics {
                // Relative to the observed cell, so that the total is at least 1.
                let (d1, d2) = (h1 - seen_1, h2 - seen_2);
                let weight = (mu * d1 + nu * d2).min(600.0).exp();
                (total, first, second) =
                    (total + weight, first + weight * d1, second + weight * d2);
            }
            slope.nats += (cells / total).ln();
            (slope.by_node[0][node], slope.by_node[1][node]) = (-first / total, -second / total);
        }
        slope
    }

    /// The most bits that the orthonormal `predictors` gain over uniform cells. There the Hessian is
    /// the identity, so weak memory takes a few steps. A fit that does not end is heading for
    /// certainty, and is charged as such.
    fn gain(&self, predictors: &[Series]) -> f64 {
        let (size, nodes) = (predictors.len(), self.observed.len());
        let at = |weights: &[f64]| {
            let slope = self
                .slope(&[0, size].map(|start| combination(predictors, &weights[start..], nodes)));
            (
                slope.nats,
                series(2 * size, |index| {
                    dot(&predictors[index % size], &slope.by_node[index / size])
                }),
            )
        };
        maximise(2 * size, TOLERANCE, &at).map_or(self.all_bits(), |nats| nats / LN_2)
    }
}

#[cfg(test)]
mod tests;
