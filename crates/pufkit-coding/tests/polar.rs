//! The polar transform and decoders against matrices and brute force.

use proptest::prelude::*;
use pufkit_coding::multistage::{self, Demapper, Memory, Multilevel};
use pufkit_coding::polar::list::{self, Paths, Scratch};
use pufkit_coding::polar::{Code, Llr, inverse_transform, sc, scratch_len, transform};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

fn random_mask(length: usize, dimension: usize, rng: &mut Rng) -> Vec<u8> {
    let mut positions: Vec<usize> = (0..length).collect();
    positions.shuffle(rng);
    let mut mask = vec![0; length.div_ceil(8)];
    positions[dimension..]
        .iter()
        .for_each(|at| mask[at / 8] |= 1 << (at % 8));
    mask
}

fn codewords(code: Code<'_>) -> impl Iterator<Item = Vec<u8>> {
    (0..1usize << code.dimension()).map(move |message| {
        let mut word = vec![0; code.length()];
        code.message_positions()
            .enumerate()
            .for_each(|(bit, at)| word[at] = (message >> bit) as u8 & 1);
        transform(&mut word);
        word
    })
}

fn list_decode<L: Llr>(code: Code<'_>, llrs: &[L], size: usize) -> Vec<u8> {
    let length = code.length();
    let (mut stage_llrs, mut bits) = (
        vec![L::default(); size * scratch_len(length)],
        vec![0; size * scratch_len(length)],
    );
    let (mut paths, mut words) = (Paths::new(size), vec![0; size * length]);
    list::decode(
        code,
        &mut paths,
        llrs,
        Scratch {
            llrs: &mut stage_llrs,
            bits: &mut bits,
        },
        &mut words,
    );
    let metrics = paths.metrics();
    let best = (0..metrics.len())
        .min_by(|&a, &b| metrics[a].total_cmp(&metrics[b]))
        .unwrap();
    words[best * length..][..length].to_vec()
}

#[test]
fn the_transform_is_the_kronecker_power() {
    for row in 0..64 {
        let mut word: Vec<u8> = (0..64).map(|at| u8::from(at == row)).collect();
        transform(&mut word);
        let expected: Vec<u8> = (0..64)
            .map(|column| u8::from(row & column == column))
            .collect();
        assert_eq!(word, expected);
    }
}

#[test]
fn an_odd_position_passes_with_the_left_word() {
    let rows = [[1, 0, 0], [0, 1, 0], [0, 0, 1]].map(|mut word| {
        transform(&mut word);
        word
    });
    assert_eq!(rows, [[1, 0, 0], [1, 1, 0], [1, 0, 1]]);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_inverse_undoes_the_transform(inputs in prop::collection::vec(any::<u8>(), 1..300)) {
        let mut word = inputs.clone();
        transform(&mut word);
        inverse_transform(&mut word);
        prop_assert_eq!(word, inputs);
    }

    #[test]
    fn a_list_of_one_is_sc(length in 1..200usize, seed: u64) {
        let mut rng = Rng::seed_from_u64(seed);
        let mask = random_mask(length, rng.random_range(0..=length), &mut rng);
        let code = Code::new(length, &mask).unwrap();
        let llrs: Vec<f32> = (0..length).map(|_| rng.random_range(-4.0..4.0)).collect();
        let mut word = vec![0; length];
        sc::decode(code, &llrs, &mut vec![0.0; scratch_len(length)], &mut word);
        prop_assert_eq!(word, list_decode(code, &llrs, 1));
    }

    #[test]
    fn a_full_list_finds_the_likeliest_codeword(length in 7..40usize, seed: u64) {
        let mut rng = Rng::seed_from_u64(seed);
        let mask = random_mask(length, 7, &mut rng);
        let code = Code::new(length, &mask).unwrap();
        let llrs: Vec<i16> = (0..length).map(|_| rng.random_range(-500..500)).collect();
        let cost = |word: &[u8]| -> i32 { word.iter().zip(&llrs).map(|(&bit, &llr)| i32::from(bit) * i32::from(llr)).sum() };
        let found = list_decode(code, &llrs, 128);
        prop_assert!(codewords(code).any(|word| word == found));
        prop_assert_eq!(Some(cost(&found)), codewords(code).map(|word| cost(&word)).min());
    }

    /// This holds only with the ln(1 + e^−|LLR|) term in the metric.
    #[test]
    fn a_full_list_through_two_levels_is_maximum_likelihood(nodes in 4..12usize, seed: u64) {
        let mut rng = Rng::seed_from_u64(seed);
        let masks = [random_mask(nodes, 3, &mut rng), random_mask(nodes, 4, &mut rng)].concat();
        let code = Multilevel::new(nodes, &masks).unwrap();
        let offsets: Vec<u8> = (0..nodes).map(|_| rng.random_range(0..4)).collect();
        let table = Likelihoods((0..nodes).map(|_| [(); 4].map(|()| rng.random_range(-4.0f32..0.0).exp())).collect());
        let score = |labels: &[u8]| -> f32 { labels.iter().zip(&table.0).map(|(&label, row)| row[usize::from(label)].ln()).sum() };

        let levels: Vec<Code<'_>> = code.levels().collect();
        let mut best = f32::NEG_INFINITY;
        for low in codewords(levels[0]) {
            for high in codewords(levels[1]) {
                let labels: Vec<u8> = (0..nodes).map(|at| (low[at] | high[at] << 1) ^ offsets[at]).collect();
                best = best.max(score(&labels));
            }
        }
        let mut memory = Memory {
            llrs: &mut vec![0f32; Memory::<f32>::llr_len(nodes, 128)],
            bytes: &mut vec![0; Memory::<f32>::byte_len(nodes, 128)],
        };
        let first = multistage::decode(code, &table, &offsets, 128, &mut memory, &mut |labels, _| Some(score(labels)));
        prop_assert!((first.unwrap() - best).abs() < 1e-3);
    }
}

/// The likelihood of each of four labels at each node.
struct Likelihoods(Vec<[f32; 4]>);

impl Demapper for Likelihoods {
    type Node = [f32; 4];

    fn node(&self, index: usize) -> [f32; 4] {
        self.0[index]
    }

    fn llr(&self, p: [f32; 4], level: usize, lower: u8) -> f32 {
        let lower = usize::from(lower);
        if level == 0 {
            (p[0] + p[2]) / (p[1] + p[3])
        } else {
            p[lower] / p[lower + 2]
        }
        .ln()
    }
}
