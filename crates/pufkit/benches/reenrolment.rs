//! What further helper files of one device tell of the first one's message, for ideal Gaussian nodes:
//! `cargo bench --bench reenrolment`. `docs/method/leakage.md` has the derivation.
//!
//! Each further enrolment reads the first one's nodes plus Gaussian noise.

use std::collections::BTreeMap;

use pufkit::HelperScheme::{self, Conversion, Syndrome};
use pufkit::coding::bits::BitWriter;
use pufkit::coding::multistage::Multilevel;
use pufkit::{DesignOptions, Snr};
use pufkit_device::helper::{conversion, syndrome};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use statrs::distribution::{ContinuousCDF, Normal};

/// The equally likely values that stand for a node's distribution.
const POINTS: usize = 1 << 12;
/// The nodes that are drawn for one estimate.
const DRAWS: usize = 100_000;

/// Nodes, an SNR in dB, and the regions and subregions of its designs.
type Designs = (usize, f64, &'static [(usize, usize)]);
const DESIGNS: [Designs; 3] = [
    (64, 24.0, &[(32, 4), (128, 1), (16, 1)]),
    (1024, 16.0, &[(32, 4), (8, 1), (4, 1)]),
    (1024, 10.0, &[(16, 4), (2, 4), (2, 1)]),
];

/// One node, whose equally likely cells are read again under noise.
struct Node {
    regions: usize,
    subregions: usize,
    sigma: f64,
    limits: Vec<f64>,
    /// For each cell, its values, and for each of those the chance of every cell at a further enrolment.
    moves: Vec<Vec<Vec<f64>>>,
}

impl Node {
    fn new(regions: usize, subregions: usize, snr_db: f64) -> Self {
        let (normal, cells) = (Normal::standard(), regions * subregions);
        let (sigma, each) = (10f64.powf(-snr_db / 20.0), POINTS.div_ceil(cells));
        let limits =
            Vec::from_iter((0..=cells).map(|c| normal.inverse_cdf(c as f64 / cells as f64)));
        let chances = |point: usize| {
            let x = normal.inverse_cdf((point as f64 + 0.5) / (cells * each) as f64);
            let below = Vec::from_iter(limits.iter().map(|limit| normal.cdf((limit - x) / sigma)));
            Vec::from_iter(below.windows(2).map(|ends| ends[1] - ends[0]))
        };
        let values = |cell: usize| Vec::from_iter((cell * each..(cell + 1) * each).map(chances));
        let moves = Vec::from_iter((0..cells).map(values));
        Self {
            regions,
            subregions,
            sigma,
            limits,
            moves,
        }
    }

    /// The chance of these `cells`, one for each enrolment.
    fn chance(&self, cells: &[usize]) -> f64 {
        let values = &self.moves[cells[0]];
        let later = |to: &Vec<f64>| cells[1..].iter().map(|&cell| to[cell]).product::<f64>();
        values.iter().map(later).sum::<f64>() / (values.len() * self.moves.len()) as f64
    }

    /// The `cells` with each label XOR `by`.
    fn relabelled(&self, cells: &[usize], by: usize) -> Vec<usize> {
        let s = self.subregions;
        Vec::from_iter(cells.iter().map(|cell| ((cell / s) ^ by) * s + cell % s))
    }

    /// What the upper bits of the first label lose to someone who has its lowest `given` bits, each subregion
    /// of so many `enrolments`, and the XOR of any two of their labels. For each `given` there are the bits of
    /// Shannon entropy and of min-entropy: the mean of seeded draws, plus three standard errors.
    fn losses(&self, enrolments: usize) -> Vec<[f64; 2]> {
        let (mut rng, mut counts) = (Xoshiro256PlusPlus::seed_from_u64(1), BTreeMap::new());
        for _ in 0..DRAWS {
            let mut normal = || rng.sample::<f64, _>(StandardNormal);
            let x = normal();
            let read = |at: usize| {
                if at == 0 {
                    x
                } else {
                    x + self.sigma * normal()
                }
            };
            let cell = |value: f64| self.limits.partition_point(|&limit| limit <= value) - 1;
            let cells = Vec::from_iter((0..enrolments).map(read).map(cell));
            let seen = self.relabelled(&cells, cells[0] / self.subregions);
            *counts.entry(seen).or_insert(0.0) += 1.0 / DRAWS as f64;
        }
        let mut moments = vec![[[0.0; 2]; 2]; self.regions.ilog2() as usize];
        for (seen, share) in counts {
            let chance = |label| self.chance(&self.relabelled(&seen, label));
            let chances = Vec::from_iter((0..self.regions).map(chance));
            for (given, moments) in moments.iter_mut().enumerate() {
                for ([mean, square], figure) in moments.iter_mut().zip(shown(&chances, given)) {
                    (*mean, *square) = (*mean + share * figure, *square + share * figure * figure);
                }
            }
        }
        let upper = |[mean, square]: [f64; 2]| {
            mean + 3.0 * ((square - mean * mean).max(0.0) / DRAWS as f64).sqrt()
        };
        let bits = |[shannon, odds]: [[f64; 2]; 2]| [upper(shannon), upper(odds).log2()];
        moments.into_iter().map(bits).collect()
    }

    /// The upper estimate of what a code of so many `nodes` loses, whose levels have these message `bits`.
    fn loss(&self, enrolments: usize, nodes: usize, bits: &[usize]) -> [f64; 2] {
        let (losses, below) = (self.losses(enrolments), |level: usize| {
            bits[..level].iter().sum::<usize>() as f64
        });
        assert!(losses.as_flattened().iter().all(|loss| loss.is_finite()));
        [0, 1].map(|kind| {
            let each = losses.iter().enumerate();
            let each = each.map(|(given, loss)| below(given) + nodes as f64 * loss[kind]);
            each.fold(below(bits.len()), f64::min)
        })
    }
}

/// For labels with `chances` in this proportion, whose lowest bits are `given`: the information on their
/// upper bits, and the factor by which the best guess at those gains.
fn shown(chances: &[f64], given: usize) -> [f64; 2] {
    let (all, choices) = (chances.iter().sum::<f64>(), (chances.len() >> given) as f64);
    let (mut information, mut guess) = (choices.log2(), 0.0);
    for low in 0..1 << given {
        let class = chances[low..]
            .iter()
            .step_by(1 << given)
            .map(|chance| chance / all);
        information += class.clone().map(times_log).sum::<f64>() - times_log(class.clone().sum());
        guess += class.fold(0.0, f64::max);
    }
    [information, choices * guess]
}

fn times_log(p: f64) -> f64 {
    if p > 0.0 { p * p.log2() } else { 0.0 }
}

/// The tiny code has 4 nodes of 2 bits, and 1 and 3 message bits on its levels.
const NODES: usize = 4;
const FROZEN: [u8; 2] = [0b0111, 0b0001];
const WORDS: usize = 1 << (2 * NODES);
const MESSAGES: usize = 16;

fn label(word: usize, node: usize) -> usize {
    word >> (2 * node) & 3
}

/// For each word of labels, the equally likely helper bits and messages that enrolment makes of it.
fn enrolments(scheme: HelperScheme) -> Vec<Vec<(usize, usize)>> {
    let code = Multilevel::new(NODES, &FROZEN).unwrap();
    let enrol = |word: usize, random: usize| {
        let mut labels: [u8; NODES] = std::array::from_fn(|node| label(word, node) as u8);
        let mut helper = [0; 2];
        let out = &mut BitWriter::new(&mut helper, 0);
        let random = &mut |bytes: &mut [u8]| {
            (bytes.iter_mut().enumerate())
                .for_each(|(node, byte)| *byte = label(random, node) as u8);
            Ok::<_, ()>(())
        };
        match scheme {
            Syndrome => syndrome::hide(code, &mut labels, out),
            _ => conversion::hide(code, &mut labels, &mut [0; NODES], random, out).unwrap(),
        }
        let message = code
            .message(&labels)
            .fold(0, |all, bit| 2 * all + usize::from(bit));
        (usize::from(helper[0]), message)
    };
    let outcomes = |word| {
        // Frozen positions ignore their random bits, so each outcome comes equally often.
        let mut all = Vec::from_iter((0..WORDS).map(|random| enrol(word, random)));
        all.sort_unstable();
        all.dedup();
        all
    };
    (0..WORDS).map(outcomes).collect()
}

/// The bits of Shannon entropy and of min-entropy that the first message of the tiny code loses to two
/// helper files, over all labels, subregions and random bits.
fn exact_loss(node: &Node, scheme: HelperScheme) -> [f64; 2] {
    let (outcomes, s) = (enrolments(scheme), node.subregions);
    let share = 1.0 / outcomes[0].len() as f64;
    let from = |a| Vec::from_iter((0..4 * s).map(|b| node.chance(&[a, b])));
    let chances = Vec::from_iter((0..4 * s).map(from));
    let (mut total, mut entropy, mut guess) = (0.0, 0.0, 0.0);
    for subregions in 0..s.pow(2 * NODES as u32) {
        let places: [usize; 2 * NODES] =
            std::array::from_fn(|at| subregions / s.pow(at as u32) % s);
        let mut joint = vec![[0.0; MESSAGES]; WORDS * WORDS];
        for (first, own) in outcomes.iter().enumerate() {
            let mut second_helpers = [0.0; WORDS];
            for (second, others) in outcomes.iter().enumerate() {
                let of_node = |at: usize| {
                    chances[label(first, at) * s + places[at]]
                        [label(second, at) * s + places[NODES + at]]
                };
                let chance = (0..NODES).map(of_node).product::<f64>() * share * share;
                others
                    .iter()
                    .for_each(|&(helper, _)| second_helpers[helper] += chance);
            }
            for &(helper, message) in own {
                for (other, chance) in second_helpers.iter().enumerate() {
                    joint[helper * WORDS + other][message] += chance;
                }
            }
        }
        for messages in joint {
            let all: f64 = messages.iter().sum();
            total += all;
            entropy += times_log(all) - messages.map(times_log).iter().sum::<f64>();
            guess += messages.into_iter().fold(0.0, f64::max);
        }
    }
    assert!((total - 1.0).abs() < 1e-9);
    let bits = (MESSAGES as f64).log2();
    [bits - entropy, bits + guess.log2()]
}

fn main() {
    let pair = |[a, b]: [f64; 2], digits: usize| format!("{a:.digits$} / {b:.digits$}");
    println!("Bits lost, of Shannon entropy / of min-entropy.");
    println!("| SNR, dB | S | syndrome | conversion | upper estimate |");
    for (snr_db, subregions) in [(10.0, 1), (10.0, 2), (20.0, 1), (20.0, 2)] {
        let node = Node::new(4, subregions, snr_db);
        let [one, other] = [Syndrome, Conversion].map(|scheme| exact_loss(&node, scheme));
        let most = node.loss(2, NODES, &[1, 3]);
        let cells = [one, other, most].map(|loss| pair(loss, 3)).join(" | ");
        println!("| {snr_db} | {subregions} | {cells} |");
        assert!((0..2).all(|at| (one[at] - other[at]).abs() < 1e-9 && one[at] <= most[at]));
        assert!(
            node.loss(1, NODES, &[1, 3])
                .iter()
                .all(|bits| bits.abs() < 1e-6),
            "one helper file leaks"
        );
    }
    println!(
        "| nodes | SNR, dB | M, S | secure bits | 2 files | 5 files | 2 files, 10 dB quieter | 5 files, 10 dB quieter |"
    );
    for (nodes, snr_db, cells) in DESIGNS {
        for &(regions, subregions) in cells {
            let options = DesignOptions::default()
                .regions(regions)
                .subregions(subregions)
                .list(1);
            let snr = Snr::from_db(snr_db).unwrap();
            let profile = pufkit::design(snr, nodes, &options).unwrap().profile;
            let bits = profile.secure_bits();
            let losses = [0.0, 10.0].map(|quieter| {
                let node = Node::new(regions, subregions, snr_db + quieter);
                let loss = |files| node.loss(files, nodes, &profile.level_bits());
                [2, 5].map(|files| pair(loss(files).map(f64::ceil), 0))
            });
            let losses = losses.as_flattened().join(" | ");
            println!("| {nodes} | {snr_db} | {regions}, {subregions} | {bits} | {losses} |");
        }
    }
}
