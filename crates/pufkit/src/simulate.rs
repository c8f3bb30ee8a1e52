//! Monte Carlo simulation: how often a profile gives no key, at any SNR.
//!
//! Each word is a fresh simulated device with a fresh message and fresh noise. The decoder is the
//! profile's own, and keeps assuming the profile's SNR. A [`Job`] is cut into seeded blocks, so
//! its counts do not depend on the threads, machines or vector instructions that run them.
//!
//! ```
//! use std::ops::ControlFlow;
//!
//! use pufkit::simulate::{Job, JobOptions, Simulator, Tally};
//! use pufkit::{DesignOptions, Snr};
//!
//! let profile = pufkit::design(Snr::from_db(20.0)?, 64, &DesignOptions::default())?.profile;
//! let simulator = Simulator::new(&profile)?;
//! let mut options = JobOptions::default();
//! options.errors = Some(50);
//! let job = Job::new(&profile, Snr::from_db(14.0)?, &options)?;
//!
//! let mut tally = Tally::new(job.clone());
//! simulator.run(&mut tally, None, |_| ControlFlow::Continue(()))?;
//! let point = tally.point();
//! assert!(point.errors == 50 && point.ci95[0] < point.wer && point.wer < point.ci95[1]);
//!
//! // The same job block by block, as a cluster would run it.
//! let mut merged = Tally::new(job.clone());
//! while let Some(index) = merged.next_block() {
//!     merged.merge(simulator.run_block(&job, index)?)?;
//! }
//! assert_eq!(merged.words(), tally.words());
//! # Ok::<(), pufkit::Error>(())
//! ```

pub use crate::reliability::{Block, Job, JobOptions, Point, Simulator, Tally};
