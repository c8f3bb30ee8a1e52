//! Density evolution: the error probability of each bit channel of a polar code under SC.
//!
//! The sum of these over a code's message positions bounds its failure rate from above.

use std::collections::HashMap;

use super::density::Density;

/// A subtree whose inputs are wrong less often than this, all together, is not followed further.
const PERFECT: f64 = 1e-24;
/// Nor is one whose inputs are too weak to give one useful bit even if all were added.
const USELESS: f64 = 0.1;

/// Independent LLRs, of which many share a distribution.
pub(crate) struct Inputs {
    /// The distinct distributions.
    pub(crate) kinds: Vec<Density>,
    /// For each position, its index into `kinds`.
    pub(crate) positions: Vec<usize>,
}

impl Inputs {
    /// The error probability of each input of the transform, given that those before it are right.
    pub(crate) fn bit_channels(&self) -> Vec<f64> {
        let mut errors = vec![0.0; self.positions.len()];
        self.evolve(&mut errors);
        errors
    }

    /// The sum of `measure` over all positions.
    pub(crate) fn total(&self, measure: impl Fn(&Density) -> f64) -> f64 {
        let measures: Vec<f64> = self.kinds.iter().map(measure).collect();
        self.positions.iter().map(|&kind| measures[kind]).sum()
    }

    fn evolve(&self, errors: &mut [f64]) {
        let size = errors.len();
        let wrong = self.total(Density::error);
        if size == 1 {
            errors[0] = wrong;
            return;
        }
        // A bit channel errs only if an input is wrong or zero. Where the tree is cut short,
        // channels that take more sums on their way down rank as the better ones.
        let ceiling = match wrong {
            _ if wrong < PERFECT => Some(2.0 * wrong + f64::MIN_POSITIVE),
            _ if self.total(Density::strength) < USELESS => Some(0.5),
            _ => None,
        };
        if let Some(ceiling) = ceiling {
            for (index, error) in errors.iter_mut().enumerate() {
                *error = ceiling * (1.0 + 1e-3 * f64::from(index.count_zeros()));
            }
            return;
        }
        let (left, right) = errors.split_at_mut(size.div_ceil(2));
        rayon::join(
            || self.paired(Density::xor, size % 2 == 1).evolve(left),
            || self.paired(Density::join, false).evolve(right),
        );
    }

    /// Combines the two halves position by position, computing each distinct pair once.
    pub(crate) fn paired(
        &self,
        combine: fn(&Density, &Density) -> Density,
        keep_last: bool,
    ) -> Self {
        let (first, second) = self.positions.split_at(self.positions.len().div_ceil(2));
        let mut kinds = Vec::new();
        let mut known = HashMap::new();
        let mut positions = Vec::with_capacity(first.len());
        for (&a, &b) in first.iter().zip(second) {
            positions.push(*known.entry((a.min(b), a.max(b))).or_insert_with(|| {
                kinds.push(combine(&self.kinds[a], &self.kinds[b]));
                kinds.len() - 1
            }));
        }
        if keep_last {
            positions.push(kinds.len());
            kinds.push(self.kinds[first[second.len()]].clone());
        }
        Self { kinds, positions }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn erasure(probability: f64) -> Density {
        let mut density = Density::empty();
        density.add(0.0, probability);
        density.add(f64::INFINITY, 1.0 - probability);
        density
    }

    /// On the erasure channel the recursion is known in closed form, for any length.
    fn erasures(inputs: &[f64]) -> Vec<f64> {
        if inputs.len() == 1 {
            return inputs.to_vec();
        }
        let (first, second) = inputs.split_at(inputs.len().div_ceil(2));
        let left: Vec<f64> = first
            .iter()
            .zip(second.iter().chain(&[0.0]))
            .map(|(a, b)| a + b - a * b)
            .collect();
        let right: Vec<f64> = first.iter().zip(second).map(|(a, b)| a * b).collect();
        [erasures(&left), erasures(&right)].concat()
    }

    #[test]
    fn matches_the_closed_form_for_erasures() {
        for length in [16, 21, 40] {
            let positions: Vec<usize> = (0..length).map(|at| usize::from(at % 3 == 0)).collect();
            let rates: Vec<f64> = positions.iter().map(|&kind| [0.2, 0.45][kind]).collect();
            let found = Inputs {
                kinds: vec![erasure(0.2), erasure(0.45)],
                positions,
            }
            .bit_channels();
            for (found, erased) in found.iter().zip(erasures(&rates)) {
                let cut_short = erased > 0.9 && *found >= 0.5;
                assert!(
                    cut_short || (found / (0.5 * erased) - 1.0).abs() < 1e-9,
                    "{found} {erased}"
                );
            }
        }
    }
}
