//! Counts how often simulated devices get no key when they are noisier than their profile assumes.

use std::ops::ControlFlow;

use pufkit::simulate::{Job, JobOptions, Simulator, Tally};
use pufkit::{DesignOptions, Snr};

fn main() -> Result<(), pufkit::Error> {
    let profile = pufkit::design(Snr::from_db(20.0)?, 128, &DesignOptions::default())?.profile;
    let simulator = Simulator::new(&profile)?;
    let mut limits = JobOptions::default();
    (limits.words, limits.errors) = (Some(20_000), Some(100));

    println!("SNR, dB  devices  failures  95 % interval of the rate");
    for snr_db in [14.0, 15.0, 16.0, 17.0] {
        let mut tally = Tally::new(Job::new(&profile, Snr::from_db(snr_db)?, &limits)?);
        simulator.run(&mut tally, None, |_| ControlFlow::Continue(()))?;
        let point = tally.point();
        let (words, errors, [low, high]) = (point.words, point.errors, point.ci95);
        println!("{snr_db:7.1}  {words:7}  {errors:8}  {low:.1e} to {high:.1e}");
    }
    Ok(())
}
