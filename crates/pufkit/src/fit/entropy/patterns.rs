//! The patterns that admission looks for: what all devices of a batch share, and what they have at
//! different strengths.
//!
//! Conditioning takes the shared part off at its usual strength. A chip with little variation of its own is
//! scaled up to the usual spread, and then has that part many times over.

use pufkit_device::analog::MAX_PATTERNS;
use statrs::distribution::{ContinuousCDF, FisherSnedecor};

use super::dependence::factors;
use super::splits;
use crate::compile::Flaws;
use crate::fit::MIN_DEVICES;
use crate::fit::conditioning::recipe::Standardised;
use crate::numerics::regression::{Series, add_scaled, series};
use crate::numerics::statistics::mean;
use crate::numerics::{Table, dot};

const MOST_FACTORS: usize = MAX_PATTERNS - 1;

/// Orthogonal patterns in the scores of a batch.
pub(super) struct Patterns<'a> {
    scores: &'a Table,
    /// The shared part, if conditioning takes one off.
    shared: Option<Shared>,
    /// The scores without their part along that.
    rest: Table,
    /// The factors of the rest, each with the share of it that is signal.
    factors: Vec<(Series, f64)>,
}

struct Shared {
    pattern: Series,
    /// The mean score of each node, and how far the pattern follows a device that departs from that.
    means: Series,
    follows: f64,
}

impl Shared {
    fn of(standardised: &Standardised, scores: &Table) -> Self {
        let recipe = &standardised.recipe;
        let scaled = |node: usize| recipe.common[node] * recipe.scales.get(node).unwrap_or(&1.0);
        let mut pattern = series(scores.width(), |node| scaled(node).into());
        let level = mean(&pattern);
        pattern.iter_mut().for_each(|weight| *weight -= level);
        let nodes = scores.transposed();
        Self {
            pattern,
            means: series(scores.width(), |node| mean(nodes.row(node))),
            follows: standardised.common_kept / (scores.height() as f64 - 1.0).max(1.0),
        }
    }

    /// What the devices but the one with these `scores` make of it.
    fn without(&self, scores: &[f64]) -> Series {
        let mut pattern = self.pattern.clone();
        add_scaled(&mut pattern, -self.follows, scores);
        add_scaled(&mut pattern, self.follows, &self.means);
        pattern
    }
}

impl<'a> Patterns<'a> {
    /// Those in the `scores` of the nodes that `standardised` gives.
    pub(super) fn of(standardised: &Standardised, scores: &'a Table) -> Self {
        let shared = (standardised.centred).then(|| Shared::of(standardised, scores));
        let mut rest = scores.clone();
        if let Some(Shared { pattern, .. }) = &shared {
            for row in rest.rows_mut() {
                add_scaled(row, -dot(row, pattern) / dot(pattern, pattern), pattern);
            }
        }
        Self {
            scores,
            shared,
            factors: factors(&rest, MOST_FACTORS, MIN_DEVICES),
            rest,
        }
    }

    /// As a profile stores them.
    pub(super) fn stored(&self) -> Vec<Vec<i16>> {
        let shared = self.shared.iter().map(|own| stored(&own.pattern, 1.0));
        let factors = self.factors.iter();
        Vec::from_iter(shared.chain(factors.map(|(unit, signal)| stored(unit, *signal))))
    }

    /// The same without this `device`. A pattern fits the devices that it came from, so each is to meet
    /// what the others make of it.
    pub(super) fn stored_without(&self, device: usize) -> Vec<Vec<i16>> {
        let shared = |own: &Shared| stored(&own.without(self.scores.row(device)), 1.0);
        let factor = |(unit, signal): &(Series, f64)| {
            let energy: f64 = self.rest.rows().map(|row| dot(row, unit).powi(2)).sum();
            let (own, mut pattern) = (self.rest.row(device), unit.clone());
            add_scaled(&mut pattern, -dot(own, unit) / energy, own);
            stored(&pattern, *signal)
        };
        let factors = self.factors.iter().map(factor);
        Vec::from_iter(self.shared.iter().map(shared).chain(factors))
    }

    /// The share of further devices on which one pattern alone gains more than these `bits`.
    ///
    /// A pattern with e times the energy of all the rest gains n/2 · log2(1 + e). The usual e is measured on
    /// devices that the pattern was not made from. If its strength is Gaussian, a further device's e over that
    /// follows Fisher's law, which covers a batch that happens to be mild.
    pub(super) fn too_strong(&self, bits: usize) -> f64 {
        let devices = self.scores.height();
        let mut sums = [0.0; MAX_PATTERNS];
        if let Some(shared) = &self.shared {
            let of_device = |row| energy(row, &shared.without(row));
            sums[MOST_FACTORS] = self.scores.rows().map(of_device).sum();
        }
        for (out, trained) in splits(devices).filter(|_| !self.factors.is_empty()) {
            let found = factors(&self.rest.select(&trained), MOST_FACTORS, trained.len());
            for (sum, (unit, signal)) in sums.iter_mut().zip(found) {
                let energies = out.iter().map(|&at| energy(self.rest.row(at), &unit));
                *sum += emphasis(signal) * energies.sum::<f64>();
            }
        }
        let most = (2.0 * bits as f64 / self.scores.width() as f64).exp2() - 1.0;
        let law = FisherSnedecor::new(1.0, devices as f64).expect("both are positive");
        let found = sums.iter().filter(|&&sum| sum > 0.0);
        found.map(|sum| law.sf(most * devices as f64 / sum)).sum()
    }
}

/// The energy that these `scores` have along the `pattern`, over that of all the rest.
fn energy(scores: &[f64], pattern: &[f64]) -> f64 {
    let along = dot(scores, pattern).powi(2) / dot(pattern, pattern);
    along / (dot(scores, scores) - along)
}

/// Of a further device's strength a pattern sees only the part that its own `signal` has. So what it
/// explains is raised by that, as far as the largest weight allows.
fn emphasis(signal: f64) -> f64 {
    1.0 / signal.max(0.26)
}

fn stored(pattern: &[f64], signal: f64) -> Vec<i16> {
    let length = (dot(pattern, pattern) / emphasis(signal)).sqrt();
    Vec::from_iter(pattern.iter().map(|own| Flaws::stored(own / length)))
}
