//! Regions, subregions and constellations, and how well shaped codewords follow them.

use pufkit::coding::normal::centroid;
use pufkit::paper::parts::{asymptotic, gaussian, regions_of};
use pufkit::paper::{Coding, Preset};
use pufkit::{Error, Profile};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::figure::{Curve, Figure, Method, Quantity, Shape, spaced};
use super::study::{Case, Study};

const EDGE: f64 = 3.5;
const AXES: [Quantity; 2] = [
    Quantity::new("node value").within(-EDGE, EDGE),
    Quantity::new("density").within(0.0, 0.45),
];
/// The codewords whose regions are counted.
const WORDS: usize = 200;

/// The Gaussian over one of the cells that `limits` make, and that cell's centroid.
fn cell(limits: &[f64], cell: usize) -> (Vec<(f64, f64)>, f64) {
    let low = cell
        .checked_sub(1)
        .map_or(f64::NEG_INFINITY, |below| limits[below]);
    let high = limits.get(cell).copied().unwrap_or(f64::INFINITY);
    let outline = spaced(low.max(-EDGE), high.min(EDGE), 24).map(|x| (x, gaussian::density(x)));
    (outline.collect(), centroid(low as f32, high as f32).into())
}

pub(super) fn regions(preset: Preset) -> Figure {
    let signalling = preset.signalling();
    let limits = signalling.limits(1);
    let mut figure = Figure::new(format!("Regions of {preset}"), AXES);
    for region in 0..signalling.regions {
        let label = format!("{region:0width$b}", width = signalling.levels());
        figure.curves.push(Curve::new(
            label,
            Shape::Area,
            region,
            cell(&limits, region).0,
        ));
    }
    figure.note("Natural labels.")
}

pub(super) fn subregions() -> Figure {
    let limits = Preset::FourUniform.signalling().limits(2);
    let mut figure = Figure::new("Four uniform regions with S = 2", AXES);
    let mut centroids = Vec::new();
    for index in 0..8 {
        let (outline, centre) = cell(&limits, index);
        let subregion = index % 2;
        figure.curves.push(Curve::new(
            format!("s = {subregion}"),
            Shape::Area,
            subregion,
            outline,
        ));
        centroids.push((centre, 0.01));
    }
    figure.curves.push(Curve::new(
        "centroids",
        Shape::Points,
        super::NEUTRAL,
        centroids,
    ));
    figure.note("The helper data names the subregion s, which leaves the areas of one colour.")
}

pub(super) fn constellations(preset: Preset) -> Figure {
    let signalling = preset.signalling();
    let axes = [
        AXES[0],
        Quantity::new("share ς of the region below the node").within(0.0, 1.0),
    ];
    let title = format!("Constellations of {preset} for S → ∞");
    let mut figure = Figure::new(title, axes);
    for region in 0..signalling.regions {
        let point = |share| (asymptotic::constellation(signalling, share)[region], share);
        let points = spaced(0.002, 0.998, 100).map(point);
        figure.curves.push(Curve::new(
            format!("a{region}"),
            Shape::Line,
            region,
            points,
        ));
    }
    figure.note("Each horizontal cut is one constellation. The decoder knows which one applies.")
}

/// How often each region occurs in the codewords of random messages.
fn frequencies(profile: &Profile) -> Vec<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut counts = vec![0; profile.regions()];
    for _ in 0..WORDS {
        let message = Vec::from_iter((0..profile.message_bits()).map(|_| rng.random_range(0..2)));
        regions_of(profile, &message)
            .iter()
            .for_each(|&region| counts[region] += 1);
    }
    let share = |count| f64::from(count) / (WORDS * profile.nodes()) as f64;
    counts.into_iter().map(share).collect()
}

/// The frequencies under trellis shaping and under the matcher, beside the Gaussian's.
pub(super) fn region_frequencies(study: &mut Study<'_>) -> Result<Figure, Error> {
    let case = Case::new(Preset::EightShaped, 1);
    let trellis = frequencies(&*study.design(case)?);
    let coding = Coding::Matcher;
    let matcher = frequencies(&*study.design(Case { coding, ..case })?);
    let axes = [
        Quantity::new("region").within(-0.6, 7.6),
        Quantity::new("frequency"),
    ];
    let title = "Regions of shaped codewords and of a Gaussian readout";
    let mut figure = Figure::new(title, axes);
    let gaussian = Preset::EightShaped.signalling().probabilities();
    let sets = [
        ("Gaussian", Method::Formula, gaussian),
        ("trellis shaping", Method::Counted, trellis),
        ("distribution matcher", Method::Counted, matcher),
    ];
    for (family, (label, method, values)) in sets.into_iter().enumerate() {
        let points = (0..).map(f64::from).zip(values);
        figure
            .curves
            .push(Curve::new(label, Shape::Bars, family, points).by(method));
    }
    Ok(figure.note(format!(
        "Counted over {WORDS} codewords of 1,024 symbols; λ = 0.70."
    )))
}
