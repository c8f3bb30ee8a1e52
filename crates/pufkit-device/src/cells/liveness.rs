//! What several boots show: that they are one chip's, and that all of its memory is alive.
//!
//! Cold boots differ by noise, in every stretch and every column. Memory that does not was written.

use super::boots::Boots;
use super::screening::compare;
use crate::findings::{Findings, Test};
use crate::mask::{Mask, max};
use crate::multiply;

/// Pairs of cells are read down the columns of rows this long: in their order, and as words of 4, 8, 12
/// and 32 bytes.
const ROWS: [usize; 5] = [1, 16, 32, 48, 128];
/// A run of still pairs is measured by the changes that the memory's own rate would put in it. Chance
/// gives one of this many with the probability e^−this, for each change.
const MOST_MISSING: i32 = 18;
/// Shorter runs count together, by what they miss beyond this,
const USUAL_MISSING: i32 = 4;
/// of which chance gives a 55th of all changes. They may come to 2^−this of them, and [`MOST_MISSING`].
const SHARE_BITS: u32 = 5;

/// Tests two or more boots.
#[inline(never)]
pub fn screen(boots: &Boots<'_>, findings: &mut Findings) {
    for later in 1..boots.count() {
        for earlier in 0..later {
            let mut differing = 0;
            for (a, b) in boots.boot(later).iter().zip(boots.boot(earlier)) {
                differing |= a ^ b;
            }
            let are_equal = !Mask::nonzero(differing.into());
            findings.note_with(are_equal, Test::RepeatedBoot, later as i32);
        }
        findings.note_with(is_foreign(boots, later), Test::ForeignBoot, later as i32);
    }
    let pairs = 4 * boots.boot(0).len();
    let mut changes = 0;
    for pair in 0..pairs {
        changes += changes_at(boots, pair).one();
    }
    for row in ROWS {
        findings.note(is_still(boots, row, changes), Test::Still);
    }
}

/// Whether the labels of boot number `later` agree with those of the first by under half of what the
/// fit test asks of a key.
fn is_foreign(boots: &Boots<'_>, later: usize) -> Mask {
    let (tables, first) = (boots.tables, boots.boot(0));
    let (compared, differing) = compare(first, boots.boot(later), tables.is_paired(), !0);
    Mask::wide_less(
        multiply::signed(compared - 2 * differing, 2 * tables.nodes() as i32),
        multiply::signed(compared, tables.fields.threshold.bits()),
    )
}

/// Whether the boots differ in either cell of this `pair`.
#[inline(never)]
fn changes_at(boots: &Boots<'_>, pair: usize) -> Mask {
    let (first, mut at, mut changed) = (boots.bytes[pair / 4], pair / 4, 0);
    while let Some(byte) = boots.bytes.get(at) {
        changed |= byte ^ first;
        at += boots.tables.memory_len();
    }
    Mask::nonzero((changed >> (2 * (pair % 4)) & 3).into())
}

/// Whether too many pairs in a run are the same at all boots, down the columns of rows of this length.
/// `changes` pairs are not.
fn is_still(boots: &Boots<'_>, row: usize, changes: i32) -> Mask {
    let pairs = 4 * boots.boot(0).len();
    // What is missing counts in changes times `pairs`, so that no secret is divided. It is at most 2³⁴.
    let scaled = |missing: i32| multiply::signed(missing, pairs as i32);
    let (mut run, mut longest, mut beyond) = (0, 0, 0);
    for column in 0..row {
        let mut pair = column;
        while pair < pairs {
            run = (!changes_at(boots, pair)).keep(run + 1);
            longest = max(longest, run);
            let is_unusual = Mask::wide_less(scaled(USUAL_MISSING), multiply::signed(run, changes));
            beyond += is_unusual.one();
            pair += row;
        }
    }
    let is_long = Mask::wide_less(scaled(MOST_MISSING), multiply::signed(longest, changes));
    let allowed = scaled(MOST_MISSING + (changes >> SHARE_BITS));
    let are_many = Mask::wide_less(allowed, multiply::signed(beyond, changes));
    // Memory that is quiet all over has no rate of its own to be held to, so the profile gives a limit.
    let limit = 4 * boots.tables.fields.still_run.get() as i32;
    is_long | are_many | (Mask::nonzero(limit) & !Mask::less(longest, limit))
}
