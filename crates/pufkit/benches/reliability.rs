//! The rare-event estimator against plain counting, on simulated devices. It takes some minutes:
//! `cargo bench --bench reliability`.

use std::ops::ControlFlow;
use std::time::Instant;

use pufkit::rare::{RareOptions, estimate};
use pufkit::simulate::{Job, JobOptions, Simulator, Tally};
use pufkit::{DesignOptions, Error, Profile, Snr};

/// Nodes, design SNR and list size.
const PROFILES: [(usize, f64, usize); 3] = [(64, 26.0, 32), (200, 18.0, 8), (1024, 13.3, 1)];
/// Each rate, and the errors to count at it.
const RATES: [(f64, u64); 3] = [(1e-4, 200), (1e-5, 50), (1e-6, 20)];

/// The SNR, to 0.05 dB, at which a rough estimate of the failure rate is `rate`.
fn snr_for(profile: &Profile, rate: f64) -> Result<Snr, Error> {
    let mut options = RareOptions::default();
    (options.seed, options.words) = (1, Some(40_000));
    let (mut low, mut high) = (profile.snr().db() - 5.0, profile.snr().db() + 0.2);
    for _ in 0..6 {
        let middle = 0.5 * (low + high);
        if estimate(profile, Snr::from_db(middle)?, &options, &|_| true)?.wer > rate {
            low = middle;
        } else {
            high = middle;
        }
    }
    Snr::from_db((10.0 * (low + high)).round() / 20.0)
}

fn main() -> Result<(), Error> {
    println!(
        "| nodes | list | SNR | counted | its interval | `--rare` | its interval | time, counted : `--rare` |"
    );
    for (nodes, db, list) in PROFILES {
        let mut options = DesignOptions::default();
        options.list = Some(list);
        let profile = pufkit::design(Snr::from_db(db)?, nodes, &options)?.profile;
        let simulator = Simulator::new(&profile)?;
        for (rate, errors) in RATES {
            let snr = snr_for(&profile, rate)?;
            let start = Instant::now();
            let rare = estimate(&profile, snr, &RareOptions::default(), &|_| true)?;
            let seconds = start.elapsed().as_secs_f64();

            let mut limits = JobOptions::default();
            limits.errors = Some(errors);
            let mut tally = Tally::new(Job::new(&profile, snr, &limits)?);
            simulator.run(&mut tally, None, |_| ControlFlow::Continue(()))?;
            let counted = tally.point();
            let figure =
                |wer: f64, [low, high]: [f64; 2]| format!("{wer:.1e} | {low:.1e} to {high:.1e}");
            println!(
                "| {nodes} | {list} | {:.2} dB | {} | {} | {:.1} |",
                snr.db(),
                figure(counted.wer, counted.ci95),
                figure(rare.wer, rare.ci95),
                counted.seconds / seconds,
            );
        }
    }
    Ok(())
}
