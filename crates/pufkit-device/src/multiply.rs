//! Every product of secrets that is wider than 32 bits.
//!
//! Cortex-M0+ has no instruction for them, so the compiler would call `__aeabi_lmul`. That comes from
//! whichever library is linked first, and libgcc's branches on a carry. The instruction of Cortex-M3
//! ends early on small operands. So on Arm before Cortex-M4, products are made of 16-bit halves here.

use crate::mask::{Mask, opaque};

const BY_HALVES: bool = cfg!(all(target_arch = "arm", not(cortex_m4)));

/// `a` times `b`.
#[inline(always)]
pub fn unsigned(a: u32, b: u32) -> u64 {
    if BY_HALVES {
        return unsigned_by_halves(a, b);
    }
    u64::from(a) * u64::from(b)
}

/// `a` times `b`.
#[inline(always)]
pub fn signed(a: i32, b: i32) -> i64 {
    if BY_HALVES {
        return wide_by_halves(a.into(), b);
    }
    i64::from(a) * i64::from(b)
}

/// `a` times `b`, which must fit.
#[inline(always)]
pub fn wide(a: i64, b: i32) -> i64 {
    debug_assert!(a.checked_mul(b.into()).is_some());
    if BY_HALVES {
        return wide_by_halves(a, b);
    }
    a * i64::from(b)
}

/// The low 32 bits of a product. The optimiser cannot widen it, or join it with others.
#[inline(always)]
fn low(a: u32, b: u32) -> u32 {
    opaque(a.wrapping_mul(b) as i32) as u32
}

#[inline(never)]
fn unsigned_by_halves(a: u32, b: u32) -> u64 {
    let (a_high, a_low) = (a >> 16, a & 0xffff);
    let (b_high, b_low) = (b >> 16, b & 0xffff);
    // No sum carries: each is at most (2¹⁶ − 1)² + 2·(2¹⁶ − 1), which is 2³² − 1.
    let bottom = low(a_low, b_low);
    let first = low(a_high, b_low) + (bottom >> 16);
    let second = low(a_low, b_high) + (first & 0xffff);
    let top = low(a_high, b_high) + (first >> 16) + (second >> 16);
    u64::from(top) << 32 | u64::from(second << 16 | bottom & 0xffff)
}

/// The product modulo 2⁶⁴, in which the high half of `b` is −1 or 0.
#[inline(never)]
fn wide_by_halves(a: i64, b: i32) -> i64 {
    let (a_high, a_low) = ((a >> 32) as u32, a as u32);
    let crossed = low(a_high, b as u32).wrapping_sub(Mask::negative(b).keep(a_low as i32) as u32);
    unsigned_by_halves(a_low, b as u32).wrapping_add(u64::from(crossed) << 32) as i64
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn halves_give_the_processors_own_products() {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let mut values = [0; 200];
        values.fill_with(|| rng.random::<i32>() >> rng.random_range(0..32));
        values[..7].copy_from_slice(&[0, 1, -1, i32::MIN, i32::MAX, 0xffff, -0x1_0000]);
        for a in values {
            for b in values {
                let product = u64::from(a as u32) * u64::from(b as u32);
                assert_eq!(unsigned_by_halves(a as u32, b as u32), product);
                assert_eq!(wide_by_halves(a.into(), b), i64::from(a) * i64::from(b));
                let wide = rng.random::<i64>();
                assert_eq!(wide_by_halves(wide, b), wide.wrapping_mul(b.into()));
            }
        }
    }
}
