//! What the datapath of the core in `rtl/` loses against exact LLRs, and counts beside its bound:
//! `cargo bench --bench hardware -- PROFILE...`, with the whole path of each profile.

use pufkit::export::Rtl;
use pufkit::simulate::Simulator;
use pufkit::{Profile, Snr};

const WORDS: u64 = 100_000;

fn snr(db: f64) -> Snr {
    Snr::from_db(db).unwrap()
}

/// The SNR at which a `bound` is this `failure`, to 0.001 dB.
fn needed(profile: &Profile, failure: f64, bound: &dyn Fn(Snr) -> f64) -> f64 {
    let (mut low, mut high) = (profile.snr().db() - 6.0, profile.snr().db() + 2.0);
    while high - low > 0.001 {
        let middle = 0.5 * (low + high);
        *(if bound(snr(middle)) > failure {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    high
}

fn main() {
    for path in std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
    {
        let profile = Profile::load(&path).unwrap();
        let (core, simulator) = (
            Rtl::new(&profile).unwrap(),
            Simulator::hardware(&profile).unwrap(),
        );
        let exact = needed(&profile, 1e-6, &|snr| profile.failure_bound(snr).unwrap());
        let own = needed(&profile, 1e-6, &|snr| core.failure_bound(snr));
        println!(
            "{path}: 1e-6 takes {exact:.2} dB with exact LLRs, and {:.3} dB more in the core",
            own - exact
        );
        for failure in [1e-2, 1e-3] {
            let db = needed(&profile, failure, &|snr| core.failure_bound(snr));
            let errors = simulator
                .count(&profile, snr(db), WORDS, WORDS)
                .unwrap()
                .errors;
            let bound = failure * WORDS as f64;
            println!(
                "  at {db:.2} dB, {errors} of {WORDS} simulated words fail, where the bound is {bound:.0}"
            );
            assert!((0.6 * bound..bound + 3.0 * bound.sqrt()).contains(&(errors as f64)));
        }
        assert!(own - exact <= 0.2);
    }
}
