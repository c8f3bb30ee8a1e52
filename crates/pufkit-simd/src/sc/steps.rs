//! Runs the steps of a pruned tree on a batch.

use fearless_simd::prelude::*;

use super::Lanes;
use crate::code::{Action, Step};
use crate::encoder::join;

#[inline(always)]
pub(super) fn run<S: Simd, V: Lanes<S>>(
    simd: S,
    steps: &[Step],
    stack: &mut [V::Element],
    bits: &mut [u64],
) {
    for step in steps {
        let size = step.size as usize;
        let half = size.div_ceil(2);
        let word = &mut bits[step.start as usize..][..size];
        let (node, child) = stack[step.stack as usize * V::LEN..].split_at_mut(size * V::LEN);
        let (upper, lower) = node.split_at(half * V::LEN);
        let pairs = upper.chunks_exact(V::LEN).zip(lower.chunks_exact(V::LEN));
        let rows = pairs.zip(child.chunks_exact_mut(V::LEN));
        match step.action {
            Action::Left => {
                for ((a, b), out) in rows {
                    V::from_slice(simd, a)
                        .check(V::from_slice(simd, b))
                        .store_slice(out);
                }
                // The last position of an upper half that is longer has no partner.
                if size % 2 == 1 {
                    V::from_slice(simd, &upper[lower.len()..])
                        .store_slice(&mut child[lower.len()..upper.len()]);
                }
            }
            Action::Right => {
                for (((a, b), out), &left) in rows.zip(&*word) {
                    let (a, b) = (V::from_slice(simd, a), V::from_slice(simd, b));
                    V::Mask::from_bitmask(simd, left)
                        .select(b.minus(a), b.plus(a))
                        .store_slice(out);
                }
            }
            Action::RightOfFrozen => {
                for ((a, b), out) in rows {
                    V::from_slice(simd, b)
                        .plus(V::from_slice(simd, a))
                        .store_slice(out);
                }
            }
            Action::Join => join(word),
            Action::Repeat => {
                word[half - 1] = 0;
                word.copy_within(half.., 0);
            }
            Action::Frozen => word.fill(0),
            Action::Free => {
                for (bit, row) in word.iter_mut().zip(node.chunks_exact(V::LEN)) {
                    *bit = V::from_slice(simd, row).decision().to_bitmask();
                }
            }
            Action::Parity => parity::<S, V>(simd, node, word),
        }
    }
}

/// Wagner's rule: where the decisions have odd parity, flip the least reliable.
#[inline(always)]
fn parity<S: Simd, V: Lanes<S>>(simd: S, node: &[V::Element], word: &mut [u64]) {
    let mut least = V::from_slice(simd, &node[..V::LEN]).magnitude();
    let mut odd = 0;
    for (bit, row) in word.iter_mut().zip(node.chunks_exact(V::LEN)) {
        let llr = V::from_slice(simd, row);
        least = least.min(llr.magnitude());
        *bit = llr.decision().to_bitmask();
        odd ^= *bit;
    }
    if odd == 0 {
        return;
    }
    for (bit, row) in word.iter_mut().zip(node.chunks_exact(V::LEN)) {
        let flip = V::from_slice(simd, row)
            .magnitude()
            .simd_eq(least)
            .to_bitmask()
            & odd;
        *bit ^= flip;
        odd ^= flip;
    }
}
