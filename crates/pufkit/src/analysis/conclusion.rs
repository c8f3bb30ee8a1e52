//! What the counts of an evaluation mean.

use std::collections::HashSet;

use pufkit_data::Dataset;

use super::{Estimate, Evaluation, Verdict};
use crate::Profile;

/// What the user should know of a readout that gave its key with this margin, if it is under 0 dB.
#[doc(hidden)]
pub fn margin_warning(margin_db: f64) -> Option<String> {
    // Margins are reported in hundredths.
    ((100.0 * margin_db).round() < 0.0).then(|| {
        format!(
            "the margin is {margin_db:.2} dB: the readout is noisier than the design allows for, and the profile's failure rate does not hold at that noise. Single margins scatter; if they stay under 0 dB, the key is at risk"
        )
    })
}

/// Fills in the verdict, the summary, the warnings and the evidence from the counts.
pub(super) fn draw(result: &mut Evaluation, profile: &Profile, data: &Dataset) {
    let warnings = result.conditions.iter().filter_map(|trials| {
        let (warning, label) = (margin_warning(trials.margin_db?)?, &trials.condition);
        Some(format!("at the worst readout under {label:?}, {warning}"))
    });
    result.warnings = warnings.collect();
    let (claimed, upper) = (profile.failure(), result.failure_rate.ci95[1]);
    let mut rate = format!(
        "With {} of {} attempts failed, the failure rate is below {upper:.1e} at 97.5 % confidence, if attempts are independent.",
        result.failures, result.attempts,
    );
    if upper > claimed {
        rate += &format!(
            " That cannot confirm the profile's {claimed:.1e}, which rests on its noise model; counting alone would take {:.0e} attempts.",
            -(0.025_f64.ln()) / claimed.max(1e-300),
        );
    }
    let trials = result.conditions.iter().flat_map(|trials| &trials.devices);
    let failed = trials.filter(|trials| trials.failures > 0);
    let failed = HashSet::<&str>::from_iter(failed.map(|trials| trials.device.as_str())).len();
    (result.verdict, result.summary) = verdict(result, profile, failed);
    result.evidence = vec![
        rate,
        format!(
            "Attempts on one device are not independent, so devices count too. Of these {} devices, {failed} had a failure. With so few, up to {:.0} % of all devices could still have one, at 97.5 % confidence.",
            result.devices,
            100.0 * Estimate::counted(failed, result.devices).ci95[1],
        ),
        "Impostors can expose copies, but no count of them shows how many bits are secure.".into(),
    ];
    let all = result.device_labels.len();
    result.evidence.push(match result.seen_devices.as_ref().map(Vec::len) {
        None => "The profile does not record which devices it was designed on. A design does best on its own devices, so evaluate on others.".into(),
        Some(0) => "None of these devices was recognised as one of the design's. It recognises a device only by the first readout that it had of it, so it misses one that was measured anew, or whose first readout is not selected here.".into(),
        Some(seen) => format!("The design has seen {seen} of these {all} devices. A design does best on its own devices, so evaluate on others."),
    });
    if result
        .seen_devices
        .as_ref()
        .is_some_and(|seen| seen.len() == all)
    {
        (result.not_measured).insert(0, "devices that the design has not seen".into());
    }
    let missing = data.device_labels().len() - result.devices;
    if missing > 0 {
        result.evidence.push(format!(
            "Devices with no readout under the enrolment condition were not tried: {missing}."
        ));
    }
}

/// Whether the yield that `profile` states can explain so many `refused` ones among the `devices`.
pub(super) fn is_within_yield(profile: &Profile, refused: usize, devices: usize) -> bool {
    let least = Estimate::counted(refused, devices).ci95[0];
    refused < devices && profile.enrol_refusal().is_some_and(|share| least <= share)
}

fn verdict(result: &Evaluation, profile: &Profile, failed_devices: usize) -> (Verdict, String) {
    let Evaluation {
        attempts, failures, ..
    } = result;
    let fail = |summary| (Verdict::Fail, summary);
    if result.wrong_keys > 0 {
        return fail(format!(
            "Keys came out that should not have: {}, of which {} went to impostors.",
            result.wrong_keys, result.impostors_accepted,
        ));
    }
    if result.not_enrolled > 0 && !is_within_yield(profile, result.not_enrolled, result.devices) {
        return fail(format!(
            "Enrolment refused {} of {} devices, and {failures} of {attempts} reproductions failed.",
            result.not_enrolled, result.devices,
        ));
    }
    if *failures > 0 {
        let claimed = profile.failure();
        let counted = format!("{failures} of {attempts} reproductions failed");
        // One unlucky enrolment can fail all its attempts. So the evidence is Markov's inequality,
        // which needs no independence, or the number of devices that failed at all.
        let per_device = claimed * *attempts as f64 / result.devices as f64;
        let too_many = 0.025 * result.failure_rate.value > claimed
            || Estimate::counted(failed_devices, result.devices).ci95[0] > per_device;
        return match too_many {
            true => fail(format!(
                "{counted}: more than the profile's {claimed:.1e} allows."
            )),
            false => (
                Verdict::Caution,
                format!("{counted}, which the profile's {claimed:.1e} can explain."),
            ),
        };
    }
    let margin = result.margin_db.unwrap_or(0.0);
    let mut counted = format!("All {attempts} reproductions gave the enrolled key");
    counted += &match result.impostor_attempts {
        0 => ", and no impostor was tried".into(),
        impostors => format!(", and none of {impostors} impostors got one"),
    };
    if result.not_enrolled > 0 {
        let (refused, devices) = (result.not_enrolled, result.devices);
        counted += &format!(
            ". Enrolment refused {refused} of {devices} devices, which the profile's yield can explain"
        );
    }
    if margin_warning(margin).is_some() {
        let summary = format!(
            "{counted}. But the worst readout is {:.2} dB noisier than the design, where its failure rate does not hold.",
            -margin,
        );
        return (Verdict::Caution, summary);
    }
    (
        Verdict::Pass,
        format!("{counted}. The least margin is {:.1} dB.", margin.abs()),
    )
}
