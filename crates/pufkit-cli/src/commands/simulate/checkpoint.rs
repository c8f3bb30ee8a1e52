//! The file in which a simulation survives being stopped.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use pufkit::simulate::{Job, Tally};
use pufkit::{Error, Profile, files};
use serde::{Deserialize, Serialize};

use crate::output;

const MAGIC: &str = "pufkit checkpoint";
const VERSION: u32 = 1;
const MAX_FILE_LEN: usize = 16 << 20;
/// The most work that a kill can cost.
const SAVE_EVERY: Duration = Duration::from_secs(1);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    magic: String,
    version: u32,
    /// The profile's digest, in hex.
    profile: String,
    seed: u64,
    /// One for each SNR that was ever run with this file.
    tallies: Vec<Tally>,
}

/// The counts so far. Without a path it keeps nothing.
pub struct Checkpoint {
    path: Option<PathBuf>,
    stored: Stored,
    saved: Instant,
}

impl Checkpoint {
    /// Reads the file at `path` if it exists. It must be a checkpoint of this profile and seed.
    pub fn open(path: Option<PathBuf>, profile: &Profile, seed: u64) -> Result<Self, Error> {
        let digest = hex::encode(profile.digest());
        let mut stored = Stored {
            magic: MAGIC.into(),
            version: VERSION,
            profile: digest,
            seed,
            tallies: Vec::new(),
        };
        if let Some(path) = path.as_deref().filter(|path| path.exists()) {
            stored = read(path, &stored)?;
        }
        Ok(Self {
            path,
            stored,
            saved: Instant::now(),
        })
    }

    /// The stored counts at the job's SNR, or none yet.
    pub fn tally_for(&self, job: Job) -> Result<Tally, Error> {
        let (Some(index), Some(path)) = (self.index_of(&job), &self.path) else {
            return Ok(Tally::new(job));
        };
        let mut tally = self.stored.tallies[index].clone();
        tally.resume_as(job).map_err(|error| error.in_file(path))?;
        output::message(format_args!(
            "note: resuming {} dB after {} words",
            tally.job().snr_db(),
            tally.words()
        ));
        Ok(tally)
    }

    fn index_of(&self, job: &Job) -> Option<usize> {
        self.stored
            .tallies
            .iter()
            .position(|tally| tally.job().snr_db() == job.snr_db())
    }

    pub fn save_now_and_then(&mut self, tally: &Tally) -> Result<(), Error> {
        if self.saved.elapsed() < SAVE_EVERY {
            Ok(())
        } else {
            self.save(tally)
        }
    }

    pub fn save(&mut self, tally: &Tally) -> Result<(), Error> {
        let Some(path) = &self.path else {
            return Ok(());
        };
        match self.index_of(tally.job()) {
            Some(index) => self.stored.tallies[index] = tally.clone(),
            None => self.stored.tallies.push(tally.clone()),
        }
        let json =
            serde_json::to_string_pretty(&self.stored).expect("counts are plain data") + "\n";
        files::write(path, json.as_bytes(), files::Access::Public, true)?;
        self.saved = Instant::now();
        Ok(())
    }
}

fn read(path: &Path, expected: &Stored) -> Result<Stored, Error> {
    let refuse = |problem: String| {
        let problem = format!("{problem}; it was left as it is, so name another file");
        Error::Format {
            what: "checkpoint",
            problem,
        }
        .in_file(path)
    };
    let bytes = files::read(path, "checkpoint", MAX_FILE_LEN)?;
    let json: serde_json::Value = serde_json::from_slice(&bytes)
        .map_err(|error| refuse(format!("it is cut short or no checkpoint at all ({error})")))?;
    if json["magic"] != MAGIC {
        return Err(refuse("it is some other kind of file".into()));
    }
    if json["version"] != VERSION {
        return Err(refuse(format!(
            "it has version {}, and this pufkit reads {VERSION}",
            json["version"]
        )));
    }
    let stored: Stored = serde_json::from_value(json).map_err(|error| refuse(error.to_string()))?;
    if stored.profile != expected.profile {
        return Err(refuse("it belongs to another profile".into()));
    }
    if stored.seed != expected.seed {
        return Err(refuse(format!("it was made with --seed {}", stored.seed)));
    }
    Ok(stored)
}
