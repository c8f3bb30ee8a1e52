//! The secure bits of offers on simulated channels, over an upper bound on what the ends share.
//!
//! `cargo bench -p pufkit --bench agree -- calibration [SEEDS [PART OF A NAME]]`

#[path = "../../tests/suite/hops/mod.rs"]
mod hops;
#[path = "../../tests/suite/walks/mod.rs"]
mod walks;

use hops::Hopping;
use hops::Motion::{self, Door, Fan, Rough, Smooth};
use hops::Spectrum::{Apart, Bandwidth, Echoes, Together};
use pufkit::agree::{self, Error, Fading, OfferOptions, Policy};
use pufkit::data::Trace;
use rayon::prelude::*;
use walks::Reading::{Level, Values};
use walks::Route::{Loop, Onward, Shuttle, Star, Wander};
use walks::Walk;

const ONWARD: Walk = Walk::along(Onward);
const SHUTTLE: Walk = Walk::along(Shuttle(200));

#[rustfmt::skip]
const WALKS: &[(&str, Walk)] = &[
    ("onward", ONWARD),
    ("onward, pace 0.2", Walk { pace: 0.2, ..ONWARD }),
    ("onward, pace 4", Walk { pace: 4.0, ..ONWARD }),
    ("onward, with pauses", Walk { pauses: true, ..ONWARD }),
    ("onward, jerky", Walk { spell: 15, swing: 0.9, ..ONWARD }),
    ("onward, with short pauses, 35 dB", Walk { pauses: true, spell: 30, snr_db: 35.0, ..ONWARD }),
    ("onward, in whole dB", Walk { reading: Level, pace: 0.3, ..ONWARD }),
    ("onward, 4 values a probe", Walk { reading: Values(4), probes: 600, ..ONWARD }),
    ("to and fro, length 20", Walk::along(Shuttle(20))),
    ("to and fro, length 200", SHUTTLE),
    ("to and fro, length 600", Walk::along(Shuttle(600))),
    ("out and back once", Walk::along(Shuttle(1200))),
    ("to and fro, pace 0.2", Walk { pace: 0.2, ..SHUTTLE }),
    ("to and fro, pace 0.9", Walk { pace: 0.9, ..SHUTTLE }),
    ("to and fro, pace 1.2", Walk { pace: 1.2, ..SHUTTLE }),
    ("to and fro, pace 2", Walk { pace: 2.0, ..SHUTTLE }),
    ("to and fro, pace within 80 %", Walk { swing: 0.8, ..SHUTTLE }),
    ("to and fro, new pace every 20 probes", Walk { spell: 20, ..SHUTTLE }),
    ("to and fro, jerky", Walk { spell: 40, swing: 0.7, ..SHUTTLE }),
    ("to and fro, with pauses", Walk { pauses: true, ..SHUTTLE }),
    ("to and fro, with short pauses", Walk { pauses: true, spell: 30, ..SHUTTLE }),
    ("to and fro, 8 dB", Walk { snr_db: 8.0, ..SHUTTLE }),
    ("to and fro, 35 dB", Walk { snr_db: 35.0, ..SHUTTLE }),
    ("to and fro, 800 probes", Walk { probes: 800, ..Walk::along(Shuttle(60)) }),
    ("to and fro, in whole dB", Walk { reading: Level, pace: 0.3, ..Walk::along(Shuttle(60)) }),
    ("to and fro, in whole dB, pace 0.6", Walk { reading: Level, ..Walk::along(Shuttle(100)) }),
    ("to and fro, 4 values a probe", Walk { reading: Values(4), probes: 600, ..Walk::along(Shuttle(50)) }),
    ("to and fro, 3 dB", Walk { snr_db: 3.0, ..Walk::along(Shuttle(60)) }),
    ("to and fro, pace 4", Walk { pace: 4.0, ..SHUTTLE }),
    ("to and fro, pace 1, length 1,000", Walk { pace: 1.0, ..Walk::along(Shuttle(1000)) }),
    ("to and fro, pace 1.3, length 1,000", Walk { pace: 1.3, ..Walk::along(Shuttle(1000)) }),
    ("to and fro, pace 2, length 1,000", Walk { pace: 2.0, ..Walk::along(Shuttle(1000)) }),
    ("to and fro, new pace every 5 probes", Walk { spell: 5, ..Walk::along(Shuttle(60)) }),
    ("to and fro, very jerky", Walk { spell: 15, swing: 0.9, ..Walk::along(Shuttle(100)) }),
    ("to and fro, jerky, in whole dB", Walk { reading: Level, spell: 40, swing: 0.6, ..Walk::along(Shuttle(60)) }),
    ("to and fro, in whole dB, pace 1", Walk { reading: Level, pace: 1.0, ..Walk::along(Shuttle(150)) }),
    ("round a loop", Walk::along(Loop(200))),
    ("five paths from one place", Walk::along(Star(5, 60))),
    ("turning at random", Walk::along(Wander(100))),
    ("beyond the search: pace 4, length 1,000", Walk { pace: 4.0, ..Walk::along(Shuttle(1000)) }),
];

#[rustfmt::skip]
const HOPPING: &[(&str, Hopping)] = &[
    ("hopping, fast, channels apart", Hopping::of(Smooth(2.0), Apart)),
    ("hopping, slow, channels apart", Hopping::of(Smooth(100.0), Apart)),
    ("hopping, slow and rough, in rounds", Hopping { rounds: true, ..Hopping::of(Rough(200.0), Apart) }),
    ("hopping, channels together", Hopping::of(Rough(30.0), Together)),
    ("hopping, fast, 5 channels alike", Hopping::of(Smooth(4.0), Bandwidth(5.0))),
    ("hopping, slow, 5 channels alike", Hopping::of(Smooth(30.0), Bandwidth(5.0))),
    ("hopping, slow, 2 echoes", Hopping::of(Smooth(30.0), Echoes(2))),
    ("hopping, the room changes once", Hopping::of(Door, Apart)),
    ("hopping, a fan turns", Hopping::of(Fan(45.0), Apart)),
    ("hopping, to and fro, channels together", Hopping::of(Motion::Shuttle(100.0, 2.0), Together)),
    ("hopping, to and fro, 5 channels alike", Hopping::of(Motion::Shuttle(20.0, 4.0), Bandwidth(5.0))),
];

pub fn run(mut words: impl Iterator<Item = String>) {
    let seeds = words.next().map_or(20, |word| word.parse().expect("seeds"));
    let wanted = words.next().unwrap_or_default();
    println!(
        "| channel | refused as repeating | refused otherwise | median | most | over 1 | opened | margin, dB |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    for (name, subcarriers, memory, snr_db, probes) in [
        ("fading without memory, 5 dB", 1, 0.0, 5.0, 2000),
        (
            "fading without memory, 5 dB, barely a key",
            1,
            0.0,
            5.0,
            820,
        ),
        ("fading with memory 0.9, 25 dB", 1, 0.9, 25.0, 2000),
        ("fading with memory 0.99, 15 dB", 1, 0.99, 15.0, 8000),
        ("fading over 16 subcarriers, 15 dB", 16, 0.5, 15.0, 128),
    ] {
        let mut channel = Fading::default();
        (channel.subcarriers, channel.memory) = (subcarriers, memory);
        (channel.snr_db, channel.eve_correlation) = (snr_db, 0.0);
        let bound = channel.capacity().unwrap() * (probes * subcarriers) as f64;
        if name.contains(&wanted) {
            row(name, seeds, snr_db, |seed| {
                let traces = channel.simulate(probes, seed).unwrap();
                ([traces.offerer, traces.acceptor], bound)
            });
        }
    }
    for (name, walk) in WALKS.iter().filter(|walk| walk.0.contains(&wanted)) {
        row(name, seeds, walk.snr_db, |seed| walk.simulate(seed));
    }
    for (name, hopping) in HOPPING.iter().filter(|row| row.0.contains(&wanted)) {
        let link = hopping.link();
        row(name, seeds, link.snr_db, |seed| {
            (link.simulate(seed), link.shared_bits)
        });
    }
}

/// Makes an offer at the true SNR, and opens it, for each pair of traces from `draw`.
fn row(name: &str, seeds: u64, snr_db: f64, draw: impl Fn(u64) -> ([Trace; 2], f64) + Sync) {
    let mut options = OfferOptions::default();
    options.snr_db = Some(snr_db);
    let run = |seed| {
        let ([offerer, acceptor], bound) = draw(seed);
        let offer = agree::offer(&offerer, &options)?.offer;
        let opened = agree::accept(&acceptor, &offer, &Policy::default()).ok();
        let margin_db = opened.map(|opened| opened.margin_db);
        Ok((offer.terms().secure_bits as f64 / bound, margin_db))
    };
    let results: Vec<_> = (100..100 + seeds).into_par_iter().map(run).collect();
    let repeats = |result: &&_| matches!(result, Err(Error::Periodic(_) | Error::Retraced { .. }));
    let repeating = results.iter().filter(repeats).count();
    let mut ratios = Vec::from_iter(results.iter().flatten().map(|made| made.0));
    let mut margins = Vec::from_iter(results.iter().flatten().filter_map(|made| made.1));
    ratios.sort_by(f64::total_cmp);
    margins.sort_by(f64::total_cmp);
    let shown = |value: Option<&f64>| value.map_or(String::new(), |value| format!("{value:.2}"));
    println!(
        "| {name} | {repeating} | {} | {} | {} | {} | {} | {} |",
        results.len() - repeating - ratios.len(),
        shown(ratios.get(ratios.len() / 2)),
        shown(ratios.last()),
        ratios.iter().filter(|&&ratio| ratio > 1.0).count(),
        margins.len(),
        shown(margins.get(margins.len() / 2)),
    );
}
