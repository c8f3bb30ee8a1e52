//! From a reading to LLRs, without an address that depends on it.
//!
//! A cell's log-likelihood is an offset less a *cost*. The cost is 0 between two edges and grows
//! with the square of the distance beyond them, up to where two straight lines in that square take
//! over for the heavy tails of a noise mixture. All are in 64ths of a nat.
//!
//! An LLR weighs the four nearest regions that the lower bits leave. To fetch them, every region
//! of the subregion is read, and multiplied by 1 or 0.

use super::mask::{
    max, min, nonzero, one_if_less, positive_part, same, select, short, unsigned_short,
};
use super::tables::{Field, Part, Tables};

/// A cell: its two edges in 16 bits each, then two gains in 12 bits and the offset in 8.
pub type Cell = [u8; 8];

/// The binary places of the slope of a tail.
pub const SLOPE_POINT: i32 = 11;
/// A node's term in the fit test is at least this, ln 1e-4, which bounds what a wild value costs.
pub const FLOOR: i32 = -590;
/// No node adds more than this cost, 8 nats, to the estimate of the noise.
const MOST_NOISE: i32 = 512;

/// What the offset of a cell has added, 4 nats, so that it is not negative.
pub const BIAS: i32 = 256;

/// The cells lie in *rows*, each with the regions of one subregion for one class of noise.
pub struct Demapper<'a> {
    tables: &'a Tables<'a>,
    cells: &'a [Cell],
    regions: usize,
    shift: i32,
    tails: [i32; 4],
}

/// How the LLRs of one label bit are found.
pub struct Level<'a> {
    /// The value of that bit.
    step: usize,
    /// The bits of an index that are not it or the next.
    keep: usize,
    /// The cells, from the first with this bit 0 and with it 1; and again with the next bit set.
    pairs: [(&'a [Cell], &'a [Cell]); 2],
}

#[inline(always)]
fn halves(cell: &Cell) -> (u32, u32) {
    let [a, b, c, d, e, f, g, h] = *cell;
    (
        u32::from_le_bytes([a, b, c, d]),
        u32::from_le_bytes([e, f, g, h]),
    )
}

/// The lower or the upper edge of a cell.
#[inline(always)]
fn edge(cell: &Cell, side: usize) -> i32 {
    i16::from_le_bytes(cell.as_chunks().0[side]).into()
}

/// The cost of either of two causes: ln(1 + e^−d) is close to a parabola up to d = 3.3.
#[inline(always)]
fn either(a: i32, b: i32) -> i32 {
    let least = min(a, b);
    let near = positive_part(212 + 2 * least - a - b);
    least - ((near * near) >> 10)
}

impl<'a> Demapper<'a> {
    pub fn new(tables: &'a Tables<'a>) -> Self {
        Self {
            tables,
            cells: tables.bytes(Part::Cells).as_chunks().0,
            regions: 1 << tables.levels,
            shift: tables.field(Field::GainShift) & 31,
            tails: [
                tables.field(Field::FirstOffset),
                tables.field(Field::FirstSlope),
                tables.field(Field::SecondOffset),
                tables.field(Field::SecondSlope),
            ],
        }
    }

    /// The index of the first cell of a row. Both arguments are public.
    #[inline(always)]
    pub fn row(&self, node: usize, mut subregion: usize) -> usize {
        if let Some(&class) = self.tables.bytes(Part::Classes).get(node) {
            subregion += usize::from(class) * self.tables.size(Field::Subregions);
        }
        subregion * self.regions
    }

    /// The region of a `row` at or below `reading`. Regions are cyclic: below the first is the last.
    ///
    /// An odd region counts from halfway below it. That centres the reading among the four regions
    /// of the lowest level, where all of them matter.
    #[inline(always)]
    pub fn locate(&self, row: usize, reading: i16) -> u8 {
        let (twos, mut at, mut above) = (self.cells.as_chunks().0, row / 2, 1);
        let end = at + self.regions / 2;
        assert!(end <= twos.len());
        while at < end {
            let [first, second] = &twos[at];
            above += one_if_less(reading.into(), edge(first, 0));
            above += one_if_less(2 * i32::from(reading), edge(first, 1) + edge(second, 0));
            at += 1;
        }
        (-above & (self.regions as i32 - 1)) as u8
    }

    #[inline(always)]
    fn cost(&self, reading: i32, (edges, shape): (u32, u32)) -> i32 {
        let below = positive_part(i32::from(edges as i16) - reading) * (shape & 0xfff) as i32;
        let above = positive_part(reading - (edges as i32 >> 16)) * (shape >> 12 & 0xfff) as i32;
        let root = unsigned_short((below + above) >> (self.shift & 31));
        let square = (root * root) >> 10;
        if self.tails[0] == 0 {
            return square;
        }
        let first = self.tails[0] + ((square * self.tails[1]) >> SLOPE_POINT);
        let second = self.tails[2] + ((square * self.tails[3]) >> SLOPE_POINT);
        min(square, min(first, second))
    }

    pub fn level(&self, level: usize) -> Level<'a> {
        let (step, cells) = (1 << level, self.cells);
        let next = (2 * step) & (self.regions - 1);
        Level {
            step,
            keep: !(step | next),
            pairs: [
                (cells, &cells[step..]),
                (&cells[next..], &cells[next + step..]),
            ],
        }
    }

    /// The LLR of a label bit. `below` is the region at or below the `reading`, among those that
    /// the lower bits leave.
    #[inline(always)]
    pub fn llr(&self, level: &Level<'_>, row: usize, reading: i16, below: u8) -> i32 {
        let (within, twice) = ((self.regions - 1) & level.keep, 2 * level.step);
        let start = usize::from(below).wrapping_sub(level.step);
        let (mut wanted, mut found) = (start.wrapping_add(twice), None);
        for pair in &level.pairs {
            let (zero, one) = fetch(
                pair,
                level.keep,
                (row, row + within + 1),
                row + (wanted & within),
            );
            let zero = self.cost(reading.into(), zero) - 4 * (zero.1 >> 24) as i32;
            let one = self.cost(reading.into(), one) - 4 * (one.1 >> 24) as i32;
            match found {
                None if twice == self.regions => return short(one - zero),
                None => (wanted, found) = (start, Some((zero, one))),
                Some(first) => return short(either(one, first.1) - either(zero, first.0)),
            }
        }
        0
    }

    /// What a node with this `label` adds to the fit test, and to the estimate of the noise.
    ///
    /// The first is its information density, but for a constant, under 2 dB more noise than the
    /// profile's: that takes 5/8 of the cost. The density of any reading has a cost as a cell does.
    #[inline(always)]
    pub fn judge(&self, row: usize, reading: i16, label: u8) -> (i32, i32) {
        let pair = (
            self.cells,
            self.cells.split_first().map_or(self.cells, |split| split.1),
        );
        let wanted = row + usize::from(label & !1);
        let (even, odd) = fetch(&pair, !1, (row, row + self.regions - 1), wanted);
        let is_odd = nonzero((label & 1).into());
        let pick = |odd: u32, even: u32| select(is_odd, odd as i32, even as i32) as u32;
        let own = (pick(odd.0, even.0), pick(odd.1, even.1));
        let source = (
            self.tables.field(Field::SourceEdges) as u32,
            self.tables.field(Field::SourceShape) as u32,
        );
        let cost = self.cost(reading.into(), own);
        let term =
            4 * (own.1 >> 24) as i32 - BIAS - ((5 * cost) >> 3) + self.cost(reading.into(), source);
        (max(term, FLOOR), min(cost, MOST_NOISE))
    }
}

/// Cell `wanted` of both lists. It reads all from `at` to `end` whose index has only the bits `keep`.
#[inline(always)]
fn fetch(
    &(zeros, ones): &(&[Cell], &[Cell]),
    keep: usize,
    (mut at, end): (usize, usize),
    wanted: usize,
) -> ((u32, u32), (u32, u32)) {
    assert!(end <= zeros.len() && end <= ones.len());
    let (mut zero, mut one) = ((0, 0), (0, 0));
    while at < end {
        let (hit, a, b) = (same(at, wanted), halves(&zeros[at]), halves(&ones[at]));
        zero = (zero.0 + hit * a.0, zero.1 + hit * a.1);
        one = (one.0 + hit * b.0, one.1 + hit * b.1);
        at = at.wrapping_sub(keep) & keep;
    }
    (zero, one)
}
