//! Exact enumeration, through the code that enrolment runs.

use std::collections::BTreeMap;

use pufkit_coding::regions::{Labelling, Regions};
use pufkit_coding::source::Source;
use rand::distr::weighted::WeightedIndex;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::conversion_loss;
use crate::scheme::Labels;
use crate::scheme::helper::{Order, conversion, permutation};
use crate::source::Signalling;

const LABELS: Labels = Labels {
    own: None,
    levels: 3,
    labelling: Labelling::Natural,
    shaped: false,
    interleaved: false,
};

fn probabilities(width: Option<f64>) -> Vec<f64> {
    Signalling { regions: 8, width }.probabilities()
}

/// Word number `index` of all words of `nodes` digits in this `base`.
fn digits(index: usize, base: usize, nodes: usize) -> impl Iterator<Item = usize> {
    (0..nodes as u32).map(move |node| index / base.pow(node) % base)
}

fn entropy(masses: &[f64]) -> f64 {
    masses
        .iter()
        .filter(|&&p| p > 0.0)
        .map(|p| -p * p.log2())
        .sum()
}

/// The probability of each label matrix, and the helper data of each of `words` random shaped
/// codewords under the all-zero one. Any other label matrix is XORed onto that.
fn conversion_case(
    width: Option<f64>,
    nodes: usize,
    words: usize,
    level_offset: usize,
) -> (Vec<f64>, Vec<usize>) {
    let priors = probabilities(width);
    let mass = |matrix| {
        digits(matrix, 8, nodes)
            .map(|label| priors[label])
            .product()
    };
    let regions = WeightedIndex::new(probabilities(Some(0.7))).unwrap();
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(6);
    let mask = |_| {
        let word: Vec<u8> = (0..nodes).map(|_| rng.sample(&regions) as u8).collect();
        let helper = conversion::hide(LABELS, 1, digits(0, 8, nodes), &word, level_offset);
        (helper.offsets.iter().rev()).fold(0, |mask, &offset| 8 * mask + usize::from(offset))
    };
    (
        (0..1 << (3 * nodes)).map(mass).collect(),
        (0..words).map(mask).collect(),
    )
}

fn walsh_hadamard(values: &mut [f64]) {
    for half in (0..values.len().ilog2()).map(|bit| 1 << bit) {
        for block in values.chunks_exact_mut(2 * half) {
            let (low, high) = block.split_at_mut(half);
            (low.iter_mut().zip(high)).for_each(|(a, b)| (*a, *b) = (*a + *b, *a - *b));
        }
    }
}

/// `I(message; H) = H(H) − H(Q)` in bits a node, at 6 nodes with 512 codewords.
fn leak(width: Option<f64>, level_offset: usize) -> f64 {
    let (mut masses, masks) = conversion_case(width, 6, 512, level_offset);
    let labels = entropy(&masses);
    let mut words = vec![0.0; masses.len()];
    masks.iter().for_each(|&mask| words[mask] += 1.0 / 512.0);
    // H = Q ⊕ C, so its distribution is a convolution.
    walsh_hadamard(&mut masses);
    walsh_hadamard(&mut words);
    let scale = masses.len() as f64;
    (masses.iter_mut().zip(words)).for_each(|(mass, word)| *mass *= word / scale);
    walsh_hadamard(&mut masses);
    (entropy(&masses) - labels) / 6.0
}

#[test]
fn shaped_conversion_leaks_with_or_without_the_offset_and_uniform_does_not() {
    let ceiling = 3.0 - entropy(&probabilities(Some(0.7)));
    let (plain, offset) = (leak(Some(0.7), 0), leak(Some(0.7), 1));
    println!("bit/node: {plain:.3} without the offset, {offset:.3} with it, at most {ceiling:.3}");
    assert!((plain - 0.27).abs() < 0.02 && (offset - 0.43).abs() < 0.02);
    assert!(offset <= ceiling);
    assert!(leak(None, 1).abs() < 1e-9);
}

#[test]
fn the_best_guess_is_no_better_than_the_bound() {
    for (width, level_offset) in [(Some(0.7), 0), (Some(0.7), 1), (None, 1)] {
        let (masses, masks) = conversion_case(width, 4, 256, level_offset);
        let best = |helper: usize| masks.iter().map(|m| masses[helper ^ m]).fold(0.0, f64::max);
        let gain: f64 = (0..masses.len()).map(best).sum();
        let bound = conversion_loss(&probabilities(width), 4, f64::INFINITY);
        println!(
            "{width:?}, offset {level_offset}: {:.2} of {bound:.2} bits lost",
            gain.log2()
        );
        assert!(gain.log2() <= bound + 1e-9 && gain.log2() >= 0.7 * bound - 1e-9);
    }
}

#[test]
fn smoothing_sets_aside_no_more_than_it_may() {
    let (priors, nodes) = (probabilities(Some(0.7)), 6);
    let (masses, _) = conversion_case(Some(0.7), nodes, 0, 0);
    for smoothing_bits in [1.0, 3.0, 5.0] {
        let loss = conversion_loss(&priors, nodes, smoothing_bits);
        assert!(loss < conversion_loss(&priors, nodes, f64::INFINITY));
        let likeliest_kept = (loss - 18.0).exp2();
        let set_aside: f64 = masses.iter().filter(|&&p| p > likeliest_kept).sum();
        assert!(set_aside > 0.0 && set_aside <= (-smoothing_bits).exp2());
    }
}

/// How often each helper arises for this code `matrix`, over all readouts of three nodes with the
/// values ±1 and ±2, which tie often, and over all ways to break the ties.
fn permutation_helpers(matrix: [u8; 3], by_cell: bool) -> BTreeMap<(Vec<usize>, Vec<u8>), usize> {
    let regions = Regions {
        count: 8,
        subregions: 1,
        labelling: Labelling::Natural,
        source: Source::Gaussian,
        limits: vec![-2.1, -1.4, -0.7, 0.0, 0.7, 1.4, 2.1],
    };
    let orders = [
        [0, 1, 2],
        [0, 2, 1],
        [1, 0, 2],
        [1, 2, 0],
        [2, 0, 1],
        [2, 1, 0],
    ];
    let mut counts = BTreeMap::new();
    for (readout, ties) in (0..64).flat_map(|readout| (0..36).map(move |ties| (readout, ties))) {
        let values: Vec<f32> = digits(readout, 4, 3)
            .map(|d| [-2.0, -1.0, 1.0, 2.0][d])
            .collect();
        let mut random = |bytes: &mut [u8]| {
            for (i, draws) in bytes.chunks_mut(24).enumerate() {
                (draws[8], draws[16]) = (orders[ties % 6][i], orders[ties / 6][i]);
            }
            Ok::<(), ()>(())
        };
        let helper = permutation::hide(LABELS, &regions, &values, &matrix, by_cell, &mut random);
        let helper = helper.unwrap();
        let Order::Permuted(nodes) = helper.order else {
            panic!("not a permutation");
        };
        *counts.entry((nodes, helper.offsets)).or_default() += 1;
    }
    counts
}

#[test]
fn every_signed_permutation_is_equally_likely_whatever_the_codeword() {
    for matrix in [[3, 3, 3], [4, 3, 7], [0, 5, 4]] {
        for by_cell in [false, true] {
            let counts = permutation_helpers(matrix, by_cell);
            assert_eq!(counts.len(), 6 * 8);
            assert!(counts.values().all(|&count| count == 64 * 36 / 48));
        }
    }
}
