//! Everything that the measurements say about one transform and pairing.

use std::f64::consts::LOG2_E;

use super::entropy::{Charge, Entropy};
use super::noise::{Errors, Level, Shape, largest};
use super::recipe::{Candidate, Selection, Standardised, places};
use super::sample::{Sample, Shot, enrolled, reproduced};
use super::shared_noise::SharedNoise;
use super::source::Source;
use super::{FitError, limits};
use crate::design::Model;
use crate::numerics::Table;
use crate::numerics::statistics::decibels;

/// The bits a node that predictors by place may gain on an array with no layout to speak of.
const PLAIN_LAYOUT: f64 = 0.05;

/// What candidates are compared by.
#[derive(Clone, Copy)]
pub(super) struct Score {
    pub(super) bits: f64,
    pub(super) snr_db: f64,
}

/// Source, noise and entropy of one candidate.
pub(crate) struct Fitted<'a> {
    pub(crate) candidate: Candidate,
    pub(crate) selection: Selection,
    pub(crate) standardised: Standardised,
    /// The enrolled nodes, one device a row.
    pub(crate) nodes: Table,
    pub(crate) source: Source,
    pub(crate) errors: Vec<Errors<'a>>,
    pub(crate) shape: Shape,
    /// The worst noise when enrolment averages as the sample does.
    pub(crate) worst: Level,
    /// The worst noise if devices and disturbances not yet seen count too, and enrolment may take
    /// one readout.
    pub(crate) least_sigma: f64,
    pub(super) shared_noise: Option<SharedNoise>,
    pub(crate) entropy: Entropy,
}

impl<'a> Fitted<'a> {
    /// Nodes are compared with those up to `reach` places back. Noise that they share is allowed
    /// for down to the `failure` rate.
    pub(super) fn new(
        sample: &Sample<'a>,
        candidate: Candidate,
        reach: usize,
        failure: f64,
    ) -> Result<Self, FitError> {
        let selection = Selection::fit(sample, candidate, reach)?;
        let standardised = Standardised::fit(&selection.recipe, &selection.values);
        let recipe = &standardised.recipe;
        let nodes = enrolled(recipe, &sample.references)?;
        let source = Source::fit(nodes.values());

        let singles = Vec::from_iter(sample.references.iter().map(|shot| shot.single()));
        let singles = enrolled(recipe, &singles)?;
        let (mut errors, mut single_errors) = (Vec::new(), Vec::new());
        for shots in &sample.later {
            let later = reproduced(recipe, shots)?;
            errors.push(Errors::new(shots.clone(), &later, &nodes));
            if sample.averaged > 1 {
                // Successive readouts may be correlated, so the early ones would flatter.
                let late = Vec::from_iter((0..shots.len()).filter(|&row| shots[row].is_late()));
                let shots: Vec<Shot<'a>> = late.iter().map(|&row| shots[row]).collect();
                single_errors.push(Errors::new(shots, &later.select(&late), &singles));
            }
        }
        let shape = Shape::fit(&errors, &nodes, &source, &places(recipe));
        let mut levels = Vec::from_iter(errors.iter().map(|errors| shape.level(errors)));
        let worst = largest(&levels, |level| level.sigma).clone();
        levels.extend(single_errors.iter().map(|errors| shape.level(errors)));
        let both = levels
            .iter()
            .map(|level| level.sigma.max(level.unseen_sigma));
        let shared_noise = SharedNoise::fit(&levels, sample.assumed);
        let least_sigma = both.fold(
            shared_noise.map_or(0.0, |shared| shared.sigma(failure)),
            f64::max,
        );
        Ok(Self {
            entropy: Entropy::measure(&selection, &standardised, &nodes, &source, sample, reach)?,
            candidate,
            selection,
            standardised,
            nodes,
            source,
            errors,
            shape,
            worst,
            least_sigma,
            shared_noise,
        })
    }

    /// Adds the check on devices left out of the fit to the entropy.
    pub(super) fn check_on_left_out(&mut self, sample: &Sample<'_>) -> Result<(), FitError> {
        self.entropy
            .check_on_left_out(sample, &self.selection, &self.nodes, &self.source)
    }

    /// What a code is designed for.
    pub(super) fn model(
        &self,
        sample: &Sample<'_>,
        margin_db: f64,
        notes: Vec<String>,
    ) -> Result<Model<'_>, FitError> {
        let mut conditioning = self.standardised.recipe.clone();
        let screening = limits::fit(sample, &mut conditioning, &self.nodes, &self.source)?;
        let entropy = &self.entropy;
        Ok(Model {
            one_bit: None,
            conditioning,
            screening,
            shape: self.source.shape(),
            noise: self.shape.at_level(self.sigma(margin_db)),
            charge: Box::new(|regions, subregions| entropy.charge(regions * subregions).total()),
            notes,
        })
    }

    /// The noise to design for. A device worse than those seen and enrolment on one readout use up
    /// margin, but never break the bound.
    pub(crate) fn sigma(&self, margin_db: f64) -> f64 {
        let with_margin = self.worst.sigma * 10f64.powf(margin_db / 20.0);
        with_margin.max(self.least_sigma).min(10.0)
    }

    /// The capacity of a node in bits, by the entropy power inequality.
    pub(crate) fn capacity(&self, margin_db: f64) -> f64 {
        let ratio = 2.0 * (self.source.entropy() - self.shape.entropy(self.sigma(margin_db)));
        0.5 * ratio.exp().ln_1p() * LOG2_E
    }

    /// Whether nodes depend on one another by their places in the array.
    pub(super) fn has_layout(&self) -> bool {
        self.entropy.dependence.by_place > PLAIN_LAYOUT
    }

    /// What the candidate is worth, or why its entropy has no bound.
    pub(super) fn score(&self, margin_db: f64) -> Result<Score, FitError> {
        if let Some(excess) = self.entropy.dependence.unbounded {
            return Err(FitError::Unexplained(excess));
        }
        Ok(Score {
            bits: self.estimate(margin_db),
            snr_db: decibels(self.sigma(margin_db)),
        })
    }

    /// Roughly the secure bits, for ranking candidates without designing a code for each.
    pub(super) fn estimate(&self, margin_db: f64) -> f64 {
        let nodes = self.nodes.width() as f64;
        let capacity = self.capacity(margin_db);
        // What polar codes of this length give away at a failure rate of 1e-6.
        let rate = (capacity - 2.4 * nodes.powf(-0.17)).max(0.4 * capacity);
        nodes * rate.min(8.0) - self.likely_charge(margin_db).total()
    }

    /// The charge at about the resolution that a design will choose.
    pub(super) fn likely_charge(&self, margin_db: f64) -> Charge {
        let levels = (self.capacity(margin_db).ceil() as usize).clamp(1, 8);
        self.entropy.charge(4 << levels)
    }
}
