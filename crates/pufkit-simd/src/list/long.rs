//! Decodes one level for a list that is too long for a shuffle to reach across.
//!
//! The steps are those of [`level`](super::level), on rows that stay in memory. A survivor keeps its
//! lane, so only the lanes that forks have given to other paths are moved, one by one.

use fearless_simd::{i16x32, prelude::*};

use super::level::ROWS_PER_CHARGE;
use super::{DEAD, Ledger, ListDecoder, MAX_LONG_LIST};
use crate::code::{Action, Step};
use crate::sc::Lanes;

const WIDTH: usize = 32;

/// Each lane that holds another path than before, and the lane that this path descends from.
type Moves = Vec<[u16; 2]>;

#[inline(always)]
fn vectors<S: Simd>(simd: S, row: &[i16]) -> impl Iterator<Item = i16x32<S>> {
    row.as_chunks().0.iter().map(
        #[inline(always)]
        move |lanes| i16x32::load_array_ref(simd, lanes),
    )
}

/// Sets each vector `$own` of `$out` to `$value`, which may use those of some other rows.
macro_rules! lanewise {
    ($simd:ident, $own:pat = $out:expr $(, $name:ident = $row:expr)* => $value:expr) => {{
        let out = $out.as_chunks_mut::<WIDTH>().0;
        $(let $name = &$row.as_chunks::<WIDTH>().0[..out.len()];)*
        for (at, out) in out.iter_mut().enumerate() {
            let $own = i16x32::load_array_ref($simd, out);
            $(let $name = i16x32::load_array_ref($simd, &$name[at]);)*
            *out = *$value;
        }
    }};
}

/// Brings the paths in `row` to their new lanes. Copying it to `spare` first also fetches it in order.
#[inline(always)]
fn follow(row: &mut [i16], moves: &Moves, spare: &mut [i16]) {
    spare.copy_from_slice(row);
    for &[to, from] in moves {
        row[usize::from(to)] = spare[usize::from(from)];
    }
}

/// [`follow`] for many `rows` of bits, which move 16 at a time in the lanes of `packed`.
#[inline(always)]
fn follow_bits<S: Simd>(
    simd: S,
    rows: &mut [i16],
    moves: &Moves,
    packed: &mut [i16],
    spare: &mut [i16],
) {
    let lanes = packed.len();
    for rows in rows.chunks_mut(16 * lanes) {
        packed.fill(0);
        // A set bit is −1.
        for row in rows.chunks_exact(lanes).rev() {
            lanewise!(simd, all = packed, bits = row => all + all - bits);
        }
        follow(packed, moves, spare);
        for (row, place) in rows.chunks_exact_mut(lanes).zip(0u32..) {
            lanewise!(simd, _ = row, all = packed => (all << (15 - place)) >> 15);
        }
    }
}

/// The `first` moves and then the `second`, among as many lanes as `sources` has.
fn compose(first: Moves, second: Moves, sources: &mut [i16]) -> Moves {
    if first.is_empty() || second.is_empty() {
        return if first.is_empty() { second } else { first };
    }
    (sources.iter_mut().zip(0..)).for_each(|(source, lane)| *source = lane);
    (first.iter()).for_each(|&[to, from]| sources[usize::from(to)] = from as i16);
    follow(sources, &second, &mut vec![0; sources.len()]);
    let (mut moves, mut count) = (vec![[0; 2]; sources.len()], 0);
    for (&from, to) in sources.iter().zip(0..) {
        moves[count] = [to, from as u16];
        count += usize::from(to != from as u16);
    }
    moves.truncate(count);
    moves
}

#[inline(always)]
pub(super) fn decode<S: Simd>(simd: S, steps: &[Step], decoder: &mut ListDecoder) {
    let ListDecoder {
        lanes,
        level,
        ref mut ledger,
        ref mut stack,
        ref mut bits,
        ref mut decided,
        ..
    } = *decoder;
    let zero = i16x32::splat(simd, 0);
    let (spare, signs) = (&mut vec![0; lanes][..], &mut vec![0; lanes][..]);
    let (mut before, mut after) = ([0; MAX_LONG_LIST], [0; MAX_LONG_LIST]);
    // The moves within the child just finished, and within each left child that awaits its sibling.
    let (mut moves, mut waiting) = (Moves::new(), Vec::new());
    let mut next = 0;
    while let Some(step) = steps.get(next) {
        next += 1;
        let size = step.size as usize;
        let half = size.div_ceil(2) * lanes;
        let word = &mut bits[step.start as usize * lanes..][..size * lanes];
        let (node, child) = stack[step.stack as usize * lanes..].split_at_mut(size * lanes);
        let (upper, lower) = node.split_at(half);
        match step.action {
            Action::Left | Action::RightOfFrozen => {
                // The last position of an upper half that is longer has no partner.
                let (paired, odd) = child[..half].split_at_mut(lower.len());
                lanewise!(simd, _ = paired, a = upper, b = lower => a.check(b));
                odd.copy_from_slice(&upper[lower.len()..]);
                if step.action == Action::RightOfFrozen {
                    charge_frozen(simd, ledger, &child[..half], spare);
                    lanewise!(simd, _ = child[..lower.len()], a = upper, b = lower => a.plus(b));
                }
            }
            Action::Right => {
                let pairs = upper.chunks_exact(lanes).zip(lower.chunks_exact(lanes));
                let rows = child.chunks_exact_mut(lanes).zip(word.chunks_exact(lanes));
                for ((upper, lower), (out, left)) in pairs.zip(rows) {
                    if moves.is_empty() {
                        lanewise!(simd, _ = out, a = upper, b = lower, left = left => b.plus((a ^ left).minus(left)));
                        continue;
                    }
                    // Side by side, a path's two LLRs move as one.
                    for (pair, (&a, &b)) in before.iter_mut().zip(upper.iter().zip(lower)) {
                        *pair = i32::from(a as u16) | i32::from(b) << 16;
                    }
                    after[..lanes].copy_from_slice(&before[..lanes]);
                    for &[to, from] in &moves {
                        after[usize::from(to) % MAX_LONG_LIST] =
                            before[usize::from(from) % MAX_LONG_LIST];
                    }
                    for (pair, (a, b)) in after.iter().zip(spare.iter_mut().zip(&mut *out)) {
                        (*a, *b) = (*pair as i16, (*pair >> 16) as i16);
                    }
                    lanewise!(simd, b = out, a = spare, left = left => b.plus((a ^ left).minus(left)));
                }
                waiting.push(std::mem::take(&mut moves));
            }
            Action::Join => {
                let (left, right) = word.split_at_mut(half);
                if !moves.is_empty() {
                    follow_bits(simd, left, &moves, signs, spare);
                }
                lanewise!(simd, left = left[..right.len()], right = right => left ^ right);
                moves = compose(waiting.pop().unwrap_or_default(), moves, spare);
            }
            Action::Repeat => {
                word[half - lanes..half].fill(0);
                word.copy_within(half.., 0);
            }
            Action::Frozen => {
                charge_frozen(simd, ledger, node, spare);
                word.fill(0);
            }
            Action::Free => {
                spare.fill(i16::MAX);
                signs.fill(0);
                for row in node.chunks_exact(lanes) {
                    lanewise!(simd, least = spare, llrs = row => least.min(llrs.magnitude()));
                    lanewise!(simd, signs = signs, llrs = row => signs | llrs);
                }
                lanewise!(simd, _ = word, llrs = node => llrs >> 15);
                // Each path's cheapest flip is its rival. Lanes beyond the list are dead, and theirs too.
                lanewise!(simd, flip = spare, metric = ledger.metrics => metric.plus(flip));
                let (best_rival, worst) = (least(simd, spare), ledger.worst());
                let is_doubted = ledger.watch.is_some_and(|watch| signs[watch.lane] < 0);
                if best_rival >= worst && !is_doubted {
                    if let Some(watch) = &mut ledger.watch {
                        watch.survive(best_rival, ledger.metrics[watch.lane]);
                    }
                    next += step.below as usize;
                } else if size == 1 {
                    moves = fork(simd, ledger, spare, word, signs);
                    if ledger.watch.is_some_and(|watch| watch.margin < 0) {
                        return;
                    }
                }
            }
            Action::Parity => unreachable!("list decoding splits parity checks"),
        }
    }

    let place = i16x32::splat(simd, 1 << level);
    for (row, bits) in (decided.chunks_exact_mut(lanes)).zip(bits.chunks_exact(lanes)) {
        if level > 0 {
            follow(row, &moves, spare);
        }
        lanewise!(simd, lower = row, bits = bits => (if level > 0 { lower } else { zero }) | bits & place);
    }
}

impl Ledger {
    /// The metric of the worst path, or that of a dead lane if the list has room.
    #[inline(always)]
    fn worst(&self) -> i16 {
        self.metrics[..self.list].iter().fold(0, |a, &b| a.max(b))
    }
}

#[inline(always)]
fn least<S: Simd>(simd: S, row: &[i16]) -> i16 {
    let mut least = i16x32::splat(simd, DEAD);
    for lanes in vectors(simd, row) {
        least = least.min(lanes);
    }
    least.reduce_min()
}

/// Charges each path for the negative LLRs of a frozen node. `totals` has a lane for each.
#[inline(always)]
fn charge_frozen<S: Simd>(simd: S, ledger: &mut Ledger, node: &[i16], totals: &mut [i16]) {
    let (lanes, zero) = (totals.len(), i16x32::splat(simd, 0));
    for rows in node.chunks(ROWS_PER_CHARGE * lanes) {
        totals.copy_from_slice(&ledger.metrics[..lanes]);
        for row in rows.chunks_exact(lanes) {
            lanewise!(simd, total = totals, llrs = row => total.minus(llrs.min(zero)));
        }
        let best = least(simd, totals);
        ledger.base += i64::from(best);
        // If every path is hopeless, their old order is the best one left.
        if best < DEAD {
            lanewise!(simd, _ = ledger.metrics[..lanes], total = totals => {
                total.simd_eq(DEAD).select(total, total - best)
            });
        }
    }
}

/// Appends the lanes of `row` that hold less than `limit`, or if `above` is set more.
#[inline(always)]
fn lanes_beyond<S: Simd>(simd: S, row: &[i16], limit: i16, above: bool, found: &mut Vec<u16>) {
    for (values, first) in vectors(simd, row).zip((0..).step_by(WIDTH)) {
        let mut mask = match above {
            true => values.simd_gt(limit).to_bitmask(),
            false => values.simd_lt(limit).to_bitmask(),
        };
        while mask != 0 {
            found.push(first + mask.trailing_zeros() as u16);
            mask &= mask - 1;
        }
    }
}

/// Keeps the best of the paths, which have taken these `bits`, and of their `rivals`, which take the
/// others. A path wins a tie with a rival. `spare` has a lane for each path.
#[inline(always)]
fn fork<S: Simd>(
    simd: S,
    ledger: &mut Ledger,
    rivals: &[i16],
    bits: &mut [i16],
    spare: &mut [i16],
) -> Moves {
    let (list, lanes) = (ledger.list, rivals.len());
    let watched = ledger.watch.map(|watch| match bits[watch.lane] {
        0 => ledger.metrics[watch.lane],
        _ => rivals[watch.lane],
    });
    // Bisection finds the cut: the least metric that leaves no room for a worse one.
    let (mut cut, mut high) = (0, ledger.worst());
    while cut < high {
        let middle = cut + (high - cut) / 2;
        let mut count = i16x32::splat(simd, 0);
        for (own, rival) in vectors(simd, &ledger.metrics[..lanes]).zip(vectors(simd, rivals)) {
            // Neither is negative, so the sign of each difference counts one that is within.
            count = count - ((own - middle - 1) >> 15) - ((rival - middle - 1) >> 15);
        }
        match count.reduce_sum() as usize >= list {
            true => high = middle,
            false => cut = middle + 1,
        }
    }
    // All that is better than the cut stays and all that is worse goes. Ties make up the numbers.
    let (mut coming, mut going) = (Vec::with_capacity(lanes), Vec::with_capacity(lanes));
    lanes_beyond(simd, rivals, cut, false, &mut coming);
    lanes_beyond(simd, &ledger.metrics[..lanes], cut, true, &mut going);
    going.retain(|&lane| usize::from(lane) < list);
    let (short, row) = match coming.len() < going.len() {
        true => (going.len() - coming.len(), (&mut coming, rivals)),
        false => (
            coming.len() - going.len(),
            (&mut going, &ledger.metrics[..]),
        ),
    };
    let ties = (0..list as u16).filter(|&lane| row.1[usize::from(lane)] == cut);
    row.0.extend(ties.take(short));

    let moves = Moves::from_iter(going.into_iter().zip(coming).map(<[u16; 2]>::from));
    let mut watch_lane = ledger
        .watch
        .map(|watch| watch.lane)
        .filter(|&lane| bits[lane] == 0);
    let (old_lane, mut best_pruned) = (ledger.watch.map(|watch| watch.lane), DEAD);
    follow(bits, &moves, spare);
    spare.copy_from_slice(rivals);
    for &[to, from] in &moves {
        let (to, from) = (usize::from(to), usize::from(from));
        best_pruned = best_pruned.min(ledger.metrics[to]);
        (ledger.metrics[to], spare[from]) = (rivals[from], DEAD);
        bits[to] = !bits[to];
        if Some(from) == old_lane && bits[to] == 0 {
            watch_lane = Some(to);
        } else if Some(to) == watch_lane {
            watch_lane = None;
        }
    }
    if let (Some(watch), Some(metric)) = (&mut ledger.watch, watched) {
        match watch_lane {
            Some(lane) => {
                watch.lane = lane;
                watch.survive(best_pruned.min(least(simd, spare)), metric);
            }
            None => watch.lose(cut, metric),
        }
    }
    moves
}
