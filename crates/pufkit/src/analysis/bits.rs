//! The classic figures of a PUF, which take one bit from each node.

use pufkit_core::host::Scaling;
use serde::Serialize;

use super::Estimate;
use crate::fit::FitError;
use crate::fit::sample::{Recipe, Sample, Shot, reproduced};
use crate::numerics::Table;
use crate::numerics::statistics::{distance, mean};

/// Bins of the histograms over shares from 0 to 1.
const BINS: usize = 50;

/// Uniformity, uniqueness and bit-aliasing. They describe the bare PUF, before the common part is
/// removed; keys use several bits of each node and do not depend on them.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BitFigures {
    /// How bits are made and the figures defined, a sentence each.
    pub conventions: Vec<String>,
    /// The share of ones in a device; ideally 0.5.
    pub uniformity: Estimate,
    /// The share of bits in which two devices differ; ideally 0.5. Needs two devices.
    pub uniqueness: Option<Estimate>,
    /// The share of devices in which a node is 1; ideally 0.5 for every node. Needs two devices.
    pub bit_aliasing: Option<BitAliasing>,
    /// The share of pairs of devices at each distance, in even bins from 0 to 1.
    pub between_devices: Vec<f64>,
    /// The share of later readouts at each distance from their enrolment, in the same bins.
    pub within_devices: Vec<f64>,
}

/// How far single nodes lean to 0 or 1.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BitAliasing {
    /// The node that is least often 1.
    pub lowest: Estimate,
    /// The node that is most often 1.
    pub highest: Estimate,
    /// The nodes whose interval excludes 0.5. Chance gives up to 5 % of them.
    pub biased_nodes: usize,
}

/// The figures, and the reliability under each condition of `sample` that has later readouts.
pub(super) fn figures(
    sample: &Sample<'_>,
    recipe: &Recipe,
) -> Result<(BitFigures, Vec<Estimate>), FitError> {
    let mut bare = Recipe {
        common: Vec::new(),
        scales: Vec::new(),
        saturation: Default::default(),
        ..recipe.clone()
    };
    let mut bit = "it lies above its readout's robust mean";
    if bare.pair_stride > 0 {
        bit = "the first of its pair is the larger";
        bare.scaling = Scaling::Fixed {
            offset: 0.0,
            gain: 1.0,
        };
    }
    let convention =
        format!("A node is 1 if {bit}, after the transform and before the common part is removed.");
    let bits =
        |shots: &[Shot<'_>]| Ok(reproduced(&bare, shots)?.map(|value| f64::from(value > 0.0)));
    of_bits(sample, &bits, convention)
}

/// The same from the `bits` of any shots. The `convention` says what those are.
pub(super) fn of_bits(
    sample: &Sample<'_>,
    bits: &dyn Fn(&[Shot<'_>]) -> Result<Table, FitError>,
    convention: String,
) -> Result<(BitFigures, Vec<Estimate>), FitError> {
    let devices = bits(&sample.references)?;
    let (mut reliability, mut within) = (Vec::new(), Vec::new());
    for shots in &sample.later {
        let later = bits(shots)?;
        let mut rows = later.rows();
        let mut agreement = Vec::new();
        for own in shots.chunk_by(|a, b| a.device == b.device) {
            let flips = rows.by_ref().take(own.len());
            let flips = Vec::from_iter(flips.map(|row| distance(row, devices.row(own[0].device))));
            agreement.push(1.0 - mean(&flips));
            within.extend(flips);
        }
        reliability.push(Estimate::over_devices(&agreement));
    }
    let count = devices.height();
    let pairs = (0..count).flat_map(|b| (b.saturating_sub(100)..b).map(move |a| (a, b)));
    let between = Vec::from_iter(pairs.map(|(a, b)| distance(devices.row(a), devices.row(b))));
    let ones = Vec::from_iter(
        devices
            .transposed()
            .rows()
            .map(|node| node.iter().sum::<f64>()),
    );
    let figures = BitFigures {
        conventions: vec![
            convention,
            "Uniformity is the share of ones in a device, uniqueness the share of bits in which two devices differ, reliability the share of a later readout's bits that equal the enrolled ones, and bit-aliasing the share of devices in which a node is 1.".into(),
            "Intervals are 95 %: Student's over devices, by the jackknife for uniqueness, and Clopper and Pearson's for single nodes.".into(),
        ],
        uniformity: Estimate::over_devices(&Vec::from_iter(devices.rows().map(mean))),
        uniqueness: (count > 1).then(|| uniqueness(&devices, &ones)),
        bit_aliasing: (count > 1).then(|| aliasing(&ones, count)),
        between_devices: shares(&between),
        within_devices: shares(&within),
    };
    Ok((figures, reliability))
}

/// Pairs share devices and are not independent, so the interval comes from leaving each one out.
fn uniqueness(devices: &Table, ones: &[f64]) -> Estimate {
    let count = devices.height() as f64;
    let among = |count: f64, ones: &mut dyn Iterator<Item = f64>| {
        let differing: f64 = ones.map(|ones| 2.0 * ones * (count - ones)).sum();
        differing / (devices.width() as f64 * count * (count - 1.0))
    };
    let all = among(count, &mut ones.iter().copied());
    if devices.height() == 2 {
        return Estimate::over_devices(&[all]);
    }
    let pseudo_value = |device: &[f64]| {
        let mut others = ones.iter().zip(device).map(|(ones, own)| ones - own);
        count * all - (count - 1.0) * among(count - 1.0, &mut others)
    };
    Estimate::over_devices(&Vec::from_iter(devices.rows().map(pseudo_value)))
}

fn aliasing(ones: &[f64], devices: usize) -> BitAliasing {
    let by_count = Vec::from_iter((0..=devices).map(|ones| Estimate::counted(ones, devices)));
    let counts = || ones.iter().map(|&ones| ones as usize);
    let biased = |&ones: &usize| by_count[ones].ci95[0] > 0.5 || by_count[ones].ci95[1] < 0.5;
    BitAliasing {
        lowest: by_count[counts().min().unwrap_or(0)],
        highest: by_count[counts().max().unwrap_or(0)],
        biased_nodes: counts().filter(biased).count(),
    }
}

fn shares(distances: &[f64]) -> Vec<f64> {
    let mut shares = vec![0.0; BINS];
    for distance in distances {
        shares[((distance * BINS as f64) as usize).min(BINS - 1)] += 1.0 / distances.len() as f64;
    }
    shares
}
