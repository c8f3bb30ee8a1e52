//! Counts the keys that each attack gets, on simulated devices: `cargo bench --bench forgery`.

#[path = "../tests/attacks/mod.rs"]
mod attacks;

use attacks::Attack::{Altered, Chosen, Control, Guessed, Impostor, Steered};
use attacks::{run, shortest_key};
use pufkit::HelperScheme::{Conversion, Syndrome};

fn main() {
    // The smallest profile is the easiest to hit by luck; one with a single level, to steer.
    let plans = [
        (22.0, 64, 16, Syndrome, 100_000),
        (22.0, 64, 16, Conversion, 2_000),
        (6.0, 512, 2, Syndrome, 1_000),
        (6.0, 1024, 4, Conversion, 200),
    ];
    println!("nodes  regions  scheme      attack      trials  no key  reached    keys");
    for (snr_db, nodes, regions, scheme, most) in plans {
        let profile = shortest_key(snr_db, nodes, regions, scheme);
        for attack in [Control, Impostor, Altered, Guessed, Chosen, Steered] {
            let trials = if matches!(attack, Impostor | Altered) {
                most
            } else {
                most.min(2_000)
            };
            let tally = run(&profile, attack, trials);
            println!(
                "{nodes:5}  {regions:7}  {:10}  {:8}  {trials:8}  {:6}  {:7}  {:6}",
                scheme.to_string(),
                format!("{attack:?}"),
                tally.decoded_in_vain,
                tally.reached,
                tally.keys,
            );
            assert!(attack == Control || tally.keys == 0, "an attack got a key");
        }
    }
}
