//! `pufkit agree`.

mod accept;
mod ends;
mod evaluate;
mod offer;
mod simulate;

use std::path::Path;

use pufkit::agree::{self, Offer};
use pufkit::data::{self, ReadOptions, Trace};
use pufkit::{Error, ErrorKind};
use serde_json::json;

use super::inspect::Report;
use crate::failure::Failure;
use crate::input::InputArgs;
use crate::output::{self, Output};
use crate::progress;

/// Let two radios agree on a key from the channel between them
///
/// One end makes an offer, which is public and may travel by any means. The other end opens it
/// with its own trace and gets the same key, or a clear failure. This authenticates nobody.
/// If the radio hops, both ends must give --channel-column.
#[derive(clap::Args)]
#[command(after_help = "Example:
  pufkit agree simulate -o link
  pufkit agree offer link/alice.npy -o offer.bin --key-out alice.key
  pufkit agree accept link/bob.npy --offer offer.bin --key-out bob.key")]
pub struct Args {
    #[command(subcommand)]
    step: Step,
}

#[derive(clap::Subcommand)]
enum Step {
    Offer(offer::Args),
    Accept(accept::Args),
    Evaluate(evaluate::Args),
    Simulate(simulate::Args),
}

impl Args {
    pub fn run(self, output: &Output) -> Result<(), Failure> {
        match self.step {
            Step::Offer(args) => args.run(output),
            Step::Accept(args) => args.run(output),
            Step::Evaluate(args) => args.run(output),
            Step::Simulate(args) => args.run(output),
        }
    }
}

/// What the offering side knows of the link.
#[derive(clap::Args)]
struct LinkArgs {
    /// The channel's variance over the noise at each end, as `agree evaluate` calibrates it. The
    /// code then carries the most bits [default: the most tolerant code for a 256-bit key]
    #[arg(long, value_name = "DB", allow_negative_numbers = true)]
    snr: Option<f64>,
    /// Charge for an eavesdropper whose nodes correlate this well with the offerer's
    #[arg(long, value_name = "RHO", default_value_t = 0.0)]
    eve_correlation: f64,
}

impl LinkArgs {
    fn options(&self) -> agree::OfferOptions {
        let mut options = agree::OfferOptions::default();
        (options.snr_db, options.eve_correlation) = (self.snr, self.eve_correlation);
        options
    }
}

fn read_trace(path: &Path, input: &InputArgs) -> Result<Trace, Failure> {
    progress::stage("reading the trace");
    let trace = data::read_trace(path, &input.options())?;
    output::notes(trace.notes());
    Ok(trace)
}

/// Refuses a log that repeats itself, if `reading` takes only a part of it. That part may be too
/// short to show it.
fn screen_whole_log(path: &Path, mut reading: ReadOptions) -> Result<(), Error> {
    if reading.readouts.take().is_none() {
        return Ok(());
    }
    progress::stage("searching the whole log for repeats");
    // A pipe cannot be read again.
    let can_reread = path.is_file() || path.is_dir() || !path.exists();
    let log = (can_reread && !output::is_standard(path)).then(|| data::read_trace(path, &reading));
    let Some(Ok(log)) = log else {
        output::message(format_args!(
            "warning: {} cannot be read again without --readouts, so nothing shows whether these probes repeat others of the log",
            path.display()
        ));
        return Ok(());
    };
    agree::screen(&log).map_err(|error| blame(error, path))
}

/// `error`, with the name of the `trace` if that is what it is about.
fn blame(error: agree::Error, trace: &Path) -> Error {
    use agree::Error::{Option, Policy, Weak};
    let elsewhere =
        matches!(error, Option(_) | Policy(_) | Weak { .. }) || error.kind() == ErrorKind::NoKey;
    if elsewhere {
        error.into()
    } else {
        Error::from(error).in_file(trace)
    }
}

fn assumed(terms: &agree::Terms) -> String {
    match terms.channels {
        1 => format!(
            "{}; if the radio hops, both ends need --channel-column",
            terms.assumption
        ),
        count => format!(
            "{}; the levels of {count} channels are removed",
            terms.assumption
        ),
    }
}

/// What an offer says of itself.
pub(super) fn report(offer: &Offer) -> Report {
    let (terms, digest, bytes) = (
        offer.terms(),
        hex::encode(offer.digest()),
        offer.as_bytes().len(),
    );
    let mut fields = json!(terms);
    fields["kind"] = json!("offer");
    fields["offer_bytes"] = json!(bytes);
    fields["offer_digest"] = json!(digest);
    let rows = vec![
        ("offer", format!("{bytes} bytes")),
        ("offer digest", digest),
        (
            "probes × subcarriers",
            format!("{} × {}", terms.probes, terms.subcarriers),
        ),
        (
            "nodes",
            format!(
                "{} (components {}, thinning {})",
                terms.nodes, terms.components, terms.thinning
            ),
        ),
        (
            "regions × subregions",
            format!("{} × {}", terms.regions, terms.subregions),
        ),
        ("message bits", terms.message_bits.to_string()),
        (
            "secure bits",
            format!(
                "{} (measured, smoothing {:e})",
                terms.secure_bits, terms.smoothing
            ),
        ),
        ("assumes", assumed(terms)),
        (
            "forgery bits",
            format!(
                "{} (estimate), unless the digests are compared",
                terms.forgery_bits
            ),
        ),
    ];
    (fields, rows)
}
