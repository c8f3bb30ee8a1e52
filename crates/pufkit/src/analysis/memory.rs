//! The analysis of memory dumps, and their map.

use std::ops::Range;

use pufkit_data::Dataset;
use serde::Serialize;

use super::survey::conclude;
use super::{Analysis, ConditionNoise, DeviceNoise, Distribution, Verdict, bits};
use crate::fit::FitOptions;
use crate::fit::bits::Dumps;
use crate::fit::bits::batch::distance as bit_distance;
use crate::fit::enrolment::Enrolment;
use crate::fit::entropy::dependence::autocorrelation;
use crate::fit::sample::{MOST_VALUES, Sample, Shot};
use crate::numerics::Table;
use crate::numerics::statistics::{distance, mean};
use crate::{DesignOptions, Error, ErrorKind, Snr};

/// The most blocks of a map, and the fewest bytes in one. A finer map would show single cells.
const BLOCKS: (usize, usize) = (256, 32);

/// What lies where in the memory. Offsets are those of the dumps.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct MemoryMap {
    /// The bytes that were read.
    pub bytes: Range<usize>,
    /// Those that the other figures describe, and that a design would take unless all are written.
    pub used: Range<usize>,
    /// The stretches that something wrote before the dump.
    pub written: Vec<Range<usize>>,
    /// The bytes in each block below.
    pub block_bytes: usize,
    /// The share of ones in each block, over all boots.
    pub ones: Vec<f64>,
    /// The share of bits in each block that differ from the device's first boot.
    pub flips: Vec<f64>,
}

fn map(dumps: &Dumps<'_>, used: &Range<usize>) -> MemoryMap {
    let len = dumps.batch.len();
    let block_bytes = len.div_ceil(BLOCKS.0).next_power_of_two().max(BLOCKS.1);
    let (mut ones, mut flips) = (Vec::new(), Vec::new());
    for start in (0..len).step_by(block_bytes) {
        let (block, zeros) = (start..len.min(start + block_bytes), vec![0; block_bytes]);
        let (mut set, mut flipped) = (Vec::new(), Vec::new());
        for chip in &dumps.batch.chips {
            let mut boots = chip.boots.iter().map(|boot| &boot.bytes[block.clone()]);
            set.extend(boots.clone().map(|boot| bit_distance(boot, &zeros)));
            let first = boots.next().unwrap_or_default();
            flipped.extend(boots.map(|boot| bit_distance(boot, first)));
        }
        ones.push(mean(&set));
        flips.extend((!flipped.is_empty()).then(|| mean(&flipped)));
    }
    let written = dumps.written.iter().map(|own| dumps.in_dump(&own.bytes));
    MemoryMap {
        bytes: dumps.in_dump(&(0..len)),
        used: dumps.in_dump(used),
        written: written.collect(),
        block_bytes,
        ones,
        flips,
    }
}

/// [`analyze`](super::analyze) for data of zeros and ones.
pub(super) fn analyze(
    data: &Dataset,
    fit: &FitOptions,
    options: &DesignOptions,
) -> Result<Analysis, Error> {
    let lenient = fit.clone().assume_independent(true);
    let dumps = Dumps::new(data, &lenient, options)?;
    let has_repeats = dumps
        .batch
        .chips
        .iter()
        .any(|chip| chip.boots.len() > dumps.boots);
    let outcome = match crate::fit::design(data, &lenient, options) {
        Err(error) if error.kind() != ErrorKind::Refused && has_repeats => return Err(error),
        outcome => outcome,
    };
    let used = dumps.usual_bytes();
    // Memory that is written throughout is described as it is.
    let shown = if used.len() < 4 {
        0..dumps.batch.len().min(4096)
    } else {
        used.clone()
    };
    let cells = 8 * shown.start..8 * shown.end;
    let kept = dumps.batch.dataset(cells.clone())?;
    let enrolment = Enrolment::new(&kept, &[], Some(1))?;
    let sample = Sample::new(&kept, &enrolment).thinned(usize::MAX, MOST_VALUES);
    let table = |shots: &[Shot<'_>]| {
        Ok(Table::from_fn(shots.len(), cells.len(), |shot, cell| {
            shots[shot].values()[cell]
        }))
    };
    let convention = "These figures are for single cells, against each device's first sound boot. Keys use only pairs of cells that differ.";
    let (figures, reliability) = bits::of_bits(&sample, &table, convention.into())?;
    let snr_db = |bit_error: f64| Snr::of_bit_error(bit_error).db();
    let condition = |(shots, reliability): (&Vec<Shot<'_>>, super::Estimate)| {
        let device = |own: &[Shot<'_>]| {
            let first = sample.references[own[0].device].values();
            let flips = Vec::from_iter(own.iter().map(|shot| distance(shot.values(), first)));
            DeviceNoise {
                device: own[0].label.to_owned(),
                snr_db: snr_db(mean(&flips)),
            }
        };
        ConditionNoise {
            condition: shots[0].condition.to_owned(),
            temperature: pufkit_data::temperature(shots[0].condition),
            snr_db: snr_db(1.0 - reliability.value),
            reliability,
            devices: shots
                .chunk_by(|a, b| a.device == b.device)
                .map(device)
                .collect(),
        }
    };
    let signs = table(&sample.references)?.map(|bit| 2.0 * bit - 1.0);
    let centre = mean(signs.values());
    let variance = (1.0 - centre * centre).max(1e-12);
    let centred = signs.map(|sign| (sign - centre) / variance.sqrt());
    let uniqueness = figures.uniqueness.map_or(0.5 * variance, |own| own.value);
    let nodes = outcome
        .as_ref()
        .map_or(0, |found| found.design.profile.nodes());
    let mut analysis = Analysis {
        verdict: Verdict::Fail,
        summary: String::new(),
        not_measured: Vec::new(),
        device_labels: Vec::new(),
        expected: None,
        key_sizes: Vec::new(),
        enrolment_choices: Vec::new(),
        devices: sample.references.len(),
        raw_values: data.nodes(),
        nodes,
        conditioning: "pairs of neighbouring cells that differ".into(),
        enrol_readouts: dumps.boots,
        conditions: sample
            .later
            .iter()
            .zip(reliability)
            .map(condition)
            .collect(),
        source: Distribution::new(centred.values(), 0.0),
        noise: None,
        common_share: (1.0 - 2.0 * uniqueness / variance).max(0.0),
        correlation: autocorrelation(&centred, (cells.len() / 2).min(128)).split_off(1),
        dead_nodes: None,
        duplicated_nodes: None,
        bits: figures,
        raw_array: None,
        memory: Some(map(&dumps, &shown)),
        choice: None,
        notes: dumps.findings(),
        warnings: dumps.strays.clone(),
    };
    conclude(&mut analysis, outcome.as_ref(), fit.assume_independent);
    Ok(analysis)
}
