//! Secret conditions, and arithmetic that does not branch on them.
//!
//! A comparison takes the sign of a difference, so its operands must differ by less than 2³¹, or 2⁶³
//! if they are wide. The overflow check of a debug build asserts that.

use core::ops::{BitAnd, BitOr, BitOrAssign, Not};

/// `value`, of which the optimiser then knows nothing. It would turn a mask back into a branch.
#[inline(always)]
#[allow(unsafe_code, asm_sub_register)]
pub(crate) fn opaque(mut value: i32) -> i32 {
    core::cfg_select! {
        any(
            target_arch = "arm", target_arch = "aarch64", target_arch = "riscv32",
            target_arch = "riscv64", target_arch = "x86", target_arch = "x86_64"
        ) => {
            // SAFETY: it is a comment, and does nothing.
            unsafe {
                core::arch::asm!(
                    "/* {} */", inout(reg) value, options(pure, nomem, nostack, preserves_flags)
                );
            }
        }
        _ => { value = core::hint::black_box(value); }
    }
    value
}

/// A secret condition: all bits are set for true, and none for false. Only [`release`] makes a `bool` of it.
#[derive(Clone, Copy)]
pub struct Mask(i32);

impl Mask {
    /// The condition that never holds.
    pub const FALSE: Self = Self(0);

    /// Whether `value` is below 0.
    #[inline(always)]
    pub fn negative(value: i32) -> Self {
        Self(opaque(opaque(value) >> 31))
    }

    /// Whether `a` is below `b`.
    #[inline(always)]
    pub fn less(a: i32, b: i32) -> Self {
        Self::negative(a - b)
    }

    /// The same for 64 bits.
    #[inline(always)]
    pub fn wide_less(a: i64, b: i64) -> Self {
        Self::negative(((a - b) >> 32) as i32)
    }

    /// Whether `value` is not 0.
    #[inline(always)]
    pub fn nonzero(value: i32) -> Self {
        Self::negative(value | value.wrapping_neg())
    }

    /// The condition that `bits` stand for. They are −1 or 0, as [`Self::bits`] gave them.
    #[inline(always)]
    pub fn from_bits(bits: i32) -> Self {
        debug_assert!(bits == -1 || bits == 0);
        Self(bits)
    }

    /// −1 if it holds, and else 0.
    #[inline(always)]
    pub fn bits(self) -> i32 {
        self.0
    }

    /// 1 if it holds, and else 0.
    #[inline(always)]
    pub fn one(self) -> i32 {
        -self.0
    }

    /// `value` if it holds, and else 0.
    #[inline(always)]
    pub fn keep(self, value: i32) -> i32 {
        self.0 & value
    }

    /// `then` if it holds, and else `otherwise`.
    #[inline(always)]
    pub fn select(self, then: i32, otherwise: i32) -> i32 {
        otherwise ^ self.keep(then ^ otherwise)
    }

    /// The same for 64 bits.
    #[inline(always)]
    pub fn wide_select(self, then: i64, otherwise: i64) -> i64 {
        otherwise ^ (i64::from(self.0) & (then ^ otherwise))
    }

    /// `value`, negated if it holds.
    #[inline(always)]
    pub fn negate(self, value: i32) -> i32 {
        (value ^ self.0) - self.0
    }

    /// The same for 64 bits.
    #[inline(always)]
    pub fn wide_negate(self, value: i64) -> i64 {
        (value ^ i64::from(self.0)) - i64::from(self.0)
    }
}

impl Not for Mask {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(!self.0)
    }
}

impl BitAnd for Mask {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOr for Mask {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Mask {
    #[inline(always)]
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

/// The one place where a secret decides a branch: it makes public whether `mask` holds.
#[inline(never)]
pub fn release(mask: Mask) -> bool {
    let mut holds = core::hint::black_box(false);
    if mask.0 != 0 {
        holds = core::hint::black_box(true);
    }
    holds
}

/// 1 if `value` is below 0, and else 0. It takes fewer instructions than a mask, and is only to be
/// added to a count.
#[inline(always)]
pub fn one_if_negative(value: i32) -> i32 {
    (opaque(value) as u32 >> 31) as i32
}

/// A function that is one instruction on Cortex-M4, and the expression on other processors.
macro_rules! one_instruction {
    ($(#[$doc:meta])* $name:ident($value:ident) = $instruction:literal or $otherwise:expr) => {
        $(#[$doc])*
        #[inline(always)]
        #[allow(unsafe_code)]
        pub fn $name($value: i32) -> i32 {
            core::cfg_select! {
                cortex_m4 => {{
                    let result;
                    // SAFETY: it reads one register and writes one, and at most a flag besides.
                    unsafe {
                        core::arch::asm!(
                            $instruction, lateout(reg) result, in(reg) $value,
                            options(pure, nomem, nostack)
                        );
                    }
                    result
                }}
                _ => { $otherwise }
            }
        }
    };
}

one_instruction! {
    /// `value` if it is positive, and else 0.
    positive_part(value) = "bic {0}, {1}, {1}, asr #31" or (!Mask::negative(value)).keep(value)
}

one_instruction! {
    /// `value`, held from −2¹⁴ to 2¹⁴ − 1. It lies within ±2³⁰.
    signed_15_bits(value) = "ssat {0}, #15, {1}" or clamp(value, -0x4000, 0x3fff)
}

one_instruction! {
    /// `value`, held from 0 to 2¹⁵ − 1. It lies within ±2³⁰.
    unsigned_15_bits(value) = "usat {0}, #15, {1}" or clamp(value, 0, 0x7fff)
}

one_instruction! {
    /// The zeros before the first set bit of `value`, which is not 0.
    leading_zeros(value) = "clz {0}, {1}" or {
        let mut zeros = 0;
        for width in [16, 8, 4, 2, 1] {
            let leading = (value << zeros) as u32 >> (32 - width);
            zeros += Mask::less(leading as i32, 1).keep(width);
        }
        zeros
    }
}

/// The lesser of the two.
#[inline(always)]
pub fn min(a: i32, b: i32) -> i32 {
    a - positive_part(a - b)
}

/// The greater of the two.
#[inline(always)]
pub fn max(a: i32, b: i32) -> i32 {
    b + positive_part(a - b)
}

/// `value`, held from `low` to `high`.
#[inline(always)]
pub fn clamp(value: i32, low: i32, high: i32) -> i32 {
    debug_assert!(low <= high);
    min(max(value, low), high)
}

/// `value` without its sign.
#[inline(always)]
pub fn abs(value: i32) -> i32 {
    Mask::negative(value).negate(value)
}

/// The median of an odd number of `values` within ±2⁶², which it sorts by a fixed network.
#[inline(never)]
pub fn median(values: &mut [i64]) -> i64 {
    for end in 1..values.len() {
        let mut last = values[end];
        for earlier in &mut values[..end] {
            let swap = Mask::wide_less(last, *earlier).wide_select(*earlier ^ last, 0);
            *earlier ^= swap;
            last ^= swap;
        }
        values[end] = last;
    }
    values[values.len() / 2]
}
