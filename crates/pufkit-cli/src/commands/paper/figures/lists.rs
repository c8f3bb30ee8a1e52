//! pufkit's own code with its longest list, between the paper's best schemes and the limit.

use pufkit::paper::Preset;
use pufkit::paper::parts::{NODES, limit_db};
use pufkit::rare::{self, RareOptions};
use pufkit::{DesignOptions, Error, Snr};

use super::NEUTRAL;
use super::error_rates::{AXES, COUNTS, curves};
use super::figure::{Count, Curve, Figure, Method, Shape, spaced};
use super::study::{Case, Effort, Study, TARGET};

const BITS: usize = 3 * NODES / 2;
const LIST: usize = 1024;
const DESIGN_DB: f64 = 10.8;

pub(super) fn beside_the_paper(study: &mut Study<'_>) -> Result<Figure, Error> {
    let [x, y] = AXES;
    let axes = [x.within(8.5, 14.5), y.within(3e-8, 1.0)];
    let mut figure = Figure::new(format!("{BITS} bits from {NODES} simulated nodes"), axes);
    let rates = spaced(-8.0, -0.1, 40).map(|exponent| 10f64.powf(exponent));
    let limit = rates.map(|rate| (limit_db(NODES, BITS, rate), rate));
    (figure.curves).push(Curve::new(
        "finite-length limit",
        Shape::Line,
        NEUTRAL,
        limit,
    ));
    let target = [(8.5, TARGET), (14.5, TARGET)];
    (figure.curves).push(Curve::new("", Shape::Line, NEUTRAL, target).variant(2));
    figure.curves.extend(own(study)?);
    for (family, name, preset) in [
        (1, "the paper, shaped", Preset::EightShaped),
        (2, "the paper, uniform", Preset::EightUniform),
    ] {
        let case = Case::new(preset, 8);
        let label = format!("{name}: {} secure bits", study.design(case)?.secure_bits());
        figure.curves.extend(curves(study, case, &label, family)?);
    }
    let dots = match study.effort {
        Effort::Standard => {
            "Dots are counted, or at 10.8 dB estimated by splitting, with 95 % intervals."
        }
        _ => COUNTS,
    };
    Ok(figure
        .note(dots)
        .note("The paper's schemes have 8 regions, 8 subregions and SC. Their lines are bounds; ours joins the dots."))
}

/// A line through the counts and the estimate at the design's SNR, and each of those.
fn own(study: &Study<'_>) -> Result<[Curve; 3], Error> {
    (study.progress)("designing for a long list");
    let (snr, options) = (Snr::from_db(DESIGN_DB)?, DesignOptions::default());
    let profile = pufkit::design(snr, NODES, &options.bits(BITS).list(LIST))?.profile;
    let label = format!("pufkit, list {LIST}: {} secure bits", profile.secure_bits());
    (study.progress)("counting with a long list");
    let counted = Curve::counted(&label, 0, &study.count_from(&profile, 8.75, 0.25)?);

    let mut split = Curve::new(&label, Shape::Points, 0, []).by(Method::Splitting);
    if study.effort == Effort::Standard {
        (study.progress)("splitting with a long list");
        let found = rare::estimate(&profile, snr, &RareOptions::default(), &|_| true)?;
        split.points.push((DESIGN_DB, found.wer));
        split.counts.push(Count {
            words: found.words,
            errors: None,
            ci95: found.ci95,
        });
    }
    let dots = counted.points.iter().chain(&split.points).copied();
    let line = Curve::new(&label, Shape::Line, 0, dots).by(Method::Estimate);
    Ok([line, counted, split])
}
