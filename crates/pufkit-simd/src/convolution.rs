//! Direct convolution, for density evolution. A transform would drown the tails in rounding.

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
            }
        }
    }
}
