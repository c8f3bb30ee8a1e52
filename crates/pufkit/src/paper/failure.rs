//! The failure rate of a conversion scheme under SC, by density evolution.
//!
//! The union of each stage's bit channels, the shaping level's wrong decisions and the fit test's
//! refusals bounds it. Where one code spans several levels, the bits of one node are taken to be
//! independent. The interleaver makes that nearly so, and the sum is then an estimate.

use pufkit_core::polar::Code;

use super::codec::Codec;
use super::modulation::labels::Demapper;
use super::scheme::{Helper, Scheme};
use crate::design::density::Density;
use crate::design::evolution::Inputs;
use crate::design::levels::{Information, Known, level_inputs};
use crate::profile::Spec;
use crate::{FailureMethod, Snr};

/// The SNR is searched in steps of one over this, in dB.
const STEPS_PER_DB: f64 = 20.0;
/// Without subregions, nodes on a limit keep the highest rates from ever reaching a target.
const HIGHEST_DB: f64 = 50.0;

/// Far below the lowest failure rate that a design can ask for.
const NEGLIGIBLE: f64 = 1e-18;

impl Scheme {
    /// A bound on the failure rate at `snr`, where there is one.
    pub(crate) fn failure_bound(&self, spec: &Spec, snr: Snr) -> Option<f64> {
        let codec = self.codec(spec);
        let bounded = matches!(self.helper, Helper::Conversion { .. })
            && method(&codec) == FailureMethod::Bound;
        bounded.then(|| union(&codec, spec, snr).min(1.0))
    }
}

/// What kind of figure [`union`] is.
pub(super) fn method(codec: &Codec) -> FailureMethod {
    match codec.stages.len() == codec.labels.coded_levels() {
        true => FailureMethod::Bound,
        false => FailureMethod::Estimate,
    }
}

/// The sum of the probabilities of all ways to fail at `snr`. It may exceed 1.
pub(super) fn union(codec: &Codec, spec: &Spec, snr: Snr) -> f64 {
    let (nodes, sigma) = (codec.nodes, snr.sigma() as f32);
    let levels = levels(codec, spec, sigma);
    let mut sum = Information::new(&spec.channel, nodes, sigma).rejection_bound(spec.threshold());
    for stage in &codec.stages {
        let mut kinds = vec![Density::point(0.0)];
        let mut firsts = Vec::new();
        for level in &levels {
            firsts.push(kinds.len());
            kinds.extend_from_slice(&level.kinds);
        }
        let mut positions = vec![0; stage.code().length()];
        for (index, slot) in stage.sent() {
            let node = slot.shifted(codec.level_offset(), nodes);
            positions[index] = firsts[slot.level] + levels[slot.level].positions[node];
        }
        let (inputs, code) = (Inputs { kinds, positions }, stage.code());
        sum += if method(codec) == FailureMethod::Bound {
            let errors = inputs.bit_channels();
            code.message_positions().map(|index| errors[index]).sum()
        } else {
            pruned_union(&inputs, code, 0)
        };
    }
    if let Some(shaping) = &codec.shaping {
        let top = &levels[codec.labels.coded_levels()];
        let wrong: f64 = top
            .positions
            .iter()
            .map(|&kind| top.kinds[kind].error())
            .sum();
        // The union over all sets of one more wrong decision than the level survives.
        let factors = (1..=shaping.tolerated_errors() + 1).map(|count| wrong / count as f64);
        sum += factors.product::<f64>();
    }
    sum
}

/// The union over the bit channels from `start` on, for a length that is a power of two. Behind
/// an interleaver no two LLRs are alike, so it pays to stop at subtrees that need no decoding.
fn pruned_union(inputs: &Inputs, code: Code<'_>, start: usize) -> f64 {
    let (size, wrong) = (inputs.positions.len(), inputs.total(Density::error));
    let is_frozen = |start: usize, size: usize| (start..start + size).all(|i| code.is_frozen(i));
    if is_frozen(start, size) {
        return 0.0;
    }
    // SC errs only if an input is wrong, and in a subtree without frozen bits it then does.
    if wrong < NEGLIGIBLE || !(start..start + size).any(|index| code.is_frozen(index)) {
        return wrong;
    }
    let half = |combine, start| match is_frozen(start, size / 2) {
        true => 0.0,
        false => pruned_union(&inputs.paired(combine, false), code, start),
    };
    let (left, right) = rayon::join(
        || half(Density::xor, start),
        || half(Density::join, start + size / 2),
    );
    left + right
}

/// The LLRs of each level, as the scheme's decoder computes them.
fn levels(codec: &Codec, spec: &Spec, sigma: f32) -> Vec<Inputs> {
    let demapper = Demapper::new(&spec.channel, codec.labels);
    let mut levels: Vec<Inputs> = Vec::new();
    for level in 0..codec.labels.levels {
        let view = codec.labels.view(level);
        if level == 0 || view != codec.labels.view(level - 1) {
            let known = if view.1 { Known::Lower } else { Known::Nothing };
            let all = level_inputs(demapper.level(level).0, codec.nodes, sigma, known);
            levels.truncate(level);
            levels.extend(all.into_iter().skip(level));
        }
    }
    levels
}

/// The lowest SNR, searched from `guess_db`, at which the falling `failure` meets `target`, and
/// the failure there. If none does, it is the highest SNR that is tried.
pub(super) fn required_snr(guess_db: f64, target: f64, failure: impl Fn(Snr) -> f64) -> (Snr, f64) {
    let (first, last) = (0, (HIGHEST_DB * STEPS_PER_DB) as i32);
    let snr = |step: i32| Snr::from_db(f64::from(step) / STEPS_PER_DB).expect("within 0 to 50 dB");
    let mut step = ((guess_db * STEPS_PER_DB) as i32).clamp(first, last);
    // The highest step that misses and the lowest that meets, each with its failure.
    let (mut misses, mut meets) = (None, None);
    let mut stride = STEPS_PER_DB as i32;
    loop {
        let found = failure(snr(step));
        *(if found <= target {
            &mut meets
        } else {
            &mut misses
        }) = Some((step, found));
        step = match (misses, meets) {
            (Some((low, above)), Some((high, below))) => {
                if high - low == 1 {
                    return (snr(high), below);
                }
                // Over a few dB the logarithm of the failure rate is nearly straight.
                let share = (above / target).ln() / (above / below.max(1e-30)).ln();
                (low + (share * f64::from(high - low)).ceil() as i32).clamp(low + 1, high - 1)
            }
            (Some(_), None) if step < last => (step + stride).min(last),
            (None, Some(_)) if step > first => (step - stride).max(first),
            _ => return (snr(step), found),
        };
        stride = stride.saturating_mul(2).min(last);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_search_finds_the_first_step_that_meets_the_target() {
        // This falls to 1e-6 at √300 = 17.32 dB.
        let failure = |snr: Snr| 10f64.powf(-snr.db().powi(2) / 50.0);
        for guess in [-5.0, 17.3, 60.0] {
            assert_eq!(required_snr(guess, 1e-6, failure).0.db(), 17.35);
        }
        assert_eq!(
            required_snr(10.0, 1e-6, |_| 0.5),
            (Snr::from_db(50.0).unwrap(), 0.5)
        );
    }
}
