//! The arithmetic of min-sum decoding, for float and integer LLRs.

/// Integer LLRs count this many units to a nat, and so saturate at 512 nats.
pub const LLR_UNITS: f32 = 64.0;

/// A log-likelihood ratio: positive for bit 0. Zero decides for 0.
pub trait Llr: Copy + Default {
    /// The LLR nearest to `nats`.
    fn from_nats(nats: f32) -> Self;

    /// The LLR in nats.
    fn nats(self) -> f32;

    /// The LLR of the XOR of two bits, by the min-sum rule.
    fn xor(self, other: Self) -> Self;

    /// The LLR of a bit seen twice: as `self`, and as `other` after an XOR with `flip`.
    fn join(self, other: Self, flip: u8) -> Self;

    /// The likelier bit.
    #[inline]
    fn decide(self) -> u8 {
        u8::from(self.nats() < 0.0)
    }
}

impl Llr for f32 {
    #[inline]
    fn from_nats(nats: f32) -> Self {
        nats
    }

    #[inline]
    fn nats(self) -> f32 {
        self
    }

    #[inline]
    fn xor(self, other: Self) -> Self {
        let size = self.abs().min(other.abs());
        if (self < 0.0) != (other < 0.0) {
            -size
        } else {
            size
        }
    }

    #[inline]
    fn join(self, other: Self, flip: u8) -> Self {
        if flip == 0 {
            self + other
        } else {
            self - other
        }
    }
}

// Values stay within ±i16::MAX, so that negation cannot overflow.
impl Llr for i16 {
    #[inline]
    fn from_nats(nats: f32) -> Self {
        ((nats * LLR_UNITS + 0.5f32.copysign(nats)) as i16).max(-i16::MAX)
    }

    #[inline]
    fn nats(self) -> f32 {
        f32::from(self) / LLR_UNITS
    }

    #[inline]
    fn xor(self, other: Self) -> Self {
        let size = self.saturating_abs().min(other.saturating_abs());
        if (self ^ other) < 0 { -size } else { size }
    }

    #[inline]
    fn join(self, other: Self, flip: u8) -> Self {
        self.saturating_add(if flip == 0 {
            other
        } else {
            other.saturating_neg()
        })
        .max(-i16::MAX)
    }
}

/// The LLRs of the left word, from those of the whole.
#[inline]
pub(super) fn left_llrs<L: Llr>(whole: &[L], left: &mut [L]) {
    let (first, second) = whole.split_at(whole.len().div_ceil(2));
    for ((out, a), b) in left.iter_mut().zip(first).zip(second) {
        *out = a.xor(*b);
    }
    if first.len() > second.len() {
        left[second.len()] = first[second.len()];
    }
}

/// The LLRs of the right word, from those of the whole and the decoded left word.
#[inline]
pub(super) fn right_llrs<L: Llr>(whole: &[L], left: &[u8], right: &mut [L]) {
    let (first, second) = whole.split_at(whole.len().div_ceil(2));
    for (((out, a), b), flip) in right.iter_mut().zip(first).zip(second).zip(left) {
        *out = b.join(*a, *flip);
    }
}
