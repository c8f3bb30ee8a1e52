//! The failure rate under SC with conversion or syndrome helper data, by density evolution.
//!
//! The union of each stage's bit channels, the shaping level's wrong decisions and the fit test's
//! refusals bounds it. Where one code spans several levels, the bits of one node are taken to be
//! independent. The interleaver makes that nearly so, and the sum is then an estimate.

mod density;
mod evolution;
mod hardware;
mod integer;
mod levels;

use pufkit_coding::polar::Code;

use crate::numerics::parallel;
use crate::scheme::{Codec, Demapper, Helper};
use crate::{FailureMethod, Profile, Snr};
pub(crate) use density::Density;
pub(crate) use evolution::Inputs;
pub(crate) use hardware::{hardware_levels, hardware_sum};
pub(crate) use integer::{IntegerPath, integer_sum, integer_union, probing};
pub(crate) use levels::{Information, Known, level_inputs};

/// Far below the lowest failure rate that a design can ask for.
const NEGLIGIBLE: f64 = 1e-18;

impl Profile {
    /// An upper bound on the failure rate at `snr`, for the schemes that have one.
    pub fn failure_bound(&self, snr: Snr) -> Option<f64> {
        let bounded = matches!(self.codec().helper, Helper::Conversion { .. })
            && method(self.codec()) == FailureMethod::Bound;
        bounded.then(|| union(self, snr).min(1.0))
    }
}

/// What kind of figure [`union`] is.
pub(crate) fn method(codec: &Codec) -> FailureMethod {
    match codec.stages() == codec.labels.coded_levels() {
        true => FailureMethod::Bound,
        false => FailureMethod::Estimate,
    }
}

/// The sum of the probabilities of all ways to fail at `snr`, under conversion. It may exceed 1.
pub fn union(profile: &Profile, snr: Snr) -> f64 {
    let (codec, nodes, sigma) = (profile.codec(), profile.nodes(), snr.sigma() as f32);
    let levels = levels(profile, sigma);
    let of_stage = |stage: usize| {
        let (mut kinds, mut firsts) = (Vec::new(), vec![0; levels.len()]);
        if codec.labels.interleaved {
            // Punctured positions keep this first kind.
            kinds.push(Density::point(0.0));
        }
        for level in codec.levels_of(stage) {
            firsts[level] = kinds.len();
            kinds.extend_from_slice(&levels[level].kinds);
        }
        let mut positions = vec![0; codec.length()];
        for (index, slot) in codec.sent(stage) {
            let node = slot.shifted(codec.level_offset(), nodes);
            positions[index] = firsts[slot.level] + levels[slot.level].positions[node];
        }
        let (inputs, code) = (Inputs { kinds, positions }, codec.code(stage));
        if method(codec) == FailureMethod::Estimate {
            return pruned_union(&inputs, code, 0);
        }
        let errors = inputs.bit_channels();
        code.message_positions().map(|index| errors[index]).sum()
    };
    let stages: Vec<f64> = parallel::map(0..codec.stages(), of_stage);
    let information = Information::new(&profile.spec().channel, nodes, sigma);
    let refused = information.rejection_bound(profile.threshold());
    let mut sum = stages.iter().fold(refused, |sum, stage| sum + stage);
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

/// The union over all message bits of a multilevel `profile`, whose decoder has the LLRs of these `levels`.
fn sum_over_levels(profile: &Profile, levels: &[Inputs]) -> f64 {
    let of_level = |(level, inputs): (usize, &Inputs)| {
        let (errors, code) = (inputs.bit_channels(), profile.codec().code(level));
        code.message_positions().map(|index| errors[index]).sum()
    };
    let sums: Vec<f64> = parallel::map(levels.iter().enumerate(), of_level);
    sums.iter().sum()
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
pub(crate) fn levels(profile: &Profile, sigma: f32) -> Vec<Inputs> {
    let codec = profile.codec();
    let demapper = Demapper::new(&profile.spec().channel, codec.labels);
    let mut levels: Vec<Inputs> = Vec::new();
    for level in 0..codec.labels.levels {
        let view = codec.labels.view(level);
        if level == 0 || view != codec.labels.view(level - 1) {
            let known = if view.1 { Known::Lower } else { Known::Nothing };
            let labelled = (demapper.level(level).0, &demapper.labels_at(level)[..]);
            let all = levels::labelled_inputs(labelled, codec.nodes, sigma, known);
            levels.truncate(level);
            levels.extend(all.into_iter().skip(level));
        }
    }
    levels
}
