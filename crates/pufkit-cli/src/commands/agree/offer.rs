//! `pufkit agree offer`.

use std::path::{Path, PathBuf};

use pufkit::agree::{self, OfferOptions, Offered};
use pufkit::data::Trace;
use pufkit::{Error, files};
use serde_json::json;

use super::{LinkArgs, blame, read_trace, report, screen_whole_log};
use crate::failure::Failure;
use crate::input::InputArgs;
use crate::key_output::KeyArgs;
use crate::output::{self, Output};
use crate::progress;

const MAX_SEQUENCE_LEN: usize = 1 << 24;

/// Make a public offer from this end's trace, and give its key
///
/// Make one offer from a stretch of probes: a second one leaks more.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  pufkit agree offer alice.csv -o offer.bin --key-out alice.key")]
pub struct Args {
    /// This end's RSSI series or channel estimates
    trace: PathBuf,
    /// Write the offer to this file
    #[arg(short, long, value_name = "OFFER")]
    output: PathBuf,
    #[command(flatten)]
    key: KeyArgs,
    #[command(flatten)]
    link: LinkArgs,
    /// Use only the probes that the other end has. FILE lists its sequence numbers, one a line
    #[arg(long, value_name = "FILE")]
    peer_sequence: Option<PathBuf>,
    /// Replace existing files
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    input: InputArgs,
}

impl Args {
    pub fn run(self, output: &Output) -> Result<(), Failure> {
        let outputs = [Some(self.output.as_path()), self.key.file()];
        let inputs = [Some(self.trace.as_path()), self.peer_sequence.as_deref()];
        output::check_outputs(
            outputs.into_iter().flatten(),
            inputs.into_iter().flatten(),
            self.force,
        )?;
        let mut options = self.link.options();
        options.peer_sequence = self
            .peer_sequence
            .as_deref()
            .map(read_sequence)
            .transpose()?;
        let trace = read_trace(&self.trace, &self.input)?;
        let offered = self.offer(&trace, &options)?;
        let key = self.key.derive(&offered.secret)?;
        self.key
            .save_with(&key, (&self.output, offered.offer.as_bytes()), self.force)?;

        let (used, key_bits, charges) = (
            offered.offer.terms().probes,
            8 * key.as_bytes().len(),
            offered.charges,
        );
        if used < trace.probes() {
            output::notes(&[format!(
                "the offer uses the first {used} suitable probes of {}",
                trace.probes()
            )]);
        }
        let (mut fields, mut rows) = report(&offered.offer);
        let warnings = Vec::from_iter(offered.offer.terms().digest_warning());
        for warning in &warnings {
            output::message(format_args!("warning: {warning}"));
        }
        fields["warnings"] = json!(warnings);
        fields["key_bits"] = json!(key_bits);
        fields["snr_db"] = json!(offered.snr_db);
        fields["charges"] = json!(charges);
        rows.insert(0, ("offered", format!("a {key_bits}-bit key")));
        rows.extend([
            (
                "bits charged",
                format!(
                    "{} for what the trace's past predicts, {} for fitting, {} for an eavesdropper, {} in reserve",
                    charges.memory, charges.fitting, charges.eavesdropper, charges.reserve,
                ),
            ),
            (
                "built for",
                format!("an SNR of {:.1} dB at each end", offered.snr_db),
            ),
        ]);
        self.key
            .report(output, &key, &fields, &output::table(&rows))
    }

    fn offer(&self, trace: &Trace, options: &OfferOptions) -> Result<Offered, Error> {
        screen_whole_log(&self.trace, self.input.options())?;
        progress::stage("making the offer");
        agree::offer(trace, options).map_err(|error| {
            if let agree::Error::TooFewSecureBits(_) = error
                && let Ok(needed) = agree::probes_needed(trace, options)
            {
                output::notes(&[shortfall(trace.probes(), needed)]);
            }
            blame(error, &self.trace)
        })
    }
}

/// How many more probes would give a key, where those `held` give too few secure bits.
fn shortfall(held: usize, needed: Option<usize>) -> String {
    match needed {
        Some(needed) if needed > held => format!(
            "a 256-bit key takes about {needed} probes of this channel, which is {} more",
            needed - held
        ),
        Some(needed) => format!("a 256-bit key takes about {needed} probes that both ends have"),
        None => {
            "more probes are unlikely to help: one offer cannot hold enough of this channel at this SNR"
                .into()
        }
    }
}

fn read_sequence(path: &Path) -> Result<Vec<u64>, Error> {
    let what = "list of sequence numbers";
    let bytes = files::read(path, what, MAX_SEQUENCE_LEN)?;
    let text = String::from_utf8_lossy(&bytes);
    let lines = text
        .lines()
        .map(str::trim)
        .zip(1..)
        .filter(|(line, _)| !line.is_empty());
    let parse = |(line, number): (&str, usize)| {
        line.parse().map_err(|_| {
            let problem =
                format!("line {number} is not a whole number; give one sequence number a line");
            Error::Format { what, problem }.in_file(path)
        })
    };
    lines.map(parse).collect()
}
