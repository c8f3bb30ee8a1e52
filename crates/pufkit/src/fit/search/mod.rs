//! Picks the ways of making nodes that are worth designing a code for.

mod steps;

use pufkit_core::host::Transform;

use super::FitError;
use super::conditioning::candidate::Candidate;
use super::copies::refuse_shifted_copies;
use super::entropy::folding::Folding;
use super::fitted::{Fitted, Score};
use super::sample::{MOST_VALUES, Sample};
use crate::hardware::missing_step;
use steps::{Base, STEPS};

/// The first look is at this many devices, later values and nodes back.
const GLANCE: (usize, usize, usize) = (64, 1 << 16, 2048);
const MOST_FULL_FITS: usize = 4;
/// A later candidate is a more elaborate one, and must win by this share.
const WORTH_IT: f64 = 0.02;
/// No gradient that filters have been over leaves so large a sum of squared correlations.
const GROSS: f64 = 2.0;

/// What the user fixed, and the margin and failure rate that the estimates are for.
#[derive(Clone, Copy)]
pub(super) struct Scope {
    pub(super) transform: Option<Transform>,
    pub(super) stride: Option<usize>,
    pub(super) margin_db: f64,
    pub(super) failure: f64,
    /// Whether only the steps of the core in logic may be taken.
    pub(super) hardware: bool,
}

/// The outcome of the search.
pub(super) struct Search<'a> {
    /// Each candidate tried, simplest first, with its estimated secure bits.
    pub(super) tried: Vec<(Candidate, Result<Score, FitError>)>,
    /// Each candidate that has led, fitted in full. The designed codes decide among them.
    pub(super) finalists: Vec<Fitted<'a>>,
    /// The readouts that they were fitted to.
    pub(super) sample: Sample<'a>,
}

impl<'a> Search<'a> {
    /// Ranks candidates on a few readouts, then fits the leader to all of them. Rare disturbances
    /// show only then and may cost it the lead, so that repeats until the leader stays.
    pub(super) fn run(all: &Sample<'a>, scope: Scope) -> Result<Self, FitError> {
        let folding = Folding::of(all);
        if folding == Folding::Magnitudes {
            return Err(FitError::Folded("magnitudes"));
        }
        refuse_shifted_copies(all)?;
        let mut this = Self {
            tried: Vec::new(),
            finalists: Vec::new(),
            sample: all.thinned(usize::MAX, MOST_VALUES),
        };
        this.explore(&all.thinned(GLANCE.0, GLANCE.1), scope, folding)?;
        // Each candidate is a further chance for a test to miss. That is harmless at a confidence
        // limit, but an assumption that one of them has grossly refuted is gone for all.
        let is_gross = |error: &&FitError| matches!(error, FitError::Unexplained(e) if *e > GROSS);
        // Cosine components are not asked: the stand-ins of skipped values depend on the others.
        let asked = this.tried.iter().filter(|tried| tried.0.cosines.is_none());
        let mut errors = asked.filter_map(|tried| tried.1.as_ref().err());
        if let Some(error) = errors.find(is_gross).filter(|_| all.assumed) {
            return Err(error.clone());
        }
        for _ in 0..MOST_FULL_FITS {
            let Some(leader) = this.leader() else { break };
            let candidate = this.tried[leader].0;
            if this.finalists.iter().any(|f| f.candidate == candidate) {
                break;
            }
            let fitted = Fitted::new(&this.sample, candidate, usize::MAX, scope.failure);
            let score = Self::score(&fitted, scope);
            this.finalists.extend(fitted.ok().filter(|_| score.is_ok()));
            this.revise(leader, score);
        }
        if this.finalists.is_empty() {
            // A transform that does not apply is the least of the user's problems.
            let errors = this
                .tried
                .iter()
                .filter_map(|(c, result)| Some((c, result.as_ref().err()?)));
            let cause = errors.min_by_key(|(candidate, _)| candidate.transform != Transform::None);
            return Err(cause.expect("a fit failed").1.clone());
        }
        Ok(this)
    }

    /// Starts from the plain candidates, and asks each step about the best candidate of each layout
    /// until none offers a new one.
    fn explore(
        &mut self,
        sample: &Sample<'a>,
        scope: Scope,
        folding: Folding,
    ) -> Result<(), FitError> {
        let plain = |transform| Candidate::plain(sample, transform, scope.stride.unwrap_or(0));
        let starts = Candidate::transforms(scope.transform).map(plain);
        let mut fits = Vec::from_iter(starts.map(|own| self.attempt(sample, own, scope)));
        if folding == Folding::Reciprocal && fits.iter().flatten().any(Fitted::has_layout) {
            return Err(FitError::Folded("reciprocals of magnitudes"));
        }
        // Steps can cancel what goes by place. Any other dependence they would only hide.
        if self.leader().is_none() && fits.iter().flatten().any(|fitted| !fitted.has_layout()) {
            return Ok(());
        }
        let mut asked = Vec::new();
        while let Some((step, place)) = self.questions().find(|own| !asked.contains(own)) {
            asked.push((step, place));
            let base = Base {
                candidate: self.tried[place].0,
                fitted: fits[place].as_ref(),
                leads: place == self.leader().unwrap_or(0),
                sample,
                scope,
            };
            if !(STEPS[step].applies)(&base) {
                continue;
            }
            for variant in (STEPS[step].variants)(&base) {
                if self.tried.iter().all(|tried| tried.0 != variant) {
                    fits.push(self.attempt(sample, variant, scope));
                }
            }
        }
        self.tried
            .retain(|tried| !matches!(tried.1, Err(FitError::NoCosines)));
        Ok(())
    }

    /// The place of each step, with that of the leader and that of the best candidate of each layout:
    /// single values, pairs and cosine components. Where none is usable, the first stands in.
    fn questions(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let layout = |own: Candidate| (own.stride > 0, own.cosines.is_some());
        let best = |wanted| {
            let mut places = (0..self.tried.len()).filter(|&at| layout(self.tried[at].0) == wanted);
            self.best_of(places.clone()).or(places.next())
        };
        let [single, pairs, cosines] = [(false, false), (true, false), (false, true)].map(best);
        let places = [single, pairs, cosines, self.leader()]
            .into_iter()
            .flatten();
        (0..STEPS.len()).flat_map(move |step| places.clone().map(move |place| (step, place)))
    }

    fn attempt(
        &mut self,
        sample: &Sample<'a>,
        candidate: Candidate,
        scope: Scope,
    ) -> Option<Fitted<'a>> {
        let fitted = Fitted::new(sample, candidate, GLANCE.2, scope.failure);
        self.tried.push((candidate, Self::score(&fitted, scope)));
        fitted.ok()
    }

    fn score(fit: &Result<Fitted<'_>, FitError>, scope: Scope) -> Result<Score, FitError> {
        let fitted = fit.as_ref().map_err(Clone::clone)?;
        match missing_step(&fitted.selection.recipe).filter(|_| scope.hardware) {
            Some(step) => Err(FitError::NotInHardware(step)),
            None => fitted.score(scope.margin_db),
        }
    }

    /// Replaces a first look by the full fit. What that showed holds for the same pairs under
    /// another transform too.
    fn revise(&mut self, place: usize, full: Result<Score, FitError>) {
        if let ((candidate, Ok(before)), Ok(after)) = (self.tried[place].clone(), &full) {
            for (other, score) in &mut self.tried {
                if let (true, Ok(score)) = (
                    (other.stride, other.cosines, other.drift)
                        == (candidate.stride, candidate.cosines, candidate.drift),
                    score,
                ) {
                    score.bits += after.bits - before.bits;
                    score.snr_db += after.snr_db - before.snr_db;
                }
            }
        }
        self.tried[place].1 = full;
    }

    /// The place of the best candidate in `tried`.
    fn leader(&self) -> Option<usize> {
        self.best_of(0..self.tried.len())
    }

    fn best_of(&self, places: impl Iterator<Item = usize>) -> Option<usize> {
        let usable = places.filter_map(|at| Some((at, self.tried[at].1.as_ref().ok()?.bits)));
        let better = |best: (usize, f64), next: (usize, f64)| {
            if next.1 > best.1 + WORTH_IT * best.1.abs() {
                next
            } else {
                best
            }
        };
        usable.reduce(better).map(|best| best.0)
    }
}
