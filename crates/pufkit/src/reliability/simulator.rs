//! Runs the blocks of a job, one by one or on all cores.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use pufkit_simd::{Backend, Random};

use super::chain::Chain;
use super::plain::Plain;
use super::{BATCH, Block, Job, JobOptions, Point, Tally, Trials, Worker, backend, words_in};
use crate::monitor::{self, MAX_THREADS};
use crate::{Error, Profile, Snr};

const TASK: &str = "counting failures";
const REPORT_EVERY: Duration = Duration::from_millis(50);

/// A profile with its tables built, ready to run jobs at any SNR. Threads can share it.
/// The [module's page](crate::simulate) has an example.
pub struct Simulator {
    backend: Backend,
    digest: String,
    nodes: usize,
    integer: bool,
    trials: Box<dyn Trials>,
}

impl Simulator {
    /// Prepares `profile` on the fastest back end, or on the one that `PUFKIT_BACKEND` names.
    pub fn new(profile: &Profile) -> Result<Self, Error> {
        Self::on(profile, backend()?)
    }

    /// Prepares the constant-time integer decoder of `profile`, for jobs with
    /// [`JobOptions::integer`]. It runs a device's own code, and so is slower.
    pub fn integer(profile: &Profile) -> Result<Self, Error> {
        let backend = backend()?;
        profile.device_tables()?;
        let mut plain = Plain::new(profile, backend);
        plain.is_integer = true;
        Ok(Self {
            integer: true,
            ..Self::with(profile, backend, Box::new(plain))
        })
    }

    /// Prepares `profile` on one back end, for the tests that compare them.
    #[doc(hidden)]
    pub fn on(profile: &Profile, backend: Backend) -> Result<Self, Error> {
        let trials: Box<dyn Trials> = match Chain::can_draw(profile) {
            true => Box::new(Chain::new(profile, backend)),
            false => Box::new(Plain::new(profile, backend)),
        };
        Ok(Self::with(profile, backend, trials))
    }

    /// The slow simulator that the fast one is tested against. It draws other words.
    #[doc(hidden)]
    pub fn plain(profile: &Profile) -> Result<Self, Error> {
        let backend = backend()?;
        Ok(Self::with(
            profile,
            backend,
            Box::new(Plain::new(profile, backend)),
        ))
    }

    /// The model of the decoder in `rtl/`.
    #[doc(hidden)]
    pub fn hardware(profile: &Profile) -> Result<Self, Error> {
        let backend = backend()?;
        let mut plain = Plain::new(profile, backend);
        plain.core = Some(crate::hardware::Core::new(profile)?);
        Ok(Self::with(profile, backend, Box::new(plain)))
    }

    fn with(profile: &Profile, backend: Backend, trials: Box<dyn Trials>) -> Self {
        Self {
            backend,
            digest: hex::encode(profile.digest()),
            nodes: profile.nodes(),
            integer: false,
            trials,
        }
    }

    /// The name of the vector instructions in use.
    pub fn backend(&self) -> &'static str {
        self.backend.name()
    }

    /// Runs one block of a job of this profile, on the calling thread.
    pub fn run_block(&self, job: &Job, index: u64) -> Result<Block, Error> {
        let sigma = self.sigma_of(job)?;
        job.check_index(index)?;
        let block = self.try_block(
            &mut *self.trials.worker(sigma),
            job,
            index,
            &AtomicBool::new(false),
        );
        block.ok_or(Error::Interrupted)
    }

    /// Runs the rest of the tally's job on `threads` threads, or on all cores.
    ///
    /// `progress` is called on the calling thread about twenty times a second, to show or save the
    /// counts. If it breaks, or a [`Monitor`](crate::Monitor) is cancelled, the result is
    /// [`Error::Interrupted`], and running the same tally again takes up the work.
    pub fn run(
        &self,
        tally: &mut Tally,
        threads: Option<usize>,
        mut progress: impl FnMut(&Tally) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let job = &tally.job().clone();
        let sigma = self.sigma_of(job)?;
        let cores = || {
            std::thread::available_parallelism()
                .map_or(1, usize::from)
                .min(MAX_THREADS)
        };
        let threads = Error::unless_in("threads", threads.unwrap_or_else(cores), 1..=MAX_THREADS)?;
        monitor::report(TASK, Some(tally.progress()))?;
        let Some(first) = tally.next_block() else {
            return Ok(());
        };
        let (next, stop) = (&AtomicU64::new(first), &AtomicBool::new(false));
        std::thread::scope(|scope| {
            let (sender, receiver) = mpsc::channel();
            for _ in 0..(threads as u64).min(job.blocks() - first) {
                let sender = sender.clone();
                let work = move || {
                    let mut worker = self.trials.worker(sigma);
                    let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                    indices
                        .take_while(|&index| index < job.blocks())
                        .map_while(|index| self.try_block(&mut *worker, job, index, stop))
                        .try_for_each(|block| sender.send(block).ok())
                };
                std::thread::Builder::new()
                    .spawn_scoped(scope, work)
                    .map_err(|error| {
                        Error::parameter(
                            "threads",
                            format!("{threads} cannot be started ({error}); give fewer"),
                        )
                    })?;
            }
            drop(sender);
            let result = collect(tally, &receiver, &mut progress);
            stop.store(true, Ordering::Relaxed);
            result
        })
    }

    /// Counts the failures of this simulator's `profile` at `snr`, up to these `words` or `errors`.
    #[doc(hidden)]
    pub fn count(
        &self,
        profile: &Profile,
        snr: Snr,
        words: u64,
        errors: u64,
    ) -> Result<Point, Error> {
        let options = JobOptions::default()
            .words(words)
            .errors(errors)
            .integer(self.integer);
        let mut tally = Tally::new(Job::new(profile, snr, &options)?);
        self.run(&mut tally, None, |_| ControlFlow::Continue(()))?;
        Ok(tally.point())
    }

    fn sigma_of(&self, job: &Job) -> Result<f32, Error> {
        job.check_for(&self.digest, self.nodes, self.integer)?;
        Ok(Snr::from_db(job.snr_db)?.sigma() as f32)
    }

    /// Runs a block, unless `stop` is set before it ends.
    fn try_block(
        &self,
        worker: &mut dyn Worker,
        job: &Job,
        index: u64,
        stop: &AtomicBool,
    ) -> Option<Block> {
        let (start, words) = (Instant::now(), job.words_in(index));
        let mut random = Random::new(self.backend, &job.key(index));
        let mut failures = Vec::new();
        for first in (0..words).step_by(BATCH) {
            if stop.load(Ordering::Relaxed) {
                return None;
            }
            let failed = words_in(worker.failures(&mut random)).map(|word| first + word as u32);
            failures.extend(failed.filter(|&word| word < words));
            if job
                .errors
                .is_some_and(|limit| failures.len() as u64 >= limit)
            {
                break;
            }
        }
        Some(Block {
            job: job.clone(),
            index,
            failures,
            seconds: start.elapsed().as_secs_f64(),
        })
    }
}

/// Merges blocks as they come, until the tally is complete or `progress` breaks.
fn collect(
    tally: &mut Tally,
    blocks: &Receiver<Block>,
    progress: &mut dyn FnMut(&Tally) -> ControlFlow<()>,
) -> Result<(), Error> {
    let (start, earlier) = (Instant::now(), tally.seconds);
    let mut reported = start;
    loop {
        match blocks.recv_timeout(REPORT_EVERY) {
            Ok(block) => tally.merge(block)?,
            Err(RecvTimeoutError::Timeout) => {}
            // Only a panic ends the workers early, and their scope passes it on.
            Err(RecvTimeoutError::Disconnected) => return Err(Error::Interrupted),
        }
        tally.seconds = earlier + start.elapsed().as_secs_f64();
        if tally.next_block().is_none() {
            return Ok(());
        }
        if reported.elapsed() >= REPORT_EVERY {
            if progress(tally).is_break() {
                return Err(Error::Interrupted);
            }
            monitor::report(TASK, Some(tally.progress()))?;
            reported = Instant::now();
        }
    }
}
