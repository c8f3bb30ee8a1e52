//! Successive-cancellation decoding with min-sum, one lane for each word.
//!
//! Subtrees with no frozen input, or with only the first, are decided at once. That is the word
//! which bit-by-bit decoding finds, except that it may break an exact tie the other way.

mod lanes;
mod steps;
mod transpose;

pub(crate) use lanes::Lanes;
pub use lanes::Llr;

use crate::aligned::Aligned;
use crate::backend::dispatch;
use crate::code::stack_rows;
use crate::encoder::unslice;
use crate::error::Error;
use crate::{Backend, Output, PolarCode};

/// Working memory to decode [`Llr::LANES`] words at a time, for all codes of one length.
pub struct BatchDecoder<T> {
    backend: Backend,
    stack: Aligned<T>,
    bits: Aligned<u64>,
}

impl<T: Llr> BatchDecoder<T> {
    /// A decoder for codes of `length` bits.
    pub fn new(backend: Backend, length: usize) -> Self {
        Self {
            backend,
            stack: Aligned::new(stack_rows(length) * T::LANES),
            bits: Aligned::new(length),
        }
    }

    /// The channel LLRs, to be filled: position `i` of word `w` is at `i * T::LANES + w`.
    /// Decoding leaves them as they are.
    pub fn llrs_mut(&mut self) -> &mut [T] {
        &mut self.stack[..self.bits.len() * T::LANES]
    }

    /// Decodes the batch and returns its sliced codewords. Bits beyond `T::LANES` are zero.
    ///
    /// # Panics
    /// The code has another length than the decoder.
    pub fn decode(&mut self, code: &PolarCode) -> &[u64] {
        assert_eq!(
            code.length(),
            self.bits.len(),
            "the decoder was made for another length"
        );
        T::decode(self.backend, code, &mut self.stack, &mut self.bits);
        &self.bits
    }

    /// Decodes any number of words, stored one after another, into `out` with one bit a byte.
    ///
    /// # Errors
    /// The code has another length than the decoder, or the slices do not hold the same whole
    /// number of words.
    pub fn decode_words(
        &mut self,
        code: &PolarCode,
        llrs: &[T],
        output: Output,
        out: &mut [u8],
    ) -> Result<(), Error> {
        let length = self.bits.len();

        let bits = code.output_bits(length, llrs.len(), output, out.len())?;
        if bits == 0 {
            return Ok(());
        }
        // Several batches share the work of finding messages, which is sliced 64 words wide.
        let mut sliced = vec![0; length];
        for (words, out) in llrs.chunks(64 * length).zip(out.chunks_mut(64 * bits)) {
            sliced.fill(0);
            for (batch, words) in words.chunks(T::LANES * length).enumerate() {
                T::transpose(self.backend, words, self.llrs_mut());
                add_lanes(&mut sliced, self.decode(code), batch * T::LANES);
            }
            write_words(self.backend, code.finish(&mut sliced, output), out);
        }
        Ok(())
    }
}

fn write_words(backend: Backend, sliced: &[u64], out: &mut [u8]) {
    dispatch!(backend, _ => unslice(sliced, out));
}

fn add_lanes(sliced: &mut [u64], batch: &[u64], first_lane: usize) {
    for (all, bits) in sliced.iter_mut().zip(batch) {
        *all |= bits << first_lane;
    }
}
