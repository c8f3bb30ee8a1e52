//! The lowest SNR at which a preset meets its failure rate.

use crate::Snr;

/// The SNR is searched in steps of one over this, in dB.
const STEPS_PER_DB: f64 = 20.0;
/// Without subregions, nodes on a limit keep the highest rates from ever reaching a target.
const HIGHEST_DB: f64 = 50.0;

/// The lowest SNR, searched from `guess_db`, at which the falling `failure` meets `target`, and
/// the failure there. If none does, it is the highest SNR that is tried.
pub(super) fn required_snr(guess_db: f64, target: f64, failure: impl Fn(Snr) -> f64) -> (Snr, f64) {
    let (first, last) = (0, (HIGHEST_DB * STEPS_PER_DB) as i32);
    let snr = |step: i32| Snr::from_db(f64::from(step) / STEPS_PER_DB).expect("within 0 to 50 dB");
    let mut step = ((guess_db * STEPS_PER_DB) as i32).clamp(first, last);
    // The highest step that misses and the lowest that meets, each with its failure.
    let (mut misses, mut meets) = (None, None);
    let mut stride = STEPS_PER_DB as i32;
    loop {
        let found = failure(snr(step));
        *(if found <= target {
            &mut meets
        } else {
            &mut misses
        }) = Some((step, found));
        step = match (misses, meets) {
            (Some((low, above)), Some((high, below))) => {
                if high - low == 1 {
                    return (snr(high), below);
                }
                // Over a few dB the logarithm of the failure rate is nearly straight.
                let share = (above / target).ln() / (above / below.max(1e-30)).ln();
                (low + (share * f64::from(high - low)).ceil() as i32).clamp(low + 1, high - 1)
            }
            (Some(_), None) if step < last => (step + stride).min(last),
            (None, Some(_)) if step > first => (step - stride).max(first),
            _ => return (snr(step), found),
        };
        stride = stride.saturating_mul(2).min(last);
    }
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
