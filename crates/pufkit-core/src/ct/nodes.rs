//! Conditioning in integers.
//!
//! A *level* is a transformed, averaged and paired value less a centre, in units that make the
//! profile's gain about 2²². A node has 20 binary places. A *reading* is a node cut to 16 bits.

use super::mask::{clamp, less, min, nonzero, saturate, select, wide_less};
use super::number::{MAX_REPEATS, Number, root};
use super::tables::{Field, Part, Steps, Tables, number};
use crate::conditioning::{MAX_DRIFTS, Spikes};
use crate::enrolment::MIN_SECURE_BITS;
use crate::{Error, Readout};

/// The binary places of a node.
pub const NODE_POINT: i32 = 20;
/// The binary places of a scale.
pub const SCALE_POINT: i32 = 16;
/// The binary places of the inverse of a gain.
pub const INVERSE_POINT: i32 = 44;
/// The binary places of the values whose crowding is tested.
pub const CROWD_POINT: i32 = 10;
/// Levels saturate at ±2^this.
const LEVEL_BITS: u32 = 29;
/// The binary places of a pattern of drift.
pub const DRIFT_POINT: i32 = 24;

/// Two dithers in 2⁻¹⁶ of a step, one for each raw value of a node.
pub type Dither = [i16; 2];

/// The dither of each node, if there is any.
pub type Dithers<'a> = Option<&'a dyn Fn(usize) -> Dither>;

/// The nodes of one readout.
pub struct Nodes<'a> {
    pub tables: &'a Tables<'a>,
    pub readout: Readout<'a>,
    /// What is taken off the sum over the repeats, and 2³² over their number, less 1.
    centre: i64,
    share: u32,
    /// The position of the profile's [`Spikes`].
    spikes: u32,
    /// The readout's part along each pattern of drift, in 256 levels.
    drift: [i32; MAX_DRIFTS],
    offset: i32,
    inverse: i32,
    /// The readout's own deviation, in levels; 0 where the scaling is fixed.
    pub gain: i32,
    /// A mask that is set once the readout has shown a defect.
    pub bad: i32,
}

impl<'a> Nodes<'a> {
    /// Checks what is public.
    #[inline(never)]
    pub fn check(tables: &Tables<'_>, readout: &Readout<'_>) -> Result<(), Error> {
        if tables.secure_bits() < MIN_SECURE_BITS {
            return Err(Error::TooFewSecureBits(tables.secure_bits()));
        }
        readout.check_width(tables.raw_values())?;
        if readout.repeats() > MAX_REPEATS {
            let (expected, found) = (tables.raw_values() * MAX_REPEATS, readout.len());
            return Err(Error::ReadoutLength { expected, found });
        }
        Ok(())
    }

    /// Fills `levels`, and finds offset and gain in this many `rounds` of winsorising. `mixing` is the
    /// scratch of tables that mix.
    pub fn new(
        tables: &'a Tables<'a>,
        readout: Readout<'a>,
        rounds: u32,
        levels: &mut [i32],
        mixing: &mut [i32],
    ) -> Self {
        let [low, high] = [
            tables.field(Field::OffsetLow),
            tables.field(Field::OffsetHigh),
        ];
        let repeats = readout.repeats() as u32;
        let mut nodes = Self {
            tables,
            readout,
            centre: (i64::from(high) << 32 | i64::from(low as u32)) * i64::from(repeats),
            share: u32::MAX / repeats,
            spikes: tables.step_size(0) as u32,
            drift: [0; MAX_DRIFTS],
            offset: 0,
            inverse: tables.field(Field::Inverse),
            gain: 0,
            bad: 0,
        };
        let per_readout = nodes.inverse == 0;
        if !mixing.is_empty() {
            nodes.mix(levels, mixing, &mut || None);
        } else {
            if per_readout {
                nodes.centre = nodes.median_of_seven();
            }
            nodes.load(0, levels, None);
        }
        if per_readout {
            nodes.remove_drift(0, levels, true);
            nodes.find_moments(levels, rounds);
        }
        nodes
    }

    /// Outliers do not move it, so the levels of all other nodes stay in range.
    #[inline(never)]
    fn median_of_seven(&mut self) -> i64 {
        let mut sums = [0; 7];
        for (end, sum) in sums.iter_mut().enumerate() {
            *sum = self.sum(end * (self.tables.nodes() / 7) + end % 2, None);
        }
        sort(&mut sums);
        sums[3]
    }

    /// Takes the drift off the `levels` of the nodes from `first` on. If it is to `find` the drift
    /// first, those are all nodes.
    #[inline(never)]
    fn remove_drift(&mut self, mut first: usize, levels: &mut [i32], find: bool) {
        let patterns = self.tables.steps(Steps::Drift);
        for part in &mut self.drift {
            let Some(pattern) = patterns.get(first..first + levels.len()) else {
                return;
            };
            if find {
                let mut sum = 0i64;
                for node in 0..levels.len() {
                    sum = sum
                        .wrapping_add(i64::from(levels[node]) * i64::from(number(&pattern[node])));
                }
                *part = (sum >> (DRIFT_POINT + 8)) as i32;
            }
            for node in 0..levels.len() {
                let drift =
                    (i64::from(*part) * i64::from(number(&pattern[node]))) >> (DRIFT_POINT - 8);
                levels[node] = held(i64::from(levels[node]) - drift);
            }
            first += self.tables.nodes();
        }
    }

    #[inline(never)]
    fn find_moments(&mut self, levels: &[i32], rounds: u32) {
        let share = i64::from(u32::MAX / levels.len() as u32);
        let mut limit = 1 << LEVEL_BITS;
        for _ in 0..rounds {
            let (mut sum, mut squares, offset) = (0, 0, self.offset);
            let ignores = self.spikes != Spikes::Clipped as u32;
            for level in levels {
                let mut step = clamp(level - offset, -limit, limit);
                if ignores {
                    step -= clamp(level - offset - step, -limit, limit);
                }
                let coarse = i64::from((step + 128) >> 8);
                (sum, squares) = (sum + i64::from(step), squares + coarse * coarse);
            }
            let shift = (sum * share) >> 32;
            self.gain = root((((squares >> 12) * share) >> 4) - shift * shift);
            self.offset += shift as i32;
            limit = min(3 * self.gain, 1 << LEVEL_BITS);
        }
        // Below this the inverse does not fit.
        self.bad |= less(self.gain, 1 << 14);
        let inverse = Number::new(self.gain.into(), 0).reciprocal();
        self.inverse = saturate::<30>(inverse.fixed(INVERSE_POINT));
    }

    /// Computes the `levels` of the nodes from `first` on, with the `dither` of each if there is one.
    /// The tables do not mix.
    #[inline(never)]
    pub fn load(&mut self, first: usize, levels: &mut [i32], dither: Dithers<'_>) {
        for (index, level) in levels.iter_mut().enumerate() {
            let sum = self.sum(first + index, dither.map(|dither| dither(first + index)));
            *level = held(self.mean(sum - self.centre));
        }
        self.remove_drift(first, levels, false);
    }

    /// Computes all `levels` under tables that mix, with a `dither` for each raw value in use.
    #[inline(never)]
    pub fn mix(
        &mut self,
        levels: &mut [i32],
        scratch: &mut [i32],
        dither: &mut dyn FnMut() -> Option<Dither>,
    ) {
        let tables = self.tables;
        let value = |index| {
            let total = self.total(index, dither().map(|both| both[0]));
            self.mean(total)
        };
        super::mixing::mix(tables, value, scratch, levels);
        self.remove_drift(0, levels, false);
    }

    /// A `sum` over the repeats, divided by their number.
    #[inline(always)]
    fn mean(&self, sum: i64) -> i64 {
        match self.share.wrapping_add(1) {
            0 => sum,
            share => part_of(sum, share),
        }
    }

    #[inline(never)]
    fn sum(&mut self, node: usize, dither: Option<Dither>) -> i64 {
        let (first, stride) = (self.tables.operand(node), self.tables.size(Field::Stride));
        let mut sum = self.total(first, dither.map(|both| both[0]));
        if stride > 0 {
            sum -= self.total(first + stride, dither.map(|both| both[1]));
        }
        sum
    }

    /// The sum of raw value `first` over the repeats, transformed. If spikes are filtered, it is
    /// that of the medians of three successive repeats.
    #[inline(never)]
    fn total(&mut self, first: usize, dither: Option<i16>) -> i64 {
        let (mut index, mut sum) = (first, 0);
        while index < self.readout.len() {
            sum += match self.spikes == Spikes::Filtered as u32 {
                true => self.median(first, index, dither),
                false => self.transformed(index, dither),
            };
            index += self.tables.raw_values();
        }
        sum
    }

    /// The median of the raw value at `index` and the next two of its repeats, which start at `first`.
    #[inline(never)]
    fn median(&mut self, first: usize, mut index: usize, dither: Option<i16>) -> i64 {
        let mut three = [0; 3];
        for value in &mut three {
            if index >= self.readout.len() || self.readout.repeats() == 2 {
                index = first;
            }
            *value = self.transformed(index, dither);
            index += self.tables.raw_values();
        }
        sort(&mut three);
        three[1]
    }

    #[inline(never)]
    fn transformed(&mut self, index: usize, dither: Option<i16>) -> i64 {
        let tables = self.tables;
        let (transform, step) = (tables.field(Field::Transform), tables.field(Field::Step));
        let mut number = Number::read(self.readout.values(), index, &mut self.bad);
        if transform == 0 || step > 0 {
            let point = tables.field(Field::RawPoint);
            let mut value = number.fixed(point);
            if let Some(dither) = dither {
                value += (i64::from(2 * i32::from(dither) + 1) * i64::from(step)) >> 17;
            }
            if transform == 0 {
                return value;
            }
            number = Number::new(value, -point);
        }
        self.bad |= number.negative | !nonzero((number.size >> 32) as i32 | number.size as i32);
        let number = match transform {
            1 => number.reciprocal(),
            _ => Number::new(number.log2(30) << 20, -50),
        };
        number.fixed(tables.field(Field::Point))
    }

    /// A `level` in units of the gain, with saturated ones spread by the `dither` if there is one.
    #[inline(always)]
    fn scaled(&self, level: i32, dither: Option<Dither>) -> i32 {
        let product = i64::from(level - self.offset) * i64::from(self.inverse);
        let mut value = saturate::<27>(product >> (INVERSE_POINT - NODE_POINT));
        let (below, above) = (
            self.tables.field(Field::WidthBelow),
            self.tables.field(Field::WidthAbove),
        );
        if below > 0 {
            value = -spread(-value, self.tables.field(Field::LimitBelow), below, dither);
        }
        if above > 0 {
            value = spread(value, self.tables.field(Field::LimitAbove), above, dither);
        }
        value
    }

    /// The value of `node`, given its `level`. Unless it is the `whole` one, that is before the
    /// common part is taken off.
    #[inline(never)]
    pub fn value(&self, node: usize, level: i32, dither: Option<Dither>, whole: bool) -> i32 {
        let (mut value, tables) = (self.scaled(level, dither), self.tables);
        if whole {
            value -= tables.at_or(Part::Common, node, 0);
            if let Some(scale) = tables.words(Part::Scales).get(node) {
                value =
                    saturate::<27>((i64::from(value) * i64::from(number(scale))) >> SCALE_POINT);
            }
            if let (Some([first, second]), true) = (dither, self.spikes != Spikes::Clipped as u32) {
                const FAR: i32 = (Spikes::FAR * (1 << NODE_POINT) as f32) as i32;
                const STEP: i32 = (Spikes::WIDTH as i32) << (NODE_POINT - 16);
                let placed = i32::from(first.wrapping_add(second).wrapping_add(1)) * STEP;
                value = select(less(FAR, value) | less(value, -FAR), placed, value);
            }
        }
        value
    }

    /// Turns all `levels` into `readings`, or else into values for the test of crowding.
    #[inline(never)]
    pub fn read(&self, levels: &[i32], dither: Dithers<'_>, whole: bool, readings: &mut [i16]) {
        for (node, slot) in readings.iter_mut().enumerate() {
            let value = self.value(node, levels[node], dither.map(|dither| dither(node)), whole);
            *slot = match whole {
                true => reading(self.tables, value),
                // Wrapping far values round makes no window fuller.
                false => (value >> (NODE_POINT - CROWD_POINT)) as i16,
            };
        }
    }

    /// Whether enrolment draws a dither for each node.
    pub fn needs_dither(&self) -> bool {
        let field = |field| self.tables.field(field);
        self.is_coarse()
            || self.spikes as i32 | field(Field::WidthBelow) | field(Field::WidthAbove) != 0
    }

    /// Whether that dither moves the node's own raw values.
    #[inline(never)]
    pub fn is_coarse(&self) -> bool {
        self.tables.field(Field::Step) > 0 && self.tables.sums() == 0
    }
}

/// `sum` times `share` over 2³², in two halves, since the whole product does not fit.
#[inline(never)]
fn part_of(sum: i64, share: u32) -> i64 {
    (sum >> 32) * i64::from(share) + ((u64::from(sum as u32) * u64::from(share)) >> 32) as i64
}

/// `value`, held within the range of a level.
#[inline(never)]
pub fn held(value: i64) -> i32 {
    saturate::<LEVEL_BITS>(value)
}

#[inline(never)]
fn sort(values: &mut [i64]) {
    for end in 1..values.len() {
        let mut last = values[end];
        for earlier in &mut values[..end] {
            let swap = (*earlier ^ last) & i64::from(wide_less(last, *earlier));
            (*earlier, last) = (*earlier ^ swap, last ^ swap);
        }
        values[end] = last;
    }
}

/// The reading of a node with this `value`.
#[inline(always)]
pub fn reading(tables: &Tables<'_>, value: i32) -> i16 {
    let value = value >> tables.field(Field::NodeShift);
    clamp(
        value,
        tables.field(Field::Lowest),
        tables.field(Field::Highest),
    ) as i16
}

/// Where a node at `distance` lies, if nodes saturate from `limit` on.
#[inline(never)]
fn spread(distance: i32, limit: i32, width: i32, dither: Option<Dither>) -> i32 {
    let middle = limit + width / 2;
    let Some([first, second]) = dither else {
        return min(distance, middle);
    };
    let wrapped = i64::from(first.wrapping_add(second).wrapping_add(1));
    let placed = middle + ((wrapped * i64::from(width)) >> 16) as i32;
    select(less(limit, distance), placed, distance)
}
