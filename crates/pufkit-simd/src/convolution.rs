//! Direct convolution and correlation. A transform would drown the tails of a density in rounding.

use crate::Backend;
use crate::backend::dispatch;

/// The sums that are accumulated together, in registers.
const BLOCK: usize = 32;

/// The convolution of `first` and `second`, padded with zeros. Every back end adds in the same
/// order, so all give the same bits.
pub fn convolve(backend: Backend, first: &[f64], second: &[f64]) -> Vec<f64> {
    let padded = [&[0.0; BLOCK], second, &[0.0; BLOCK]].concat();
    let mut sums = vec![0.0; (first.len() + second.len()).next_multiple_of(BLOCK)];
    dispatch!(backend, _ => {
        for (block, out) in sums.as_chunks_mut::<BLOCK>().0.iter_mut().enumerate() {
            let start = block * BLOCK;
            let mut held = [0.0; BLOCK];
            for index in (start + 1).saturating_sub(second.len())..first.len().min(start + BLOCK) {
                let (factor, window) = (first[index], &padded[BLOCK + start - index..][..BLOCK]);
                for (sum, value) in held.iter_mut().zip(window) {
                    *sum += factor * value;
                }
            }
            *out = held;
        }
    });
    sums
}

/// Adds to each of the `sums` the inner product of `taps` with the `values` from its own place on.
/// It makes no copy of them on the heap, so they may be secret.
///
/// # Panics
/// If the last sum reaches beyond the `values`.
pub fn correlate(backend: Backend, taps: &[f64], values: &[f64], sums: &mut [f64]) {
    #[inline(always)]
    fn add<const N: usize>(taps: &[f64], values: &[f64], sums: &mut [f64; N]) {
        let mut held = *sums;
        for (lag, tap) in taps.iter().enumerate() {
            for (sum, value) in held.iter_mut().zip(&values[lag..][..N]) {
                *sum += tap * value;
            }
        }
        *sums = held;
    }
    let (blocks, rest) = sums.as_chunks_mut::<BLOCK>();
    dispatch!(backend, _ => {
        for (index, block) in blocks.iter_mut().enumerate() {
            add(taps, &values[index * BLOCK..], block);
        }
        for (index, sum) in rest.iter_mut().enumerate() {
            add(taps, &values[blocks.len() * BLOCK + index..], std::array::from_mut(sum));
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_back_end_matches_the_definition() {
        for (long, short) in [(1, 1), (32, 33), (100, 7)] {
            let first: Vec<f64> = (0..long).map(|at| (at * at % 11 + 1) as f64).collect();
            let second: Vec<f64> = (0..short).map(|at| (at % 5 + 1) as f64).collect();
            for backend in Backend::available() {
                let sums = convolve(backend, &first, &second);
                assert!(sums.len() >= long + short - 1);
                for (at, sum) in sums.iter().enumerate() {
                    let terms = (0..long.min(at + 1))
                        .map(|i| first[i] * second.get(at - i).unwrap_or(&0.0));
                    assert_eq!(*sum, terms.sum::<f64>());
                }
                if long >= short {
                    let reversed = Vec::from_iter(second.iter().rev().copied());
                    let mut inner = vec![1.0; long - short + 1];
                    correlate(backend, &reversed, &first, &mut inner);
                    let full = sums[short - 1..long].iter().map(|sum| sum + 1.0);
                    assert_eq!(inner, Vec::from_iter(full));
                }
            }
        }
    }
}
