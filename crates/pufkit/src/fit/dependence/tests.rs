//! Each case has a closed form for `-½ log det R`.

use super::*;

const DEVICES: usize = 48;
const NODES: usize = 256;

fn bound(scores: &Table) -> f64 {
    let loss = Dependence::measure(scores, usize::MAX);
    loss.found.iter().sum::<f64>() + NODES as f64 * loss.diffuse_limit
}

#[track_caller]
fn assert_covers(scores: &Table, theory: f64) {
    let bound = bound(scores);
    assert!(
        theory <= bound && bound <= 1.3 * theory + 30.0,
        "{bound} against {theory}"
    );
}

/// Node `i` of the second half has correlation `rho` with a node somewhere in the first.
fn scattered_pairs(rho: f64, seed: u64) -> Table {
    let fresh = Table::gaussian(DEVICES, NODES, seed);
    Table::from_fn(DEVICES, NODES, |device, node| {
        let row = fresh.row(device);
        if node < NODES / 2 {
            return row[node];
        }
        rho * row[node * 37 % (NODES / 2)] + (1.0 - rho * rho).sqrt() * row[node]
    })
}

#[test]
fn independent_nodes_pay_only_for_the_sample() {
    for seed in 0..4 {
        assert_covers(&Table::gaussian(DEVICES, NODES, seed), 0.0);
    }
}

#[test]
fn partners_anywhere_are_charged_whether_or_not_they_can_be_named() {
    for rho in [0.3, 0.5, 0.7, 0.95] {
        let theory = (NODES / 2) as f64 * bits(1.0 - rho * rho);
        assert_covers(&scattered_pairs(rho, 5), theory);
    }
}

#[test]
fn a_chain_of_neighbours_is_charged() {
    for rho in [0.3_f64, 0.8] {
        let mut scores = Table::gaussian(DEVICES, NODES, 6);
        for row in scores.rows_mut() {
            for node in 1..NODES {
                row[node] = rho * row[node - 1] + (1.0 - rho * rho).sqrt() * row[node];
            }
        }
        let theory = (NODES - 1) as f64 * bits(1.0 - rho * rho);
        assert_covers(&scores, theory);
        let alone: f64 = Dependence::of_neighbours(&scores).found.iter().sum();
        assert!((alone / theory - 1.0).abs() < 0.15, "{alone}");
    }
}

#[test]
fn a_factor_with_half_the_variance_is_charged_and_predicts_unseen_devices() {
    let own = Table::gaussian(DEVICES, NODES, 7);
    let signs = Table::gaussian(1, NODES, 8).map(f64::signum);
    let scores = Table::from_fn(DEVICES, NODES, |device, node| {
        let factor = if device % 3 == 0 { 1.0 } else { -0.5 } * 2f64.sqrt();
        own.row(device)[node] + factor * signs.values()[node]
    });
    let theory = (NODES - 1) as f64 * bits(0.5) + bits(0.5 + 0.5 * NODES as f64);
    assert_covers(&scores, theory);
    let gained: f64 = gain_on_left_out(&scores).iter().sum();
    assert!((gained / theory - 1.0).abs() < 0.2, "{gained}");
}

#[test]
fn duplicates_are_named_and_their_originals_kept() {
    let found = duplicates(&scattered_pairs(0.99, 9), usize::MAX);
    assert_eq!(found, Vec::from_iter(NODES / 2..NODES));
    assert!(duplicates(&Table::gaussian(8, NODES, 10), usize::MAX).is_empty());
}
