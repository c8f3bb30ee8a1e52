//! Plain counting over a sweep, with a checkpoint.

use std::ops::ControlFlow;

use pufkit::simulate::{Job, JobOptions, Simulator, Tally};
use pufkit::{Error, Profile, Snr};

use super::checkpoint::Checkpoint;
use super::report::Row;
use super::{Args, progress};

/// Adds a row for each SNR that was begun, also if the run then stops. Returns the back end.
pub fn rows(
    args: &Args,
    profile: &Profile,
    snrs: &[Snr],
    rows: &mut Vec<Row>,
) -> Result<&'static str, Error> {
    let mut options = JobOptions::default();
    (options.words, options.errors, options.seed) = (args.words, args.errors, args.seed);
    options.integer = args.integer;
    let mut checkpoint = Checkpoint::open(args.checkpoint.clone(), profile, args.seed)?;
    // Whatever can be refused is refused before the first long run.
    let tally = |&snr| checkpoint.tally_for(Job::new(profile, snr, &options)?);
    let tallies: Vec<_> = snrs.iter().map(tally).collect::<Result<_, _>>()?;
    let simulator = match args.integer {
        true => Simulator::integer(profile)?,
        false => Simulator::new(profile)?,
    };
    for mut tally in tallies {
        let result = complete(
            &simulator,
            &mut tally,
            args.threads.map(usize::from),
            &mut checkpoint,
        );
        rows.push(tally.point().into());
        result?;
    }
    Ok(simulator.backend())
}

fn complete(
    simulator: &Simulator,
    tally: &mut Tally,
    threads: Option<usize>,
    checkpoint: &mut Checkpoint,
) -> Result<(), Error> {
    let bar = progress::Bar::new(tally.job().snr_db(), tally.progress());
    let mut saved = Ok(());
    let result = simulator.run(tally, threads, |tally| {
        bar.set(
            tally.progress(),
            format!("{} errors in {} words", tally.errors(), tally.words()),
        );
        saved = checkpoint.save_now_and_then(tally);
        if saved.is_err() {
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    });
    saved.and_then(|()| checkpoint.save(tally)).and(result)
}
