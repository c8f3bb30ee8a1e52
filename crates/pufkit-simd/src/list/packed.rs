//! The steps of large nodes in a list of eight, with four positions in each vector.

use fearless_simd::{i16x8, i16x32, prelude::*};

use crate::sc::Lanes;

/// The LLRs in a vector.
pub(super) const WIDTH: usize = 32;

/// Gathers each position's eight lanes from its `sources`.
#[inline(always)]
fn follow<S: Simd>(row: &[i16], sources: i16x8<S>) -> i16x32<S> {
    let row = i16x32::from_slice(sources.simd, row);
    row.swizzle_dyn_within_blocks(i16x32::block_splat(sources).to_bytes())
}

#[inline(always)]
pub(super) fn left<S: Simd>(simd: S, upper: &[i16], lower: &[i16], child: &mut [i16]) {
    let pairs = upper.chunks_exact(WIDTH).zip(lower.chunks_exact(WIDTH));
    for ((a, b), out) in pairs.zip(child.chunks_exact_mut(WIDTH)) {
        i16x32::from_slice(simd, a)
            .check(i16x32::from_slice(simd, b))
            .store_slice(out);
    }
}

#[inline(always)]
pub(super) fn right<S: Simd>(
    sources: i16x8<S>,
    upper: &[i16],
    lower: &[i16],
    left: &[i16],
    child: &mut [i16],
) {
    let pairs = upper.chunks_exact(WIDTH).zip(lower.chunks_exact(WIDTH));
    for (((a, b), left), out) in pairs
        .zip(left.chunks_exact(WIDTH))
        .zip(child.chunks_exact_mut(WIDTH))
    {
        let left = i16x32::from_slice(sources.simd, left);
        follow(b, sources)
            .plus((follow(a, sources) ^ left).minus(left))
            .store_slice(out);
    }
}

#[inline(always)]
pub(super) fn join<S: Simd>(sources: i16x8<S>, left: &mut [i16], right: &[i16]) {
    for (left, right) in left.chunks_exact_mut(WIDTH).zip(right.chunks_exact(WIDTH)) {
        (follow(left, sources) ^ i16x32::from_slice(sources.simd, right)).store_slice(left);
    }
}
