//! Polynomials, logarithms and exponentials of vectors, to about a unit in the sixth digit.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use fearless_simd::{f32x16, i32x16, prelude::*};

/// Horner's rule, with no fused operation: those round differently where they are missing.
#[inline(always)]
pub(crate) fn polynomial<S: Simd, const N: usize>(
    x: f32x16<S>,
    coefficients: [f32; N],
) -> f32x16<S> {
    let mut sum = f32x16::splat(x.simd, coefficients[N - 1]);
    for i in (0..N - 1).rev() {
        sum = sum * x + coefficients[i];
    }
    sum
}

/// −2 ln x for a positive x. With x = m·2ᵉ and m near 1, ln m = 2 artanh((m − 1)/(m + 1)) converges fast.
#[inline(always)]
pub(crate) fn minus_twice_ln<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let bits: i32x16<S> = x.bitcast();
    let exponent = (bits - FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let mantissa: f32x16<S> = (bits - (exponent << 23)).bitcast();
    let z = (mantissa - 1.0) / (mantissa + 1.0);
    let series = polynomial(z * z, [-4.0, -4.0 / 3.0, -4.0 / 5.0, -4.0 / 7.0]);
    z * series + exponent.to_float::<f32x16<S>>() * (-2.0 * LN_2)
}

/// e^−x for x from 0 on. It stops falling at x = 40, which keeps products clear of subnormal numbers.
#[inline(always)]
pub(crate) fn decay<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    /// Adding 1.5·2²³ rounds to a whole number, and leaves that in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    let power = x.min(40.0) * -LOG2_E;
    let rounded = power + ROUNDER;
    let rest = (power - (rounded - ROUNDER)) * LN_2;
    let terms = [
        1.0,
        1.0,
        0.5,
        1.0 / 6.0,
        1.0 / 24.0,
        1.0 / 120.0,
        1.0 / 720.0,
    ];
    let fraction: i32x16<S> = polynomial(rest, terms).bitcast();
    (fraction + (rounded.bitcast::<i32x16<S>>() << 23)).bitcast()
}
