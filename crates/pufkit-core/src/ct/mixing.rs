//! [Mixing](crate::conditioning::mixing) in integers. Its addresses come from the tables alone.
//!
//! A *term* is one word: the sum that it adds to in the low 16 bits, then a bit that marks the last
//! term of a raw value, then the weight. The cosines of a side of L values are those of the 4·L
//! multiples of π/(2·L), scaled, and then the one weight of frequency 0.

use super::nodes::held;
use super::tables::{Field, Steps, Tables, number};
use crate::conditioning::mixing::WEIGHT_POINT;

/// The bit of a term that ends those of a raw value.
pub const LAST_TERM: i32 = 1 << 16;
/// The binary places of the cosines along the rows, and along the columns. The first pass thus
/// divides by 8, which leaves room for the sum of a row, and the second makes up for it.
pub const COSINE_POINTS: [i32; 2] = [23, 29];

/// Fills `levels` from the raw values, each of which `value` gives once. `scratch` has two words a
/// sum, and keeps the sums in its first half, less a fixed offset or else less the first.
#[inline(always)]
pub fn mix(
    tables: &Tables<'_>,
    mut value: impl FnMut(usize) -> i64,
    scratch: &mut [i32],
    levels: &mut [i32],
) {
    let (sums, halfway) = scratch.split_at_mut(scratch.len() / 2);
    sums.fill(0);
    let (mut raw, mut own, mut is_first) = (0, 0, true);
    for term in tables.steps(Steps::Terms) {
        let (term, weight) = (number(term), number(term) >> 17);
        if is_first && weight != 0 {
            own = value(raw);
        }
        // The sums wrap round. Their differences are right while those fit, and a readout that is
        // wilder than that has a gain far beyond its limit.
        if let Some(sum) = sums.get_mut(usize::from(term as u16)) {
            *sum = sum.wrapping_add((own.wrapping_mul(weight.into()) >> WEIGHT_POINT) as i32);
        }
        is_first = term & LAST_TERM != 0;
        raw += usize::from(is_first);
    }
    let mut first = (tables.field(Field::Inverse) != 0).then(|| tables.field(Field::OffsetLow));
    for sum in sums.iter_mut() {
        *sum = held(sum.wrapping_sub(*first.get_or_insert(*sum)).into());
    }
    let (along_rows, along_columns) = (tables.steps(Steps::Rows), tables.steps(Steps::Columns));
    let width = tables.width().max(1);
    for (at, slot) in halfway.iter_mut().enumerate() {
        *slot = component(along_rows, at % width, sums, at - at % width, 1);
    }
    let places = tables.steps(Steps::Places);
    for node in 0..levels.len().min(places.len()) {
        let place = number(&places[node]) as usize;
        levels[node] = match tables.width() {
            0 => sums.get(place).copied().unwrap_or(0),
            _ => component(along_columns, place / width, halfway, place % width, width),
        };
    }
}

/// One component of the `values` that lie a `stride` apart, from `place` on. Tables whose sizes do
/// not agree give a wrong one, and so no key.
#[inline(never)]
fn component(
    cosines: &[[u8; 4]],
    frequency: usize,
    values: &[i32],
    mut place: usize,
    stride: usize,
) -> i32 {
    let period = cosines.len() & !3;
    let (mut at, mut sum) = (if frequency == 0 { period } else { frequency }, 0i64);
    for _ in 0..period / 4 {
        if let (Some(&value), Some(cosine)) = (values.get(place), cosines.get(at)) {
            sum = sum.wrapping_add(i64::from(value) * i64::from(number(cosine)));
        }
        (at, place) = (at.wrapping_add(frequency << 1), place.wrapping_add(stride));
        if at >= period && frequency > 0 {
            at -= period;
        }
    }
    held(sum >> ((COSINE_POINTS[0] + COSINE_POINTS[1]) / 2))
}
