//! What becomes of a one-bit node under noise.

use pufkit_coding::source::Source;

use crate::numerics::gaussian;

/// The probabilities that a one-bit node reads right, as neither value, and wrong, under noise of
/// the deviation `sigma`.
pub(crate) fn outcomes(source: Source, sigma: f64) -> [f64; 3] {
    let flip = gaussian::cdf(-1.0 / sigma).max(1e-100);
    let stay = 1.0 - flip;
    match source == (Source::OneBit { paired: true }) {
        true => [stay * stay, 2.0 * stay * flip, flip * flip],
        false => [stay, 0.0, flip],
    }
}
