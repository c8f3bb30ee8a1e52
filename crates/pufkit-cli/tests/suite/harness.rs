//! Runs the `pufkit` binary in a scratch folder.

use std::path::PathBuf;
use std::process::Command;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub struct Run {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    /// Asserts the exit status, that the message holds `cause`, and that no result was printed.
    #[track_caller]
    pub fn fails(&self, status: i32, cause: &str) {
        assert!(
            self.stderr.contains(cause),
            "{cause:?} is not in {:?}",
            self.stderr
        );
        assert_eq!(
            (self.status, self.stdout.as_str()),
            (status, ""),
            "{}",
            self.stderr
        );
    }
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// Writes one value a line.
    pub fn write_values(&self, name: &str, values: &[f64]) {
        self.write(
            name,
            values
                .iter()
                .map(|value| format!("{value}\n"))
                .collect::<String>(),
        );
    }

    /// The names of the files here, sorted.
    pub fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// `pufkit` with the words of `line` as its arguments, to run in this folder.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pufkit"));
        command
            .args(line.split_whitespace())
            .current_dir(self.0.path());
        command
    }

    pub fn run(&self, line: &str) -> Run {
        finish(&mut self.command(line))
    }

    /// Runs a command that must succeed, and returns its standard output.
    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        let run = self.run(line);
        assert_eq!(run.status, 0, "pufkit {line}: {}", run.stderr);
        run.stdout
    }

    /// Runs a command that must succeed with `--json`.
    #[track_caller]
    pub fn json(&self, line: &str) -> serde_json::Value {
        serde_json::from_str(&self.ok(&format!("{line} --json"))).unwrap()
    }
}

/// Runs `command` to its end. A signal shows as status −1.
pub fn finish(command: &mut Command) -> Run {
    let output = command.output().unwrap();
    Run {
        status: output.status.code().unwrap_or(-1),
        stdout: String::from_utf8_lossy(&output.stdout).into(),
        stderr: String::from_utf8_lossy(&output.stderr).into(),
    }
}

/// Simulated values: `centre` plus Gaussian noise.
pub fn around(centre: &[f64], sigma: f64, seed: u64) -> Vec<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    centre
        .iter()
        .map(|x| x + sigma * rng.sample::<f64, _>(rand_distr::StandardNormal))
        .collect()
}

/// The folder with the public measurements, for the tests that need them.
pub fn shared() -> PathBuf {
    let folder =
        std::env::var_os("PUFKIT_SHARED").expect("PUFKIT_SHARED names the folder with data/");
    std::fs::canonicalize(folder).unwrap()
}
