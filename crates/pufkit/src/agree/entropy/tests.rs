//! The charges, against sources whose entropy is known.

use pufkit_data::Trace;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::super::alignment::{Numbering, Span};
use super::super::projection::Excerpt;
use super::super::recipe::{Axis, Filter, Recipe};
use super::*;
use crate::numerics::regression::delayed;

const NODES: usize = 3000;

fn white(seed: u64) -> Series {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    series(NODES, |_| random.sample(rand_distr::StandardNormal))
}

fn no_filter(log: &Numbering, subcarriers: usize) -> Recipe {
    Recipe {
        subcarriers,
        complex: false,
        span: Span::first_of(log, NODES),
        channels: 1,
        axis: Axis::Time,
        thinning: 1,
        filter: Filter {
            order: 0,
            neighbours: 0,
        },
        components: (0..subcarriers).collect(),
    }
}

/// `values` with no filter, so that all of their memory is left to be found.
fn unfiltered(values: &[f64], subcarriers: usize) -> Conditioned {
    let trace = Trace::new(values.to_vec(), subcarriers, false).unwrap();
    let log = Numbering::of(&trace);
    let recipe = no_filter(&log, subcarriers);
    Conditioned::repeatable(&Excerpt::of(&trace, &log, &recipe).unwrap(), &recipe)
}

fn memory(values: &[f64], cells: usize) -> f64 {
    Assessment::new(&unfiltered(values, 1), 0.0, None)
        .charges(cells)
        .memory as f64
}

/// The mutual information of `count` pairs of Gaussians with this `correlation`.
fn gaussian_bits(count: usize, correlation: f64) -> f64 {
    -0.5 * count as f64 * (1.0 - correlation * correlation).log2()
}

/// Each value is `share` of the one `lag` before it, and the rest is new.
fn echoing(lag: usize, share: f64) -> Series {
    let mut values = white(1);
    for index in lag..NODES {
        values[index] = share * values[index - lag] + (1.0 - share * share).sqrt() * values[index];
    }
    values
}

#[test]
fn the_fit_reaches_the_closed_form_of_a_markov_chain() {
    let values = echoing(1, 0.8);
    let signs = series(NODES, |index| values[index].signum());
    let flips =
        signs.windows(2).filter(|pair| pair[0] != pair[1]).count() as f64 / (NODES - 1) as f64;
    let wanted =
        (NODES - 1) as f64 * (1.0 + flips * flips.log2() + (1.0 - flips) * (1.0 - flips).log2());
    let found = Tilt::new(&signs, 2, false).gain(&orthonormal([delayed(&signs, 1)]));
    assert!((found - wanted).abs() < 0.02, "{found} for {wanted}");
}

#[test]
fn ranking_costs_the_share_of_balanced_sequences() {
    // 70 of the 256 sequences of eight signs are balanced.
    let found = Tilt::new(&[1.0, -1.0].repeat(4), 2, false).ranking();
    assert!((found - (256.0f64 / 70.0).log2()).abs() < 1e-9);
}

#[test]
fn white_noise_is_charged_only_for_overfitting() {
    // Twice the gain in nats is χ² with about 70 degrees of freedom: 50 ± 9 bits.
    let found = memory(&white(1), 2);
    assert!((15.0..90.0).contains(&found), "{found}");
}

#[test]
fn linear_memory_is_charged_in_full() {
    // The realised information has a deviation of 0.6·√3000·log2 e = 47 bits.
    let (found, wanted) = (memory(&echoing(1, 0.6), 32), gaussian_bits(NODES, 0.6));
    assert!(
        (wanted - 50.0..wanted + 300.0).contains(&found),
        "{found} for {wanted}"
    );
}

#[test]
fn a_distant_echo_is_found() {
    let (found, wanted) = (
        memory(&echoing(701, 0.6), 32),
        gaussian_bits(NODES - 701, 0.6),
    );
    assert!(found > wanted - 50.0, "{found} for {wanted}");
}

#[test]
fn lines_in_the_spectrum_are_found() {
    // Four lines hold a third of the power.
    let noise = white(1);
    let lines = |index: usize| {
        [0.31, 0.93, 1.77, 2.6]
            .map(|rate| 0.5 * (rate * index as f64).sin())
            .iter()
            .sum::<f64>()
    };
    let found = memory(&series(NODES, |index| noise[index] + lines(index)), 32);
    let wanted = 0.5 * NODES as f64 * 1.5f64.log2();
    assert!(found > wanted - 50.0, "{found} for {wanted}");
}

#[test]
fn chaos_without_any_correlation_is_charged_nearly_all() {
    let mut state = 0.3;
    let values = series(NODES, |_| {
        state = 4.0 * state * (1.0 - state);
        state
    });
    assert!(memory(&values, 2) > 0.97 * NODES as f64);
}

#[test]
fn a_replayed_stretch_is_charged_nearly_all() {
    let mut values = white(1);
    values.copy_within(200..700, 2100);
    let found = memory(&values, 2) - memory(&white(1), 2);
    assert!(found > 400.0, "{found} of 500");
}

#[test]
fn a_dead_subcarrier_adds_no_entropy() {
    let values = white(1);
    let own = unfiltered(
        &series(
            NODES,
            |index| if index % 2 == 0 { values[index] } else { 0.0 },
        ),
        2,
    );
    let found = Assessment::new(&own, 0.0, None).charges(2).memory;
    assert!(found as f64 > 0.49 * NODES as f64, "{found}");
}

#[test]
fn sizes_that_an_offer_foretells_by_leaving_out_probes_are_charged() {
    let trace = Trace::new(white(1).to_vec(), 1, false).unwrap();
    let (log, coin) = (Numbering::of(&trace), white(2));
    let mut recipe = no_filter(&log, 1);
    // Half of the steps average six probes, and the others hold one.
    recipe.thinning = 6;
    recipe.span.held = Vec::from_iter((0..NODES).map(|at| at % 6 == 0 || coin[at / 6] > 0.0));
    let mut own = Conditioned::repeatable(&Excerpt::of(&trace, &log, &recipe).unwrap(), &recipe);
    let advantage = |own: &Conditioned| Assessment::new(own, 0.0, None).forgers_advantage(16);
    let told = advantage(&own);
    own.gaps.fill(0.0);
    // Variances of 1 and 1/6 are worth at most ½·log2(7/12) + ¼·log2 6 = 0.26 bits a node, or 129.
    let found = told - advantage(&own);
    assert!((50..160).contains(&found), "{found}");
}

#[test]
fn an_eavesdropper_is_charged_by_her_trace_or_her_correlation() {
    let (ours, noise) = (white(1), white(2));
    let wanted = gaussian_bits(NODES, 0.5);
    let own = unfiltered(&ours, 1);
    for lag in [0, 2] {
        let heard = delayed(&ours, lag);
        let hers = unfiltered(
            &series(NODES, |index| {
                0.5 * heard[index] + 0.75f64.sqrt() * noise[index]
            }),
            1,
        );
        let found = Assessment::new(&own, 0.0, Some(&hers))
            .charges(32)
            .eavesdropper as f64;
        // Three deviations of the realised information.
        assert!((found - wanted).abs() < 120.0, "{found} for {wanted}");
    }
    let stated = Assessment::new(&own, 0.5, None).charges(32).eavesdropper as f64;
    assert!(
        (wanted + 120.0..wanted + 250.0).contains(&stated),
        "{stated} for {wanted}"
    );
}
