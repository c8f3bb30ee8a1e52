//! The layout of an evaluation.

use pufkit::Profile;
use pufkit::analysis::{ConditionTrials, DeviceTrials, Evaluation};

use super::document::{Block, Document, Grid, numbered, strip_chart, temperature_chart};
use crate::plot::Series;

pub fn of_evaluation(result: &Evaluation, profile: &Profile) -> Document {
    let seen = match result.seen_devices.as_deref() {
        None => "the profile does not say".into(),
        Some([]) => "none that it recognises".into(),
        Some(seen) if seen.len() == result.device_labels.len() => "all".into(),
        Some(seen) => format!("{}: {}", seen.len(), seen.join(", ")),
    };
    let counts = vec![
        ("devices", result.devices.to_string()),
        ("seen by the design", seen),
        ("refused at enrolment", result.not_enrolled.to_string()),
        ("readouts enrolled", result.enrol_readouts.to_string()),
        ("attempts", result.attempts.to_string()),
        ("failures", result.failures.to_string()),
        ("wrong keys", result.wrong_keys.to_string()),
        (
            "impostors accepted",
            format!(
                "{} of {}",
                result.impostors_accepted, result.impostor_attempts
            ),
        ),
    ];
    let legend = Block::Legend(
        "Each device is enrolled once, and each of its other readouts is one attempt to reproduce the key. An impostor is another device that is given its helper data.",
    );
    let mut claims = crate::summary::rows(profile);
    claims.retain(|(name, _)| {
        ["secure bits", "entropy basis", "failure", "nodes", "digest"].contains(name)
    });
    Document {
        title: "Evaluation of a profile",
        verdict: result.verdict,
        summary: result.summary.clone(),
        warnings: [&result.incidents[..], &result.warnings].concat(),
        not_measured: result.not_measured.clone(),
        devices: result.device_labels.clone(),
        sections: vec![
            ("Trials", vec![legend, Block::Facts(counts)]),
            ("Margin over the design SNR", margins(&result.conditions)),
            (
                "What this proves",
                vec![Block::Sentences(result.evidence.clone())],
            ),
            ("Profile", vec![Block::Facts(claims)]),
        ],
    }
}

fn margins(conditions: &[ConditionTrials]) -> Vec<Block> {
    let decibels = |margin: Option<f64>| margin.map_or("-".into(), |db| format!("{db:.1}"));
    let row = |(index, trials): (usize, &ConditionTrials)| {
        vec![
            numbered(index, &trials.condition),
            trials.attempts.to_string(),
            trials.failures.to_string(),
            decibels(trials.median_margin_db),
            decibels(trials.margin_db),
        ]
    };
    let heading = [
        "condition",
        "attempts",
        "failures",
        "median, dB",
        "least, dB",
    ];
    let cell = |device: &DeviceTrials| match device.failures {
        0 => decibels(device.margin_db),
        failures => format!("{failures} failed"),
    };
    let (mut levels, mut cells) = (Vec::new(), Vec::new());
    for trials in conditions {
        let devices = trials.devices.iter();
        levels.push(Vec::from_iter(
            devices.clone().filter_map(|device| device.margin_db),
        ));
        cells.push(Vec::from_iter(
            devices.map(|device| (&*device.device, cell(device))),
        ));
    }
    let chart = strip_chart("Least margin of each device", "margin, dB", &levels)
        .with(Series::level("design SNR", 0.0))
        .note("A readout that fails has no margin, and no dot.");
    let temperatures = conditions.iter().map(|own| own.temperature);
    let against = temperature_chart(
        "Least margin against temperature",
        "margin, dB",
        temperatures,
        &levels,
    );
    let against = against.map(|own| own.with(Series::level("design SNR", 0.0)));
    vec![
        Block::Legend(
            "A margin is how much less noisy a readout is than the profile was designed for. Under 0 dB, the profile's failure rate no longer holds.",
        ),
        Block::Table(Grid::new(&heading, conditions.iter().enumerate().map(row))),
        Block::Charts([chart].into_iter().chain(against).collect()),
        Block::Details(
            "Least margin in dB by device and condition",
            Grid::by_device(&cells),
        ),
    ]
}
