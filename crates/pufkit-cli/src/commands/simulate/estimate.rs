//! `simulate --rare`: rates that are estimated, not counted.

use std::time::Instant;

use pufkit::rare::{self, RareOptions};
use pufkit::{Error, Profile, Snr};

use super::report::Row;
use super::{Args, progress};
use crate::output;

pub fn row(args: &Args, profile: &Profile, snr: Snr) -> Result<Row, Error> {
    let mut options = RareOptions::default();
    (options.seed, options.words, options.threads) =
        (args.seed, args.words, args.threads.map(usize::from));
    let (bar, start) = (progress::Bar::new(snr.db(), 0.0), Instant::now());
    let found = rare::estimate(profile, snr, &options, &|done| {
        bar.set(done, "splitting".into());
        true
    });
    drop(bar);
    let found = found?;
    if !found.converged {
        let (noise, more) = match profile.bit_error() {
            Some(_) => (snr.bit_error().to_string(), "a higher --bit-error"),
            None => (format!("{} dB", snr.db()), "a lower --snr"),
        };
        output::message(format_args!(
            "warning: the estimate at {noise} has not converged, so trust neither it nor its interval; give more --words, or {more}"
        ));
    }
    Ok(Row {
        snr_db: snr.db(),
        bit_error: None,
        words: found.words,
        errors: None,
        wer: found.wer,
        ci95: found.ci95,
        seconds: start.elapsed().as_secs_f64(),
        method: "splitting",
        converged: Some(found.converged),
    })
}
