//! The bit-sliced polar encoder and its inverse: one exclusive or serves 64 words.

use crate::error::{Error, check_length};
use crate::{Output, PolarCode, Random};

impl PolarCode {
    /// Encodes 64 sliced messages.
    ///
    /// # Panics
    /// A slice has another length than the message or the codeword.
    pub fn encode(&self, messages: &[u64], codewords: &mut [u64]) {
        assert_eq!(
            (messages.len(), codewords.len()),
            (self.message_bits(), self.length())
        );
        codewords.fill(0);
        for (&input, &bits) in self.free_inputs().iter().zip(messages) {
            codewords[input as usize] = bits;
        }
        transform::<false>(codewords);
    }

    /// Encodes 64 uniformly random messages.
    ///
    /// # Panics
    /// The slice has another length than the codeword.
    pub fn encode_random(&self, random: &mut Random, codewords: &mut [u64]) {
        let mut messages = vec![0; self.message_bits()];
        random.fill_bits(&mut messages);
        self.encode(&messages, codewords);
    }

    /// Encodes any number of messages, stored one after another with one bit a byte.
    /// A byte that is not 0 counts as 1.
    ///
    /// # Errors
    /// The slices do not hold the same whole number of words.
    pub fn encode_words(&self, messages: &[u8], codewords: &mut [u8]) -> Result<(), Error> {
        let (length, bits) = (self.length(), self.message_bits());
        let words = codewords.len().div_ceil(length);
        check_length("codewords", words * length, codewords.len())?;
        check_length("messages", words * bits, messages.len())?;
        if bits == 0 {
            codewords.fill(0);
            return Ok(());
        }
        let (mut inputs, mut sliced) = (vec![0; bits], vec![0; length]);
        for (messages, codewords) in messages
            .chunks(64 * bits)
            .zip(codewords.chunks_mut(64 * length))
        {
            inputs.fill(0);
            for (word, message) in messages.chunks_exact(bits).enumerate() {
                for (input, &bit) in inputs.iter_mut().zip(message) {
                    *input |= u64::from(bit != 0) << word;
                }
            }
            self.encode(&inputs, &mut sliced);
            unslice(&sliced, codewords);
        }
        Ok(())
    }

    /// Turns sliced codewords into the form asked for, in place.
    pub(crate) fn finish<'a>(&self, codewords: &'a mut [u64], output: Output) -> &'a [u64] {
        if output == Output::Codeword {
            return codewords;
        }
        transform::<true>(codewords);
        for (index, &input) in self.free_inputs().iter().enumerate() {
            codewords[index] = codewords[input as usize];
        }
        &codewords[..self.message_bits()]
    }
}

/// Writes sliced words one after another, one bit a byte, for as many words as `out` holds.
#[inline(always)]
pub(crate) fn unslice(sliced: &[u64], out: &mut [u8]) {
    let length = sliced.len();
    // One byte of each position serves eight words, and byte-wide shifts vectorise best.
    let mut plane = vec![0; length];
    for (group, words) in out.chunks_mut(8 * length).enumerate() {
        for (byte, bits) in plane.iter_mut().zip(sliced) {
            *byte = (bits >> (8 * group)) as u8;
        }
        for (shift, word) in words.chunks_exact_mut(length).enumerate() {
            for (bit, byte) in word.iter_mut().zip(&plane) {
                *bit = byte >> shift & 1;
            }
        }
    }
}

/// `left[i] ^= right[i]`: the word of a node from the words of its children, or the reverse.
#[inline(always)]
pub(crate) fn join(node: &mut [u64]) {
    let (left, right) = node.split_at_mut(node.len().div_ceil(2));
    for (left, right) in left.iter_mut().zip(right) {
        *left ^= *right;
    }
}

/// The polar transform. Unless the length is a power of two it is not its own inverse.
fn transform<const INVERSE: bool>(node: &mut [u64]) {
    // Nearly all calls would be for tiny nodes. With a known size they are straight-line code.
    match node.len() {
        0 | 1 => {}
        2 => small::<2, INVERSE>(node),
        3 => small::<3, INVERSE>(node),
        4 => small::<4, INVERSE>(node),
        5 => small::<5, INVERSE>(node),
        6 => small::<6, INVERSE>(node),
        7 => small::<7, INVERSE>(node),
        8 => small::<8, INVERSE>(node),
        _ => halve::<INVERSE>(node, transform::<INVERSE>),
    }
}

#[inline(always)]
fn small<const SIZE: usize, const INVERSE: bool>(node: &mut [u64]) {
    halve::<INVERSE>(&mut node[..SIZE], |half| halve::<INVERSE>(half, join));
}

#[inline(always)]
fn halve<const INVERSE: bool>(node: &mut [u64], child: impl Fn(&mut [u64])) {
    if INVERSE {
        join(node);
    }
    let (left, right) = node.split_at_mut(node.len().div_ceil(2));
    child(left);
    child(right);
    if !INVERSE {
        join(node);
    }
}
