//! The paper's experiment on real readouts: enrol, reproduce, and try impostors.

use std::ops::Range;

use pufkit_data::Dataset;
use pufkit_data::Opt::{BYTES, CONDITIONS, ENROL_CONDITIONS};
use serde::Serialize;

use super::trials::{Enrolment, Outcome, Trials};
use super::{Estimate, Verdict};
use crate::fit::bits::batch::{Batch, is_one_bit};
use crate::fit::sample::{Recipe, Sample, Shot, reproduced};
use crate::fit::{self, FitError};
use crate::numerics::parallel;
use crate::numerics::statistics::{distance, median};
use crate::profile::Source;
use crate::{Error, Profile};

/// Unless the user asks for more, about this many impostors are tried in all.
const USUAL_IMPOSTORS: usize = 400;
/// The failures that are described one by one.
const MOST_LISTED: usize = 20;

/// The choices of an evaluation.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct EvaluateOptions {
    /// The first readouts under each of its conditions that enrolment averages. The default is the fewest
    /// that the profile [takes](Profile::enrol_readouts).
    pub enrol_readouts: Option<usize>,
    /// The other devices that try each helper, most similar first. The default is all of them up
    /// to 20 devices, and about 400 attempts in all beyond that.
    pub impostors: Option<usize>,
    /// If one-bit data is a chosen part of longer dumps, the byte of the dumps at which it starts.
    /// If that part does not have the profile's bytes, its first ones are tried in their place.
    pub dump_offset: Option<usize>,
    /// The address of the first byte of one-bit data, by default the one that its [dumps state](Dataset::dump_address).
    /// If the profile has an address too, its cells are found by that.
    pub dump_address: Option<u32>,
    /// The conditions that enrolment averages, as in [`FitOptions`](crate::fit::FitOptions::enrol_conditions).
    pub enrol_conditions: Vec<String>,
}

pufkit_data::builders!(EvaluateOptions {
    enrol_readouts: usize,
    impostors: usize,
    dump_offset: usize,
    dump_address: u32,
    enrol_conditions: Vec<String>
});

/// What happened when a profile was tried on real readouts.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Evaluation {
    /// Whether the profile held.
    pub verdict: Verdict,
    /// The verdict and its reason, in a sentence.
    pub summary: String,
    /// What the verdict does not cover because it was not measured, a phrase each.
    pub not_measured: Vec<String>,
    /// The label of every device.
    pub device_labels: Vec<String>,
    /// Those that the design has seen. A profile knows each of its devices by one readout, so this misses a
    /// device that was measured anew. It is `None` if the profile records no devices.
    pub seen_devices: Option<Vec<String>>,
    /// The devices that have a readout under the enrolment condition.
    pub devices: usize,
    /// Those of them that enrolment refused. Their later readouts count as failures, unless the
    /// profile states a yield that explains so many.
    pub not_enrolled: usize,
    /// The readouts that enrolment averaged.
    pub enrol_readouts: usize,
    /// The reproductions, one from each other readout alone.
    pub attempts: usize,
    /// Those that gave no key.
    pub failures: usize,
    /// The keys that should not have come out: another than the enrolled one, or an impostor's.
    pub wrong_keys: usize,
    /// The attempts on a helper with another device's readout.
    pub impostor_attempts: usize,
    /// Those that gave a key.
    pub impostors_accepted: usize,
    /// Failures over attempts, with an interval that takes attempts as independent.
    pub failure_rate: Estimate,
    /// The least [margin](crate::Health::margin_db) of a reproduction that succeeded.
    pub margin_db: Option<f64>,
    /// The attempts by condition.
    pub conditions: Vec<ConditionTrials>,
    /// What these trials can and cannot prove, a sentence each.
    pub evidence: Vec<String>,
    /// The first things that went wrong, each with its place.
    pub incidents: Vec<String>,
    /// A sentence for each condition whose least margin is under 0 dB. With any, the verdict is no pass.
    pub warnings: Vec<String>,
}

/// The attempts under one condition.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ConditionTrials {
    /// The condition's label.
    pub condition: String,
    /// The temperature in °C that the label states.
    pub temperature: Option<f64>,
    /// The reproductions.
    pub attempts: usize,
    /// Those that gave no key.
    pub failures: usize,
    /// The least margin of the others.
    pub margin_db: Option<f64>,
    /// Their median margin.
    pub median_margin_db: Option<f64>,
    /// The same attempts by device.
    pub devices: Vec<DeviceTrials>,
}

/// The attempts of one device under one condition.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DeviceTrials {
    /// The device's label.
    pub device: String,
    /// The reproductions that gave no key.
    pub failures: usize,
    /// The least margin of the others.
    pub margin_db: Option<f64>,
}

/// Enrols each device of `data` under the first condition or those chosen, reproduces its key from each other
/// readout alone, and lets other devices try its helper data. Keys and helper data are discarded.
///
/// ```
/// use pufkit::analysis::evaluate;
/// use pufkit::data::{Condition, Dataset};
/// use rand::{RngExt, SeedableRng};
///
/// let profile = pufkit::design(pufkit::Snr::from_db(20.0)?, 128, &Default::default())?.profile;
/// // Three simulated devices, each read four times.
/// let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
/// let mut normal = || rng.sample::<f64, _>(rand_distr::StandardNormal);
/// let mut values = Vec::new();
/// for _ in 0..3 {
///     let device: Vec<f64> = (0..128).map(|_| normal()).collect();
///     values.extend(device.repeat(4).iter().map(|value| value + 0.03 * normal()));
/// }
/// let data = Dataset::new(vec![Condition::from_array("25 C", values, [3, 4, 128])?])?;
///
/// let result = evaluate(&profile, &data, &Default::default())?;
/// assert_eq!((result.attempts, result.failures), (9, 0));
/// assert_eq!((result.impostor_attempts, result.impostors_accepted), (6, 0));
/// # Ok::<(), pufkit::Error>(())
/// ```
pub fn evaluate(
    profile: &Profile,
    data: &Dataset,
    options: &EvaluateOptions,
) -> Result<Evaluation, Error> {
    if profile.whole_values() == Some(data.nodes()) {
        return evaluate(profile, &data.first_values(profile.raw_values())?, options);
    }
    let mut left_out = Vec::new();
    let used = used_values(profile, data, options, &mut left_out)?;
    let seen_devices = fit::fingerprints::seen(profile, data, used.start)?;
    let mut boots = None;
    if let Source::Cells(_) = profile.spec().source {
        if !options.enrol_conditions.is_empty() {
            let problem = format!(
                "one-bit cells are enrolled under the first condition, which {CONDITIONS} chooses"
            );
            return Err(Error::parameter("enrol conditions", problem));
        }
        let mut batch = Batch::new(data, used.clone())?;
        batch.drop_bad_first_boots(&(0..batch.len()));
        boots = Some(batch.dataset(0..used.len())?);
        left_out.extend(batch.findings);
    }
    let data = boots.as_ref().unwrap_or(data);
    // Dumps under an analog profile are still packed, and their values may not fit.
    for device in data.conditions().iter().flat_map(|own| own.devices()) {
        device.readouts().try_values()?;
    }
    let averaged = options.enrol_readouts.unwrap_or(profile.enrol_readouts());
    let enrolment =
        fit::enrolment::Enrolment::new(data, &options.enrol_conditions, Some(averaged))?;
    let sample = Sample::new(data, &enrolment);
    if sample.later.is_empty() {
        return Err(FitError::NoRepeats.into());
    }
    let trials = Trials::new(profile);
    let enrolments = trials.enrol(&sample.references)?;
    let refusals = sample.references.iter().zip(&enrolments);
    let refusals = refusals.filter_map(|(shot, enrolment)| {
        Some(format!(
            "enrolment on {}: {}",
            shot.place(),
            enrolment.as_ref().err()?
        ))
    });
    let mut incidents = Vec::from_iter(refusals);
    let not_enrolled = incidents.len();
    let is_yield = super::conclusion::is_within_yield(profile, not_enrolled, enrolments.len());

    let (mut conditions, mut wrong_keys) = (Vec::new(), 0);
    for shots in &sample.later {
        let mut outcomes = trials.reproduce(&enrolments, shots)?;
        for (shot, outcome) in shots.iter().zip(&mut outcomes) {
            match outcome {
                _ if is_yield && enrolments[shot.device].is_err() => *outcome = Outcome::Untried,
                Outcome::NoKey(cause) if enrolments[shot.device].is_ok() => {
                    incidents.push(format!("{}: {cause}", shot.place()));
                }
                Outcome::WrongKey => {
                    wrong_keys += 1;
                    incidents.insert(0, format!("{} gave a wrong key", shot.place()));
                }
                _ => {}
            }
        }
        conditions.push(condition_trials(shots, &outcomes));
    }

    let pairs = impostors(profile, &sample, &enrolments, options.impostors);
    let opened = trials.intrude(&sample.references, &enrolments, &pairs)?;
    let mut impostors_accepted = 0;
    for ((owner, shot), _) in pairs.iter().zip(opened).filter(|pair| pair.1) {
        impostors_accepted += 1;
        let owner = sample.references[*owner].label;
        incidents.insert(
            0,
            format!(
                "{} opened the helper data of device {owner:?}",
                shot.place()
            ),
        );
    }
    incidents.truncate(MOST_LISTED);

    let attempts = conditions.iter().map(|trials| trials.attempts).sum();
    let failures = conditions.iter().map(|trials| trials.failures).sum();
    let mut evaluation = Evaluation {
        verdict: Verdict::Fail,
        summary: String::new(),
        not_measured: super::coverage::not_measured(data),
        device_labels: data.device_labels().into_iter().map(Into::into).collect(),
        seen_devices,
        devices: enrolments.len(),
        not_enrolled,
        enrol_readouts: sample.averaged,
        attempts,
        failures,
        wrong_keys: wrong_keys + impostors_accepted,
        impostor_attempts: pairs.len(),
        impostors_accepted,
        failure_rate: Estimate::counted(failures, attempts),
        margin_db: least(conditions.iter().map(|trials| trials.margin_db)),
        conditions,
        evidence: Vec::new(),
        incidents,
        warnings: Vec::new(),
    };
    super::conclusion::draw(&mut evaluation, profile, data);
    evaluation.evidence.extend(left_out);
    evaluation
        .evidence
        .extend(enrolment.remarks.iter().cloned());
    if sample.enrol_conditions > 1 {
        let label = enrolment.readouts.label();
        (evaluation.evidence).push(format!("Devices were enrolled on the mean of {label:?}."));
    }
    if sample.enrol_conditions != profile.enrol_conditions() && profile.enrol_conditions() > 1 {
        evaluation.summary += &format!(
            " The profile is for enrolment on the mean of {} conditions; name them in {ENROL_CONDITIONS}.",
            profile.enrol_conditions()
        );
    }
    Ok(evaluation)
}

/// The values that `profile` uses of each readout in `data`. It may add a sentence to the `evidence`.
pub(super) fn used_values(
    profile: &Profile,
    data: &Dataset,
    options: &EvaluateOptions,
    evidence: &mut Vec<String>,
) -> Result<Range<usize>, Error> {
    let (expected, found) = (profile.raw_values(), data.nodes());
    let start = first_cell(profile, data, options, evidence)?;
    let start = start.filter(|start| start.saturating_add(expected) <= found);
    if expected != found && start.is_none() {
        return Err(pufkit_core::Error::ReadoutLength { expected, found }.into());
    }
    if profile.bit_error().is_some() && !is_one_bit(data) {
        let problem = "the profile is for one-bit cells, but these values are not all 0 or 1";
        return Err(Error::parameter("measurements", problem));
    }
    let start = start.unwrap_or(0);
    Ok(start..start + expected)
}

/// Where one-bit `data` has the profile's cells. It may add a sentence to the `evidence`.
fn first_cell(
    profile: &Profile,
    data: &Dataset,
    options: &EvaluateOptions,
    evidence: &mut Vec<String>,
) -> Result<Option<usize>, Error> {
    let Some(bytes) = profile.dump_bytes() else {
        return Ok(None);
    };
    let (len, first) = (
        data.nodes().div_ceil(8),
        options.dump_address.or(data.dump_address()),
    );
    let Some((address, first)) = profile.cells_address().zip(first) else {
        let chosen = options
            .dump_offset
            .map(|offset| profile.start_within(offset, len));
        return Ok(Some(chosen.unwrap_or(bytes.start).saturating_mul(8)));
    };
    let start = address.checked_sub(first).map(|start| start as usize);
    if let Some(start) = start.filter(|start| start.saturating_add(bytes.len()) <= len) {
        return Ok(Some(8 * start));
    }
    if options.dump_offset.is_none() {
        let problem = format!(
            "they have {len} bytes from the address {first:#x}, and lack some of the profile's {} from {address:#x}; dump those, or give {BYTES} to take others in their place",
            bytes.len()
        );
        return Err(Error::parameter("measurements", problem));
    }
    evidence.push(format!(
        "The bytes from {first:#x} were tried in place of the profile's cells, which are at {address:#x}."
    ));
    Ok(Some(0))
}

/// Each enrolled device, with the readouts of the `each` others that lie closest to it.
fn impostors<'a>(
    profile: &Profile,
    sample: &Sample<'a>,
    enrolments: &[Enrolment],
    each: Option<usize>,
) -> Vec<(usize, Shot<'a>)> {
    let enrolled = sample
        .references
        .iter()
        .filter(|shot| enrolments[shot.device].is_ok());
    let shots = Vec::from_iter(enrolled.copied());
    let each = each.unwrap_or((USUAL_IMPOSTORS / shots.len().max(1)).max(1));
    let recipe = match &profile.spec().source {
        Source::Analog(analog) => &analog.conditioning,
        // Cells are compared as they are.
        Source::Cells(memory) => &Recipe::identity(memory.cells.count),
    };
    let nodes = reproduced(recipe, &shots).expect("enrolment has conditioned these readouts");
    let closest = |owner: usize| {
        let others = (0..shots.len()).filter(|&other| other != owner);
        let apart = |other| (distance(nodes.row(owner), nodes.row(other)), other);
        let mut others = Vec::from_iter(others.map(apart));
        others.sort_by(|a, b| a.0.total_cmp(&b.0));
        Vec::from_iter(
            others
                .iter()
                .take(each)
                .map(|other| (shots[owner].device, shots[other.1])),
        )
    };
    parallel::map(0..shots.len(), closest).concat()
}

fn condition_trials(shots: &[Shot<'_>], outcomes: &[Outcome]) -> ConditionTrials {
    let mut rest = outcomes;
    let device = |own: &[Shot<'_>]| {
        let outcomes = rest.split_off(..own.len()).unwrap_or_default();
        DeviceTrials {
            device: own[0].label.to_owned(),
            failures: outcomes.iter().filter(|outcome| outcome.failed()).count(),
            margin_db: least(outcomes.iter().map(Outcome::margin)),
        }
    };
    let devices = Vec::from_iter(shots.chunk_by(|a, b| a.device == b.device).map(device));
    let margins = Vec::from_iter(outcomes.iter().filter_map(Outcome::margin));
    ConditionTrials {
        condition: shots[0].condition.to_owned(),
        temperature: pufkit_data::temperature(shots[0].condition),
        attempts: (outcomes
            .iter()
            .filter(|own| !matches!(own, Outcome::Untried)))
        .count(),
        failures: devices.iter().map(|device| device.failures).sum(),
        margin_db: least(devices.iter().map(|device| device.margin_db)),
        median_margin_db: (!margins.is_empty()).then(|| median(&margins)),
        devices,
    }
}

fn least(margins: impl Iterator<Item = Option<f64>>) -> Option<f64> {
    margins.flatten().reduce(f64::min)
}
