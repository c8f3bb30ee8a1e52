//! Counting secret values. A histogram would need secret addresses, so each count reads all of them.

use crate::fixed::Count;
use crate::mask::one_if_negative;

/// The number of `items`, at most 2¹⁸, for which `sign` is negative.
#[inline(always)]
pub fn count<T: Copy>(items: &[T], sign: impl Fn(T) -> i32) -> Count {
    let (eights, rest) = items.as_chunks();
    let mut count = 0;
    // Written out, since a build for size unrolls no loop, and the loop would cost as much as its work.
    for &[a, b, c, d, e, f, g, h] in eights {
        count += one_if_negative(sign(a));
        count += one_if_negative(sign(b));
        count += one_if_negative(sign(c));
        count += one_if_negative(sign(d));
        count += one_if_negative(sign(e));
        count += one_if_negative(sign(f));
        count += one_if_negative(sign(g));
        count += one_if_negative(sign(h));
    }
    for &item in rest {
        count += one_if_negative(sign(item));
    }
    Count::new(count)
}

/// The number of `values` below `limit`, which lies within ±2³⁰.
#[inline(never)]
pub fn below(values: &[i16], limit: i32) -> Count {
    count(
        values,
        #[inline(always)]
        |value| i32::from(value) - limit,
    )
}
