//! Arithmetic without branches. A *mask* is −1 for true and 0 for false.
//!
//! Comparisons take the sign of a difference, so their operands must differ by less than 2³¹.

/// `value`, of which the optimiser then knows nothing. It would turn a mask back into a branch.
#[inline(always)]
#[allow(unsafe_code, asm_sub_register)]
fn opaque(mut value: i32) -> i32 {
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

#[inline(always)]
pub fn negative(value: i32) -> i32 {
    opaque(opaque(value) >> 31)
}

/// 1 if `a` is less than `b`, and else 0. It is to be added to a count, and not to select.
#[inline(always)]
pub fn one_if_less(a: i32, b: i32) -> i32 {
    (opaque(a - b) as u32 >> 31) as i32
}

#[inline(always)]
pub fn less(a: i32, b: i32) -> i32 {
    negative(a - b)
}

#[inline(always)]
pub fn wide_less(a: i64, b: i64) -> i32 {
    negative(((a - b) >> 32) as i32)
}

#[inline(always)]
pub fn nonzero(value: i32) -> i32 {
    negative(value | value.wrapping_neg())
}

/// 1 if the two indices are equal, and else 0.
#[inline(always)]
pub fn same(a: usize, b: usize) -> u32 {
    opaque(one_if_less((a ^ b) as i32, 1)) as u32
}

#[inline(always)]
pub fn select(mask: i32, then: i32, otherwise: i32) -> i32 {
    otherwise ^ ((then ^ otherwise) & mask)
}

#[inline(always)]
pub fn wide_select(mask: i32, then: i64, otherwise: i64) -> i64 {
    otherwise ^ ((then ^ otherwise) & i64::from(mask))
}

/// A function that is one instruction on the Arm processors with a floating-point ABI, all of which
/// have it, and the expression on others.
macro_rules! one_instruction {
    ($(#[$doc:meta])* $name:ident($value:ident) = $instruction:literal or $otherwise:expr) => {
        $(#[$doc])*
        #[inline(always)]
        #[allow(unsafe_code)]
        pub fn $name($value: i32) -> i32 {
            core::cfg_select! {
                all(target_arch = "arm", target_abi = "eabihf") => {{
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
    positive_part(value) = "bic {0}, {1}, {1}, asr #31" or value & !negative(value)
}

one_instruction! {
    /// `value`, held within 15 bits with a sign.
    short(value) = "ssat {0}, #15, {1}" or clamp(value, -0x4000, 0x3fff)
}

one_instruction! {
    /// `value`, held within 15 bits without a sign.
    unsigned_short(value) = "usat {0}, #15, {1}" or clamp(value, 0, 0x7fff)
}

one_instruction! {
    /// The zeros before the first set bit of `value`, which has one.
    leading_zeros(value) = "clz {0}, {1}" or [16, 8, 4, 2, 1].iter().fold(0, |zeros, step| {
        zeros + (step & less(((value << zeros) as u32 >> (32 - step)) as i32, 1))
    })
}

#[inline(always)]
pub fn min(a: i32, b: i32) -> i32 {
    a - positive_part(a - b)
}

#[inline(always)]
pub fn max(a: i32, b: i32) -> i32 {
    b + positive_part(a - b)
}

#[inline(always)]
pub fn clamp(value: i32, low: i32, high: i32) -> i32 {
    min(max(value, low), high)
}

/// `value`, negated under `mask`.
#[inline(always)]
pub fn signed(value: i32, mask: i32) -> i32 {
    (value ^ mask) - mask
}

/// `value`, held within ±2^`BITS`.
#[inline(always)]
pub fn saturate<const BITS: u32>(value: i64) -> i32 {
    let sign = negative((value >> 32) as i32);
    let beyond = nonzero(((value >> 32) as i32 ^ sign) | ((value as i32 >> BITS) ^ sign));
    select(beyond, ((1 << BITS) - 1) ^ sign, value as i32)
}

/// The one place where a secret decides a branch: it makes public whether `mask` is set.
#[inline(never)]
pub fn release(mask: i32) -> bool {
    let mut set = core::hint::black_box(false);
    if mask != 0 {
        set = core::hint::black_box(true);
    }
    set
}
