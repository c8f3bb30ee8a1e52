//! Counts the keys that attacks get and that the guards cost, on simulated devices:
//! `cargo bench --bench forgery`.

#[path = "../tests/suite/attacks/mod.rs"]
mod attacks;

use attacks::{Ask, Forger, Guards, Strategy, failures, planted, untagged, with_low_threshold};
use pufkit::HelperScheme::{Conversion, Syndrome};

/// The devices that the forger attacks, at each noise level and under each set of guards.
const VICTIMS: u64 = 20;
/// Honest devices are counted until they have this many nodes in all.
const HONEST_NODES: usize = 1 << 19;

const ASKS: [Ask; 15] = [
    Ask::new(35.0, 32, 128, 0),
    Ask::new(22.0, 64, 128, 8),
    Ask::new(35.0, 64, 128, 8),
    Ask::new(20.0, 128, 0, 0),
    Ask::new(13.0, 256, 128, 8),
    Ask::new(26.0, 256, 0, 0),
    Ask::new(6.0, 512, 128, 4),
    Ask::new(6.0, 512, 0, 0),
    Ask::new(6.0, 1024, 128, 4),
    Ask::new(6.0, 1024, 128, 0),
    Ask::new(13.3, 1024, 0, 0),
    Ask::new(0.0, 2048, 128, 4),
    Ask::new(0.0, 2048, 0, 0),
    Ask::new(10.0, 4096, 256, 8),
    Ask::new(-4.0, 4096, 128, 8),
];

fn main() {
    let smallest = ASKS[1].design(Syndrome);
    for (name, altered) in [("impostors", false), ("altered helpers", true)] {
        let tally = untagged(&smallest, 100_000, altered);
        println!("100,000 {name}: {tally:?}");
        assert_eq!(tally.keys, 0);
    }
    println!("Planted keys on {VICTIMS} devices, as with the profile's noise/with none.");
    println!("Failures as with the guards/with a pin.");
    println!(
        "| nodes | SNR | M, S | bits | forgery bits | neither guard | low threshold | no source test | all guards | devices | failures | 2 dB below |"
    );
    for (ask, scheme) in ASKS.iter().zip([Syndrome, Conversion].iter().cycle()) {
        // A stored low threshold is raised to at least what a design stores, so honest devices are
        // counted under it. The forger gets both, and the integer path as well.
        let designed = ask.design(*scheme);
        let low = with_low_threshold(&designed);
        let wins = |profile, guards| {
            [1.0, 0.0].map(|noise| planted(profile, &Strategy::ALL, (VICTIMS, noise), guards))
        };
        let controls = [Guards::Neither, Guards::LowThreshold, Guards::NoSourceTest];
        let [noisy, quiet] = wins(&designed, Guards::All);
        let [low_noisy, low_quiet] = wins(&low, Guards::All);
        let tables = pufkit::export::Tables::new(&designed).unwrap();
        let integer = Guards::Integer(tables.as_bytes());
        let [integer_noisy, integer_quiet] = wins(&designed, integer);
        let won = [
            noisy.max(low_noisy).max(integer_noisy),
            quiet.max(low_quiet).max(integer_quiet),
        ];
        let devices = (HONEST_NODES / ask.nodes) as u64;
        let lost = [0.0, 2.0].map(|db| {
            [Guards::All, Guards::TagAlone].map(|guards| failures(&low, devices, db, guards))
        });
        let pairs = |pairs: &[[usize; 2]]| {
            Vec::from_iter(pairs.iter().map(|[a, b]| format!("{a}/{b}"))).join(" | ")
        };
        println!(
            "| {} | {} | {}, {} | {} | {} | {} | {} | {devices} | {} |",
            ask.nodes,
            ask.snr_db,
            designed.regions(),
            designed.subregions(),
            designed.message_bits(),
            designed.forgery_bits(),
            pairs(&controls.map(|guards| wins(&low, guards))),
            pairs(&[won]),
            pairs(&lost),
        );
        let shown = Forger::new(&designed).work_bits() + (VICTIMS as f64).log2();
        let claimed = designed.forgery_bits().max(low.forgery_bits());
        assert!(
            won == [0, 0] || claimed as f64 <= shown,
            "the forger beat the estimate"
        );
        assert!(
            lost.iter().all(|[all, pinned]| all == pinned),
            "a guard cost a key"
        );
    }
}
