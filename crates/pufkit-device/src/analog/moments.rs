//! A readout's own offset and gain: the mean and deviation of its levels, once those are winsorised
//! at three such deviations.

use super::fields::{Level, Spikes};
use crate::mask::{Mask, abs, clamp, max, min};
use crate::multiply;
use crate::number::root;

/// The rounds of winsorising. Enrolment and reproduction take the same, so that they find the same nodes.
const ROUNDS: u32 = 10;
/// Levels count as lying no more than this many deviations from the offset.
const WINSOR: i32 = 3;
/// The moments have settled if the last round moved each by at most 2^−this of the gain.
const SETTLED_BITS: u32 = 10;
/// A step loses this many places before it is squared, so that 2¹⁶ squares fit.
const COARSE: u32 = 8;

/// What the rounds have found.
#[derive(Clone, Copy)]
pub struct Moments {
    pub offset: Level,
    /// It is not negative.
    pub gain: Level,
    /// Whether the last round still moved them. So many levels then lie far out that a later readout
    /// could give other moments.
    pub is_unsettled: Mask,
}

/// The moments of `levels` that are centred to within a few gains. The rounds start from the offset 0
/// and `most_gain`, so that far levels never count for more than a sound readout's could.
#[inline(never)]
pub fn find(levels: &[Level], most_gain: Level, spikes: Spikes) -> Moments {
    // 2³² over the number of levels, which is at least 16.
    let share = (u32::MAX / levels.len() as u32) as i32;
    let mut moments = Moments {
        offset: Level::ZERO,
        gain: most_gain,
        is_unsettled: Mask::FALSE,
    };
    for _ in 0..ROUNDS {
        let limit = min(WINSOR * moments.gain.units(), Level::MOST);
        // Up to 2¹⁶ steps within ±2²⁹ keep these within ±2⁴⁵ and 2⁵⁸.
        let (mut sum, mut squares) = (0, 0);
        for level in levels {
            let distance = level.minus::<29, 30>(moments.offset).units();
            let mut step = clamp(distance, -limit, limit);
            if spikes != Spikes::Clipped {
                // Beyond the limit a level counts less and less, and from twice as far not at all.
                step -= clamp(distance - step, -limit, limit);
            }
            let coarse = (step + (1 << (COARSE - 1))) >> COARSE;
            sum += i64::from(step);
            squares += multiply::signed(coarse, coarse);
        }
        let shift = Level::new((multiply::wide(sum, share) >> 32) as i32);
        // The mean square is squares·2¹⁶·share/2³². Most of the division comes first, so that the product fits.
        let mean_square = multiply::wide(squares >> 12, share) >> (32 - 2 * COARSE - 12);
        let variance = mean_square - multiply::signed(shift.units(), shift.units());
        let gain = Level::new(root(variance));

        let moved = max(abs(shift.units()), abs(gain.units() - moments.gain.units()));
        moments = Moments {
            // It stays among the levels, but that the shift is rounded down.
            offset: Level::new(max(moments.offset.units() + shift.units(), -Level::MOST)),
            gain,
            is_unsettled: Mask::less(gain.units() >> SETTLED_BITS, moved),
        };
    }
    moments
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The gain that the rounds find from a `start`, and whether they settle. The levels lie evenly within
    /// ±2²⁰, but for so many that are `far` out.
    fn gain(far: i32, start: i32) -> (f64, bool) {
        let level = |node: i32| match node < far {
            true => Level::new([1 << 27, -(1 << 27)][node as usize % 2]),
            false => Level::new((node * 37 % 128 - 64) << 14),
        };
        let levels: [Level; 128] = core::array::from_fn(|node| level(node as i32));
        let found = find(&levels, Level::new(start), Spikes::Clipped);
        (found.gain.units().into(), found.is_unsettled.one() == 0)
    }

    #[test]
    fn moments_that_depend_on_their_start_are_unsettled() {
        for (far, settles) in [(0, true), (4, true), (12, false), (20, false)] {
            let [(low, first), (high, second)] = [1 << 20, 1 << 22].map(|start| gain(far, start));
            assert_eq!(first && second, settles, "{far}");
            assert_eq!((high / low - 1.0).abs() < 1e-3, settles, "{far}");
        }
    }
}
