//! [Mixing](crate::conditioning::mixing) in integers. Its addresses come from the tables alone.
//!
//! A *term* is one word: the sum that it adds to in the low 16 bits, then a bit that marks the last
//! term of a raw value, then the weight. The cosines of a side of L values are those of the 4·L
//! multiples of π/(2·L), scaled, and then the one weight of frequency 0.

use super::mask::saturate;
use super::nodes::LEVEL_BITS;
use super::tables::{Steps, Tables, number};
use crate::conditioning::mixing::WEIGHT_POINT;

/// The bit of a term that ends those of a raw value.
pub const LAST_TERM: i32 = 1 << 16;
/// The binary places of the cosines along the rows, and along the columns. The first pass thus
/// divides by 8, which leaves room for the sum of a row, and the second makes up for it.
pub const COSINE_POINTS: [i32; 2] = [23, 29];

/// Whether all indices of the steps of version 2 are in range.
#[inline(never)]
pub fn is_sound(tables: &Tables<'_>) -> bool {
    let (sums, width, mut raw) = (tables.sums(), tables.width(), 0);
    let mut sound = sums <= 65_536;
    for term in tables.steps(Steps::Terms) {
        sound &= usize::from(number(term) as u16) < sums && raw < tables.raw_values();
        raw += usize::from(number(term) & LAST_TERM != 0);
    }
    let (places, cosines) = (tables.steps(Steps::Places), tables.steps(Steps::Cosines));
    for place in places {
        sound &= (number(place) as usize) < sums;
    }
    let height = (cosines.len() / 4).wrapping_sub(width);
    sound
        && (sums == 0 || places.len() == tables.nodes() && places.len() <= sums)
        && (width == 0 || cosines.len() % 4 == 2 && width | height < 512 && width * height == sums)
}

/// Fills `levels` from the raw values, each of which `value` gives once. `scratch` has two words a
/// sum, and keeps the sums less the first in its first half.
#[inline(always)]
pub fn mix(
    tables: &Tables<'_>,
    mut value: impl FnMut(usize) -> i64,
    scratch: &mut [i32],
    levels: &mut [i32],
) {
    let (sums, halfway) = scratch.split_at_mut(scratch.len() / 2);
    sums.fill(0);
    let (mut raw, mut held) = (0, None);
    for term in tables.steps(Steps::Terms) {
        let (term, weight) = (number(term), number(term) >> 17);
        if weight != 0 {
            // The sums wrap round. Their differences are right while those fit, and a readout
            // that is wilder than that has a gain far beyond its limit.
            let product = held
                .get_or_insert_with(|| value(raw))
                .wrapping_mul(weight.into());
            let sum = &mut sums[usize::from(term as u16)];
            *sum = sum.wrapping_add((product >> WEIGHT_POINT) as i32);
        }
        if term & LAST_TERM != 0 {
            (raw, held) = (raw + 1, None);
        }
    }
    let first = sums[0];
    for sum in sums.iter_mut() {
        *sum = saturate::<LEVEL_BITS>(sum.wrapping_sub(first).into());
    }
    let width = tables.width();
    let (along_rows, along_columns) = tables
        .steps(Steps::Cosines)
        .split_at(4 * width + usize::from(width > 0));
    if width > 0 {
        for (at, slot) in halfway.iter_mut().enumerate() {
            *slot = component(along_rows, at % width, &sums[at - at % width..], 1);
        }
    }
    for (level, place) in levels.iter_mut().zip(tables.steps(Steps::Places)) {
        let place = number(place) as usize;
        *level = match width {
            0 => sums[place],
            _ => component(
                along_columns,
                place / width,
                &halfway[place % width..],
                width,
            ),
        };
    }
}

/// One component of the `values` that lie a `stride` apart.
#[inline(never)]
fn component(cosines: &[[u8; 4]], frequency: usize, values: &[i32], stride: usize) -> i32 {
    let period = cosines.len() - 1;
    let (mut at, mut sum) = (if frequency == 0 { period } else { frequency }, 0i64);
    for place in 0..period / 4 {
        sum = sum.wrapping_add(i64::from(values[place * stride]) * i64::from(number(&cosines[at])));
        at += 2 * frequency;
        if at >= period && frequency > 0 {
            at -= period;
        }
    }
    saturate::<LEVEL_BITS>(sum >> ((COSINE_POINTS[0] + COSINE_POINTS[1]) / 2))
}
