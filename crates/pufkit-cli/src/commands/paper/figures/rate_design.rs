//! Level capacities, the gap of polar codes, and the rate table that follows from them.

use pufkit::paper::parts::rates::{self, RateCurves};
use pufkit::paper::parts::{NODES, asymptotic};
use pufkit::paper::{Preset, RateRule};

use super::figure::{Curve, Figure, Quantity, Shape, Table, spaced};

const RULES: [RateRule; 2] = [RateRule::Gap, RateRule::Capacity];

fn curves(preset: Preset, rule: RateRule) -> RateCurves {
    RateCurves::new(preset.signalling(), preset.printed_bits().len(), rule)
}

/// What `rule` gives for the coded levels of the paper's message.
pub(super) fn level_bits(preset: Preset, rule: RateRule) -> Vec<usize> {
    curves(preset, rule).level_bits(NODES, preset.printed_bits().iter().sum())
}

pub(super) fn slashed(bits: &[usize]) -> String {
    bits.iter()
        .map(usize::to_string)
        .collect::<Vec<_>>()
        .join("/")
}

pub(super) fn table() -> Table {
    let row = |preset: Preset| {
        let mut row = vec![preset.to_string(), slashed(preset.printed_bits())];
        row.extend(RULES.map(|rule| slashed(&level_bits(preset, rule))));
        row.push((3 * NODES / 2 - preset.printed_bits().iter().sum::<usize>()).to_string());
        row
    };
    Table {
        header: &[
            "preset",
            "printed",
            "gap_rule",
            "capacity_rule",
            "shaping_level",
        ],
        rows: Preset::ALL.map(row).into(),
    }
}

pub(super) fn design() -> Figure {
    let axes = [
        super::SNR.within(-5.0, 25.0),
        Quantity::new("bit/node").within(0.0, 2.0),
    ];
    let title = "Rate design for four uniform regions at 1 bit/node";
    let mut figure = Figure::new(title, axes);
    for (variant, rule) in RULES.into_iter().enumerate() {
        let curves = curves(Preset::FourUniform, rule);
        let mut line = |name: &str, family, value: &dyn Fn(Vec<f64>) -> f64| {
            let points = spaced(-5.0, 25.0, 60).map(|db| (db, value(curves.rates_at(db))));
            let curve = Curve::new(format!("{name}, {rule} rule"), Shape::Line, family, points);
            figure.curves.push(curve.variant(variant));
        };
        line("level 0", 0, &|rates| rates[0]);
        line("level 1", 1, &|rates| rates[1]);
        line("sum", 2, &|rates| rates.iter().sum());
        let db = curves.snr_for(1.0);
        let chosen = curves
            .rates_at(db)
            .into_iter()
            .chain([1.0])
            .map(|rate| (db, rate));
        figure.curves.push(Curve::new(
            "chosen rates",
            Shape::Points,
            super::NEUTRAL,
            chosen,
        ));
    }
    figure.note("The gap rule shifts each level's capacity curve to the right by ΔC(R).")
}

pub(super) fn gap() -> Figure {
    let axes = [
        Quantity::new("code rate R").within(0.0, 1.0),
        Quantity::new("ΔC(R) (dB)"),
    ];
    let mut figure = Figure::new("Gap of polar codes to capacity", axes);
    let points = spaced(0.0, 1.0, 50).map(|rate| (rate, rates::capacity_gap_db(rate)));
    figure
        .curves
        .push(Curve::new("ΔC(R)", Shape::Line, 0, points));
    figure.note("The paper's fit, for length 1,024, SC decoding and an error rate of 1e-6.")
}

/// The information that a reading has about its region, without subregions, and with ever more.
pub(super) fn asymptotic_capacity() -> Figure {
    let axes = [
        super::SNR.within(0.0, 25.0),
        Quantity::new("mutual information (bit/node)"),
    ];
    let mut figure = Figure::new("What subregions can gain", axes);
    for (family, preset) in Preset::ALL.into_iter().enumerate() {
        let signalling = preset.signalling();
        // Level capacities count what is known of shaped labels before any reading.
        let known = signalling.levels() as f64 - signalling.entropy();
        let mut line = |name: &str, variant, capacities: &dyn Fn(f64) -> Vec<f64>| {
            let points =
                spaced(0.0, 25.0, 25).map(|db| (db, capacities(db).iter().sum::<f64>() - known));
            let curve = Curve::new(format!("{preset}, {name}"), Shape::Line, family, points);
            figure.curves.push(curve.variant(variant));
        };
        line("S = 1", 1, &|db| rates::level_capacities(signalling, 1, db));
        line("S → ∞", 0, &|db| {
            asymptotic::level_capacities(signalling, db)
        });
    }
    let gaussian = |db: f64| (db, 0.5 * (1.0 + 10f64.powf(db / 10.0)).log2());
    let points = spaced(0.0, 18.0, 18).map(gaussian);
    figure
        .curves
        .push(Curve::new("Gaussian capacity", Shape::Line, super::NEUTRAL, points).variant(2));
    figure
}
