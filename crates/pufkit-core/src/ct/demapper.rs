//! From a reading to LLRs, without an address that depends on it.
//!
//! A cell's log-likelihood is an offset less a *cost*. The cost is 0 between two edges and grows
//! with the square of the distance beyond them, up to where two straight lines in that square take
//! over for the heavy tails of a noise mixture. All are in 64ths of a nat.
//!
//! An LLR weighs the four nearest regions that the lower bits leave.

use super::mask::{max, min, nonzero, one_if_less, positive_part, select, short, unsigned_short};
use super::scan::{Cell, Halves, Scan};
use super::tables::{Field, Part, Tables};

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
    curve: Curve,
}

/// What the costs of all cells share.
#[derive(Clone, Copy)]
struct Curve {
    shift: i32,
    /// The offset and the slope of either line.
    tails: [i32; 4],
}

/// Finds the LLRs of one label bit. That bit and the next are the gap of its scan.
pub struct Level<'a> {
    scan: Scan<'a, 2>,
    curve: Curve,
    is_last: bool,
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

impl Curve {
    /// The costs of two cells.
    #[inline(always)]
    fn costs(&self, reading: i32, first: Halves, second: Halves) -> (i32, i32) {
        let squares = (self.square(reading, first), self.square(reading, second));
        match self.tails[0] {
            0 => squares,
            _ => (self.flatten(squares.0), self.flatten(squares.1)),
        }
    }

    #[inline(always)]
    fn square(&self, reading: i32, (edges, shape): Halves) -> i32 {
        let below = positive_part(i32::from(edges as i16) - reading) * (shape >> 8 & 0xfff) as i32;
        let above = positive_part(reading - (edges as i32 >> 16)) * (shape >> 20) as i32;
        let root = unsigned_short((below + above) >> (self.shift & 31));
        (root * root) >> 10
    }

    #[inline(always)]
    fn flatten(&self, square: i32) -> i32 {
        let first = self.tails[0] + ((square * self.tails[1]) >> SLOPE_POINT);
        let second = self.tails[2] + ((square * self.tails[3]) >> SLOPE_POINT);
        min(square, min(first, second))
    }
}

impl Level<'_> {
    /// The LLR at a `reading`. `below` is the region at or below it, among those that the lower
    /// bits leave.
    #[inline(always)]
    pub fn llr(&self, row: usize, reading: i16, below: u8) -> i32 {
        let (reading, below, step) = (reading.into(), usize::from(below), self.scan.step);
        let (mut zero, mut one) = self.weigh(row, reading, below + step);
        if !self.is_last {
            let next = self.weigh(row + 2 * step, reading, below.wrapping_sub(step));
            (zero, one) = (either(next.0, zero), either(next.1, one));
        }
        short(one - zero)
    }

    /// The negative log-likelihoods of the two cells that the scan fetches.
    #[inline(never)]
    fn weigh(&self, first: usize, reading: i32, wanted: usize) -> (i32, i32) {
        let [zero, one] = self.scan.fetch(first, wanted);
        let costs = self.curve.costs(reading, zero, one);
        (costs.0 - offset(zero), costs.1 - offset(one))
    }
}

#[inline(always)]
fn offset((_, shape): Halves) -> i32 {
    4 * i32::from(shape as u8)
}

impl<'a> Demapper<'a> {
    pub fn new(tables: &'a Tables<'a>) -> Self {
        Self {
            tables,
            cells: tables.bytes(Part::Cells).as_chunks().0,
            regions: 1 << tables.levels,
            curve: Curve {
                shift: tables.field(Field::GainShift),
                tails: [
                    tables.field(Field::FirstOffset),
                    tables.field(Field::FirstSlope),
                    tables.field(Field::SecondOffset),
                    tables.field(Field::SecondSlope),
                ],
            },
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

    pub fn level(&self, level: usize) -> Level<'a> {
        Level {
            scan: Scan::new(self.cells, self.regions, 1 << level),
            curve: self.curve,
            is_last: 2 << level == self.regions,
        }
    }

    /// What a node with this `label` adds to the fit test, and to the estimate of the noise.
    ///
    /// The first is its information density, but for a constant, under 2 dB more noise than the
    /// profile's: that takes 5/8 of the cost. The density of any reading has a cost as a cell does.
    #[inline(always)]
    pub fn judge(&self, row: usize, reading: i16, label: u8) -> (i32, i32) {
        let [even, odd] = Scan::<1>::new(self.cells, self.regions, 1).fetch(row, label.into());
        let is_odd = nonzero((label & 1).into());
        let pick = |odd: u32, even: u32| select(is_odd, odd as i32, even as i32) as u32;
        let own = (pick(odd.0, even.0), pick(odd.1, even.1));
        let source = (
            self.tables.field(Field::SourceEdges) as u32,
            self.tables.field(Field::SourceShape) as u32,
        );
        let (cost, of_source) = self.curve.costs(reading.into(), own, source);
        let term = offset(own) - BIAS - ((5 * cost) >> 3) + of_source;
        (max(term, FLOOR), min(cost, MOST_NOISE))
    }
}
