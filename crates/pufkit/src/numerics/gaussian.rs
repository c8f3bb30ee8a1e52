//! The standard normal distribution, in double precision.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2, TAU};

/// The density at `x`.
pub fn density(x: f64) -> f64 {
    (-0.5 * x * x).exp() / TAU.sqrt()
}

/// The probability of a value below `x`, accurate far into the lower tail.
pub(crate) fn cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x * FRAC_1_SQRT_2)
}

/// The inverse of [`cdf`]; infinite at 0 and 1. The paper's tilde transform is `2·cdf(x) − 1`.
pub(crate) fn quantile(probability: f64) -> f64 {
    0.0 - SQRT_2 * statrs::function::erf::erfc_inv(2.0 * probability)
}
