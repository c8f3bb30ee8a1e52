//! What an attacker gains from dependence between nodes.
//!
//! Gaussian nodes with correlation matrix `R` have `-½ log det R` less entropy than independent
//! ones. With far fewer devices than nodes `R` cannot be estimated, so its structure is peeled off
//! in steps: predictors that many places share, single partners anywhere in the array, and factors
//! that move many nodes. A step that leaves the share `r` of a node's variance costs `-½ log r`.
//! What no step could name is the [`Remainder`].

mod filter;
mod noise_samples;
mod redundant;
mod remainder;
mod residuals;

pub(super) use noise_samples::NoiseSamples;
pub(crate) use redundant::redundant;
pub(crate) use residuals::Grid;

use crate::fit::MIN_DEVICES;
use crate::numerics::regression::{Series, series};
use crate::numerics::{Table, dot};
use remainder::{Remainder, at_random};
use residuals::Residuals;

/// What is known of a batch besides its scores.
pub(super) struct Context<'a> {
    pub(crate) grid: &'a Grid,
    /// Partners are sought up to this many nodes back.
    pub(crate) reach: usize,
    /// Whether a common part was fitted to these devices and taken off.
    pub(crate) centred: bool,
    /// Whether each node was scaled by its own spread over these devices.
    pub(crate) evened: bool,
}

/// The loss to dependence, in bits.
#[derive(Debug, Clone)]
pub(crate) struct Dependence {
    /// What the structure that was found costs each node. Infinite for a determined one.
    pub(crate) found: Vec<f64>,
    /// What the best single predictor by place gains on a node, on average.
    pub(crate) by_place: f64,
    /// The excess of the remainder, as far as it is charged as an exact dependence.
    exact: f64,
    /// The upper confidence limit of that excess.
    limit: f64,
    /// The excess that leaves no bound, if the devices or their noise show one.
    pub(crate) unbounded: Option<f64>,
}

impl Dependence {
    /// Measures `scores`, the normal scores of one device a row. Their `noise` helps.
    pub(super) fn measure(scores: &Table, noise: &NoiseSamples, context: &Context<'_>) -> Self {
        let mut residuals = Residuals::new(scores, context.grid, context.centred)
            .with_riders(&noise.values, context.grid);
        let by_place = peel(&mut residuals, context.reach);
        let between = Remainder::between_devices(&residuals, context.evened);
        let along = Remainder::along_noise(&residuals, &noise.owners);
        let within = || Remainder::within_noise(&residuals, noise.owners.len());
        let unbounded = between.if_unbounded().or(along.if_unbounded());
        let unbounded = unbounded.or_else(|| (scores.height() == 1).then(within)?);
        Self {
            found: residuals.losses(),
            by_place,
            exact: between.exact().max(along.exact()),
            limit: between.upper_limit(),
            unbounded: unbounded.map(|remainder| remainder.excess),
        }
    }

    /// Takes the doubt that a batch of so many `devices` is likely to leave, if it finds nothing more.
    pub(super) fn with_devices(&mut self, devices: usize) {
        self.limit = self.exact + Remainder::likely_limit(devices);
    }

    /// The bits that the remainder costs a node: as far as it is shown, and beyond that up to its
    /// confidence limit. Correlation costs `factor` times its Shannon entropy, and a node at most
    /// `cap`.
    pub(crate) fn remainder(&self, factor: f64, cap: f64) -> (f64, f64) {
        let unseen = at_random(self.limit - self.exact, factor, cap);
        (cap * self.exact / (1.0 + self.exact), unseen)
    }
}

/// The excess of `scores`, one device a row, if it leaves no bound once factors are removed. Predictors
/// that were measured elsewhere account for the part `explained`.
pub(crate) fn unexplained(scores: &Table, explained: f64) -> Option<f64> {
    let residuals = Residuals::new(scores, &Grid::full(scores.width()), false);
    let residuals = residuals
        .without_factors(MIN_DEVICES)
        .map_or(residuals, |found| found.1);
    let mut remainder = Remainder::between_devices(&residuals, false);
    remainder.excess = (1.0 + remainder.excess) / (1.0 + explained) - 1.0;
    Some(remainder.if_unbounded()?.excess)
}

/// Runs all steps, and returns the bits a node that go by place.
fn peel(residuals: &mut Residuals, reach: usize) -> f64 {
    let by_place = residuals.remove_patterns(reach);
    // A node can have two partners, and the first hides the second.
    for _ in 0..2 {
        let excess = Remainder::between_devices(residuals, false).excess;
        if !residuals.remove_partners(reach, excess) {
            break;
        }
    }
    by_place
}

/// The strongest patterns that the devices in `scores` have at different strengths, up to the `most`. Each
/// has the length 1, and comes with the share of it that is signal, and not the other variation of these devices.
/// Fewer than `enough` devices show none.
pub(super) fn factors(scores: &Table, most: usize, enough: usize) -> Vec<(Series, f64)> {
    let residuals = Residuals::new(scores, &Grid::full(scores.width()), false);
    let Some((_, left)) = residuals.without_factors(enough) else {
        return Vec::new();
    };
    let noise = left.energies().iter().sum::<f64>() / left.freedom;
    let factor = |loadings: &Series| {
        let energy = dot(loadings, loadings);
        let unit = series(loadings.len(), |node| loadings[node] / energy.sqrt());
        (unit, 1.0 - noise / energy)
    };
    left.factors.iter().take(most).map(factor).collect()
}

/// The bits a node that a predictor trained on three quarters of the devices gains on the others.
pub(super) fn gain_on_left_out(scores: &Table, grid: &Grid) -> Vec<f64> {
    let (trained, left_out): (Vec<usize>, Vec<usize>) =
        (0..scores.height()).partition(|device| device % 4 != 3);
    let mut residuals = Residuals::new(&scores.select(&trained), grid, false)
        .with_riders(&scores.select(&left_out), grid);
    let before = residuals.riders.clone();
    peel(&mut residuals, usize::MAX);
    let energy = |table: &Table, place: usize| dot(table.row(place), table.row(place)).max(1e-18);
    let gain = |place| bits(energy(&residuals.riders, place) / energy(&before, place));
    residuals.places().map(gain).collect()
}

/// The mean correlation of nodes at each distance from 0 to `longest`.
pub(crate) fn autocorrelation(values: &Table, longest: usize) -> Vec<f64> {
    filter::autocorrelation(&values.transposed(), longest)
}

/// The entropy lost when the share `left` of a variance remains.
fn bits(left: f64) -> f64 {
    -0.5 * left.log2()
}

#[cfg(test)]
mod tests;
