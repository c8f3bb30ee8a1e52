//! The speed and memory of simulation, design and keys, all on simulated devices.
//!
//! Arguments select the sections whose names contain them. Times are processor time, so that other
//! load on the machine matters little; only `threads` uses the clock, and needs two idle cores.

mod keys;
mod simulation;

use std::time::Duration;

use cpu_time::ProcessTime;
use pufkit::{DesignOptions, Profile, Snr};

fn main() {
    // Memory comes first, because its figure is the peak of the whole process.
    let sections: [(&str, fn()); 7] = [
        ("memory", simulation::memory),
        ("chain", simulation::chain),
        ("lists", simulation::lists),
        ("schemes", simulation::schemes),
        ("threads", simulation::threads),
        ("keys", keys::calls),
        ("growth", keys::growth),
    ];
    let filters: Vec<_> = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with('-'))
        .collect();
    for (name, run) in sections {
        if filters.is_empty() || filters.iter().any(|filter| name.contains(filter)) {
            println!("\n{name}");
            run();
        }
    }
}

fn snr(db: f64) -> Snr {
    Snr::from_db(db).unwrap()
}

/// 1.5 bits a node in 16 regions of 4 subregions.
fn designed(nodes: usize, db: f64, list: usize) -> Profile {
    let mut options = DesignOptions::default();
    (
        options.bits,
        options.regions,
        options.subregions,
        options.list,
    ) = (Some(nodes * 3 / 2), Some(16), Some(4), Some(list));
    pufkit::design(snr(db), nodes, &options).unwrap().profile
}

/// The result of one call, and its seconds of processor time on all threads.
fn timed<T>(call: impl FnOnce() -> T) -> (T, f64) {
    let start = ProcessTime::now();
    (call(), start.elapsed().as_secs_f64())
}

/// The mean seconds of `call`, which is repeated for half a second.
fn mean_seconds(mut call: impl FnMut()) -> f64 {
    let (start, mut calls) = (ProcessTime::now(), 0);
    while start.elapsed() < Duration::from_millis(500) {
        call();
        calls += 1;
    }
    start.elapsed().as_secs_f64() / calls as f64
}
