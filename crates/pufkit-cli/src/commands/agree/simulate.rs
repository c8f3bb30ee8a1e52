//! `pufkit agree simulate`.

use std::path::PathBuf;

use pufkit::Error;
use pufkit::agree::Fading;
use pufkit::files::{self, Access};
use serde_json::json;

use crate::failure::Failure;
use crate::output::{self, Output};

/// Write the traces of a simulated fading channel, and give its secret-key capacity
///
/// The channel has several Rayleigh paths and white noise at each radio. The folder gets
/// alice.npy and bob.npy for the two ends, and eve.npy for an eavesdropper.
#[derive(clap::Args)]
#[command(after_help = "Example:
  pufkit agree simulate --snr 20 -o link
  pufkit agree evaluate link/alice.npy link/bob.npy --eve link/eve.npy --snr 20")]
pub struct Args {
    /// Write the traces to this folder
    #[arg(short, long, value_name = "FOLDER")]
    output: PathBuf,
    /// The channel's power over that of the noise at each radio
    #[arg(long, value_name = "DB", allow_negative_numbers = true, default_value_t = Fading::default().snr_db)]
    snr: f64,
    /// The number of probes
    #[arg(long, value_name = "N", default_value_t = 256)]
    probes: usize,
    /// The complex coefficients of a probe
    #[arg(long, value_name = "N", default_value_t = Fading::default().subcarriers)]
    subcarriers: usize,
    /// The number of paths
    #[arg(long, value_name = "N", default_value_t = Fading::default().paths)]
    paths: usize,
    /// The delay from one path to the next
    #[arg(long, value_name = "SAMPLES", default_value_t = Fading::default().spacing)]
    spacing: f64,
    /// How much weaker each path is than the one before
    #[arg(long, value_name = "DB", default_value_t = Fading::default().decay_db)]
    decay: f64,
    /// The correlation of a path from one probe to the next
    #[arg(long, value_name = "RHO", default_value_t = Fading::default().memory)]
    memory: f64,
    /// The correlation of the eavesdropper's channel with that of the two ends
    #[arg(long, value_name = "RHO", default_value_t = Fading::default().eve_correlation)]
    eve_correlation: f64,
    /// The same seed gives the same traces
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Replace existing traces
    #[arg(long)]
    force: bool,
}

impl Args {
    pub fn run(self, output: &Output) -> Result<(), Failure> {
        let mut channel = Fading::default();
        (channel.subcarriers, channel.paths, channel.spacing) =
            (self.subcarriers, self.paths, self.spacing);
        (channel.decay_db, channel.memory) = (self.decay, self.memory);
        (channel.snr_db, channel.eve_correlation) = (self.snr, self.eve_correlation);
        let traces = channel
            .simulate(self.probes, self.seed)
            .map_err(Error::from)?;
        let capacity = channel.capacity().map_err(Error::from)?;

        std::fs::create_dir_all(&self.output).map_err(|source| Error::Io {
            action: "create",
            path: self.output.clone(),
            source,
        })?;
        let paths = ["alice.npy", "bob.npy", "eve.npy"].map(|name| self.output.join(name));
        output::check_outputs(paths.iter().map(PathBuf::as_path), [], self.force)?;
        for (path, trace) in
            paths
                .iter()
                .zip([traces.offerer, traces.acceptor, traces.eavesdropper])
        {
            let mut bytes = Vec::new();
            trace.write_npy(&mut bytes)?;
            files::write(path, &bytes, Access::Public, self.force)?;
        }

        let names = paths.map(|path| path.display().to_string());
        let fields = json!({
            "simulated": true,
            "files": names,
            "probes": self.probes,
            "subcarriers": self.subcarriers,
            "snr_db": self.snr,
            "capacity_bits_per_coefficient": capacity,
        });
        let text = output::table(&[
            (
                "simulated",
                format!(
                    "{} probes of {} subcarriers at {} dB",
                    self.probes, self.subcarriers, self.snr
                ),
            ),
            ("traces", names.join(", ")),
            (
                "secret-key capacity",
                format!("at most {capacity:.3} bits a coefficient"),
            ),
        ]);
        output.result(&fields, text)
    }
}
