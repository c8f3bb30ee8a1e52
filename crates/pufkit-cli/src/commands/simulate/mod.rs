//! `pufkit simulate`.

mod checkpoint;
mod report;
mod sweep;

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::{ProgressBar, ProgressStyle};
use pufkit::simulate::{Job, JobOptions, Simulator, Tally};
use pufkit::{Error, Profile, files};
use serde_json::json;

use self::checkpoint::Checkpoint;
use self::sweep::Sweep;
use crate::failure::Failure;
use crate::output::{self, Output};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Count how often a profile gives no key, on simulated devices
///
/// Each word is a fresh device with a fresh message and fresh noise. The decoder stays the
/// profile's own. At each SNR the run stops at --words or --errors, whichever comes first; with
/// neither, at 1e6 words or 100 errors. A seed gives the same counts on any machine.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  pufkit simulate --profile profile.json --snr 11:0.5:13 --words 1e7 --errors 100 --plot wer.svg"
)]
pub struct Args {
    /// The profile to simulate
    #[arg(long, value_name = "PROFILE")]
    profile: PathBuf,
    /// The SNR of the noise in dB, or a sweep of them [default: the profile's]
    #[arg(long, value_name = "DB|FROM:STEP:TO", allow_hyphen_values = true)]
    snr: Option<Sweep>,
    /// The most words at each SNR, such as 250000 or 2e7
    #[arg(long, value_name = "N", value_parser = sweep::count)]
    words: Option<u64>,
    /// Stop an SNR at this many errors
    #[arg(long, value_name = "N", value_parser = sweep::count)]
    errors: Option<u64>,
    /// Selects the devices, messages and noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Keep the counts in this file, and resume from it if it exists
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    /// Draw the error rates into this SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Replace an existing plot
    #[arg(long)]
    force: bool,
}

impl Args {
    pub fn run(self, output: &Output) -> Result<(), Failure> {
        self.check_files()?;
        let profile = Profile::load(&self.profile)?;
        let snrs = self
            .snr
            .clone()
            .map_or_else(|| vec![profile.snr()], |sweep| sweep.0);
        let mut options = JobOptions::default();
        (options.words, options.errors, options.seed) = (self.words, self.errors, self.seed);
        let jobs: Result<Vec<_>, _> = snrs
            .iter()
            .map(|&snr| Job::new(&profile, snr, &options))
            .collect();
        let jobs = jobs?;

        let mut checkpoint = Checkpoint::open(self.checkpoint.clone(), &profile, self.seed)?;
        let tallies: Result<Vec<_>, _> = jobs
            .into_iter()
            .map(|job| checkpoint.tally_for(job))
            .collect();
        let mut tallies = tallies?;
        let simulator = Simulator::new(&profile)?;
        // If the handler cannot be set, Ctrl-C acts as a kill, which a checkpoint survives too.
        let _ = ctrlc::set_handler(|| INTERRUPTED.store(true, Ordering::Relaxed));
        for index in 0..tallies.len() {
            if let Err(error) = self.count(&simulator, &mut tallies[index], &mut checkpoint) {
                let so_far: Vec<_> = tallies[..=index].iter().map(Tally::point).collect();
                output::message(report::table(&so_far).trim_end());
                return Err(error.into());
            }
        }

        let points: Vec<_> = tallies.iter().map(Tally::point).collect();
        let fields = json!({ "points": points, "seed": self.seed, "backend": simulator.backend() });
        output.result(&fields, report::table(&points))?;
        if let Some(path) = &self.plot {
            let svg = report::chart(&profile, &points).svg();
            files::write(path, svg.as_bytes(), files::Access::Public, self.force)?;
        }
        Ok(())
    }

    fn check_files(&self) -> Result<(), Failure> {
        let (checkpoint, plot) = (self.checkpoint.as_deref(), self.plot.as_deref());
        if plot
            .and_then(|path| path.extension())
            .is_some_and(|end| !end.eq_ignore_ascii_case("svg"))
        {
            return Err(Failure::Usage(
                "--plot writes SVG; give a name that ends in .svg".into(),
            ));
        }
        // A checkpoint is replaced without --force, but only once it has been read as one.
        output::check_outputs(checkpoint, [self.profile.as_path()], true)?;
        output::check_outputs(
            plot,
            checkpoint.into_iter().chain([self.profile.as_path()]),
            self.force,
        )
    }

    /// Completes one tally, and keeps the checkpoint and the progress bar up with it.
    fn count(
        &self,
        simulator: &Simulator,
        tally: &mut Tally,
        checkpoint: &mut Checkpoint,
    ) -> Result<(), Error> {
        const STEPS: u64 = 10_000;
        let position = |tally: &Tally| (tally.progress() * STEPS as f64) as u64;
        let style = ProgressStyle::with_template("{prefix} {wide_bar} {msg}, {eta} left");
        let bar = ProgressBar::new(STEPS)
            .with_style(style.expect("the template is valid"))
            .with_prefix(format!("{} dB", tally.job().snr_db()))
            .with_position(position(tally));
        bar.reset_eta();

        let mut saved = Ok(());
        let result = simulator.run(tally, self.threads.map(usize::from), |tally| {
            bar.set_message(format!(
                "{} errors in {} words",
                tally.errors(),
                tally.words()
            ));
            bar.set_position(position(tally));
            saved = checkpoint.save_now_and_then(tally);
            if saved.is_err() || INTERRUPTED.load(Ordering::Relaxed) {
                return ControlFlow::Break(());
            }
            ControlFlow::Continue(())
        });
        bar.finish_and_clear();
        saved.and_then(|()| checkpoint.save(tally)).and(result)?;
        // A short run ends before it first reports progress.
        if INTERRUPTED.load(Ordering::Relaxed) {
            Err(Error::Interrupted)
        } else {
            Ok(())
        }
    }
}
