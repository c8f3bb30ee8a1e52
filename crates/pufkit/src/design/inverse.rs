//! The inverse questions: the fewest nodes, or the lowest SNR, for a given message.

use std::ops::Range;

use pufkit_core::host::{MAX_NODES, MIN_NODES};

use super::device::Decoders;
use super::model::Model;
use super::search::{Candidate, search};
use super::tight::tighten;
use super::{Design, DesignOptions, Plan, check_nodes};
use crate::numerics::search::{Start, least_integer};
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
    options.refuse_key_bits("the nodes are given")?;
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
    stride: usize,
    bits: usize,
    options: &DesignOptions,
    model: impl Fn(usize) -> Result<Model<'static>, Error>,
) -> Result<Option<Design>, Error> {
    let options = &DesignOptions {
        bits: Some(bits),
        failure: Some(options.target()),
        ..options.uncharged()?
    };
    options.check()?;
    let steps = Steps {
        model: &model,
        bits,
        options,
    };
    let start = Start::Near {
        guess: first + stride,
        stride: 2 * stride,
    };
    // The host's bound is the quicker one, and a device needs the same step or a few more.
    let Some((step, host)) = steps.least(first..last + 1, start, None, Decoders::Host)? else {
        return Ok(None);
    };
    let like = Some(cells_of(&host));
    options.check_list_for(host.model.nodes())?;
    if options.tight {
        let at = |fewer: usize| {
            let plan = steps.plan(step - fewer, like, Decoders::Host)?;
            Ok(plan.map(|plan| (plan, bits)))
        };
        if let Some((fewer, failure)) = tighten(step - first, options.target(), at)? {
            return at(fewer)?
                .map(|(plan, _)| plan.finish(bits, Some(failure)))
                .transpose();
        }
    }
    if !host.has_integer_decoder() {
        return host.finish(bits, None).map(Some);
    }
    let start = Start::Near {
        guess: step,
        stride: 1,
    };
    let Some((_, best)) = steps.least(step..last + 1, start, like, Decoders::HostAndDevice)? else {
        return Ok(None);
    };
    options.check_list_for(best.model.nodes())?;
    best.finish(bits, None).map(Some)
}

/// The numbers of regions and subregions.
type Cells = (usize, usize);

fn cells_of(plan: &Plan<'_>) -> Cells {
    let regions = &plan.candidate.channel.regions;
    (regions.count, regions.subregions)
}

/// A model for each step, of which a higher one carries more.
struct Steps<'a> {
    model: &'a dyn Fn(usize) -> Result<Model<'static>, Error>,
    bits: usize,
    options: &'a DesignOptions,
}

impl<'a> Steps<'a> {
    /// The plan at a `step`, with these `cells` or else with the best. `None` if they are too few.
    fn plan(
        &self,
        step: usize,
        cells: Option<Cells>,
        decoders: Decoders,
    ) -> Result<Option<Plan<'a>>, Error> {
        let model = (self.model)(step)?;
        let candidate = match cells {
            Some((regions, _)) if regions.ilog2() as usize * model.nodes() <= self.bits => {
                return Ok(None);
            }
            Some((regions, subregions)) => Candidate::new(&model, regions, subregions),
            None => search(&model, self.options, decoders),
        };
        let mut plan = match candidate {
            Err(error) if error.kind() == ErrorKind::Refused => return Ok(None),
            candidate => Plan::new(model, candidate?, self.options),
        };
        if decoders == Decoders::HostAndDevice {
            plan.candidate.add_device(&plan.model, plan.options)?;
        }
        Ok(Some(plan))
    }

    /// The same, if it meets the target.
    fn meeting(
        &self,
        step: usize,
        cells: Option<Cells>,
        decoders: Decoders,
    ) -> Result<Option<Plan<'a>>, Error> {
        let Some(plan) = self.plan(step, cells, decoders)? else {
            return Ok(None);
        };
        Ok((plan.bound(self.bits)? <= self.options.target()).then_some(plan))
    }

    /// The least step in `range` that meets the target, with its plan. `cells` are tried first.
    fn least(
        &self,
        range: Range<usize>,
        start: Start,
        mut cells: Option<Cells>,
        decoders: Decoders,
    ) -> Result<Option<(usize, Plan<'a>)>, Error> {
        // The search keeps the first regions that do, which is quick.
        let mut found = least_integer(range.clone(), start, |step| {
            let plan = self.meeting(step, cells, decoders)?;
            cells = plan.as_ref().map(cells_of).or(cells);
            Ok::<_, Error>(plan)
        })?;
        // Then other regions may do with a step less, and perhaps with fewer still.
        while let Some((step, _)) = found.as_ref().filter(|(step, _)| *step > range.start) {
            let fewer = step - 1;
            let Some(plan) = self.meeting(fewer, None, decoders)? else {
                break;
            };
            let cells = Some(cells_of(&plan));
            let start = Start::Near {
                guess: fewer,
                stride: 1,
            };
            let meeting = |step| self.meeting(step, cells, decoders);
            found = least_integer(range.start..fewer, start, meeting)?.or(Some((fewer, plan)));
        }
        Ok(found)
    }
}
