//! The lowest SNR at which a preset meets its failure rate.

use std::convert::Infallible;

use crate::Snr;
use crate::numerics::search::{Start, least_integer};

/// The SNR is searched in steps of one over this, in dB.
const STEPS_PER_DB: f64 = 20.0;
/// Without subregions, nodes on a limit keep the highest rates from ever reaching a target.
const HIGHEST_DB: f64 = 50.0;

/// The lowest SNR, searched from `guess_db`, at which the falling `failure` meets `target`, and
/// the failure there. If none does, it is the highest SNR that is tried.
pub(super) fn required_snr(guess_db: f64, target: f64, failure: impl Fn(Snr) -> f64) -> (Snr, f64) {
    let last = (HIGHEST_DB * STEPS_PER_DB) as usize;
    let snr = |step: usize| Snr::from_db(step as f64 / STEPS_PER_DB).expect("within 0 to 50 dB");
    let start = Start::Near {
        guess: (guess_db * STEPS_PER_DB) as usize,
        stride: STEPS_PER_DB as usize,
    };
    let meeting = |step: usize| {
        let found = failure(snr(step));
        Ok::<_, Infallible>((found <= target || step == last).then_some(found))
    };
    let Ok(found) = least_integer(0..last + 1, start, meeting);
    let (step, found) = found.expect("the last step always counts");
    (snr(step), found)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_search_finds_the_first_step_that_meets_the_target() {
        // This falls to 1e-6 at √300 = 17.32 dB.
        let failure = |snr: Snr| 10f64.powf(-snr.db().powi(2) / 50.0);
        for guess in [-5.0, 17.3, 60.0] {
            assert_eq!(required_snr(guess, 1e-6, failure).0.db(), 17.35);
        }
        assert_eq!(
            required_snr(10.0, 1e-6, |_| 0.5),
            (Snr::from_db(50.0).unwrap(), 0.5)
        );
    }
}
