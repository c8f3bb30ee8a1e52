//! `pufkit agree accept`.

use std::path::PathBuf;

use pufkit::agree::{self, Offer, Policy};
use pufkit::{Error, files};
use serde_json::json;

use super::{blame, read_trace, report};
use crate::failure::Failure;
use crate::input::InputArgs;
use crate::key_output::KeyArgs;
use crate::output::{self, Output};
use crate::progress;

/// Open the other end's offer with this end's trace, and give the same key
///
/// The offer is checked against this end's policy and trace. It authenticates nobody: compare the
/// offer digest over a trusted path, or use the key inside an authenticated protocol.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  pufkit agree accept bob.csv --offer offer.bin --key-out bob.key"
)]
pub struct Args {
    /// This end's RSSI series or channel estimates
    trace: PathBuf,
    /// The other end's offer
    #[arg(long)]
    offer: PathBuf,
    #[command(flatten)]
    key: KeyArgs,
    /// Refuse an offer that leaves fewer secure bits, by its claim or by this end's own count
    #[arg(long, value_name = "N", default_value_t = Policy::default().min_secure_bits)]
    min_secure_bits: usize,
    /// In that count, charge for an eavesdropper whose nodes correlate this well with this end's
    #[arg(long, value_name = "RHO", default_value_t = 0.0)]
    eve_correlation: f64,
    /// Replace an existing key file
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    input: InputArgs,
}

impl Args {
    pub fn run(self, output: &Output) -> Result<(), Failure> {
        output::check_outputs(
            self.key.file(),
            [self.trace.as_path(), &self.offer],
            self.force,
        )?;
        let bytes = files::read(&self.offer, "offer", Offer::MAX_LEN)?;
        let offer =
            Offer::from_bytes(&bytes).map_err(|error| Error::from(error).in_file(&self.offer))?;
        let trace = read_trace(&self.trace, &self.input)?;
        let mut policy = Policy::default();
        (policy.min_secure_bits, policy.eve_correlation) =
            (self.min_secure_bits, self.eve_correlation);
        progress::stage("opening the offer");
        let accepted = agree::accept(&trace, &offer, &policy).map_err(|error| {
            if error == agree::Error::NoKey {
                output::message(
                    "note: `pufkit agree evaluate` on the logs of both ends tells whether they share anything, and how many probes a key takes",
                );
            }
            blame(error, &self.trace)
        })?;
        let key = self.key.derive(&accepted.secret)?;
        self.key
            .save_from(&key, (&self.offer, &bytes), self.force)?;

        let (key_bits, margin_db) = (
            8 * key.as_bytes().len(),
            (accepted.margin_db * 100.0).round() / 100.0,
        );
        let (mut fields, mut rows) = report(&offer);
        fields["key_bits"] = json!(key_bits);
        fields["own_secure_bits"] = json!(accepted.own_secure_bits);
        fields["lost_probes"] = json!(accepted.lost_probes);
        fields["margin_db"] = json!(margin_db);
        rows.insert(0, ("accepted", format!("a {key_bits}-bit key")));
        rows.extend([
            ("by this end's count", accepted.own_secure_bits.to_string()),
            ("probes lost here", accepted.lost_probes.to_string()),
            ("margin", format!("{margin_db:+.1} dB against the design")),
        ]);
        self.key
            .report(output, &key, &fields, &output::table(&rows))
    }
}
