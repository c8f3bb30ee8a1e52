//! The steps of a vectorised table look-up.

use fearless_simd::{f32x16, prelude::*, u32x16};

/// Rounds to whole numbers from 0 to `last`, which is below 2²³. Adding 2²³ leaves such a number
/// in the mantissa.
#[inline(always)]
pub(crate) fn round_within<S: Simd>(x: f32x16<S>, last: f32) -> u32x16<S> {
    let x = x.simd_gt(0.0).select(x, f32x16::splat(x.simd, 0.0));
    (x.min(last) + 8_388_608.0).bitcast::<u32x16<S>>() & 0x7f_ffff
}

/// `found[i] = table[indices[i]]`, for a multiple of eight indices. Plain loads are as fast as the
/// gather instructions, and every processor has them.
#[inline(always)]
pub(crate) fn gather<T: Copy>(table: &[T], indices: &[u32], found: &mut [T]) {
    for (found, indices) in found
        .as_chunks_mut::<8>()
        .0
        .iter_mut()
        .zip(indices.as_chunks::<8>().0)
    {
        for (found, &index) in found.iter_mut().zip(indices) {
            *found = table[index as usize];
        }
    }
}

/// The last few values of a slice, filled up to a whole chunk.
pub(crate) fn padded<T: Copy + Default, const N: usize>(values: &[T]) -> [T; N] {
    let mut chunk = [T::default(); N];
    chunk[..values.len()].copy_from_slice(values);
    chunk
}
