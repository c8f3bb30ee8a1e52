//! `pufkit agree evaluate`.

use pufkit::agree::{self, Evaluation, Outcome, Window};
use serde_json::json;

use super::{LinkArgs, ends};
use crate::failure::Failure;
use crate::input::InputArgs;
use crate::output::{self, Output};

/// The default window of an RSSI series.
const WINDOW_PROBES: usize = 4000;
/// The default window of a trace over several subcarriers.
const WIDE_WINDOW_PROBES: usize = 256;

/// Try key agreement on both ends' traces, window by window, and calibrate the SNR
#[derive(clap::Args)]
#[command(after_help = "Examples:
  pufkit agree evaluate alice.csv bob.csv --eve eve.csv
  pufkit agree evaluate both.csv --offerer-columns 1 --acceptor-columns 2")]
pub struct Args {
    #[command(flatten)]
    ends: ends::Args,
    /// The probes of a window [default: 4000, or 256 with several subcarriers, or all if fewer]
    #[arg(long, value_name = "N")]
    window: Option<usize>,
    #[command(flatten)]
    link: LinkArgs,
    /// Use only the probes that both ends have, as `agree offer --peer-sequence` does
    #[arg(long)]
    shared_only: bool,
    #[command(flatten)]
    input: InputArgs,
}

impl Args {
    pub fn run(self, output: &Output) -> Result<(), Failure> {
        let ends = self.ends.read(&self.input)?;
        let (offerer, acceptor, eve) = (&ends.offerer, &ends.acceptor, ends.eve.as_ref());
        let mut options = self.link.options();
        if self.shared_only {
            let missing = || {
                Failure::Usage(
                    "--shared-only needs sequence numbers; give --sequence-column".into(),
                )
            };
            options.peer_sequence = Some(acceptor.sequence().ok_or_else(missing)?.into());
        }
        let usual = if offerer.subcarriers() == 1 {
            WINDOW_PROBES
        } else {
            WIDE_WINDOW_PROBES
        };
        let window = self
            .window
            .unwrap_or(usual.min(offerer.probes()).min(acceptor.probes()));
        let result = agree::evaluate(offerer, acceptor, eve, window, &options)
            .map_err(pufkit::Error::from)?;
        if result.count(Outcome::Agreed) == 0 {
            ends.hint_at_magnitudes();
        }

        let opened = eve.map(|_| {
            result
                .windows
                .iter()
                .filter(|window| window.eve_opened)
                .count()
        });
        let mut fields = json!({
            "attempts": result.windows.len(),
            "agreed": result.count(Outcome::Agreed),
            "refused": result.count(Outcome::NotOffered) + result.count(Outcome::NotAccepted),
            "failures": result.count(Outcome::NoKey),
            "wrong_keys": result.count(Outcome::WrongKey),
            "eve_opened": opened,
        });
        if let (Some(fields), serde_json::Value::Object(rest)) =
            (fields.as_object_mut(), json!(result))
        {
            fields.extend(rest);
        }
        let lines: String = result.windows.iter().map(line).collect();
        let heading = "   start  SNR dB  built for  memory  eve  secure  outcome";
        output.result(
            &fields,
            format!("{heading}\n{lines}\n{}", summary(&result, opened)),
        )
    }
}

fn line(window: &Window) -> String {
    let db = |db: Option<f64>| db.map_or("-".into(), |db| format!("{db:.1}"));
    let bits = |bits: Option<usize>| bits.map_or("-".into(), |bits| bits.to_string());
    // The part of a message after the semicolon is advice, which one line a window has no room for.
    let reason = window
        .reason
        .as_deref()
        .and_then(|reason| reason.split(';').next())
        .unwrap_or_default();
    let outcome = match window.outcome {
        Outcome::Agreed => format!("{}-bit key", window.key_bits),
        Outcome::NotOffered => format!("no offer: {reason}"),
        Outcome::NotAccepted => format!("not accepted: {reason}"),
        Outcome::NoKey => "no key".into(),
        _ => "DIFFERENT KEYS".into(),
    };
    format!(
        "{:8}  {:>6}  {:>9}  {:>6}  {:>3}  {:>6}  {outcome}{}\n",
        window.start,
        db(window.snr_db),
        db(window.design_snr_db),
        bits(window.charges.map(|charges| charges.memory)),
        bits(window.charges.map(|charges| charges.eavesdropper)),
        bits(window.charges.map(|_| window.secure_bits)),
        if window.eve_opened {
            ", OPENED BY THE EAVESDROPPER"
        } else {
            ""
        },
    )
}

fn summary(result: &Evaluation, opened: Option<usize>) -> String {
    let count = |outcome| result.count(outcome).to_string();
    let mut rows = vec![
        (
            "windows",
            format!(
                "{} of {} probes",
                result.windows.len(),
                result.window_probes
            ),
        ),
        (
            "agreed",
            format!(
                "{} ({:.1} %)",
                count(Outcome::Agreed),
                100.0 * result.agreement_rate
            ),
        ),
        ("no offer", count(Outcome::NotOffered)),
        ("not accepted", count(Outcome::NotAccepted)),
        ("no key", count(Outcome::NoKey)),
        ("different keys", count(Outcome::WrongKey)),
        (
            "secure bits a probe",
            format!("{:.3}", result.secure_bits_per_probe),
        ),
    ];
    rows.extend(opened.map(|opened| ("opened by the eavesdropper", opened.to_string())));
    rows.extend(
        result
            .calibrated_snr_db
            .map(|db| ("calibrated", format!("--snr {db:.1}"))),
    );
    output::table(&rows)
}
