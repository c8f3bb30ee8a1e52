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
        if result.ends_identical {
            output::message(format_args!(
                "warning: the two traces are identical, so the result says nothing about the channel; {}",
                ends::ONE_FILE
            ));
        }
        if result.count(Outcome::Agreed) == 0 {
            let probes = offerer.probes().min(acceptor.probes());
            output::notes(&Vec::from_iter(advice(&result, probes)));
            if result.ends_share_nothing
                || result.count(Outcome::NoKey) > 0 && result.probes_needed.is_none()
            {
                ends.hint_at_magnitudes();
            }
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

/// What to do if no window of a log with this many `probes` agreed.
fn advice(result: &Evaluation, probes: usize) -> Option<String> {
    if result.ends_share_nothing {
        return Some(
            "the two ends share nothing: their traces agree no better than by chance. Check that the logs are aligned, with --sequence-column if packets were lost, and that the values hold no phase of each radio's own".into(),
        );
    }
    let Some(needed) = result.probes_needed else {
        let is_poor = |window: &Window| window.outcome == Outcome::NoKey;
        return result.windows.iter().any(is_poor).then(|| {
            "the two ends share too little for a key from any number of probes; check that the logs stay aligned, or improve the link".into()
        });
    };
    let start = format!("at the SNR that the ends reach, a key takes about {needed} probes");
    Some(match result.calibrated_snr_db {
        Some(db) => {
            let window = needed.min(probes).max(result.window_probes);
            format!("{start}; give --window {window} --snr {db:.1}")
        }
        None if needed > probes => format!(
            "{start}; record {} more, and evaluate again",
            needed - probes
        ),
        None => format!("{start}; give --window {needed}"),
    })
}

/// The cause of a refusal without its advice, which one line a window has no room for.
fn briefly(refusal: &pufkit::agree::Error) -> String {
    use pufkit::agree::Error::*;
    match refusal {
        Missing { found, expected } => {
            format!("the trace holds only {found} of the {expected} probes needed")
        }
        TooShort(values) => format!("{values} values are too few for a key"),
        Flat => "the channel is refused as flat".into(),
        Periodic(_) | Retraced { .. } => "the channel is refused as periodic or retraced".into(),
        Predictable => "the channel is refused as predictable".into(),
        TooFewSecureBits(bits) => {
            format!("the channel gives {bits} secure bits and a key needs 128")
        }
        Weak { found, needed } => {
            format!("the offer leaves {found} secure bits and {needed} are needed")
        }
        other => other.to_string(),
    }
}

fn line(window: &Window) -> String {
    let db = |db: Option<f64>| db.map_or("-".into(), |db| format!("{db:.1}"));
    let bits = |bits: Option<usize>| bits.map_or("-".into(), |bits| bits.to_string());
    let reason = window.refusal.as_ref().map(briefly).unwrap_or_default();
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
            format!(
                "{:.3} (measured, smoothing {:e})",
                result.secure_bits_per_probe, result.smoothing
            ),
        ),
        ("assumes", result.assumption.into()),
    ];
    rows.extend(opened.map(|opened| ("opened by the eavesdropper", opened.to_string())));
    let hers = result.windows.iter().filter_map(|own| own.eve_correlation);
    let most = hers
        .map(f64::abs)
        .reduce(f64::max)
        .map(|most| (100.0 * most).ceil() / 100.0);
    rows.extend(most.map(|most| ("to allow for her", format!("--eve-correlation {most:.2}"))));
    rows.extend(
        result
            .calibrated_snr_db
            .map(|db| ("calibrated", format!("--snr {db:.1}"))),
    );
    output::table(&rows)
}
