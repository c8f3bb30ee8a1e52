//! The layout of an analysis.

use pufkit::analysis::{
    Analysis, BitFigures, ConditionNoise, Distribution, EnrolmentChoice, Estimate, Expectation,
    KeySize,
};

use super::document::{Block, Document, Grid, numbered, strip_chart, temperature_chart};
use super::{array, candidates, memory};
use crate::plot::{Axis, Chart, Series};

/// The places of dead or duplicated nodes that are spelt out.
const MOST_PLACES: usize = 12;
/// The best choices of enrolment that are shown outright.
const BEST_CHOICES: usize = 5;

pub fn of_analysis(analysis: &Analysis) -> Document {
    let batch = vec![
        ("devices", analysis.devices.to_string()),
        (
            "nodes",
            format!(
                "{} (from {} values: {})",
                analysis.nodes, analysis.raw_values, analysis.conditioning
            ),
        ),
        (
            "readouts averaged at enrolment",
            analysis.enrol_readouts.to_string(),
        ),
    ];
    let mut key = Vec::from_iter(
        analysis
            .expected
            .iter()
            .flat_map(|own| key_bits(own, analysis.memory.is_some())),
    );
    // A table takes the place of the first note.
    let secure_bits = analysis
        .expected
        .as_ref()
        .map(|own| (own.secure_bits, own.snr_db));
    let searched = analysis
        .choice
        .as_ref()
        .filter(|choice| !choice.others.is_empty());
    let tried = (searched.zip(secure_bits))
        .map_or_else(Vec::new, |(choice, found)| candidates::table(choice, found));
    let notes = analysis.notes[usize::from(searched.is_some())..].to_vec();
    key.push(Block::Sentences(notes));
    let mut sections = vec![("Batch", vec![Block::Facts(batch)])];
    sections.extend(match &analysis.memory {
        Some(map) => vec![
            ("Memory", memory::map(map)),
            ("Noise", memory::noise(analysis)),
            (
                "Cells",
                [cells(analysis), bits(&analysis.bits, 8 * map.used.len())]
                    .into_iter()
                    .flatten()
                    .collect(),
            ),
        ],
        None => vec![
            ("Noise", noise(analysis)),
            ("Nodes", nodes(analysis)),
            ("At one bit a node", bits(&analysis.bits, analysis.nodes)),
            ("The raw array, at one bit a value", raw_array(analysis)),
            ("Ways of making nodes", tried),
            ("Ways of enrolling", enrolments(&analysis.enrolment_choices)),
        ],
    });
    sections.push(("Key bits", key));
    sections.push(("What a key needs", sizes(&analysis.key_sizes)));
    Document {
        title: "PUF analysis",
        verdict: analysis.verdict,
        summary: analysis.summary.clone(),
        warnings: analysis.warnings.clone(),
        not_measured: analysis.not_measured.clone(),
        devices: analysis.device_labels.clone(),
        sections,
    }
}

fn noise(analysis: &Analysis) -> Vec<Block> {
    let Some(errors) = &analysis.noise else {
        return Vec::new();
    };
    let conditions = &analysis.conditions;
    let row = |(index, noise): (usize, &ConditionNoise)| {
        vec![
            numbered(index, &noise.condition),
            format!("{:.1}", noise.snr_db),
            format!("{:.1}", noise.worst().snr_db),
            noise.worst().device.clone(),
            percent(noise.reliability),
        ]
    };
    let heading = [
        "condition",
        "SNR, dB",
        "worst, dB",
        "worst device",
        "reliability",
    ];
    let (mut levels, mut cells) = (Vec::new(), Vec::new());
    for noise in conditions {
        let devices = noise.devices.iter();
        levels.push(Vec::from_iter(devices.clone().map(|device| device.snr_db)));
        cells.push(Vec::from_iter(
            devices.map(|d| (&*d.device, format!("{:.1}", d.snr_db))),
        ));
    }
    let mut snr = strip_chart("SNR of each device", "SNR, dB", &levels);
    if let Some(expected) = &analysis.expected {
        snr = snr.with(Series::level("designed for", expected.snr_db));
    }
    let x = Axis::linear("change of a node since enrolment");
    let seen = errors
        .histogram
        .iter()
        .map(|bar| bar[1])
        .filter(|&density| density > 0.0);
    let (low, high) = (seen.clone().fold(1.0, f64::min), seen.fold(1.0, f64::max));
    let y = Axis::log("density").range(low / 3.0, high * 3.0);
    let tails = Chart::new("Errors under the noisiest condition", x, y).with(Series::points(
        "measured",
        errors.histogram.iter().map(|bar| (bar[0], bar[1])),
    ));
    let mut charts = vec![snr, with_model(tails, "model of the worst device", errors)];
    let error = |&db: &f64| 100.0 * 10f64.powf(-db / 20.0);
    charts.extend(temperature_chart(
        "Errors against temperature",
        "rms error, % of the nodes' spread",
        conditions.iter().map(|own| own.temperature),
        &Vec::from_iter(levels.iter().map(|own| own.iter().map(error).collect())),
    ));
    vec![
        Block::Legend(
            "The SNR compares how much nodes differ between devices with how much a later readout differs from the enrolled one. Each 6 dB more is worth about one more bit a node. Reliability is the share of nodes that keep their sign, with its 95 % interval.",
        ),
        Block::Table(Grid::new(&heading, conditions.iter().enumerate().map(row))),
        Block::Charts(charts),
        Block::Details("SNR in dB by device and condition", Grid::by_device(&cells)),
    ]
}

/// The correlation at each distance, as a fact and as a chart.
fn correlation(analysis: &Analysis) -> ((&'static str, String), Chart) {
    let correlation = &analysis.correlation;
    let lags = || {
        correlation
            .iter()
            .zip(1..)
            .map(|(&value, lag)| (f64::from(lag), value))
    };
    let (lag, strongest) = lags().fold((1.0, 0.0_f64), |most, next| {
        if next.1.abs() > most.1.abs() {
            next
        } else {
            most
        }
    });
    let text = format!(
        "{:.3} between neighbours; the strongest is {strongest:.3}, at distance {lag}",
        correlation[0]
    );
    let reach = (1.2 * strongest.abs()).max(0.2);
    let y = Axis::linear("correlation").range(-reach, reach);
    let chart = Chart::new(
        "Correlation between nodes",
        Axis::linear("distance between nodes"),
        y,
    );
    (
        ("correlation", text),
        chart.with(Series::bars("", lags(), 0.7)),
    )
}

fn cells(analysis: &Analysis) -> Vec<Block> {
    let (fact, chart) = correlation(analysis);
    vec![
        Block::Legend(
            "Cells that lean to 0 or 1 together, as those of one word may, are correlated. That costs no secure bits, because a key uses only which way two neighbours differ.",
        ),
        Block::Facts(vec![fact]),
        Block::Charts(vec![chart]),
    ]
}

fn nodes(analysis: &Analysis) -> Vec<Block> {
    let (source, (correlation, by_distance)) = (&analysis.source, correlation(analysis));
    let mut facts = vec![("shape of the values", moments(source))];
    facts.extend(
        analysis
            .noise
            .as_ref()
            .map(|noise| ("shape of the noise", moments(noise))),
    );
    facts.extend([
        (
            "common to all devices",
            format!("{:.1} % of the variance", 100.0 * analysis.common_share),
        ),
        correlation,
    ]);
    facts.push(("dead nodes", places(analysis.dead_nodes.as_deref())));
    facts.push((
        "duplicated nodes",
        places(analysis.duplicated_nodes.as_deref()),
    ));
    let bars = source.histogram.iter().map(|bar| (bar[0], bar[1]));
    let width = source.histogram[1][0] - source.histogram[0][0];
    let shape = Chart::new(
        "Nodes of all devices",
        Axis::linear("node"),
        Axis::linear("density"),
    )
    .with(Series::bars("measured", bars, width).pale());
    vec![
        Block::Legend(
            "A node is one value of a readout, the difference of two, or a weighted sum of many, scaled to a variance of 1. Skewness and excess kurtosis are 0 for a normal distribution. What all devices have in common is no secret, and correlation between nodes costs secure bits.",
        ),
        Block::Facts(facts),
        Block::Charts(vec![with_model(shape, "model", source), by_distance]),
    ]
}

fn raw_array(analysis: &Analysis) -> Vec<Block> {
    let Some(raw) = &analysis.raw_array else {
        return Vec::new();
    };
    let mut figures = raw.bits.clone();
    // The section before has the definitions.
    figures.conventions.truncate(1);
    let mut blocks = bits(&figures, analysis.raw_values).split_off(1);
    let conditions = analysis.conditions.iter().zip(&raw.reliability).enumerate();
    let rows = conditions
        .map(|(index, (own, &share))| vec![numbered(index, &own.condition), percent(share)]);
    if !raw.reliability.is_empty() {
        blocks.insert(
            1,
            Block::Table(Grid::new(&["condition", "reliability"], rows)),
        );
    }
    blocks.extend(array::maps(raw));
    blocks
}

/// The classic figures of so many `nodes`.
fn bits(bits: &BitFigures, nodes: usize) -> Vec<Block> {
    let unknown = || "needs two devices".to_owned();
    let aliasing = bits.bit_aliasing.as_ref();
    let mut facts = vec![
        ("uniformity", percent(bits.uniformity)),
        ("uniqueness", bits.uniqueness.map_or_else(unknown, percent)),
        (
            "bit-aliasing",
            aliasing.map_or_else(unknown, |nodes| {
                format!(
                    "from {} to {}",
                    percent(nodes.lowest),
                    percent(nodes.highest)
                )
            }),
        ),
    ];
    facts.extend(aliasing.map(|own| {
        let text = format!(
            "{} of {nodes}; chance gives up to {}",
            own.biased_nodes,
            nodes / 20
        );
        ("biased nodes", text)
    }));
    let bars = |label, shares: &[f64]| {
        let width = 100.0 / shares.len() as f64;
        let bar = |(bin, &share): (usize, &f64)| ((bin as f64 + 0.5) * width, share);
        Series::bars(label, shares.iter().enumerate().map(bar), width)
    };
    let x = Axis::linear("bits that differ, %").range(0.0, 100.0);
    let distances = Chart::new("Hamming distances", x, Axis::linear("share"))
        .with(bars("within a device", &bits.within_devices))
        .with(bars("between devices", &bits.between_devices));
    vec![
        Block::Legend(
            "These are the figures that papers on PUFs report, each with its 95 % interval. All three are 50 % for an ideal PUF. The secure bits do not rest on them.",
        ),
        Block::Facts(facts),
        Block::Charts(vec![distances]),
        Block::Sentences(bits.conventions.clone()),
    ]
}

fn key_bits(expected: &Expectation, one_bit: bool) -> Vec<Block> {
    let charge = expected.message_bits - expected.secure_bits;
    let noise = match pufkit::Snr::from_db(expected.snr_db) {
        Ok(snr) if one_bit => format!("{:.1} % bit errors", 100.0 * snr.bit_error()),
        _ => format!("{:.1} dB", expected.snr_db),
    };
    let failure = format!("{:.1e} at {noise}", expected.failure);
    let legend = Block::Legend(
        "A device can reproduce more bits than are secret. The secure bits are those left once everything that an attacker might predict is taken off. A key is never stronger than those. The failure rate is the chance that one readout gives no key.",
    );
    vec![
        legend,
        Block::Facts(vec![
            ("reproducible bits", expected.message_bits.to_string()),
            ("not secret", charge.to_string()),
            ("secure bits", expected.secure_bits.to_string()),
            (
                "entropy basis",
                crate::summary::basis(expected.entropy_basis, expected.smoothing),
            ),
            ("failure rate", failure),
        ]),
    ]
}

fn enrolments(choices: &[EnrolmentChoice]) -> Vec<Block> {
    if choices.is_empty() {
        return Vec::new();
    }
    let heading = [
        "enrolled under",
        "designed for, dB",
        "estimated secure bits",
        "gain",
    ];
    let row = |choice: &EnrolmentChoice| {
        vec![
            choice.conditions.join(","),
            format!("{:.1}", choice.snr_db),
            choice.secure_bits.to_string(),
            match choice.chosen {
                true => "chosen".into(),
                false => format!("{:+}", choice.gain_bits),
            },
        ]
    };
    let best = choices.iter().enumerate();
    let best = best.filter(|(rank, choice)| *rank < BEST_CHOICES || choice.chosen);
    vec![
        Block::Legend(
            "Nodes drift away from the condition that they were enrolled under. Enrolment in the middle of the range, or on the mean of two conditions, leaves less drift to correct.",
        ),
        Block::Table(Grid::new(&heading, best.map(|own| row(own.1)))),
        Block::Sentences(vec![
            "To design for one of these, give --enrol-conditions the text of its first column."
                .into(),
        ]),
        Block::Details(
            "Every choice of one or two conditions",
            Grid::new(&heading, choices.iter().map(row)),
        ),
    ]
}

fn sizes(sizes: &[KeySize]) -> Vec<Block> {
    if sizes.is_empty() {
        return Vec::new();
    }
    let row = |size: &KeySize| {
        let key = format!("{} bits", size.key_bits);
        let about = if size.designed { "" } else { "about " };
        let [nodes, values] = [size.nodes, size.raw_values].map(|own| format!("{about}{own}"));
        vec![key, nodes, values]
    };
    vec![
        Block::Legend(
            "These are the sizes that design --key-bits finds. One beyond the values that were measured is an estimate, for as many devices of the same kind.",
        ),
        Block::Table(Grid::new(
            &["key", "nodes", "raw values"],
            sizes.iter().map(row),
        )),
    ]
}

fn with_model(chart: Chart, label: &str, distribution: &Distribution) -> Chart {
    if distribution.model.is_empty() {
        return chart;
    }
    let centres = distribution.histogram.iter().map(|bar| bar[0]);
    chart.with(Series::line(
        label,
        centres.zip(distribution.model.iter().copied()),
    ))
}

fn moments(distribution: &Distribution) -> String {
    format!(
        "skewness {:.2}, excess kurtosis {:.2}",
        distribution.skewness, distribution.excess_kurtosis
    )
}

fn percent(estimate: Estimate) -> String {
    let [low, high] = estimate.ci95.map(|limit| 100.0 * limit);
    format!("{:.2} % ({low:.2} to {high:.2})", 100.0 * estimate.value)
}

fn places(nodes: Option<&[usize]>) -> String {
    let Some(nodes) = nodes else {
        return "cannot be told from these devices".into();
    };
    let listed = Vec::from_iter(nodes.iter().take(MOST_PLACES).map(usize::to_string)).join(", ");
    match nodes.len() {
        0 => "none".into(),
        count @ 1..=MOST_PLACES => format!("{count}, skipped: {listed} (from 0)"),
        count => format!("{count}, skipped: {listed}, … (from 0)"),
    }
}
