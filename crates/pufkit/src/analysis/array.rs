//! The raw values of analog readouts, before any conditioning.

use serde::Serialize;

use super::{BitFigures, Estimate, bits};
use crate::fit::sample::{Sample, Shot};
use crate::fit::{FitError, MIN_DEVICES};
use crate::numerics::Table;
use crate::numerics::regression::series;
use crate::numerics::statistics::{mean, median};

/// A map has at most this many places.
const MOST_PLACES: usize = 4096;

/// The classic figures and a map of the raw values, as papers on PUFs report them.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct RawArray {
    /// The figures at one bit a raw value.
    #[serde(flatten)]
    pub bits: BitFigures,
    /// The share of those bits that equal the enrolled ones, for each of the analysis's conditions.
    pub reliability: Vec<Estimate>,
    /// The raw values that each place of the maps stands for.
    pub values_a_place: usize,
    /// The places in a row, if the design found rows.
    pub row_len: Option<usize>,
    /// For each place, the share of the devices on which it lies above the median of its readout. Under 8 devices
    /// it is empty, because it would show too much of each.
    pub above_median: Vec<f64>,
    /// For each place, the share of the later readouts in which it has changed sides.
    pub flips: Vec<f64>,
}

/// For each shot, whether each raw value lies above the median.
fn above_median(shots: &[Shot<'_>], width: usize) -> Table {
    let mut bits = Table::zeros(shots.len(), width);
    for (row, shot) in bits.rows_mut().zip(shots) {
        let sums = series(width, |at| shot.values()[at..].iter().step_by(width).sum());
        let middle = median(&sums);
        for (bit, &sum) in row.iter_mut().zip(sums.iter()) {
            *bit = f64::from(sum > middle);
        }
    }
    bits
}

/// `row_len` is that of a cosine transform, or 0.
pub(super) fn describe(sample: &Sample<'_>, row_len: usize) -> Result<RawArray, FitError> {
    let width = sample.raw_values;
    let convention = "A raw value is 1 if it lies above the median of its readout, so its uniformity is 50 % but for ties.";
    let (bits, reliability) = bits::of_bits(
        sample,
        &|shots| Ok(above_median(shots, width)),
        convention.into(),
    )?;
    let (enrolled, mut flips) = (above_median(&sample.references, width), vec![0.0; width]);
    for shots in &sample.later {
        for (shot, row) in shots.iter().zip(above_median(shots, width).rows()) {
            for ((flips, later), first) in flips.iter_mut().zip(row).zip(enrolled.row(shot.device))
            {
                *flips += (later - first).abs() / sample.later_count() as f64;
            }
        }
    }
    let mut ones = Vec::from_iter(enrolled.transposed().rows().map(mean));
    if enrolled.height() < MIN_DEVICES {
        ones.clear();
    }
    if sample.later.is_empty() {
        flips.clear();
    }
    let values_a_place = width.div_ceil(MOST_PLACES);
    let map = |shares: &[f64]| shares.chunks(values_a_place).map(mean).collect();
    Ok(RawArray {
        bits,
        reliability,
        values_a_place,
        row_len: (row_len > 0 && values_a_place == 1).then_some(row_len),
        above_median: map(&ones),
        flips: map(&flips),
    })
}
