//! The tests that one boot is not plainly written memory. They are cheap, so that reproduction can run them too.

use super::boots::Boots;
use crate::findings::{Findings, Test};
use crate::fixed::Count;
use crate::mask::{Mask, abs, max, positive_part};
use crate::multiply;
use crate::pipeline::Purpose;

/// Runs are sought of bytes that equal the byte this far before. Shorter periods divide these.
pub const PERIODS: [usize; 3] = [4, 12, 16];
/// Over m fair comparisons, the square of the excess passes this many times m with a probability under
/// 2·e^(−this/2), by Hoeffding's inequality.
const EXCESS_LIMIT: i32 = 64;
/// The first cell of each pair in a word.
const FIRST_CELLS: u32 = 0x5555_5555;

/// Tests each boot by itself. Reproduction doubles the limits, which noise does not use up.
#[inline(never)]
pub fn screen_each(boots: &Boots<'_>, purpose: Purpose) -> Findings {
    let room = if purpose == Purpose::Enrolment { 1 } else { 2 };
    let repeated_run = room * boots.tables.fields.repeated_run.get() as i32;
    let (mut is_filled, mut is_patterned) = (Mask::FALSE, Mask::FALSE);
    for index in 0..boots.count() {
        let boot = boots.boot(index);
        for period in PERIODS {
            let len = boot.len().saturating_sub(period);
            let run = longest_run(len, &|at| boot[at] ^ boot[at + period]);
            is_filled |= !Mask::less(run.units(), repeated_run);
        }
        let mut lag = 0;
        while lag < boot.len() {
            is_patterned |= repeats(boot, lag, boots.tables.is_paired(), room * EXCESS_LIMIT);
            lag += lag.max(1);
        }
    }
    let mut findings = Findings::default();
    findings.note(is_filled, Test::Filled);
    findings.note(is_patterned, Test::Patterned);
    findings
}

/// The most places in a row, below `len`, at which `difference` is 0.
#[inline(never)]
fn longest_run(len: usize, difference: &dyn Fn(usize) -> u8) -> Count {
    let (mut run, mut longest) = (0, 0);
    for at in 0..len {
        run = (!Mask::nonzero(difference(at).into())).keep(run + 1);
        longest = max(longest, run);
    }
    Count::new(longest)
}

/// The set bits of `word`. The compiler's own count may use a table, or call a library.
#[inline(never)]
pub(super) fn ones(word: u32) -> i32 {
    let of_twos = word - (word >> 1 & 0x5555_5555);
    let of_fours = (of_twos & 0x3333_3333) + (of_twos >> 2 & 0x3333_3333);
    let of_bytes = (of_fours + (of_fours >> 4)) & 0x0f0f_0f0f;
    (of_bytes.wrapping_mul(0x0101_0101) >> 24) as i32
}

/// Whether labels agree or disagree too often with those `lag` bytes on, or at lag 0 with zero. Under
/// pairs, only those whose cells differ have a label, and a quarter of them may be in excess for what a
/// design charges.
#[inline(never)]
fn repeats(boot: &[u8], lag: usize, is_paired: bool, limit: i32) -> Mask {
    let counted = if lag == 0 { 0 } else { u32::MAX };
    let (compared, differing) = compare(boot, &boot[lag..], is_paired, counted);
    let compared = Count::new(compared).units();
    let allowed = if is_paired { compared >> 2 } else { 0 };
    let excess = positive_part(abs(compared - 2 * differing) - allowed);
    Mask::wide_less((limit * compared).into(), multiply::signed(excess, excess))
}

/// The places in whole words at which both memories have a label, and those at which these differ. Of
/// the `second` memory's labels, only the bits in `counted` count as ones.
#[inline(always)]
pub(super) fn compare(first: &[u8], second: &[u8], is_paired: bool, counted: u32) -> (i32, i32) {
    let (mut compared, mut differing) = (0, 0);
    for (word, other) in first.as_chunks().0.iter().zip(second.as_chunks().0) {
        let (word, other) = (u32::from_le_bytes(*word), u32::from_le_bytes(*other));
        let labelled = match is_paired {
            true => (word ^ word >> 1) & (other ^ other >> 1) & FIRST_CELLS,
            false => u32::MAX,
        };
        compared += ones(labelled);
        differing += ones(labelled & (word ^ (other & counted)));
    }
    (compared, differing)
}
