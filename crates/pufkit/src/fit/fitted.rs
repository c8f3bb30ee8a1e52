//! Everything that the measurements say about one way of making nodes.

use std::convert::Infallible;
use std::f64::consts::LOG2_E;

use pufkit_core::host::MIN_SECURE_BITS;

use super::conditioning::candidate::Candidate;
use super::conditioning::recipe::{MOST_DEVICES, Selection, Standardised, places};
use super::conditioning::spikes::Shares;
use super::entropy::source::Source;
use super::entropy::{Charge, Entropy, basis, gains, limits};
use super::noise::variation::Variation;
use super::noise::{Errors, Level, Shape, disturbances, largest};
use super::sample::{Sample, Shot, enrolled, reproduced};
use super::{FitError, MIN_DEVICES};
use crate::compile::Flaws;
use crate::design::Model;
use crate::design::fleet::MOST_SIGMA;
use crate::numerics::Table;
use crate::numerics::search::{Start, least_integer};
use crate::numerics::statistics::decibels;
use crate::profile::{self, Admission, Analog, Basis};

/// The bits a node that predictors by place may gain on an array with no layout to speak of.
const PLAIN_LAYOUT: f64 = 0.05;
/// The bits by which values may cluster beyond their charge. Smooth heavy tails stay under it.
const MOST_HIDDEN: f64 = 1.0;

/// What candidates are compared by.
#[derive(Clone, Copy)]
pub(super) struct Score {
    pub(super) bits: f64,
    pub(super) snr_db: f64,
    /// The devices that would give a key, if this batch is too small for one.
    pub(super) devices_for_a_key: Option<usize>,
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
    /// The nodes of an enrolment on one readout and the errors against those, if the sample averages several.
    on_one: (Table, Vec<Errors<'a>>),
    pub(crate) shape: Shape,
    /// The worst noise when enrolment averages as the sample does.
    pub(crate) worst: Level,
    /// The noise of all devices and readouts to come, also if enrolment takes one readout.
    pub(super) variation: Variation,
    /// The readouts with a disturbance that the nodes may hide.
    pub(super) disturbed: Vec<Shot<'a>>,
    pub(super) spikes: Option<Spiked<'a>>,
    pub(crate) entropy: Entropy,
    /// The fewest devices that would give a key with any candidate, once the search is over.
    pub(super) devices_for_a_key: Option<usize>,
}

/// What the spikes do, if the measurements have any. The other errors are then without them.
pub(super) struct Spiked<'a> {
    pub(super) shares: Shares,
    /// The nodes that enrolment on one readout gives, and the errors against those.
    pub(super) enrolled: Table,
    pub(super) errors: Vec<Errors<'a>>,
}

impl<'a> Fitted<'a> {
    /// Nodes are compared with those up to `reach` places back. Rare devices and readouts are
    /// allowed for down to the `failure` rate.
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

        let (measured, mut shares) = (sample.measured(), Shares::default());
        let has_spikes = sample.with_spikes.is_some();
        let references = enrolled(recipe, &measured.references)?;
        let singles = enrolled(recipe, &measured.singles())?;
        let (mut errors, mut single_errors, mut whole) = (Vec::new(), Vec::new(), Vec::new());
        let mut ordinary = |shots: &[Shot<'a>], later: &Table, enrolled: &Table| {
            let mut errors = Errors::new(shots.to_vec(), later, enrolled);
            if has_spikes {
                shares.take_from(&mut errors, later);
            }
            errors
        };
        for shots in &measured.later {
            let later = reproduced(recipe, shots)?;
            errors.push(ordinary(shots, &later, &references));
            if sample.averaged > 1 {
                // Successive readouts may be correlated, so the early ones would flatter.
                let late = Vec::from_iter((0..shots.len()).filter(|&row| shots[row].is_late()));
                let shots: Vec<Shot<'a>> = late.iter().map(|&row| shots[row]).collect();
                single_errors.push(ordinary(&shots, &later.select(&late), &singles));
            }
            whole.extend(has_spikes.then(|| Errors::new(shots.clone(), &later, &singles)));
        }
        let shape = Shape::fit(&errors, &nodes, &source, &places(recipe), has_spikes);
        let mut levels = Vec::from_iter(errors.iter().map(|errors| shape.level(errors)));
        let mut disturbed = Vec::new();
        if (candidate.stride > 0 || candidate.cosines.is_some()) && !candidate.elements {
            for (level, shots) in levels.iter_mut().zip(&sample.later) {
                let rows = disturbances::among(shots, &sample.references, candidate.transform);
                disturbed.extend(rows.iter().map(|&row| shots[row]));
                level.readouts.disturbed = rows;
            }
        }
        // A readout that was enrolled on lacks some of the noise that a fresh one would have.
        let quietest = largest(&levels, |level| -level.sigma).sigma;
        let lacking = quietest * (2.0 / (sample.enrol_conditions + 1) as f64).sqrt();
        for shots in &measured.unrepeated {
            let mut level = shape.level(&ordinary(shots, &reproduced(recipe, shots)?, &singles));
            level.add(lacking);
            levels.push(level);
        }
        let worst = largest(&levels, |level| level.sigma).clone();
        let spikes = has_spikes.then(|| Spiked {
            shares,
            enrolled: singles.clone(),
            errors: whole,
        });
        let averaged = Vec::from_iter(levels.into_iter().map(|level| level.readouts));
        let single = Vec::from_iter(single_errors.iter().map(|own| shape.level(own).readouts));
        let code = (nodes.width(), false);
        let variation = Variation::fit(&[&averaged, &single], code, sample.assumed, failure);
        let spiked = spikes.as_ref().map(|own| &own.enrolled);
        let entropy = Entropy::measure(
            &selection,
            &standardised,
            (&nodes, spiked),
            &source,
            sample,
            reach,
        )?;
        Ok(Self {
            entropy,
            devices_for_a_key: None,
            candidate,
            selection,
            standardised,
            nodes,
            source,
            errors,
            on_one: (singles, single_errors),
            shape,
            worst,
            variation,
            disturbed,
            spikes,
        })
    }

    /// The errors as a decoder meets them under each condition, with the enrolled nodes that they are errors of.
    pub(super) fn replayed(&self) -> impl Iterator<Item = (&Table, &Errors<'a>)> {
        let enrolments = match &self.spikes {
            Some(spikes) => vec![(&spikes.enrolled, &spikes.errors)],
            None => vec![
                (&self.nodes, &self.errors),
                (&self.on_one.0, &self.on_one.1),
            ],
        };
        let each = enrolments.into_iter();
        each.flat_map(|(nodes, all)| all.iter().map(move |errors| (nodes, errors)))
    }

    /// A readout of the device and condition with the lowest measured SNR, and that SNR in dB.
    pub(super) fn noisiest(&self) -> (Shot<'a>, f64) {
        let mut devices = Vec::new();
        for errors in &self.errors {
            devices.extend(
                errors
                    .by_device()
                    .map(|(shot, rows)| (*shot, errors.snr_db(rows))),
            );
        }
        *largest(&devices, |own| -own.1)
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
        let (entropy, mut noise) = (&self.entropy, self.shape.at_level(self.sigma(margin_db)));
        if let Some(spikes) = &self.spikes {
            spikes.shares.add_to(&mut noise);
        }
        let mut flaws = Flaws {
            patterns: entropy.patterns.clone(),
            ..Flaws::default()
        };
        gains::add_checks(&mut flaws, sample, &conditioning)?;
        let admission = Some(Admission {
            most_gain: entropy.limit.bits,
            enrol_refusal: entropy.limit.lost,
        });
        Ok(Model {
            source: profile::Source::Analog(Analog {
                conditioning,
                screening,
                flaws,
            }),
            shape: self.source.shape(),
            noise,
            charge: Box::new(|regions, subregions| entropy.charge(regions * subregions).total()),
            basis: Basis {
                admission,
                ..basis(!sample.assumed, sample.enrol_conditions)
            },
            notes,
        })
    }

    /// About the noise to design for. Rare devices and readouts, and enrolment on one readout, use
    /// up the margin before they add to it.
    pub(crate) fn sigma(&self, margin_db: f64) -> f64 {
        let with_margin = self.worst.sigma * 10f64.powf(margin_db / 20.0);
        (with_margin.max(self.variation.sigma) * self.selection.flattery.sqrt()).min(MOST_SIGMA)
    }

    /// The capacity of a node in bits, by the entropy power inequality.
    fn capacity(&self, sigma: f64) -> f64 {
        let ratio = 2.0 * (self.source.entropy() - self.shape.entropy(sigma));
        let capacity = 0.5 * ratio.exp().ln_1p() * LOG2_E;
        (self.spikes.as_ref()).map_or(capacity, |spikes| spikes.shares.leave_of(capacity))
    }

    /// Whether nodes depend on one another by their places in the array.
    pub(super) fn has_layout(&self) -> bool {
        self.entropy.dependence.by_place > PLAIN_LAYOUT
    }

    /// What the candidate is worth, or why its entropy has no bound.
    pub(super) fn score(&self, margin_db: f64) -> Result<Score, FitError> {
        self.entropy.check()?;
        let noise = self.worst.sigma;
        if self.selection.clusters.bits(noise) > self.entropy.grain_bits(noise) + MOST_HIDDEN {
            return Err(FitError::HiddenLevels);
        }
        Ok(Score {
            bits: self.estimate(margin_db),
            snr_db: decibels(self.sigma(margin_db)),
            devices_for_a_key: self.devices_needed(margin_db),
        })
    }

    /// How many devices, more than were measured, would give a key with this noise.
    fn devices_needed(&self, margin_db: f64) -> Option<usize> {
        // The estimate of the message errs by up to a tenth.
        let (measured, bits) = (
            self.nodes.height(),
            0.9 * self.message_bits(self.sigma(margin_db)),
        );
        if self.estimate(margin_db) > 2.0 * MIN_SECURE_BITS as f64 || measured < MIN_DEVICES {
            return None;
        }
        let suffice = |devices| {
            let charge = self
                .entropy
                .with_devices(measured, devices)
                .charge(self.likely_cells(margin_db));
            Ok::<_, Infallible>((bits - charge.total() >= MIN_SECURE_BITS as f64).then_some(()))
        };
        let Ok(least) = least_integer(measured + 1..MOST_DEVICES, Start::Middle, suffice);
        least.map(|found| found.0)
    }

    /// Roughly the secure bits, for ranking candidates without designing a code for each.
    pub(super) fn estimate(&self, margin_db: f64) -> f64 {
        self.message_bits(self.sigma(margin_db)) - self.likely_charge(margin_db).total()
    }

    /// Roughly the bits that can be reproduced under noise of the level `sigma`.
    pub(crate) fn message_bits(&self, sigma: f64) -> f64 {
        let nodes = self.nodes.width() as f64;
        let capacity = self.capacity(sigma);
        // What polar codes of this length give away at a failure rate of 1e-6.
        let rate = (capacity - 2.4 * nodes.powf(-0.17)).max(0.4 * capacity);
        nodes * rate.min(8.0)
    }

    /// The charge at about the resolution that a design will choose.
    pub(super) fn likely_charge(&self, margin_db: f64) -> Charge {
        self.entropy.charge(self.likely_cells(margin_db))
    }

    fn likely_cells(&self, margin_db: f64) -> usize {
        4 << (self.capacity(self.sigma(margin_db)).ceil() as usize).clamp(1, 8)
    }
}
