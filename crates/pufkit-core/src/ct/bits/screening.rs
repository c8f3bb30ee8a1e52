//! The tests that memory was not written to before it was read. Each gives a mask.

use super::boots::Boots;
use crate::ct::mask::{less, max, negative, nonzero, positive_part, signed, wide_less};

/// Runs are sought of bytes that equal the byte this far before. Shorter periods divide these.
pub const PERIODS: [usize; 3] = [4, 12, 16];
/// Enrolment compares the first boot with itself at every distance up to this many bytes.
const EVERY_LAG: usize = 512;

/// How a readout is degenerate.
#[derive(Default)]
pub struct Defects {
    /// A stretch repeats a short pattern.
    pub filled: i32,
    /// Labels prefer one value, or repeat others.
    pub patterned: i32,
    /// A stretch is the same at all boots, or two boots are.
    pub still: i32,
}

impl Defects {
    /// Reproduction has twice the room of enrolment, which noise does not use up.
    #[inline(never)]
    pub fn of(boots: &Boots<'_>, enrolling: bool) -> Self {
        let (cells, mut found) = (&boots.tables.cells, Self::default());
        let (run, limit) = match enrolling {
            true => (cells.repeated_run, 64),
            false => (2 * cells.repeated_run, 128),
        };
        for index in 0..boots.count {
            let boot = boots.boot(index);
            for period in PERIODS {
                let len = boot.len().saturating_sub(period);
                found.filled |= has_run(len, run, &|at| boot[at] ^ boot[at + period]);
            }
            let mut lag = 0;
            while lag < boot.len() {
                found.patterned |= is_patterned(boot, lag, boots.tables.paired, limit);
                let every = enrolling && index == 0 && lag < EVERY_LAG;
                lag += if every { 1 } else { lag.max(1) };
            }
            if enrolling && index > 0 {
                let before = boots.boot(index - 1);
                found.still |= has_run(boot.len(), boot.len(), &|at| boot[at] ^ before[at]);
            }
        }
        if enrolling && cells.still_run > 0 && boots.count > 1 {
            let changes = |at: usize| {
                let each = boots.bytes[at..].iter().step_by(boots.tables.memory_len());
                each.fold(0, |changes, byte| changes | byte ^ boots.bytes[at])
            };
            found.still |= has_run(cells.count / 8, cells.still_run, &changes);
        }
        found
    }

    pub fn any(&self) -> i32 {
        self.filled | self.patterned | self.still
    }
}

/// Whether `difference` is 0 at `limit` places in a row.
#[inline(never)]
fn has_run(len: usize, limit: usize, difference: &dyn Fn(usize) -> u8) -> i32 {
    let (mut run, mut longest) = (0, 0);
    for at in 0..len {
        run = (run + 1) & !nonzero(difference(at).into());
        longest = max(longest, run);
    }
    !less(longest, limit as i32)
}

/// The set bits, without a table or a library's routine.
#[inline(never)]
fn ones(mut word: u32) -> i32 {
    word -= word >> 1 & 0x5555_5555;
    word = (word & 0x3333_3333) + (word >> 2 & 0x3333_3333);
    (((word + (word >> 4)) & 0x0f0f_0f0f).wrapping_mul(0x0101_0101) >> 24) as i32
}

/// Whether labels agree or disagree too often with those `lag` bytes on, or at lag 0 with zero.
///
/// Over m fair comparisons, the square of the excess passes `limit`·m with a probability under
/// 2·e^(−limit/2), by Hoeffding's inequality. Pairs get a quarter of m for what a design charges.
#[inline(never)]
fn is_patterned(boot: &[u8], lag: usize, paired: bool, limit: i32) -> i32 {
    let (mut compared, mut differing) = (0, 0);
    let (words, later) = (boot.as_chunks().0, boot[lag..].as_chunks().0);
    for (word, other) in words.iter().zip(later) {
        let (word, other) = (u32::from_le_bytes(*word), u32::from_le_bytes(*other));
        let labelled = match paired {
            true => (word ^ word >> 1) & (other ^ other >> 1) & 0x5555_5555,
            false => u32::MAX,
        };
        compared += ones(labelled);
        differing += ones(labelled & if lag == 0 { word } else { word ^ other });
    }
    let excess = compared - 2 * differing;
    let allowed = i32::from(paired) * (compared >> 2);
    let excess = i64::from(positive_part(signed(excess, negative(excess)) - allowed));
    wide_less((limit * compared).into(), excess * excess)
}
