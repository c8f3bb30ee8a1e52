//! Word error rates: helper schemes, subregions and codings, and the SNR that each needs.

use pufkit::Error;
use pufkit::paper::parts::asymptotic;
use pufkit::paper::{Coding, Preset, RateRule};

use super::figure::{Curve, Figure, Method, Quantity, Shape};
use super::study::{Case, Effort, Study};

pub(super) const SUBREGIONS: [usize; 5] = [1, 2, 4, 8, 16];

pub(super) const AXES: [Quantity; 2] = [
    super::SNR,
    Quantity::new("word error rate").log().within(1e-7, 1.0),
];
pub(super) const COUNTS: &str =
    "Dots are counted, with 95 % intervals; a triangle is the upper limit where no word failed.";

fn line_method(case: Case) -> Method {
    match case.coding {
        Coding::Multilevel => Method::Bound,
        _ => Method::Estimate,
    }
}

fn bound(study: &mut Study<'_>, case: Case, label: &str, family: usize) -> Result<Curve, Error> {
    let points = study.bound(case)?;
    Ok(Curve::new(label, Shape::Line, family, points.iter().copied()).by(line_method(case)))
}

/// The counts of a scheme, over its bound if it has one.
pub(super) fn curves(
    study: &mut Study<'_>,
    case: Case,
    label: &str,
    family: usize,
) -> Result<Vec<Curve>, Error> {
    let counted = Curve::counted(label, family, &study.counts(case)?);
    Ok(match case.permutation {
        true => vec![counted],
        false => vec![bound(study, case, label, family)?, counted],
    })
}

pub(super) fn helper_schemes(study: &mut Study<'_>, preset: Preset) -> Result<Figure, Error> {
    let mut figure = Figure::new(format!("Permutation against conversion: {preset}"), AXES);
    let schemes = [
        ("conversion, gap rule", false, RateRule::Gap),
        ("permutation, gap rule", true, RateRule::Gap),
        ("conversion, capacity rule", false, RateRule::Capacity),
        ("permutation, capacity rule", true, RateRule::Capacity),
    ];
    for (family, (label, permutation, rule)) in schemes.into_iter().enumerate() {
        let case = Case {
            permutation,
            rule,
            ..Case::new(preset, 1)
        };
        figure.curves.extend(curves(study, case, label, family)?);
    }
    Ok(figure
        .note(COUNTS)
        .note("Lines are union bounds. The permutation scheme has none."))
}

/// The preset with so many subregions that each is as good as a point.
pub(super) fn limit(preset: Preset) -> Case {
    Case {
        centroids: true,
        ..Case::new(preset, asymptotic::SHARES)
    }
}

pub(super) fn subregions(study: &mut Study<'_>, preset: Preset) -> Result<Figure, Error> {
    let mut figure = Figure::new(format!("The S-metric scheme: {preset}"), AXES);
    for (family, count) in SUBREGIONS.into_iter().enumerate() {
        let label = format!("S = {count}");
        figure
            .curves
            .extend(curves(study, Case::new(preset, count), &label, family)?);
    }
    figure
        .curves
        .push(bound(study, limit(preset), "S → ∞", super::NEUTRAL)?.variant(1));
    let note = format!(
        "Lines are union bounds. S → ∞ averages over {} constellations.",
        asymptotic::SHARES
    );
    Ok(figure.note(COUNTS).note(note))
}

pub(super) fn codings(study: &mut Study<'_>) -> Result<Figure, Error> {
    let mut figure = Figure::new("Multilevel coding, BICM and the matcher, at S = 1", AXES);
    for (family, case) in Case::codings().enumerate() {
        let curves = curves(
            study,
            case,
            &format!("{}, {}", case.preset, case.coding),
            family,
        )?;
        figure.curves.extend(
            curves
                .into_iter()
                .map(|curve| curve.variant(case.coding as usize)),
        );
    }
    Ok(figure
        .note(COUNTS)
        .note("Solid lines are union bounds; broken ones are estimates by density evolution."))
}

pub(super) fn helper_bits(study: &mut Study<'_>) -> Result<Figure, Error> {
    let axes = [
        Quantity::new("SNR for a word error rate of 1e-6 (dB)"),
        Quantity::new("helper bits a node"),
    ];
    let mut figure = Figure::new("Helper data against required SNR", axes);
    for case in Case::codings() {
        let (mut computed, mut counted) = (Vec::new(), Vec::new());
        for subregions in SUBREGIONS {
            let case = Case { subregions, ..case };
            let profile = study.design(case)?;
            let bits = profile.helper_bits() as f64 / profile.nodes() as f64;
            computed.push((profile.snr().db(), bits));
            if study.effort == Effort::Full {
                counted.extend(study.counted_db(case)?.map(|db| (db, bits)));
            }
        }
        let (label, family) = (
            format!("{}, {}", case.preset, case.coding),
            case.preset as usize,
        );
        let line = Curve::new(&label, Shape::Line, family, computed).by(line_method(case));
        figure.curves.push(line.variant(case.coding as usize));
        figure
            .curves
            .push(Curve::new(label, Shape::Points, family, counted).by(Method::Counted));
    }
    let note = match study.effort {
        Effort::Full => "Dots are counted.",
        _ => "None is counted; --full does that.",
    };
    Ok(figure
        .note(format!("From the bottom up, S = 1, 2, 4, 8 and 16. {note}"))
        .note("Solid lines are union bounds; broken ones are estimates by density evolution."))
}
