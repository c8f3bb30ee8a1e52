//! Spending the gain of list decoding, which no bound captures and simulation has to find.

use super::Plan;
use crate::numerics::search::{Start, least_integer};
use crate::reliability::rare::{RareEstimate, default_words, estimate_above};
use crate::{Error, Profile};

/// A search spends this share of the estimator's usual budget on each probe,
const PROBE_SHARE: u64 = 64;
/// and this share on a figure that goes into a profile.
const FIGURE_SHARE: u64 = 8;
const PROBES: u64 = 6;
const CONFIRMATIONS: u64 = 4;

impl Plan<'_> {
    fn simulate(
        &self,
        bits: usize,
        seed: u64,
        share: u64,
        lowest: f64,
    ) -> Result<RareEstimate, Error> {
        let profile = Profile::new(self.spec_for_list(bits)?)?;
        let words = default_words(&profile) / share;
        let mut estimate = estimate_above(&profile, profile.snr(), seed, words, lowest, &|_| true)?;
        let rejection = self.host_rejection(bits);
        estimate.wer = (estimate.wer + rejection).min(1.0);
        estimate.ci95 = estimate.ci95.map(|end| (end + rejection).min(1.0));
        Ok(estimate)
    }

    /// The failure rate with the list, erring on the high side: the upper end of its interval.
    pub(super) fn estimate(&self, bits: usize, seed: u64) -> Result<f64, Error> {
        let target = self.options.target();
        let mut found = self.simulate(bits, seed, FIGURE_SHARE, 1e-3 * target)?;
        // A long list is for the last tenth of a decibel, which a wide interval would give away.
        if self.options.has_long_list() && (found.ci95[0]..found.ci95[1]).contains(&target) {
            found = self.simulate(bits, !seed, 1, 1e-3 * target)?;
        }
        Ok(found.ci95[1])
    }
}

/// The most steps, up to `most`, that a design can take from where its bound meets the `target`
/// and still meet it with its list; and its failure rate there. `None` if it can take none.
///
/// `at` gives the plan and the length of the message after some steps.
pub(super) fn tighten<'a, P: std::borrow::Borrow<Plan<'a>>>(
    most: usize,
    target: f64,
    at: impl Fn(usize) -> Result<Option<(P, usize)>, Error>,
) -> Result<Option<(usize, f64)>, Error> {
    // Rough probes find the neighbourhood. They aim low, to leave room for the interval.
    let mut seeds = 0..PROBES;
    let too_far = |steps: usize| {
        // Once the probes are spent, whatever is left counts as too far.
        let Some(seed) = seeds.next() else {
            return Ok(Some(()));
        };
        let Some((plan, bits)) = at(steps)? else {
            return Ok(Some(()));
        };
        let found = (plan.borrow()).simulate(bits, seed, PROBE_SHARE, 0.1 * target)?;
        let passes = found.wer <= 0.6 * target && found.ci95[1] <= 10.0 * target;
        Ok::<_, Error>((!passes).then_some(()))
    };
    let fails = least_integer(1..most + 1, Start::Middle, too_far)?;
    let mut passes = fails.map_or(most, |(steps, ())| steps - 1);
    // A probe may have been lucky, so the figure comes from fresh seeds.
    for attempt in 0..CONFIRMATIONS {
        let Some((plan, bits)) = at(passes)?.filter(|_| passes > 0) else {
            break;
        };
        let failure = plan.borrow().estimate(bits, PROBES + attempt)?;
        if failure <= target {
            return Ok(Some((passes, failure)));
        }
        // From the bound's design to this one, the list's rate rises by about 1/target.
        let back = passes as f64 * (1.5 * failure / target).ln() / -target.ln();
        passes = passes.saturating_sub(back.ceil() as usize);
    }
    Ok(None)
}
