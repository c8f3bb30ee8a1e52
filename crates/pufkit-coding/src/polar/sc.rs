//! Successive cancellation: the plain decoder that every fast one is tested against.

use super::llr::{left_llrs, right_llrs};
use super::{Code, Llr, combine};

/// Decodes `llrs` into the codeword `word`. Both have the code's length, and `scratch` has
/// [`scratch_len`](super::scratch_len) of it.
pub fn decode<L: Llr>(code: Code<'_>, llrs: &[L], scratch: &mut [L], word: &mut [u8]) {
    debug_assert!(llrs.len() == code.length() && word.len() == code.length());
    descend(&code, 0, llrs, scratch, word);
}

fn descend<L: Llr>(code: &Code<'_>, start: usize, llrs: &[L], scratch: &mut [L], word: &mut [u8]) {
    let (size, half) = (llrs.len(), llrs.len().div_ceil(2));
    if code.all(start, size, true) {
        word.fill(0);
    } else if code.all(start, size, false) {
        word.iter_mut()
            .zip(llrs)
            .for_each(|(bit, llr)| *bit = llr.decide());
    } else {
        let (child, scratch) = scratch.split_at_mut(half);
        let (left, right) = word.split_at_mut(half);
        left_llrs(llrs, child);
        descend(code, start, child, scratch, left);
        let child = &mut child[..size - half];
        right_llrs(llrs, left, child);
        descend(code, start + half, child, scratch, right);
        combine(word);
    }
}
