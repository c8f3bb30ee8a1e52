//! Polar codes of any length.
//!
//! A word of length n is made from a left word of length ⌈n/2⌉ and a right word of length ⌊n/2⌋:
//! it is their XOR, followed by the right word. Where n is a power of two this is Arıkan's
//! transform in natural order. Otherwise the left word's last bit passes through the stage
//! unpaired, so that no node is wasted. (Leaving it to the right word carries 3 % fewer bits.)
//!
//! Bits are held one to a byte. The transforms work on all eight bit planes at once, which
//! encodes every level of a multilevel code in one pass.

pub mod list;
mod llr;
pub mod sc;

pub use llr::{LLR_UNITS, Llr};

use crate::bits::{bit, ones};

/// A polar code: a length and a frozen set. Frozen bits are 0.
#[derive(Clone, Copy, Debug)]
pub struct Code<'a> {
    length: usize,
    frozen: &'a [u8],
}

impl<'a> Code<'a> {
    /// The code whose frozen set is the mask `frozen`, least significant bit first. `None` unless
    /// the mask has ⌈length/8⌉ bytes and no bit set beyond `length`.
    pub fn new(length: usize, frozen: &'a [u8]) -> Option<Self> {
        let fits = length > 0
            && frozen.len() == length.div_ceil(8)
            && frozen
                .get(length / 8)
                .is_none_or(|last| last >> (length % 8) == 0);
        fits.then_some(Self { length, frozen })
    }

    /// n.
    pub fn length(&self) -> usize {
        self.length
    }

    /// k, the number of message bits.
    pub fn dimension(&self) -> usize {
        self.length - ones(self.frozen)
    }

    /// Whether input `index` of the transform is frozen.
    #[inline]
    pub fn is_frozen(&self, index: usize) -> bool {
        bit(self.frozen, index) == 1
    }

    /// The inputs that carry message bits, ascending.
    pub fn message_positions(self) -> impl Iterator<Item = usize> + 'a {
        (0..self.length).filter(move |&index| !self.is_frozen(index))
    }

    /// The frozen inputs, ascending.
    pub fn frozen_positions(self) -> impl Iterator<Item = usize> + 'a {
        (0..self.length).filter(move |&index| self.is_frozen(index))
    }

    fn all(&self, start: usize, size: usize, frozen: bool) -> bool {
        (start..start + size).all(|index| self.is_frozen(index) == frozen)
    }
}

/// The LLRs that the stages below a word of this `length` hold, for one path.
pub const fn scratch_len(length: usize) -> usize {
    // Each of at most 24 halvings can round up by one.
    length + 24
}

fn combine(word: &mut [u8]) {
    let (left, right) = word.split_at_mut(word.len().div_ceil(2));
    // Four bytes at a time, since a device's build for size would not find that by itself.
    let (fours, rest) = right.as_chunks();
    let (lefts, left_rest) = left.split_at_mut(4 * fours.len());
    for (left, right) in lefts.as_chunks_mut().0.iter_mut().zip(fours) {
        *left = (u32::from_ne_bytes(*left) ^ u32::from_ne_bytes(*right)).to_ne_bytes();
    }
    for (left, right) in left_rest.iter_mut().zip(rest) {
        *left ^= right;
    }
}

/// The transform of 8 bytes at once, which is its own inverse.
fn transform_eight(word: &mut [u8; 8]) {
    let mut bytes = u64::from_le_bytes(*word);
    bytes ^= (bytes >> 8) & 0x00ff_00ff_00ff_00ff;
    bytes ^= (bytes >> 16) & 0x0000_ffff_0000_ffff;
    *word = (bytes ^ (bytes >> 32)).to_le_bytes();
}

/// Transforms a word of up to 3, of 5 or of 8 bytes, or returns `false`. Each is its own inverse.
fn transform_short(word: &mut [u8]) -> bool {
    match word {
        [] | [_] => {}
        [a, b] => *a ^= *b,
        [a, b, c] => *a ^= *b ^ *c,
        [a, b, c, d, e] => (*a, *b, *d) = (*a ^ *b ^ *c ^ *d ^ *e, *b ^ *e, *d ^ *e),
        _ => return word.try_into().map(transform_eight).is_ok(),
    }
    true
}

/// Turns inputs into a word, in place.
pub fn transform(word: &mut [u8]) {
    if !transform_short(word) {
        let (left, right) = word.split_at_mut(word.len().div_ceil(2));
        transform(left);
        transform(right);
        combine(word);
    }
}

/// Turns a word back into its inputs, in place.
pub fn inverse_transform(word: &mut [u8]) {
    if !transform_short(word) {
        combine(word);
        let (left, right) = word.split_at_mut(word.len().div_ceil(2));
        inverse_transform(left);
        inverse_transform(right);
    }
}
