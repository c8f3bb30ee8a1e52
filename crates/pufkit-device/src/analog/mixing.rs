//! Linear maps that make each node of many raw values. Their addresses come from the tables alone.
//!
//! A sparse matrix makes *sums* of the raw values. A cosine transform may follow, which lays the sums
//! out in rows, and takes the orthonormal DCT-II along each row and then along each column.

use super::fields::{ColumnCosine, Level, RowCosine, WEIGHT_PLACES};
use super::tables::Steps;
use crate::mask::Mask;
use crate::multiply;
use crate::stored::Word;

/// A sum in two words, since the workspace is aligned for no more. It lies within ±2⁶¹.
pub type Sum = [u32; 2];

#[inline(always)]
fn get(sum: &Sum) -> i64 {
    (u64::from(sum[1]) << 32 | u64::from(sum[0])) as i64
}

/// Each pass of the cosine transform drops the mean of the places of both, so that together they drop all.
const DROPPED: u32 = (RowCosine::PLACES + ColumnCosine::PLACES) / 2;

/// Fills `sums`. `value` gives each raw value that is in use once, in their order.
#[inline(never)]
pub fn add_up(steps: &Steps<'_>, value: &mut dyn FnMut(usize) -> i64, sums: &mut [Sum]) {
    sums.fill([0; 2]);
    let (mut index, mut own, mut is_first) = (0, 0, true);
    for term in steps.terms {
        let weight = term.weight().units();
        if is_first && weight != 0 {
            own = value(index);
        }
        if let Some(sum) = sums.get_mut(term.target()) {
            let more = get(sum) + (multiply::wide(own, weight) >> WEIGHT_PLACES);
            *sum = [more as u32, (more >> 32) as u32];
        }
        is_first = term.is_last();
        index += usize::from(is_first);
    }
}

/// The sum that `node` is. Under a cosine transform no node is one, and any will do.
pub fn sum_of(steps: &Steps<'_>, sums: &[Sum], node: usize) -> i64 {
    get(&sums[steps.places[node].get()])
}

/// Turns `sums`, less their `centre`, into the `levels` of all nodes. Sets `saturated` if a value leaves
/// the range of a level on the way.
///
/// A cosine transform leaves the sums less the centre in the first half of their memory, as levels.
#[inline(never)]
pub fn levels(
    steps: &Steps<'_>,
    sums: &mut [Sum],
    centre: i64,
    levels: &mut [Level],
    saturated: &mut Mask,
) {
    let width = steps.width;
    if width == 0 {
        for (node, level) in levels.iter_mut().enumerate() {
            *level = saturate(sum_of(steps, sums, node) - centre, saturated);
        }
        return;
    }
    // Level i takes the place of a half of sum i/2, which has been read by then.
    for at in 0..steps.sums {
        let level = saturate(get(&sums[at]) - centre, saturated);
        sums[at / 2][at % 2] = level.units() as u32;
    }
    let (centred, halfway) = bytemuck::cast_slice_mut::<_, Level>(sums).split_at_mut(steps.sums);
    for (at, slot) in halfway.iter_mut().enumerate() {
        let (row, frequency) = (&centred[at - at % width..], at % width);
        let cosines = bytemuck::cast_slice(steps.along_rows);
        *slot = saturate(component(cosines, frequency, row, 1), saturated);
    }
    for (level, place) in levels.iter_mut().zip(steps.places) {
        let (column, frequency) = (&halfway[place.get() % width..], place.get() / width);
        let cosines = bytemuck::cast_slice(steps.along_columns);
        *level = saturate(component(cosines, frequency, column, width), saturated);
    }
}

/// `units`, held within the range of a level. Sets `saturated` if that changes them.
#[inline(never)]
pub fn saturate(units: i64, saturated: &mut Mask) -> Level {
    *saturated |= Level::overflows(units);
    Level::saturating(units)
}

/// One component of the `values` that lie a `stride` apart. There are a quarter as many as `cosines`.
///
/// The weights' sizes add up to 24·2²⁹ at most, so the sum lies within ±2⁶³.
#[inline(never)]
fn component(cosines: &[Word<i32>], frequency: usize, values: &[Level], stride: usize) -> i64 {
    // Value j has the weight cos(π·frequency·(2j + 1)/2L), and the table holds one period of that.
    let (period, constant) = cosines.split_at(cosines.len() - 1);
    let weights = if frequency == 0 { constant } else { period };
    let (mut angle, mut place, mut sum) = (frequency, 0, 0);
    let end = period.len() / 4 * stride;
    while place < end {
        sum += multiply::signed(values[place].units(), weights[angle].bits());
        place += stride;
        angle += 2 * frequency;
        if angle >= weights.len() {
            angle -= weights.len();
        }
    }
    sum >> DROPPED
}
