//! What enrolment under other conditions would give.
//!
//! A node drifts about in proportion to the distance from the enrolment condition. So the best
//! enrolment is in the middle of the range, and the mean of two conditions can stand for that.

use serde::Serialize;

use crate::Profile;
use crate::fit::batch::Batch;
use crate::fit::fitted::Fitted;
use crate::fit::sample::{Shot, reproduced};
use crate::numerics::statistics::{decibels, mean_square};
use crate::numerics::{Table, parallel};

/// The devices that the choices are compared on.
const MOST_DEVICES: usize = 32;
/// With more conditions, pairs are tried only with the first, and with more than the second number
/// no choice is.
const MOST_CONDITIONS: (usize, usize) = (12, 64);

/// An estimate for enrolment on the mean of some conditions, with the nodes of the design.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct EnrolmentChoice {
    /// Their labels, for [`FitOptions::enrol_conditions`](crate::fit::FitOptions::enrol_conditions).
    pub conditions: Vec<String>,
    /// The SNR to design for.
    pub snr_db: f64,
    /// The secure bits.
    pub secure_bits: usize,
    /// How many more those are than the design's.
    pub gain_bits: i64,
    /// Whether this is the enrolment of the design.
    pub chosen: bool,
}

/// The choices of one or two conditions, and that of the `profile` which came from `fitted`.
pub(super) fn of_enrolment(
    batch: &Batch<'_>,
    fitted: &Fitted<'_>,
    profile: &Profile,
) -> Vec<EnrolmentChoice> {
    let (data, chosen) = (batch.data(), &batch.enrolment().conditions);
    let count = data.conditions().len();
    let everywhere = |label: &&str| {
        data.conditions()
            .iter()
            .all(|own| own.device(label).is_some())
    };
    let labels = Vec::from_iter(
        data.device_labels()
            .into_iter()
            .filter(everywhere)
            .take(MOST_DEVICES),
    );
    if !(2..=MOST_CONDITIONS.1).contains(&count) || labels.is_empty() {
        return Vec::new();
    }
    // The first and the last readout under each condition.
    let ends = |condition| {
        let firsts = Vec::from_iter(
            labels
                .iter()
                .filter_map(|label| Shot::first(condition, label)),
        );
        let lasts = Vec::from_iter(firsts.iter().filter_map(|shot| shot.series().last()));
        let nodes = |shots: &[Shot<'_>]| reproduced(&fitted.standardised.recipe, shots).ok();
        Some((
            nodes(&firsts)?,
            nodes(&lasts)?,
            lasts.iter().all(|shot| shot.first > 0),
        ))
    };
    let Some(ends) = data
        .conditions()
        .iter()
        .map(ends)
        .collect::<Option<Vec<_>>>()
    else {
        return Vec::new();
    };
    // The error that each condition has against an enrolment, and whether a fresh readout gave it.
    let errors = |set: &Vec<usize>| {
        let sum = |row, node| set.iter().map(|&own| ends[own].0.row(row)[node]).sum();
        let enrolled = Table::from_fn(labels.len(), profile.nodes(), sum);
        let scale = (mean_square(ends[set[0]].0.values()) / mean_square(enrolled.values())).sqrt();
        let error = |(condition, (_, later, repeated)): (usize, &(Table, Table, bool))| {
            let pairs = later.values().iter().zip(enrolled.values());
            let sum: f64 = pairs.map(|(later, sum)| (later - scale * sum).abs()).sum();
            (
                sum / later.values().len() as f64,
                *repeated || !set.contains(&condition),
            )
        };
        Vec::from_iter(ends.iter().enumerate().map(error))
    };

    let mut sets = vec![chosen.clone()];
    let firsts = if count <= MOST_CONDITIONS.0 { count } else { 1 };
    let pairs = (0..firsts).flat_map(|a| (a + 1..count).map(move |b| vec![a, b]));
    let is_other =
        |set: &Vec<usize>| set.len() != chosen.len() || set.iter().any(|own| !chosen.contains(own));
    sets.extend(
        (0..count)
            .map(|only| vec![only])
            .chain(pairs)
            .filter(is_other),
    );
    let mut all = Vec::from_iter(sets.iter().zip(parallel::map(&sets, errors)));
    // A design needs a fresh readout.
    all.retain(|(_, errors)| errors.iter().any(|own| own.1));
    let worst = |(set, errors): &(&Vec<usize>, Vec<(f64, bool)>)| {
        let quietest = errors
            .iter()
            .filter(|own| own.1)
            .fold(f64::MAX, |least, own| least.min(own.0));
        let lacking = quietest * (2.0 / (set.len() + 1) as f64).sqrt();
        let fresh = |&(error, is_fresh): &(f64, bool)| {
            if is_fresh {
                error
            } else {
                error.hypot(lacking)
            }
        };
        errors.iter().map(fresh).fold(1e-9, f64::max)
    };
    let Some(now) = all.first().filter(|own| own.0 == chosen).map(worst) else {
        return Vec::new();
    };
    let (sigma, bits) = (profile.snr().sigma(), profile.secure_bits() as i64);
    let choice = |own: &(&Vec<usize>, Vec<(f64, bool)>)| {
        let other = sigma * worst(own) / now;
        let gain = (fitted.message_bits(other) - fitted.message_bits(sigma)).round() as i64;
        EnrolmentChoice {
            conditions: own
                .0
                .iter()
                .map(|&at| data.conditions()[at].label().into())
                .collect(),
            snr_db: decibels(other),
            secure_bits: (bits + gain).max(0) as usize,
            gain_bits: gain.max(-bits),
            chosen: own.0 == chosen,
        }
    };
    let mut choices = Vec::from_iter(all.iter().map(choice));
    choices.sort_by_key(|choice| -choice.gain_bits);
    choices
}
