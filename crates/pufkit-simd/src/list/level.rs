//! Decodes one level for all paths at once.
//!
//! A fork moves paths between lanes. No row is moved then: each node remembers how the paths have
//! moved since its rows were written, and gathers a row's lanes when it next reads it.

use fearless_simd::Simd;

use super::row::{Part, Row};
use super::survivors::Survivors;
use super::{ListDecoder, packed};
use crate::code::{Action, Step};
use crate::error::MAX_LENGTH;

const MAX_DEPTH: usize = MAX_LENGTH.ilog2() as usize + 1;
/// A plausible path pays under one nat a row, so its sum over this many cannot saturate.
pub(super) const ROWS_PER_CHARGE: usize = 256;

/// How the paths have moved, or `None` if they have not.
type Moves<S, V, const K: usize> = Option<Row<S, V, K>>;

#[inline(always)]
pub(super) fn decode<S: Simd, V: Part<S>, const K: usize>(
    simd: S,
    steps: &[Step],
    decoder: &mut ListDecoder,
) {
    let lanes = Row::<S, V, K>::LANES;
    let mut survivors = Survivors::<S, V, K>::load(simd, &decoder.ledger);
    let moves = walk(
        simd,
        steps,
        &mut decoder.stack,
        &mut decoder.bits,
        &mut survivors,
    );
    survivors.store(&mut decoder.ledger);

    let (is_first, place) = (
        decoder.level == 0,
        Row::<S, V, K>::splat(simd, 1 << decoder.level),
    );
    for (decided, bits) in decoder
        .decided
        .chunks_exact_mut(lanes)
        .zip(decoder.bits.chunks_exact(lanes))
    {
        let lower = if is_first {
            Row::splat(simd, 0)
        } else {
            follow(simd, decided, moves)
        };
        lower.or(Row::load(simd, bits).and(place)).store(decided);
    }
}

#[inline(always)]
fn follow<S: Simd, V: Part<S>, const K: usize>(
    simd: S,
    row: &[i16],
    moves: Moves<S, V, K>,
) -> Row<S, V, K> {
    match moves {
        Some(sources) => Row::load(simd, row).gather(sources),
        None => Row::load(simd, row),
    }
}

/// Runs the steps and returns how the paths have moved since the level began.
#[inline(always)]
fn walk<S: Simd, V: Part<S>, const K: usize>(
    simd: S,
    steps: &[Step],
    stack: &mut [i16],
    bits: &mut [i16],
    survivors: &mut Survivors<S, V, K>,
) -> Moves<S, V, K> {
    let lanes = Row::<S, V, K>::LANES;
    let zero = Row::<S, V, K>::splat(simd, 0);
    // The moves within the child just finished, and within each left child that awaits its sibling.
    let mut moves: Moves<S, V, K> = None;
    let (mut waiting, mut depth) = ([moves; MAX_DEPTH], 0);
    let mut next = 0;
    while let Some(step) = steps.get(next) {
        next += 1;
        let size = step.size as usize;
        let half = size.div_ceil(2) * lanes;
        let word = &mut bits[step.start as usize * lanes..][..size * lanes];
        let (node, child) = stack[step.stack as usize * lanes..].split_at_mut(size * lanes);
        let (upper, lower) = node.split_at(half);
        let pairs = upper.chunks_exact(lanes).zip(lower.chunks_exact(lanes));
        let rows = pairs.zip(child.chunks_exact_mut(lanes));
        let packs = lanes == 8 && node.len().is_multiple_of(2 * packed::WIDTH);
        match step.action {
            Action::Left if packs => packed::left(simd, upper, lower, child),
            Action::Left => {
                for ((a, b), out) in rows {
                    Row::<S, V, K>::load(simd, a)
                        .check(Row::load(simd, b))
                        .store(out);
                }
                // The last position of an upper half that is longer has no partner.
                if size % 2 == 1 {
                    Row::<S, V, K>::load(simd, &upper[lower.len()..])
                        .store(&mut child[lower.len()..]);
                }
            }
            Action::Right if packs => {
                let sources = moves.unwrap_or(survivors.identity()).first_eight(simd);
                packed::right(sources, upper, lower, word, child);
                waiting[depth] = moves.take();
                depth += 1;
            }
            Action::Right => {
                for (((a, b), out), left) in rows.zip(word.chunks_exact(lanes)) {
                    let a = follow(simd, a, moves).signed_by(Row::load(simd, left));
                    follow(simd, b, moves).plus(a).store(out);
                }

                waiting[depth] = moves.take();
                depth += 1;
            }
            Action::RightOfFrozen => {
                let mut penalty = zero;
                for (row, ((a, b), out)) in rows.enumerate() {
                    let (a, b) = (Row::<S, V, K>::load(simd, a), Row::load(simd, b));
                    penalty = penalty.minus(a.check(b).min(zero));
                    a.plus(b).store(out);
                    if row % ROWS_PER_CHARGE == ROWS_PER_CHARGE - 1 {
                        survivors.charge(std::mem::replace(&mut penalty, zero));
                    }
                }
                if size % 2 == 1 {
                    penalty = penalty.minus(Row::load(simd, &upper[lower.len()..]).min(zero));
                }
                survivors.charge(penalty);
            }
            Action::Join => {
                let (left, right) = word.split_at_mut(half);
                if packs {
                    packed::join(
                        moves.unwrap_or(survivors.identity()).first_eight(simd),
                        left,
                        right,
                    );
                } else {
                    for (left, right) in left.chunks_exact_mut(lanes).zip(right.chunks_exact(lanes))
                    {
                        follow(simd, left, moves)
                            .xor(Row::load(simd, right))
                            .store(left);
                    }
                }
                if size % 2 == 1 {
                    let odd = &mut left[right.len()..];
                    follow(simd, odd, moves).store(odd);
                }
                depth -= 1;
                moves = match (waiting[depth], moves) {
                    (Some(first), Some(second)) => Some(first.gather(second)),
                    (first, second) => first.or(second),
                };
            }
            Action::Repeat => {
                zero.store(&mut word[half - lanes..]);
                word.copy_within(half.., 0);
            }
            Action::Frozen => {
                for rows in node.chunks(ROWS_PER_CHARGE * lanes) {
                    let mut penalty = zero;
                    for row in rows.chunks_exact(lanes) {
                        penalty = penalty.minus(Row::load(simd, row).min(zero));
                    }
                    survivors.charge(penalty);
                }
                word.fill(0);
            }
            Action::Free if size == 1 => {
                let decided;
                (decided, moves) = survivors.fork(Row::load(simd, node));
                decided.store(word);
                if survivors.has_lost_watch() {
                    break;
                }
            }
            Action::Free => {
                let (mut magnitude, mut signs) = (Row::splat(simd, i16::MAX), zero);
                for (row, bit) in node.chunks_exact(lanes).zip(word.chunks_exact_mut(lanes)) {
                    let llrs = Row::<S, V, K>::load(simd, row);
                    (magnitude, signs) = (magnitude.min(llrs.magnitude()), signs.or(llrs));
                    llrs.decision().store(bit);
                }
                if survivors.passes(magnitude, signs) {
                    next += step.below as usize;
                }
            }
            Action::Parity => unreachable!("list decoding splits parity checks"),
        }
    }
    moves
}
