//! Counts the sound simulated devices that enrol and are then refused by screening:
//! `cargo bench --bench screening`.

#[path = "../tests/suite/chips/mod.rs"]
mod chips;

use chips::Counters;

const DEVICES: u64 = 1_000_000;

fn main() {
    println!(
        "| nodes | spread in counts | its variation | marginal | of them enrolled | stranded |"
    );
    for (nodes, spread, variation, noise) in [(1024, 3.0, 0.2, 0.3), (128, 12.0, 0.3, 0.1)] {
        let counters = Counters {
            nodes,
            spread,
            variation,
            noise,
        };
        let census = counters.census(&counters.profile(), DEVICES);
        println!(
            "| {nodes} | {spread} | {variation} | {} | {} | {} |",
            census.marginal, census.enrolled, census.stranded
        );
        assert_eq!(census.stranded, 0);
    }
}
