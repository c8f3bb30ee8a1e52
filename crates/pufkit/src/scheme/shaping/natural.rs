//! The few long-integer operations that the matcher needs.
//!
//! The matcher's number is the secret message. A general big-integer crate reallocates and drops
//! its digits without wiping them, so these have a fixed size and are zeroised.

use std::fmt;

use zeroize::Zeroizing;

/// A natural number of fixed size, least significant digit first. Operands have equal sizes.
#[derive(Clone)]
pub(super) struct Natural(Zeroizing<Vec<u32>>);

impl Natural {
    /// Zero, with room for `bits` bits.
    pub(super) fn zero(bits: usize) -> Self {
        Self(Zeroizing::new(vec![0; bits.div_ceil(32)]))
    }

    /// Zero, of this number's size.
    pub(super) fn zeroed(&self) -> Self {
        Self::zero(32 * self.0.len())
    }

    pub(super) fn bits(&self) -> usize {
        let top = self.0.iter().rposition(|&digit| digit != 0);
        top.map_or(0, |top| 32 * top + self.0[top].ilog2() as usize + 1)
    }

    pub(super) fn bit(&self, place: usize) -> u8 {
        (self.0[place / 32] >> (place % 32) & 1) as u8
    }

    /// Writes `bit` to a place that holds 0.
    pub(super) fn set_bit(&mut self, place: usize, bit: u8) {
        self.0[place / 32] |= u32::from(bit) << (place % 32);
    }

    pub(super) fn is_below(&self, other: &Self) -> bool {
        self.0.iter().rev().lt(other.0.iter().rev())
    }

    pub(super) fn add(&mut self, other: &Self) {
        let mut carry = false;
        for (digit, &other) in self.0.iter_mut().zip(other.0.iter()) {
            (*digit, carry) = digit.carrying_add(other, carry);
        }
        assert!(!carry);
    }

    pub(super) fn subtract(&mut self, other: &Self) {
        let mut borrow = false;
        for (digit, &other) in self.0.iter_mut().zip(other.0.iter()) {
            (*digit, borrow) = digit.borrowing_sub(other, borrow);
        }
        assert!(!borrow);
    }

    /// Multiplies by `numerator/denominator`. The result must be whole.
    pub(super) fn scale(&mut self, numerator: u32, denominator: u32) {
        let used = (self.bits() / 32 + 2).min(self.0.len());
        let mut carry = 0;
        for digit in &mut self.0[..used] {
            (*digit, carry) = digit.carrying_mul(numerator, carry);
        }
        let mut rest = 0;
        for digit in self.0[..used].iter_mut().rev() {
            let part = rest << 32 | u64::from(*digit);
            *digit = (part / u64::from(denominator)) as u32;
            rest = part % u64::from(denominator);
        }
        assert!(carry == 0 && rest == 0);
    }

    pub(super) fn scaled(&self, numerator: u32, denominator: u32) -> Self {
        let mut result = self.clone();
        result.scale(numerator, denominator);
        result
    }
}

impl fmt::Debug for Natural {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Natural(..)")
    }
}
