//! Decodes the batch's own readouts, to find those that are harder than their level says.
//!
//! The bound takes a readout's errors to be independent. A disturbance of a block of nodes, or a hum under
//! a cosine transform, gives many outliers at once, hardly moves the level, and costs the key. So this asks
//! the decoder. The *hardness* of a readout is what its errors must be divided by for SC to just succeed.

use pufkit_coding::channel::Seen;
use pufkit_coding::polar::{sc, scratch_len};
use pufkit_core::host::explain_readout;
use statrs::function::gamma::gamma_lr;
use zeroize::Zeroizing;

use super::Errors;
use crate::fit::fitted::Fitted;
use crate::numerics::search::bisect;
use crate::numerics::statistics::{DOUBT, mean, mean_square};
use crate::numerics::{Table, parallel};
use crate::reliability::fleet::Curve;
use crate::{FailureMethod, Profile};

/// Readouts are tried in groups of about so many nodes, those with the largest errors first, until a
/// group has no hard one.
const GROUP: usize = 1 << 13;
const MOST_GROUPS: usize = 32;
/// A readout is hard if the model expects only so many of the batch to be harder. As many give a tail its scale.
const FEW: usize = 4;
/// The log of a hardness is sought within this span, and to this tolerance.
const SPAN: f64 = 4.0;
const TOLERANCE: f64 = 0.02;

/// Readouts that refute a design.
#[derive(Clone)]
pub(super) struct Shortfall {
    /// The hardness that their tail reaches at the stated failure rate. It is above 1.
    pub(super) hardness: f64,
    /// The hardest of them.
    pub(super) place: String,
    /// The weights of the noise's parts that suit them best.
    pub(super) weights: Vec<f32>,
}

/// The worst shortfall of `profile`, under any condition and either way of enrolling. A model that
/// `was_refuted` before a retreat is not trusted again.
pub(super) fn shortfall(
    fitted: &Fitted<'_>,
    profile: &Profile,
    was_refuted: bool,
) -> Option<Shortfall> {
    if profile.failure_method() != FailureMethod::Bound {
        return None;
    }
    let curve = Curve::of(profile, None);
    // The share of readouts that the model takes to be harder than this.
    let beyond = |hardness: f64| {
        let fleet = fitted.variation.fleet.noisier(1.0 / hardness);
        fleet.failure(curve, 1e-9)
    };
    let replay = |(enrolled, errors)| Replay {
        profile,
        enrolled,
        errors,
    };
    // A sound model is tested under each condition, at each of its few hard readouts.
    let doubt = match was_refuted {
        true => f64::INFINITY,
        false => DOUBT / (FEW * fitted.replayed().count()) as f64,
    };
    let each = fitted.replayed().map(replay);
    each.filter_map(|replay| replay.shortfall(&beyond, doubt))
        .max_by(|a, b| a.hardness.total_cmp(&b.hardness))
}

/// The readouts of one condition, and the nodes that their devices were enrolled with.
struct Replay<'a> {
    profile: &'a Profile,
    enrolled: &'a Table,
    errors: &'a Errors<'a>,
}

impl Replay<'_> {
    /// `None` unless the model, with its share `beyond` each hardness, explains the readouts with less than this `doubt`.
    fn shortfall(&self, beyond: &dyn Fn(f64) -> f64, doubt: f64) -> Option<Shortfall> {
        let readouts = self.errors.shots.len() as f64;
        let rare = (FEW as f64 / readouts).min(0.1);
        let least = bisect(-SPAN, 0.0, TOLERANCE, &|log| beyond(log.exp()) > rare).exp();
        let hard = self.harder_than(least);

        // A device's readouts share its enrolment and its drift, so it counts once against the model.
        let mut devices = Vec::new();
        let refutes = |&(row, hardness): &(usize, f64)| {
            let device = self.errors.shots[row].device;
            if !devices.contains(&device) {
                devices.push(device);
            }
            let shown = hardness * (-TOLERANCE).exp();
            let expected = (readouts * beyond(shown)).max(f64::MIN_POSITIVE);
            gamma_lr(devices.len() as f64, expected) < doubt
        };
        if !hard.iter().any(refutes) {
            return None;
        }

        // The model is wrong, so the rate rests on an exponential tail through the harder half.
        let tail = &hard[..(hard.len() / 2).max(FEW).min(hard.len())];
        let start = hard.get(tail.len()).map_or(least, |own| own.1);
        let scale = mean(&Vec::from_iter(tail.iter().map(|own| own.1 - start)));
        let rarity = (tail.len() as f64 / readouts / self.profile.failure()).ln();
        let hardness = start + scale * rarity;
        (hardness > 1.0).then(|| Shortfall {
            hardness,
            place: self.errors.shots[hard[0].0].place(),
            weights: self.weights(tail),
        })
    }

    /// The rows whose hardness is above the `least`, each with its own, the hardest first.
    fn harder_than(&self, least: f64) -> Vec<(usize, f64)> {
        let mut rows = Vec::from_iter(self.errors.values.rows().map(mean_square).enumerate());
        rows.sort_by(|a, b| b.1.total_cmp(&a.1));
        let measure = |&(row, _): &(usize, f64)| {
            let fails = |log: f64| !self.decodes(row, (-log).exp());
            let log = least.ln();
            fails(log).then(|| (row, bisect(log, log + SPAN, TOLERANCE, &fails).exp()))
        };
        let each = (GROUP / self.profile.nodes()).clamp(FEW, 4 * FEW);
        let of_group = |group| Vec::from_iter(parallel::map(group, measure).into_iter().flatten());
        let groups = rows.chunks(each).take(MOST_GROUPS).map(of_group);
        let mut hard = Vec::from_iter(groups.take_while(|own| !own.is_empty()).flatten());
        hard.sort_by(|a, b| b.1.total_cmp(&a.1));
        hard
    }

    /// Whether the readout in this `row` gives its key under SC, with this `factor` on its errors.
    fn decodes(&self, row: usize, factor: f64) -> bool {
        let (profile, nodes) = (self.profile, self.profile.nodes());
        let channel = &profile.spec().channel;
        let (enrolled, errors) = (
            self.enrolled.row(self.errors.shots[row].device),
            self.errors.values.row(row),
        );
        let labelled = |node: usize| {
            let regions = &channel.regions;
            let (label, subregion) = regions.split(regions.cell_of(enrolled[node] as f32));
            let seen = Seen {
                node,
                value: (enrolled[node] + factor * errors[node]) as f32,
                subregion,
            };
            (seen, label)
        };
        let mut llrs = Zeroizing::new(vec![0.0; nodes + scratch_len(nodes)]);
        let ((llrs, scratch), word) = (llrs.split_at_mut(nodes), &mut vec![0; nodes]);
        let levels = profile.codec().codes().enumerate();
        let mut coded = levels.filter(|(_, code)| code.dimension() > 0);
        // With LLRs that are positive where they are right, the true codeword is all zeros.
        coded.all(|(level, code)| {
            for (node, slot) in llrs.iter_mut().enumerate() {
                let (seen, label) = labelled(node);
                let llr = channel.llr(seen, level, (1 << level) - 1, label);
                *slot = if (label >> level) & 1 == 0 { llr } else { -llr };
            }
            sc::decode(code, llrs, scratch, word);
            !word.contains(&1)
        }) && explain_readout(profile.core().description(), &labelled, profile.threshold())
    }

    /// The likeliest weights of the profile's parts for the errors of these `rows`, by expectation-maximisation.
    fn weights(&self, rows: &[(usize, f64)]) -> Vec<f32> {
        let noise = &self.profile.spec().channel.noise;
        let errors = rows.iter().flat_map(|&(row, _)| {
            let errors = self.errors.values.row(row).iter().enumerate();
            errors.map(|(node, error)| error / f64::from(noise.node_sigma(node)))
        });
        let parts = noise.parts().map(|part| (part.0.into(), part.1.into()));
        let mixture = super::Mixture(parts.collect());
        let weights = mixture.weights_for(&Zeroizing::new(Vec::from_iter(errors)));
        weights.into_iter().map(|weight| weight as f32).collect()
    }
}
