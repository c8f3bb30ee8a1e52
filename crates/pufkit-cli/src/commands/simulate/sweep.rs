//! The numbers on the command line: sweeps of SNRs, and counts such as `2e7`.

use std::str::FromStr;

use pufkit::Snr;

const MAX_POINTS: usize = 1000;

/// One SNR, or evenly spaced ones.
#[derive(Clone)]
pub struct Sweep(pub Vec<Snr>);

impl FromStr for Sweep {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let form = "give one number of dB, such as 13.5, or FROM:STEP:TO, such as 12:0.5:14";
        Self::parse(text, Snr::from_db, form)
    }
}

impl Sweep {
    /// The SNRs that stand for these shares of bit errors.
    pub fn of_bit_errors(text: &str) -> Result<Self, String> {
        let form = "give one share, such as 0.15, or FROM:STEP:TO, such as 0.15:0.01:0.2";
        Self::parse(text, Snr::from_bit_error, form)
    }

    fn parse(
        text: &str,
        snr: fn(f64) -> Result<Snr, pufkit::Error>,
        form: &str,
    ) -> Result<Self, String> {
        let snr = |value| snr(value).map_err(|error| error.to_string());
        let numbers: Result<Vec<f64>, _> =
            text.split(':').map(|part| part.trim().parse()).collect();
        let (from, step, to) = match numbers.as_deref() {
            Ok(&[value]) => return Ok(Self(vec![snr(value)?])),
            Ok(&[from, step, to]) => snr(from).and(snr(to)).map(|_| (from, step, to))?,
            _ => return Err(form.into()),
        };
        // 0.3/0.1 falls just short of 3, and the end must not be lost to that.
        let steps = (to - from) / step + 1e-9;
        if !(step.is_finite() && step.abs() >= 1e-6 && steps >= 0.0) {
            return Err(format!(
                "a step of {step} does not lead from {from} to {to}; the order is FROM:STEP:TO"
            ));
        }
        if steps >= MAX_POINTS as f64 {
            return Err(format!(
                "that is more than {MAX_POINTS} SNRs; give a larger step"
            ));
        }
        // The SNR seeds the words, so 0.1 + 0.2 must be the 0.3 that a user would type.
        let db = |index| ((from + step * index as f64) * 1e9).round() / 1e9;
        (0..=steps as usize)
            .map(|index| snr(db(index)))
            .collect::<Result<_, _>>()
            .map(Self)
    }
}

/// A whole number, which may have an exponent.
pub fn count(text: &str) -> Result<u64, String> {
    let whole = text
        .replace('_', "")
        .parse::<f64>()
        .ok()
        .filter(|count| *count >= 1.0 && count.fract() == 0.0);
    whole
        .map(|count| count as u64)
        .ok_or_else(|| "give a whole number of at least 1, such as 250000 or 2e7".into())
}
