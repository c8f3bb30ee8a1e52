//! Turns words that lie one after another into a batch with one lane for each.
//!
//! Interleaving row i of a square tile with row i + LANES/2, for all i, rotates the bits of each
//! element's index by one. After log₂ LANES such rounds, row and column have changed places.

use fearless_simd::prelude::*;

use super::Lanes;

/// Lanes for which there is no word repeat the last one.
#[inline(always)]
pub(super) fn words_to_batch<S: Simd, V: Lanes<S>>(
    simd: S,
    words: &[V::Element],
    batch: &mut [V::Element],
) {
    let length = batch.len() / V::LEN;
    let last = words.len() - length;
    if length < V::LEN {
        for (index, llr) in batch.iter_mut().enumerate() {
            *llr = words[(index % V::LEN * length).min(last) + index / V::LEN];
        }
        return;
    }
    let quarter = V::LEN / 4;
    let mut tiles = [[V::zero(simd); 64]; 2];
    let [first, second] = &mut tiles;
    // Tiles start where the words' cache lines do. The first and the last overlap their neighbours.
    let shift = words.as_ptr().addr() / size_of::<V::Element>() % V::LEN;
    for tile in 0..(length + shift).div_ceil(V::LEN) {
        let position = (tile * V::LEN).saturating_sub(shift).min(length - V::LEN);
        let out = &mut batch[position * V::LEN..][..V::LEN * V::LEN];
        for i in 0..quarter {
            let mut rows = [V::zero(simd); 4];
            for (k, row) in rows.iter_mut().enumerate() {
                let start = ((i + k * quarter) * length).min(last) + position;
                *row = V::from_slice(simd, &words[start..][..V::LEN]);
            }
            first[4 * i..][..4].copy_from_slice(&two_rounds(rows));
        }
        // Two rounds are done. Of 5 or 6 in all, the one or two in the middle come now.
        if V::LEN == 32 {
            for i in 0..16 {
                (second[2 * i], second[2 * i + 1]) = first[i].interleave(first[i + 16]);
            }
        } else if V::LEN == 64 {
            for i in 0..16 {
                second[4 * i..][..4].copy_from_slice(&two_rounds(spread(first, i, 16)));
            }
        }
        let rows = if V::LEN == 16 { &*first } else { &*second };
        for (i, out) in out.chunks_exact_mut(4 * V::LEN).enumerate() {
            for (row, out) in two_rounds(spread(rows, i, quarter))
                .iter()
                .zip(out.chunks_exact_mut(V::LEN))
            {
                row.store_slice(out);
            }
        }
    }
}

#[inline(always)]
fn spread<V: Copy>(rows: &[V; 64], first: usize, stride: usize) -> [V; 4] {
    [
        rows[first],
        rows[first + stride],
        rows[first + 2 * stride],
        rows[first + 3 * stride],
    ]
}

#[inline(always)]
fn two_rounds<S: Simd, V: Lanes<S>>([a, b, c, d]: [V; 4]) -> [V; 4] {
    let ((ac_low, ac_high), (bd_low, bd_high)) = (a.interleave(c), b.interleave(d));
    let (low, high) = (ac_low.interleave(bd_low), ac_high.interleave(bd_high));
    [low.0, low.1, high.0, high.1]
}
