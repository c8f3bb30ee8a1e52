//! Says in words what a fit chose and assumed.

use pufkit_core::host::{MIN_SECURE_BITS, sound_nodes};
use pufkit_data::Opt::ASSUME_INDEPENDENT;

use super::batch::Batch;
use super::choice::Choice;
use super::conditioning::candidate::Candidate;
use super::fitted::{Fitted, Score};
use super::sample::{Sample, Shot};
use super::search::Search;
use super::{ENOUGH_DEVICES, FitError};
use crate::numerics::regression::zeros;
use crate::numerics::statistics::decibels;
use crate::{Error, Profile};

/// The notes of the public profile. They hold no labels, so that the same measurements give the
/// same profile whatever their files are called.
pub(super) fn notes(
    fitted: &Fitted<'_>,
    sample: &Sample<'_>,
    tried: &[(Candidate, Result<Score, FitError>)],
    margin_db: f64,
) -> Vec<String> {
    let devices = sample.references.len();
    let mut notes = vec![Choice::of(fitted, tried, margin_db).to_string()];
    notes.push(format!(
        "The model takes the nodes to be {}, and their noise to be {}.",
        match fitted.source.is_gaussian() {
            true => "Gaussian",
            false => "distributed as measured",
        },
        match fitted.shape.is_plain() {
            true => "Gaussian",
            false => "a mixture of Gaussians",
        },
    ));
    let averaging = match sample.averaged {
        1 => String::new(),
        averaged => format!(" when enrolment averages {averaged} readouts"),
    };
    notes.push(format!(
        "The noisiest device was measured at an SNR of {:.1} dB{averaging}. The code's own SNR also allows for the shape of the noise, for a margin of {margin_db} dB, for noisier devices than these, and for enrolment on a single readout.",
        fitted.noisiest().1,
    ));
    if sample.enrol_conditions == 1 && sample.conditions > 1 {
        notes.push("Enrol and evaluate under the same condition as this design did. The profile does not record which that was, and its failure rate holds for no other.".into());
    }
    if sample.enrol_conditions > 1 {
        notes.push(format!(
            "The failure rate holds only if enrolment averages the {} conditions that it was designed for, with as many readouts under each.",
            sample.enrol_conditions,
        ));
    }
    if let Some(spikes) = &fitted.spikes {
        notes.push(format!(
            "About {:.2} % of the nodes jump far in any one readout, as the spikes of a counter do. The SNR is that of the others. The code corrects such spikes, also those in an enrolment on one readout.",
            100.0 * spikes.shares.seen,
        ));
    }
    notes.push(fitted.variation.note());
    notes.push(match !sample.assumed {
        true => format!(
            "Enrolment refuses a device whose own flaws could give away more than {} bits. Flaws that show only across devices are estimated from these {devices}, and are assumed to be Gaussian correlation.",
            fitted.entropy.limit.bits
        ),
        false => format!(
            "Assumed, not measured: devices share nothing beyond what {} can show.",
            count(devices, "device"),
        ),
    });
    notes
}

/// What would give more bits, where too few devices or readouts take most of them. The design `has_a_key` or not.
fn remedies(fitted: &Fitted<'_>, has_a_key: bool) -> impl Iterator<Item = String> {
    let (devices, doubt) = (fitted.nodes.height(), fitted.likely_charge(0.0).sample);
    let is_costly = doubt > 0.5 * fitted.nodes.width() as f64 && devices < ENOUGH_DEVICES;
    let remedy = match fitted.devices_for_a_key {
        Some(needed) if !has_a_key && doubt > 0.0 => Some(format!(
            "{MIN_SECURE_BITS} secure bits take about {needed} devices. Measure so many"
        )),
        _ => is_costly.then(|| {
            format!(
                "allowing for that costs over half a bit a node. Measure {ENOUGH_DEVICES} or more"
            )
        }),
    };
    let more_devices = remedy.map(|remedy| {
        let or = match devices < ENOUGH_DEVICES && !has_a_key {
            true => format!(", or give {ASSUME_INDEPENDENT}, which drops this charge"),
            false => String::new(),
        };
        format!(
            "{} cannot rule out that nodes depend on one another, and {remedy}{or}",
            count(devices, "device")
        )
    });
    let steadier_noise = fitted.variation.remedy(fitted.worst.sigma);
    steadier_noise.into_iter().chain(more_devices)
}

/// `error`. A refusal gets the noise that it rests on, and the remedy if it has one.
pub(super) fn refusal(fitted: &Fitted<'_>, error: Error) -> Error {
    let Error::Refused(cause) = error else {
        return error;
    };
    let mut text = format!(
        "{cause}. The nodes are {}. The noisiest device was measured at {:.1} dB, and further devices and readouts ask for a code that works at {:.1} dB",
        fitted.candidate,
        fitted.noisiest().1,
        decibels(fitted.sigma(0.0)),
    );
    if let Some(spikes) = &fitted.spikes {
        text += &format!(
            ". Besides, {:.2} % of the nodes are outliers in each readout, like the spikes of a counter, and correcting those takes many of the bits",
            100.0 * spikes.shares.seen
        );
    }
    text.extend(remedies(fitted, false).map(|remedy| format!(". Note that {remedy}")));
    Error::Refused(text)
}

/// Which part of the data a fit could not use.
pub(super) fn coverage(batch: &Batch<'_>, all: &Sample<'_>, search: &Search<'_>) -> Vec<String> {
    let (enrolment, mut remarks) = (
        &batch.enrolment().readouts,
        batch.enrolment().remarks.clone(),
    );
    if all.enrol_conditions > 1 {
        remarks.push(format!(
            "Devices are enrolled on the mean of {:?}.",
            enrolment.label()
        ));
    }
    let missing = batch.data().device_labels().len() - all.references.len();
    if missing > 0 {
        remarks.push(format!(
            "Left out: {} with no readout under the enrolment condition {:?}.",
            count(missing, "device"),
            enrolment.label(),
        ));
    }
    let (used, measured) = (search.sample.later_count(), all.later_count());
    if used < measured {
        remarks.push(format!(
            "The noise is fitted to {used} of {measured} later readouts, spread evenly over every device and condition; `evaluate` tries them all."
        ));
    }
    remarks
}

/// What a fit found, with this many cells.
pub(super) fn findings(fitted: &Fitted<'_>, cells: usize) -> Vec<String> {
    let Shot {
        label, condition, ..
    } = fitted.noisiest().0;
    let mut remarks = vec![
        format!("The noisiest is device {label:?} under {condition:?}."),
        format!("{}.", charge(fitted, cells)),
    ];
    if let Some(first) = fitted.disturbed.first() {
        remarks.push(format!(
            "Disturbed: {}, such as {}. The failure rate allows for larger disturbances than these.",
            count(fitted.disturbed.len(), "readout"),
            first.place(),
        ));
    }
    let (dead, copies) = (&fitted.selection.dead, &fitted.selection.duplicated);
    if dead.len() + copies.len() > 0 {
        remarks.push(format!(
            "Skipped: {}, and {} that others determine.",
            count(dead.len(), "dead node"),
            count(copies.len(), "node"),
        ));
    }
    let recipe = &fitted.standardised.recipe;
    if let Some(rows) = recipe.mixing.sums.checked_div(recipe.mixing.width) {
        remarks.push(format!(
            "The cosine transform takes the values as {} of {}. It leaves out {}, which hold the mean, gradients or disturbances.",
            count(rows, "row"),
            recipe.mixing.width,
            count(recipe.places() - recipe.nodes(), "component"),
        ));
    }
    let step = fitted.standardised.recipe.dither_step;
    if step > 0.0 {
        remarks.push(format!(
            "The values come in steps of {step}, so enrolment adds a little random noise to them. Otherwise some keys would be likelier than others."
        ));
    }
    remarks
}

/// What users of earlier firmware must know.
pub(super) const VERSION: &str = "The profile is of version 3. pufkit 0.1.1 and earlier refuse it, and so does floating-point firmware built on them.";

pub(super) fn charge(fitted: &Fitted<'_>, cells: usize) -> String {
    let (charge, devices) = (
        fitted.entropy.charge(cells),
        count(fitted.nodes.height(), "device"),
    );
    let terms = [
        (charge.bias, "nodes that lean one way"),
        (charge.grain, "values that cluster"),
        (charge.correlation, "correlation between nodes"),
        (
            charge.sample,
            &format!("what a sample of {devices} may hide"),
        ),
        (charge.normalisation, "what conditioning removes"),
        (
            charge.smoothing,
            "flaws too slight for enrolment to refuse, and devices that happen to be easier to guess",
        ),
        (
            charge.left_out,
            "the worse result on devices left out of the fit",
        ),
    ];
    let terms = terms.into_iter().filter(|term| term.0 >= 0.5);
    let terms = Vec::from_iter(terms.map(|(bits, cause)| format!("{bits:.0} for {cause}")));
    let check = fitted.entropy.lost_on_left_out(cells).map(|bits| {
        format!(". As a check, leaning and correlation cost {bits:.0} bits on devices left out of the fit")
    });
    format!(
        "{} bits are not counted as secret: {}{}",
        charge.total().ceil(),
        terms.join(", "),
        check.unwrap_or_default(),
    )
}

/// The warnings that any kind of source gets if independence is `assumed_from` so few devices, or if
/// it was measured under one condition.
pub(super) fn unmeasured(
    assumed_from: Option<usize>,
    has_one_condition: bool,
    margin_db: f64,
) -> Vec<String> {
    let mut warnings = Vec::from_iter(assumed_from.map(|devices| {
        format!(
            "{} cannot show that devices differ enough: the secure bits rest on your assumption",
            count(devices, "device"),
        )
    }));
    if has_one_condition {
        warnings.push(format!(
            "only one condition was measured, so only the margin of {margin_db} dB covers temperature, supply and ageing"
        ));
    }
    warnings
}

/// What the user should mend or know before trusting `profile`.
pub(super) fn warnings(
    fitted: &Fitted<'_>,
    sample: &Sample<'_>,
    profile: &Profile,
    margin_db: f64,
) -> Vec<String> {
    let assumed_from = sample.assumed.then_some(sample.references.len());
    let mut warnings = unmeasured(assumed_from, sample.conditions == 1, margin_db);
    warnings.extend(remedies(fitted, profile.secure_bits() >= MIN_SECURE_BITS));
    if fitted.candidate.fixed && sample.conditions == 1 {
        let room = (fitted.sigma(margin_db).powi(2) - fitted.worst.sigma.powi(2)).sqrt();
        warnings.push(format!(
            "the elements are taken at a fixed offset and gain, since these readouts show no change in either, and a change of {:.1} % of their spread uses up the margin. If temperature or supply can move them all together, add readouts under such a condition; the profile then follows each readout's own offset and gain",
            100.0 * room
        ));
    }
    let silent =
        |errors: &super::noise::Errors<'_>| errors.values.values().iter().all(|&e| e == 0.0);
    if fitted.errors.iter().all(silent) {
        warnings.push("every later readout equals the first, so no noise was measured; check that they are not copies".into());
    }
    if profile.secure_bits() >= MIN_SECURE_BITS {
        let (core, mut scratch) = (profile.core(), vec![0; profile.nodes()]);
        let checked = sample.measured().thinned(usize::MAX, 0);
        let mixing = &mut zeros(profile.spec().source.scratch_len());
        let mut refused = checked.shots().filter_map(|shot| {
            let error = sound_nodes(&core, &shot.readout(), &mut scratch, mixing).err()?;
            Some(format!("{}: {error}", shot.place()))
        });
        if let Some(first) = refused.next() {
            let all = count(1 + refused.count(), "readout");
            warnings.push(format!(
                "the profile refuses at least {all} of its own data, such as {first}"
            ));
        }
    }
    warnings
}

fn count(number: usize, thing: &str) -> String {
    format!("{number} {thing}{}", if number == 1 { "" } else { "s" })
}
