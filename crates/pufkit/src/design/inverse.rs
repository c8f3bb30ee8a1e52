//! The inverse questions: the fewest nodes, or the lowest SNR, for a given message.

use pufkit_core::host::{MAX_NODES, MIN_NODES};

use super::model::Model;
use super::search::{Candidate, search};
use super::tight::tighten;
use super::{Design, DesignOptions, Plan, check_nodes};
use crate::{Error, ErrorKind, Snr};

/// The SNR is searched in steps of one over this, in dB.
const STEPS_PER_DB: f64 = 20.0;

/// The design with the fewest nodes, up to 65,536, that carries `bits` at `snr`.
///
/// ```
/// use pufkit::{DesignOptions, Snr};
///
/// let found = pufkit::fewest_nodes(Snr::from_db(20.0)?, 128, &DesignOptions::default())?;
/// assert!(found.profile.nodes() < 64 && found.profile.failure() <= 1e-6);
/// # Ok::<(), pufkit::Error>(())
/// ```
pub fn fewest_nodes(snr: Snr, bits: usize, options: &DesignOptions) -> Result<Design, Error> {
    let capacity = 0.5 * snr.sigma().powi(-2).ln_1p() / std::f64::consts::LN_2;
    let start = ((bits as f64 / capacity.min(8.0)) as usize).max(MIN_NODES);
    let model = |nodes| Ok(Model::gaussian(snr, nodes));
    least(start, MAX_NODES, start / 4, bits, options, model)?.ok_or_else(|| {
        Error::Refused(format!(
            "{MAX_NODES} nodes do not carry {bits} bits at {} dB",
            snr.db()
        ))
    })
}

/// The design with the lowest SNR, to 0.05 dB, at which `nodes` nodes carry `bits`.
///
/// ```
/// let found = pufkit::lowest_snr(64, 128, &pufkit::DesignOptions::default())?;
/// assert!(found.profile.failure() <= 1e-6 && found.limit.gap_db < 4.0);
/// # Ok::<(), pufkit::Error>(())
/// ```
pub fn lowest_snr(nodes: usize, bits: usize, options: &DesignOptions) -> Result<Design, Error> {
    check_nodes(nodes)?;
    let step_of = |db: f64| ((db - Snr::LOWEST_DB) * STEPS_PER_DB) as usize;
    let capacity_db = 10.0 * ((2.0 * bits as f64 / nodes as f64).exp2() - 1.0).log10();
    let model = |step: usize| {
        let db = (step as f64 + Snr::LOWEST_DB * STEPS_PER_DB) / STEPS_PER_DB;
        Ok(Model::gaussian(Snr::from_db(db)?, nodes))
    };
    least(
        step_of(capacity_db),
        step_of(Snr::HIGHEST_DB),
        100,
        bits,
        options,
        model,
    )?
    .ok_or_else(|| {
        Error::Refused(format!(
            "{nodes} nodes do not carry {bits} bits at any SNR; use more nodes or regions"
        ))
    })
}

/// The design for the least step from `first` to `last` whose `model` carries `bits`.
pub(super) fn least(
    first: usize,
    last: usize,
    mut stride: usize,
    bits: usize,
    options: &DesignOptions,
    model: impl Fn(usize) -> Result<Model<'static>, Error>,
) -> Result<Option<Design>, Error> {
    let options = &DesignOptions {
        bits: Some(bits),
        failure: Some(options.target()),
        ..options.clone()
    };
    options.check()?;
    // The plan at a step, with the regions and subregions of `like` or else with the best.
    let plan = |step: usize, like: Option<&Plan<'_>>| {
        let model = model(step)?;
        let candidate = match like.map(|plan| &plan.candidate.channel.regions) {
            Some(regions) if regions.levels() * model.nodes() <= bits => {
                return Ok(None);
            }
            Some(regions) => Candidate::new(&model, regions.count, regions.subregions),
            None => search(&model, options),
        };
        match candidate {
            Err(error) if error.kind() == ErrorKind::Refused => Ok(None),
            candidate => Ok::<_, Error>(Some(Plan::new(model, candidate?, options))),
        }
    };
    let meeting = |step, like: Option<&Plan<'_>>| {
        Ok::<_, Error>(plan(step, like)?.filter(|plan| plan.bound(bits) <= options.target()))
    };
    if first > last {
        return Ok(None);
    }
    let mut high = first;
    let mut best = loop {
        high = (high + stride).min(last);
        match meeting(high, None)? {
            Some(plan) => break plan,
            None if high == last => return Ok(None),
            None => stride *= 2,
        }
    };
    // Bisection keeps the regions, which is quick. Then other regions may do with a step less.
    loop {
        let mut low = first;
        while low < high {
            let middle = (low + high) / 2;
            match meeting(middle, Some(&best))? {
                Some(plan) => (high, best) = (middle, plan),
                None => low = middle + 1,
            }
        }
        match (high > first)
            .then(|| meeting(high - 1, None))
            .transpose()?
            .flatten()
        {
            Some(plan) => (high, best) = (high - 1, plan),
            None => break,
        }
    }
    options.check_list_for(best.model.nodes())?;
    if options.tight {
        let at = |fewer: usize| Ok(plan(high - fewer, Some(&best))?.map(|plan| (plan, bits)));
        if let Some((fewer, failure)) = tighten(high - first, options.target(), at)? {
            return at(fewer)?
                .map(|(plan, _)| plan.finish(bits, Some(failure)))
                .transpose();
        }
    }
    best.finish(bits, None).map(Some)
}
