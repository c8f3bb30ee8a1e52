//! The stretches of memory that were written before the dump, and the limits that find them.

use std::ops::Range;

use pufkit_device::cells::screening::PERIODS;

use super::batch::{Batch, Boot, distance};
use crate::design::one_bit::{FALSE_ALARM, repeated_run};

/// Bias and noise are measured in blocks of this many bytes, so that written ones can be left out.
const BLOCK: usize = 64;
/// Stretches this close are one, and each is taken to reach a quarter as far beyond its ends.
const GAP: usize = 64;

/// Some bytes that hold no start-up values.
pub(crate) struct Stretch {
    pub(crate) bytes: Range<usize>,
    /// How its start shows that.
    pub(crate) sign: String,
}

/// The bytes in a row that must repeat earlier ones to count as written, among these `bytes`.
pub(super) fn repeats_limit(batch: &Batch<'_>, bytes: &Range<usize>) -> usize {
    let mut agreement = 0.5_f64;
    for chip in &batch.chips {
        let boot = &chip.boots[0].bytes[bytes.clone()];
        for later in PERIODS.iter().filter_map(|&period| boot.get(period..)) {
            let blocks = boot.chunks(BLOCK).zip(later.chunks(BLOCK));
            let apart = blocks.map(|(own, later)| distance(own, later));
            let unwritten = Vec::from_iter(apart.filter(|&apart| apart > 0.03));
            if !unwritten.is_empty() {
                agreement = agreement.max(1.0 - crate::numerics::statistics::mean(&unwritten));
            }
        }
    }
    // Further devices may lean more.
    repeated_run(bytes.len(), agreement + 0.04)
}

/// Whether each of these `bytes` is the same at all `boots`.
fn still(boots: &[Boot], bytes: &Range<usize>) -> Vec<bool> {
    let same = |at: usize| {
        boots
            .iter()
            .all(|boot| boot.bytes[at] == boots[0].bytes[at])
    };
    bytes.clone().map(same).collect()
}

/// The bytes in a row that must be the same at all `boots` to count as written, if those can tell.
/// It allows for memory with half the noise.
pub(super) fn still_limit(boots: &[Boot], bytes: &Range<usize>) -> Option<usize> {
    let still = still(boots, bytes);
    let live = still.chunks(BLOCK).filter(|block| block.contains(&false));
    let (count, all) = (live.flatten()).fold((1, 1), |(count, all), &still| {
        (count + usize::from(still), all + 1)
    });
    let per_byte = 0.5 * (count as f64 / all as f64).ln();
    let run = ((FALSE_ALARM / bytes.len() as f64).ln() / per_byte).ceil();
    (count < all && run <= bytes.len() as f64).then_some((run as usize).max(16))
}

/// The written stretches of any boot, in order and apart from one another.
pub(crate) fn stretches(batch: &Batch<'_>) -> Vec<Stretch> {
    let (all, mut found) = (0..batch.len(), Vec::new());
    let mut add = |flags: &[bool], limit: usize, beyond: usize, sign: &dyn Fn() -> String| {
        let mut start = 0;
        for run in flags.chunk_by(|a, b| a == b) {
            if run[0] && run.len() >= limit {
                let end = (start + run.len() + beyond + GAP / 4).min(all.end);
                let (bytes, sign) = (start.saturating_sub(GAP / 4)..end, sign());
                found.push(Stretch { bytes, sign });
            }
            start += run.len();
        }
    };
    let equal = |a: &[u8], b: &[u8]| Vec::from_iter(a.iter().zip(b).map(|(a, b)| a == b));
    let limit = repeats_limit(batch, &all);
    for (index, chip) in batch.chips.iter().enumerate() {
        for boot in &chip.boots {
            let sign = || format!("zeroed or patterned in {}", batch.place(chip, boot));
            for period in PERIODS.into_iter().filter(|&period| period < all.end) {
                let flags = equal(&boot.bytes, &boot.bytes[period..]);
                add(&flags, limit, period, &sign);
            }
        }
        if let Some(limit) = still_limit(&chip.boots, &all) {
            let sign = || format!("the same at every boot of device {:?}", chip.label);
            add(&still(&chip.boots, &all), limit, 0, &sign);
        }
        if let Some(next) = batch.chips.get(index + 1) {
            let sign = || format!("the same in devices {:?} and {:?}", chip.label, next.label);
            let flags = equal(&chip.boots[0].bytes, &next.boots[0].bytes);
            // Noise seldom spares so long a run, however much the cells have in common.
            add(&flags, 2 * limit, 0, &sign);
        }
    }
    found.sort_by_key(|stretch| stretch.bytes.start);
    found.dedup_by(|next, earlier| {
        let joins = next.bytes.start <= earlier.bytes.end + GAP;
        if joins {
            earlier.bytes.end = earlier.bytes.end.max(next.bytes.end);
        }
        joins
    });
    found
}

/// Whether every device holds a written pattern but for scattered single bits, as after the decay
/// of DRAM. Variables in cleared memory differ from it in several bits of a byte.
pub(super) fn is_sparse(batch: &Batch<'_>) -> bool {
    /// Written patterns repeat within so many bytes.
    const PERIOD: usize = 8;
    const FEWEST_FLIPS: usize = 16;
    batch.chips.iter().all(|chip| {
        let boot = &chip.boots[0].bytes;
        let changes = boot
            .iter()
            .zip(boot.iter().skip(PERIOD))
            .map(|(a, b)| (a ^ b).count_ones());
        let changed = changes.clone().filter(|&bits| bits > 0).count();
        let single = changes.filter(|&bits| bits == 1).count();
        single >= FEWEST_FLIPS && 3 * changed < boot.len() && 4 * single > 3 * changed
    })
}

/// The longest run of bytes between the `stretches`, in memory of this `len`. It starts at a word.
pub(super) fn longest_gap(stretches: &[Stretch], len: usize) -> Range<usize> {
    let starts = [0].into_iter().chain(stretches.iter().map(|s| s.bytes.end));
    let ends = stretches.iter().map(|s| s.bytes.start).chain([len]);
    let gaps = starts.zip(ends);
    let gaps = gaps.map(|(start, end)| start.next_multiple_of(4).min(end)..end);
    gaps.min_by_key(|gap| len - gap.len()).unwrap_or(0..len)
}
