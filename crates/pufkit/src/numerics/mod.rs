//! Statistics, linear algebra and searches.
//!
//! The matrices here hold secrets and are wiped, which those of a general library would not be.

pub(crate) mod chernoff;
pub(crate) mod eigen;
pub mod gaussian;
mod interval;
pub(crate) mod parallel;
pub(crate) mod regression;
pub(crate) mod search;
pub(crate) mod statistics;
mod table;

use std::sync::LazyLock;

use pufkit_simd::Backend;

pub(crate) use interval::binomial_interval;
pub(crate) use table::Table;

/// The back end for many inner products at once. All give the same bits, so there is no choice.
pub(crate) static BACKEND: LazyLock<Backend> = LazyLock::new(|| Backend::available()[0]);

/// The inner product, over the length of the shorter slice. Stored offers depend on the order of
/// its additions.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Four sums, so that an addition need not wait for the one before it.
    let len = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..len].as_chunks::<4>(), b[..len].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        sums[0] += a[0] * b[0];
        sums[1] += a[1] * b[1];
        sums[2] += a[2] * b[2];
        sums[3] += a[3] * b[3];
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    sums[0] + sums[1] + sums[2] + sums[3] + rest
}
