//! The tests of [`crate::screening`] in integers, with limits that the host has worked out.
//!
//! Ties and crowding are sought around a sample of the values, since a histogram would need secret
//! addresses. So these two tests can only be more lenient than the others' exact counts.

use super::Memory;
use super::mask::{less, max, negative, nonzero, one_if_less, wide_less};
use super::nodes::{Dither, Dithers, Nodes};
use super::number::{Number, bits};
use super::tables::{Field, Part, Tables, number};
use crate::Readout;
pub use crate::screening::BINS;
use crate::screening::{most_alike, scatter};

/// The binary places of evidence, which is in bits.
pub const EVIDENCE_POINT: i32 = 8;

/// Which of the three sets of limits in the tables applies.
#[derive(Clone, Copy, PartialEq)]
pub enum Room {
    Enrolment,
    Unaveraged,
    Reproduction,
}

impl Room {
    /// The places around which equal or crowded values are sought. A random sixth of the values
    /// escapes 12 places in one readout of 9, and a sixteenth escapes 256 in one of 10 million.
    fn places(self) -> u32 {
        if self == Self::Reproduction { 12 } else { 256 }
    }

    /// The least and the most gain, the most ties, the fullest window, and the most evidence.
    fn limit(self, tables: &Tables<'_>, index: usize) -> i32 {
        tables.at_or(Part::Rooms, 5 * self as usize + index, 0)
    }
}

fn fixed_dither(node: usize) -> Dither {
    let hash = scatter(node) ^ 0x8000_8000;
    [(hash >> 16) as i16, hash as i16]
}

/// Whether too many raw values are equal, as a mask.
#[inline(never)]
pub fn is_stuck(
    tables: &Tables<'_>,
    readout: &Readout<'_>,
    room: Room,
    scratch: &mut [i16],
) -> i32 {
    let (stride, width) = (tables.size(Field::Stride), tables.raw_values());
    let paired = usize::from(stride > 0);
    let marks = &mut scratch[..tables.nodes() << paired];
    // Equal values get equal marks, and others seldom do.
    for (place, mark) in marks.iter_mut().enumerate() {
        let (mut index, mut sum) = (tables.operand(place >> paired) + (place & 1) * stride, 0u32);
        while index < readout.len() {
            sum = sum.wrapping_add(scatter(bits(readout.values(), index) as usize));
            index += width;
        }
        *mark = sum as i16;
    }
    less(room.limit(tables, 2), fullest(marks, 1, room))
}

/// Sets `nodes.bad` if they fail another test. `memory` holds their levels, before and after. It
/// also holds their readings after, unless they need dither.
#[inline(never)]
pub fn screen(nodes: &mut Nodes<'_>, room: Room, memory: &mut Memory<'_>) {
    let (tables, readings) = (nodes.tables, &mut *memory.readings);
    let levels = &mut memory.work[..readings.len()];
    let dither: Dithers<'_> = nodes.needs_dither().then_some(&fixed_dither);
    let mut bad = less(nodes.gain, room.limit(tables, 0)) | less(room.limit(tables, 1), nodes.gain);
    let (window, coarse) = (tables.field(Field::Window), nodes.is_coarse());
    if coarse {
        nodes.load(0, levels, dither);
    }
    if window > 0 {
        let before = if tables.width() > 0 {
            &*memory.mixing
        } else {
            &*levels
        };
        nodes.read(before, dither, false, readings);
        bad |= less(room.limit(tables, 3), fullest(readings, window, room));
        if tables.width() > 0 && room == Room::Enrolment {
            bad |= copied(readings, window >> 2);
        }
    }
    nodes.read(levels, dither, true, readings);
    bad |= misfits(tables, readings, 0, room) | repeats(tables, readings, room, memory.labels);
    if coarse {
        nodes.load(0, levels, None);
    }
    nodes.bad |= bad;
}

/// Whether too many `values` lie `near` those a power of two before them, as a mask.
#[inline(always)]
fn copied(values: &[i16], near: i32) -> i32 {
    let (mut lag, mut found) = (1, 0);
    while let Some(later) = values.get(lag..) {
        let mut left = most_alike(later.len()) as i32;
        for at in 0..later.len().min(values.len()) {
            let apart = i32::from(later[at].wrapping_sub(values[at]));
            left -= one_if_less(apart * apart, near.wrapping_mul(near));
        }
        (lag, found) = (2 * lag, found | left);
    }
    negative(found)
}

/// The number of `values` below `limit`.
#[inline(never)]
fn count_below(values: &[i16], limit: i32) -> i32 {
    let (eights, rest) = values.as_chunks::<8>();
    let mut count = 0;
    for &[a, b, c, d, e, f, g, h] in eights {
        macro_rules! add {
            ($($value:ident)*) => { $(count += one_if_less($value.into(), limit);)* };
        }
        add!(a b c d e f g h);
    }
    for &value in rest {
        count += one_if_less(value.into(), limit);
    }
    count
}

/// The most `values` in a window of this `width`, around the values at some places.
#[inline(never)]
fn fullest(values: &[i16], width: i32, room: Room) -> i32 {
    let mut most = 0;
    for place in 0..room.places() {
        // Steps of the golden ratio spread evenly, and share no period with an array.
        let at = (u64::from(place.wrapping_mul(0x9e37_79b9)) * values.len() as u64) >> 32;
        let start = i32::from(values[at as usize]) - (width >> 1);
        most = max(
            most,
            count_below(values, start + width) - count_below(values, start),
        );
    }
    most
}

/// Whether the decoded cells are far from the source, as a mask. `cell` gives that of a node.
pub fn cells_misfit(tables: &Tables<'_>, scratch: &mut [i16], cell: &dyn Fn(usize) -> i32) -> i32 {
    let (shift, mut node) = (tables.field(Field::CellShift), 0);
    for place in scratch.iter_mut() {
        *place = (cell(node) << shift | (scatter(node) >> 16 >> (16 - shift)) as i32) as i16;
        node += 1;
    }
    misfits(tables, scratch, 2, Room::Unaveraged)
}

/// The limits of one of the four histograms: of readings or cells, without or with noise.
fn bins<'a>(tables: &Tables<'a>, histogram: usize) -> &'a [[u8; 4]] {
    let limits = tables.words(Part::Bins);
    &limits[histogram * (limits.len() / 4)..][..limits.len() / 4]
}

/// Whether `values` fit neither the histogram `first` nor the next, as a mask.
#[inline(never)]
fn misfits(tables: &Tables<'_>, values: &[i16], first: usize, room: Room) -> i32 {
    let (count, mut neither) = (values.len() as i32, -1);
    let whole = evidence(&[0, count], 0, 0);
    for histogram in first..first + 2 {
        let (limits, mut below) = (bins(tables, histogram), [0; BINS + 1]);
        below[limits.len() + 1] = count;
        for (limit, total) in limits.iter().zip(&mut below[1..]) {
            *total = count_below(values, number(limit));
        }
        let (finest, mut misfit) = ((limits.len() + 1).trailing_zeros(), 0);
        for bits in finest.min(3)..=finest {
            let found =
                evidence(&below, bits, finest - bits) + ((count * bits as i32) << EVIDENCE_POINT);
            misfit |= less(room.limit(tables, 4), found - whole);
        }
        neither &= misfit;
    }
    neither
}

/// Σ log2 Γ(c + a)/Γ(a) over the counts c of 2^`bits` bins, where a is the prior weight of a bin.
/// Each bin has 2^`merged` of those that `below` accumulates. Γ comes from Stirling's formula.
fn evidence(below: &[i32], bits: u32, merged: u32) -> i32 {
    const ONE: i32 = 1 << EVIDENCE_POINT;
    /// log2 e, with 20 binary places.
    const LOG2_E: i64 = 1_512_775;
    let ln_gamma = |x: i32| {
        let log = Number::new(x.into(), -EVIDENCE_POINT).log2(20);
        ((i64::from(x - ONE / 2) * log - i64::from(x) * LOG2_E) >> 20) as i32
    };
    let prior = (4 * ONE) >> bits;
    let first = (2 - bits as i32) * ONE - ln_gamma(ONE + prior);
    let term = |bin: usize| {
        let count = below[(bin + 1) << merged] - below[bin << merged];
        (first + ln_gamma(count * ONE + prior)) & nonzero(count)
    };
    (0..1 << bits).map(term).sum()
}

/// Whether `readings` a fixed distance apart repeat one another, as a mask.
#[inline(never)]
fn repeats(tables: &Tables<'_>, readings: &[i16], room: Room, scratch: &mut [u8]) -> i32 {
    let (limits, octiles) = (bins(tables, 0), bytemuck::cast_slice_mut::<_, i8>(scratch));
    let (each, bins) = (limits.len().div_ceil(8), limits.len() + 1);
    // With under 8 bins, each stands for its middle octile.
    let step = (16 * each / bins) as i32;
    let limit = |index: usize| limits.get(index * each - 1).map_or(i32::MIN / 2, number);
    let [a, b, c, d, e, f, g] = core::array::from_fn(|index| limit(index + 1));
    for (node, octile) in octiles.iter_mut().enumerate() {
        macro_rules! above {
            ($($limit:ident)*) => { 0 $(+ one_if_less(readings[node].into(), $limit))* };
        }
        *octile = (8 - step / 2 - step * above!(a b c d e f g)) as i8;
    }
    let (energy, mut found) = (dot(octiles, octiles), 0);
    for lag in tables.words(Part::Lags).as_chunks::<4>().0 {
        let (limit, lag) = (number(&lag[1 + room as usize]), number(&lag[0]) as usize);
        let (head, tail) = (&octiles[..lag], &octiles[octiles.len() - lag..]);
        let both = i64::from(energy - dot(head, head)) * i64::from(energy - dot(tail, tail));
        let cross = i64::from(dot(octiles, &octiles[lag..]));
        found |= wide_less(both * i64::from(limit), (cross * cross) << 16);
    }
    negative(found)
}

#[inline(never)]
fn dot(first: &[i8], second: &[i8]) -> i32 {
    let (first, mut sum) = (&first[..second.len()], 0);
    let (fours, rest) = first.as_chunks::<4>();
    let (others, last) = second.as_chunks::<4>();
    let times = |a: i8, b: i8| i32::from(a) * i32::from(b);
    let mut at = 0;
    while at < fours.len() {
        let (a, b) = (&fours[at], &others[at]);
        sum += times(a[0], b[0]) + times(a[1], b[1]) + times(a[2], b[2]) + times(a[3], b[3]);
        at += 1;
    }
    rest.iter()
        .zip(last)
        .fold(sum, |sum, (&a, &b)| sum + times(a, b))
}
