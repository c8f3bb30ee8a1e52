//! What the measurements say about the devices.

use pufkit_data::Dataset;
use serde::Serialize;

use super::{
    BitFigures, Distribution, EnrolmentChoice, Estimate, KeySize, MemoryMap, RawArray, Verdict,
    array, bits, choices, coverage, memory, sizes,
};
use crate::fit::batch::Batch;
use crate::fit::conditioning::candidate::Candidate;
use crate::fit::conditioning::recipe::{Selection, Standardised};
use crate::fit::conditioning::spikes::Shares;
use crate::fit::entropy::dependence::autocorrelation;
use crate::fit::fitted::Fitted;
use crate::fit::noise::{Errors, largest};
use crate::fit::sample::{MOST_VALUES, Sample, enrolled, reproduced};
use crate::fit::sizing::Sizes;
use crate::fit::{
    Charge, Choice, ENOUGH_DEVICES, FitOptions, MIN_DEVICES, MeasuredDesign, Transform,
    design_sample,
};
use crate::numerics::statistics::mean_square;
use crate::{DesignOptions, EntropyBasis, Error, ErrorKind};

/// A description of a batch of devices.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Analysis {
    /// Whether the devices can be trusted with a key.
    pub verdict: Verdict,
    /// The verdict and its reason, in a sentence.
    pub summary: String,
    /// What the verdict does not cover because it was not measured, a phrase each.
    pub not_measured: Vec<String>,
    /// What a design from this data gives, unless it is refused.
    pub expected: Option<Expectation>,
    /// What keys of 128 and 256 bits need of such analog nodes, where any number of them will do.
    pub key_sizes: Vec<KeySize>,
    /// What enrolment under other conditions would give, best first.
    pub enrolment_choices: Vec<EnrolmentChoice>,
    /// The devices that have a readout under the enrolment condition.
    pub devices: usize,
    /// The label of every device.
    pub device_labels: Vec<String>,
    /// The values in one readout.
    pub raw_values: usize,
    /// The nodes that are made of them. One-bit cells that give no design have none.
    pub nodes: usize,
    /// How nodes are made, in words.
    pub conditioning: String,
    /// The readouts that are averaged for enrolment.
    pub enrol_readouts: usize,
    /// The noise under each condition that has readouts beyond those.
    pub conditions: Vec<ConditionNoise>,
    /// The nodes, at mean 0 and variance 1.
    pub source: Distribution,
    /// A later node less the enrolled one, under the noisiest condition.
    pub noise: Option<Distribution>,
    /// The share of the variance that all devices have in common, which conditioning removes.
    pub common_share: f64,
    /// The mean correlation of nodes 1, 2, 3, … places apart, without the common part.
    pub correlation: Vec<f64>,
    /// The places, from 0, of the nodes that hardly differ between devices. It is `None` if the
    /// devices are too alike to tell.
    pub dead_nodes: Option<Vec<usize>>,
    /// The places of the nodes that earlier ones determine. It is `None` likewise, and if too few
    /// devices show none.
    pub duplicated_nodes: Option<Vec<usize>>,
    /// The classic figures at one bit a node.
    #[serde(flatten)]
    pub bits: BitFigures,
    /// The same figures on the raw values of analog readouts, with a map.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub raw_array: Option<RawArray>,
    /// The map of the memory, for one-bit cells.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub memory: Option<MemoryMap>,
    /// What the first of the notes says in words, if analog nodes gave a design.
    #[doc(hidden)]
    #[serde(skip)]
    pub choice: Option<Choice>,
    /// What the fit chose, found and assumed, a sentence each.
    pub notes: Vec<String>,
    /// What falls short, a sentence each.
    pub warnings: Vec<String>,
}

/// The key material that a design gives.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Expectation {
    /// See [`Profile::secure_bits`](crate::Profile::secure_bits).
    pub secure_bits: usize,
    /// Whether they were measured or rest on an assumption.
    pub entropy_basis: EntropyBasis,
    /// See [`Profile::smoothing`](crate::Profile::smoothing).
    pub smoothing: f64,
    /// The bits that can be reproduced.
    pub message_bits: usize,
    /// The difference of the two, by cause.
    pub charge: Charge,
    /// The probability that a reproduction fails.
    pub failure: f64,
    /// The SNR that this holds for.
    pub snr_db: f64,
}

/// The noise under one condition.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ConditionNoise {
    /// The condition's label.
    pub condition: String,
    /// The temperature in °C that the label states.
    pub temperature: Option<f64>,
    /// The node variance over the mean squared difference from enrolment, over all devices.
    pub snr_db: f64,
    /// The share of bits that equal the enrolled ones.
    pub reliability: Estimate,
    /// Each device that was read under it.
    pub devices: Vec<DeviceNoise>,
}

impl ConditionNoise {
    /// The device with the lowest SNR.
    pub fn worst(&self) -> &DeviceNoise {
        largest(&self.devices, |device| -device.snr_db)
    }
}

/// The noise of one device under one condition.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DeviceNoise {
    /// The device's label.
    pub device: String,
    /// As [`ConditionNoise::snr_db`]. It reads at most 80 dB.
    pub snr_db: f64,
}

/// Describes the devices in `data`, and says how many secure bits they give under `options`.
///
/// Data that [`fit::design`](crate::fit::design) refuses is still described, with the reason in
/// the verdict. Only unusable readouts and options are errors.
///
/// ```
/// use pufkit::analysis::{Verdict, analyze};
/// use pufkit::data::{Condition, Dataset};
///
/// // Ten simulated devices that are all the same.
/// let readout: Vec<f64> = (0..64).map(|node| f64::from(node).sin()).collect();
/// let data = Dataset::new(vec![Condition::from_array("", readout.repeat(20), [10, 2, 64])?])?;
///
/// let analysis = analyze(&data, &Default::default(), &Default::default())?;
/// assert_eq!(analysis.verdict, Verdict::Fail);
/// assert_eq!(analysis.bits.uniqueness.map(|estimate| estimate.value), Some(0.0));
/// # Ok::<(), pufkit::Error>(())
/// ```
pub fn analyze(
    data: &Dataset,
    fit: &FitOptions,
    options: &DesignOptions,
) -> Result<Analysis, Error> {
    options.refuse_key_bits("an analysis describes them all")?;
    let mut analysis = match crate::fit::bits::batch::is_one_bit(data) {
        true => memory::analyze(data, fit, options)?,
        false => analyze_analog(data, fit, options)?,
    };
    analysis.not_measured = coverage::not_measured(data);
    analysis.device_labels = data.device_labels().into_iter().map(Into::into).collect();
    Ok(analysis)
}

fn analyze_analog(
    data: &Dataset,
    fit: &FitOptions,
    options: &DesignOptions,
) -> Result<Analysis, Error> {
    let batch = Batch::new(data, fit)?;
    let all = batch.sample();
    let mut lenient = fit.clone();
    lenient.assume_independent |= all.assumed;
    let outcome = match design_sample(&batch, &all, &lenient, options) {
        Err(error) if error.kind() != ErrorKind::Refused && !all.later.is_empty() => {
            return Err(error);
        }
        outcome => outcome,
    };
    let (outcome, searched) = match outcome {
        Err(Error::Refused(cause)) if fit.transform.is_none() || fit.pair_stride.is_none() => {
            let shown = unfitted(&all, fit);
            (lenient.transform, lenient.pair_stride) = (Some(shown.transform), Some(shown.stride));
            let own = design_sample(&batch, &all, &lenient, options).err();
            let (cause, searched) = about_the_shown(cause, own);
            (Err(Error::Refused(cause)), searched)
        }
        outcome => (outcome, None),
    };
    let sample = all.thinned(usize::MAX, MOST_VALUES);
    let mut analysis = match &outcome {
        Ok((_, fitted)) => describe(
            &sample,
            fitted.candidate,
            &fitted.standardised,
            Some(&fitted.selection),
            Some(fitted),
        )?,
        Err(_) => describe_unfitted(&sample, fit)?,
    };
    analysis.notes.extend(searched);
    if let Ok((found, fitted)) = &outcome {
        let profile = &found.design.profile;
        analysis.key_sizes = sizes::of_keys(Sizes::new(data, &lenient, options, found))?;
        analysis.enrolment_choices = choices::of_enrolment(&batch, fitted, profile);
    }
    let outcome = outcome.as_ref().map(|(found, _)| found);
    conclude(&mut analysis, outcome, fit.assume_independent);
    Ok(analysis)
}

/// Fills in the verdict and what to expect, from the `outcome` of a design.
pub(super) fn conclude(
    analysis: &mut Analysis,
    outcome: Result<&MeasuredDesign, &Error>,
    assumed: bool,
) {
    (analysis.verdict, analysis.summary) = verdict(outcome, analysis.devices, assumed);
    if let Ok(found) = outcome {
        let profile = &found.design.profile;
        analysis.expected = Some(Expectation {
            secure_bits: profile.secure_bits(),
            entropy_basis: profile.entropy_basis(),
            smoothing: profile.smoothing(),
            message_bits: profile.message_bits(),
            charge: found.charge,
            failure: profile.failure(),
            snr_db: profile.snr().db(),
        });
        analysis.notes = [profile.notes(), &found.remarks].concat();
        analysis.choice = found.choice.clone();
        analysis.warnings = found.design.warnings.clone();
    }
}

/// A refused batch is described under one conditioning, but the search may have ended on another.
/// From the cause of the `search` and the refusal of the nodes that are `shown`, this gives the
/// cause for the verdict, and a note on the search if it says something else.
fn about_the_shown(search: String, shown: Option<Error>) -> (String, Option<String>) {
    match shown {
        Some(Error::Refused(own)) if own == search => (own, None),
        Some(Error::Refused(own)) => {
            let note = format!(
                "No other way of making nodes gives a key either. The best of them ended with this: {search}"
            );
            (own, Some(note))
        }
        _ => {
            let cause = format!("under another transform or pairing than is shown, {search}");
            (cause, None)
        }
    }
}

fn verdict(
    outcome: Result<&MeasuredDesign, &Error>,
    devices: usize,
    assumed: bool,
) -> (Verdict, String) {
    let design = match outcome {
        Ok(found) => &found.design,
        Err(Error::Refused(cause) | Error::Parameter { problem: cause, .. }) => {
            return (Verdict::Fail, format!("Expect no key: {cause}"));
        }
        Err(other) => return (Verdict::Fail, format!("Expect no key: {other}")),
    };
    let (bits, failure) = (design.profile.secure_bits(), design.profile.failure());
    let expect = format!("{bits} secure bits a device, at a failure rate of {failure:.1e}");
    if bits < pufkit_core::host::MIN_SECURE_BITS {
        (
            Verdict::Fail,
            format!("Expect only {expect}: too few for a key."),
        )
    } else if design.profile.entropy_basis() == EntropyBasis::Assumed {
        let needed = if devices < MIN_DEVICES {
            MIN_DEVICES
        } else {
            ENOUGH_DEVICES
        };
        let summary = format!(
            "Too few devices to judge uniqueness: {devices} of at least {needed}. If devices are independent, expect {expect}."
        );
        (
            if assumed {
                Verdict::Caution
            } else {
                Verdict::Fail
            },
            summary,
        )
    } else if design.warnings.len() == design.profile.pin_warning().iter().len() {
        // The advice to pin helper data is about storage, and not about the devices.
        (Verdict::Pass, format!("Expect {expect}."))
    } else {
        (
            Verdict::Caution,
            format!("Expect {expect}, subject to the warnings."),
        )
    }
}

/// The conditioning that the user asked for, or none.
fn unfitted(sample: &Sample<'_>, fit: &FitOptions) -> Candidate {
    let transform = fit.transform.unwrap_or(Transform::None);
    Candidate::plain(sample, transform, fit.pair_stride.unwrap_or(0))
}

/// Describes data that gave no design.
fn describe_unfitted(sample: &Sample<'_>, fit: &FitOptions) -> Result<Analysis, Error> {
    let candidate = unfitted(sample, fit);
    // Among identical devices no node can be told from a dead one, and all are described.
    let selection = Selection::fit(sample, candidate, usize::MAX).ok();
    let recipe = match &selection {
        Some(selection) => selection.recipe.clone(),
        None => candidate.recipe(sample)?,
    };
    let standardised = Standardised::fit(&recipe, &enrolled(&recipe, &sample.references)?);
    describe(sample, candidate, &standardised, selection.as_ref(), None)
}

/// All of an analysis that does not depend on a design.
fn describe(
    sample: &Sample<'_>,
    candidate: Candidate,
    standardised: &Standardised,
    selection: Option<&Selection>,
    fitted: Option<&Fitted<'_>>,
) -> Result<Analysis, Error> {
    let recipe = &standardised.recipe;
    let nodes = enrolled(recipe, &sample.references)?;
    let (bits, reliability) = bits::figures(sample, recipe)?;
    let mut unfitted = Vec::new();
    for shots in sample.later.iter().filter(|_| fitted.is_none()) {
        let later = reproduced(recipe, shots)?;
        let mut own = Errors::new(shots.clone(), &later, &nodes);
        if sample.with_spikes.is_some() {
            // A value that jumped in both of two readouts could not be repaired.
            Shares::default().take_from(&mut own, &later);
        }
        unfitted.push(own);
    }
    // The notes of a fit quote its own errors.
    let errors = fitted.map_or(&unfitted, |fitted| &fitted.errors);
    let power = |errors: &Errors<'_>| mean_square(errors.values.values());
    let noise = (!errors.is_empty()).then(|| {
        let worst = largest(errors, power);
        let measured = Distribution::new(worst.values.values(), 2e-5);
        match fitted {
            Some(fitted) => measured.with_model(fitted.shape.density(fitted.worst.sigma)),
            None => measured,
        }
    });
    let mut source = Distribution::new(nodes.values(), 1e-3);
    if let Some(fitted) = fitted {
        source = source.with_model(|value| fitted.source.density(value));
    }
    Ok(Analysis {
        verdict: Verdict::Fail,
        summary: String::new(),
        not_measured: Vec::new(),
        device_labels: Vec::new(),
        expected: None,
        key_sizes: Vec::new(),
        enrolment_choices: Vec::new(),
        devices: nodes.height(),
        raw_values: sample.raw_values,
        nodes: nodes.width(),
        conditioning: candidate.to_string(),
        enrol_readouts: sample.averaged,
        conditions: errors
            .iter()
            .zip(reliability)
            .map(condition_noise)
            .collect(),
        source,
        noise,
        common_share: standardised.common_share,
        correlation: autocorrelation(&nodes, (nodes.width() / 2).min(64)).split_off(1),
        dead_nodes: selection.map(|s| s.dead.clone()),
        duplicated_nodes: selection
            .filter(|s| nodes.height() >= MIN_DEVICES || !s.duplicated.is_empty())
            .map(|s| s.duplicated.clone()),
        bits,
        raw_array: Some(array::describe(sample.measured(), recipe.mixing.width)?),
        memory: None,
        choice: None,
        notes: Vec::new(),
        warnings: Vec::new(),
    })
}

fn condition_noise((errors, reliability): (&Errors<'_>, Estimate)) -> ConditionNoise {
    let devices = errors.by_device().map(|(shot, rows)| DeviceNoise {
        device: shot.label.to_owned(),
        snr_db: errors.snr_db(rows),
    });
    let condition = errors.shots[0].condition;
    ConditionNoise {
        condition: condition.to_owned(),
        temperature: pufkit_data::temperature(condition),
        snr_db: errors.snr_db(0..errors.shots.len()),
        reliability,
        devices: devices.collect(),
    }
}
