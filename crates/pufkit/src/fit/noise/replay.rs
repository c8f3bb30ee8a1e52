//! Holds a finished design against the readouts themselves, and retreats until it holds.
//!
//! The failure bound is computed from the model. Where the model is wrong in kind, as it is for
//! counts with very few values, the bound is worthless although every moment fits. So the LLRs of
//! real readouts are computed as the decoder would, and at each level that carries message bits
//! they must not be wrong, nor confidently wrong, more often than the bound assumed. Nor may whole
//! readouts be [harder](super::hardness) than it assumed.

use pufkit_coding::channel::Seen;

use super::hardness::{Shortfall, shortfall};
use super::largest;
use crate::design::fleet::{design_for_fleet, with_cells_of};
use crate::design::{Model, design_model};
use crate::fit::conditioning::spikes::Shares;
use crate::fit::explanation::refusal;
use crate::fit::fitted::Fitted;
use crate::numerics::parallel;
use crate::numerics::statistics::{decibels, mean_square, median, spread_indices};
use crate::reliability::bound::{Density, Known, level_inputs};
use crate::{Design, DesignOptions, Error, Profile};

/// About this many nodes are replayed.
const REPLAYED: usize = 1 << 14;
/// LLRs are counted that are wrong by more than this many nats.
const WRONG_BY: [f64; 2] = [0.0, 2.0];
/// The standard deviations by which a count may exceed the model's.
const TOLERANCE: f64 = 4.0;
const MOST_RETREATS: usize = 8;
/// Hard readouts get so many steps of more outliers, and then steps of at least and at most so many dB.
const MORE_OUTLIERS: i32 = 3;
const STEP_DB: (f64, f64) = (0.5, 3.0);
/// With a smaller share of outliers, they are not what makes a design fail.
const FEW_SPIKES: f64 = 1e-3;

/// How far a design has stepped back from the fitted model.
#[derive(Clone, Default)]
pub(crate) struct Retreat {
    /// The noise no longer depends on the value.
    even_noise: bool,
    extra_db: f64,
    /// The times that spikes were made more likely.
    more_spikes: i32,
    /// Coarser regions than the search would choose.
    regions: Option<usize>,
    /// The readouts that first were too hard,
    hard: Option<Shortfall>,
    /// and the steps that gave the noise more outliers: as many as those have, and then half as many again.
    more_outliers: i32,
}

impl Retreat {
    /// Designs for what `model` gives, less the smallest retreat under which the readouts agree.
    pub(crate) fn find<'a>(
        fitted: &Fitted<'_>,
        model: &dyn Fn() -> Result<Model<'a>, Error>,
        options: &DesignOptions,
    ) -> Result<(Design, Self), Error> {
        let (mut retreat, mut next) = (Self::default(), options.clone());
        for _ in 0..=MOST_RETREATS {
            let design = retreat.design(fitted, model, &next);
            let design = design.map_err(|error| retreat.explained(refusal(fitted, error)))?;
            let profile = &design.profile;
            // The parts for spikes have their right widths at the design's own level only.
            let sigma = match fitted.spikes {
                Some(_) => profile.snr().sigma(),
                None => fitted.worst.sigma * factor(retreat.extra_db),
            };
            next = options.clone();
            let Some(level) = worse_than_assumed(fitted, profile, sigma) else {
                let Some(found) = shortfall(fitted, profile, retreat.hard.is_some()) else {
                    return Ok((design, retreat));
                };
                if found.weights.len() > 1 && retreat.more_outliers < MORE_OUTLIERS {
                    retreat.more_outliers += 1;
                } else {
                    let db = -decibels(found.hardness).clamp(-STEP_DB.1, -STEP_DB.0);
                    retreat.extra_db += (2.0 * db).round() / 2.0;
                }
                retreat.hard.get_or_insert(found);
                continue;
            };
            if !profile.spec().channel.noise.region_scales.is_empty() {
                retreat.even_noise = true;
            } else if level == 0 && profile.regions() > 2 && options.regions.is_none() {
                retreat.regions = Some(profile.regions() / 2);
            } else if fitted.spikes.is_some() && level > 0 {
                retreat.more_spikes += 1;
                next = with_cells_of(profile, options);
            } else {
                retreat.extra_db += 1.0;
            }
        }
        if retreat.hard.is_some() {
            let cause = "no failure rate can be stated".into();
            return Err(retreat.explained(Error::Refused(cause)));
        }
        let seen = fitted.spikes.as_ref().map(|spikes| spikes.shares.seen);
        let cause = match seen.unwrap_or_else(|| spike_share(fitted)) {
            share if share > FEW_SPIKES => format!(
                "{:.1} % of the values are outliers that jump by more than the nodes differ, as the spikes of a counter do; take the median of three readouts as one readout",
                100.0 * share
            ),
            _ => "if the counts are coarse, count for longer".into(),
        };
        Err(Error::Refused(format!(
            "the readouts decode worse than any noise model that pufkit can fit, so no failure rate can be stated; {cause}"
        )))
    }

    /// What the user should know of readouts that were too hard.
    pub(crate) fn warning(&self) -> Option<String> {
        Some(format!(
            "some readouts are far harder to decode than the size of their noise explains, such as {}. A disturbance hits many of their nodes at once, and allowing for it costs bits; remove its cause",
            self.hard.as_ref()?.place
        ))
    }

    /// `error`. A refusal gets the [warning](Self::warning).
    pub(crate) fn explained(&self, error: Error) -> Error {
        match (error, self.warning()) {
            (Error::Refused(cause), Some(warning)) => {
                Error::Refused(format!("{cause}. Note that {warning}"))
            }
            (error, _) => error,
        }
    }

    /// The design for what `model` gives after this retreat, over all devices and readouts.
    pub(crate) fn design<'a>(
        &self,
        fitted: &Fitted<'_>,
        model: &dyn Fn() -> Result<Model<'a>, Error>,
        options: &DesignOptions,
    ) -> Result<Design, Error> {
        let (first, extra) = (model()?, factor(self.extra_db));
        let start = (extra * f64::from(first.noise.sigma), first.nodes());
        let fleet = (fitted.variation.fleet).noisier(extra * fitted.selection.flattery.sqrt());
        let mut unused = Some(first);
        design_for_fleet(&fleet, start, options, &mut |sigma, options| {
            self.design_at(sigma, unused.take().map_or_else(model, Ok)?, options)
        })
    }

    /// The same for noise of the one deviation `sigma`.
    fn design_at(
        &self,
        sigma: f64,
        mut model: Model<'_>,
        options: &DesignOptions,
    ) -> Result<Design, Error> {
        let mut options = options.clone();
        options.regions = options.regions.or(self.regions);
        model.noise.sigma = sigma as f32;
        if self.even_noise {
            model.noise.region_scales.clear();
        }
        if let Some(hard) = &self.hard {
            // No part loses its guard against what other readouts show.
            let weights = &mut model.noise.part_weights;
            let further = 1.5_f32.powi(self.more_outliers - 1);
            for (weight, &more) in weights.iter_mut().zip(&hard.weights) {
                *weight = weight.max(more * if more > 2.0 * *weight { further } else { 1.0 });
            }
            let total: f32 = weights.iter().sum();
            weights.iter_mut().for_each(|weight| *weight /= total);
        }
        if self.more_spikes > 0 {
            Shares::raise(&mut model.noise, 1.5_f32.powi(self.more_spikes));
        }
        let margin = format!("the margin is {} dB wider", self.extra_db);
        let steps = [
            (self.even_noise, "it is taken not to depend on the value"),
            (self.regions.is_some(), "the regions are coarser"),
            (self.more_outliers > 0, "it is given more outliers"),
            (self.extra_db > 0.0, &margin),
            (self.more_spikes > 0, "the code allows for more spikes"),
        ];
        let taken = Vec::from_iter(steps.iter().filter(|step| step.0).map(|step| step.1));
        if !taken.is_empty() {
            model.notes.push(format!(
                "The readouts decoded worse than the fitted noise predicts, so {}.",
                taken.join(", and "),
            ));
        }
        design_model(model, &options)
    }
}

/// The share of values that jump far beyond the usual error. An error holds those of two readouts.
fn spike_share(fitted: &Fitted<'_>) -> f64 {
    let errors = largest(&fitted.errors, |errors| mean_square(errors.values.values()));
    let sizes = errors.values.map(f64::abs);
    let far = (20.0 * median(sizes.values())).max(1.0);
    let spikes = sizes.values().iter().filter(|&&size| size > far).count();
    0.5 * spikes as f64 / sizes.values().len() as f64
}

fn factor(db: f64) -> f64 {
    10f64.powf(db / 20.0)
}

/// The lowest level at which the noisiest condition's readouts do worse than noise of `sigma`.
fn worse_than_assumed(fitted: &Fitted<'_>, profile: &Profile, sigma: f64) -> Option<usize> {
    let (channel, nodes) = (&profile.spec().channel, profile.nodes());
    let regions = &channel.regions;
    let (enrolled, errors) = match &fitted.spikes {
        Some(spikes) => (&spikes.enrolled, &spikes.errors),
        None => (&fitted.nodes, &fitted.errors),
    };
    let errors = largest(errors, |errors| mean_square(errors.values.values()));
    // One readout a device, so that the errors are independent.
    let rows = Vec::from_iter(
        errors
            .by_device()
            .map(|(_, rows)| rows.start + rows.len() / 2),
    );
    let chosen = spread_indices(rows.len(), REPLAYED.div_ceil(nodes));
    let llrs_of = |level: usize, row: usize| {
        let enrolled = enrolled.row(errors.shots[row].device);
        let pairs = enrolled.iter().zip(errors.values.row(row)).enumerate();
        pairs.map(move |(node, (&enrolled, &error))| {
            let cell = regions.cell_of(enrolled as f32);
            let label = regions.labelling.label(cell / regions.subregions);
            let seen = Seen {
                node,
                value: (enrolled + error) as f32,
                subregion: cell % regions.subregions,
            };
            let llr = f64::from(channel.llr(seen, level, (1 << level) - 1, label));
            if (label >> level) & 1 == 0 { llr } else { -llr }
        })
    };
    let assumed = level_inputs(channel, nodes, sigma as f32, Known::Lower);
    let is_worse = |level: usize| {
        let llrs = parallel::map(&chosen, |&index| {
            Vec::from_iter(llrs_of(level, rows[index]))
        })
        .concat();
        WRONG_BY.iter().any(|&by| {
            let wrong = |density: &Density| density.join(&Density::point(by)).error();
            let expected = assumed[level].total(wrong) * chosen.len() as f64;
            let counted = llrs.iter().filter(|&&llr| llr < -by).count() as f64;
            counted > expected + TOLERANCE * (expected + 1.0).sqrt()
        })
    };
    let bits = profile.level_bits();
    (0..regions.levels()).find(|&level| bits.get(level) != Some(&0) && is_worse(level))
}
