//! From raw values to their means over the readouts, after the transform.
//!
//! These are in the unit of a [`Level`](super::fields::Level), but still hold the offset that all values
//! share, and so take 64 bits.

use super::fields::{Spikes, Transform, WEIGHT_PLACES};
use super::ranges::MAX_TERMS;
use super::tables::{Steps, Tables};
use crate::fixed::Fixed;
use crate::mask::{Mask, median};
use crate::multiply;
use crate::number::Number;
use crate::readout::Readout;

/// The most readouts that are averaged.
pub const MAX_REPEATS: usize = 1 << 10;
/// One value lies within ±2^this. So a total over the readouts lies within ±2⁶¹, and the difference
/// of two pairs of totals fits 64 bits.
const VALUE_BITS: u32 = 51;
/// The binary places to which a logarithm is found,
const LOG_PLACES: u32 = 30;
/// and the further ones that it is given, since a [`Number`] can only lose places.
const LOG_SPARE: u32 = 20;

/// A random part of a step, within ±½.
pub type Fraction = Fixed<16, 15>;

/// The raw values of some readouts.
pub struct Raw<'a> {
    tables: &'a Tables<'a>,
    readout: Readout<'a>,
    is_filtered: bool,
    /// A transformed value is held within ±2^this.
    bits: u32,
    /// Whether a value that was read is infinite or no number.
    pub not_finite: Mask,
    /// Whether one lay outside the domain of the transform.
    pub not_positive: Mask,
}

/// A transformed value is held within ±2^this, which is from 39 to 51. A value that is mixed gets less,
/// so that it fits 63 bits with its weight, and any sum of the terms lies within ±2⁶¹.
pub fn value_bits(terms: usize) -> u32 {
    debug_assert!(terms <= MAX_TERMS);
    match terms {
        0 => VALUE_BITS,
        _ => (60 - terms.next_power_of_two().trailing_zeros()).min(61 - WEIGHT_PLACES),
    }
}

impl<'a> Raw<'a> {
    /// `readout` has the length that `tables` ask for.
    pub fn new(tables: &'a Tables<'a>, steps: &Steps<'_>, readout: Readout<'a>) -> Self {
        debug_assert!((1..=MAX_REPEATS).contains(&readout.repeats()));
        Self {
            tables,
            readout,
            is_filtered: steps.spikes == Spikes::Filtered,
            bits: value_bits(steps.terms.len()),
            not_finite: Mask::FALSE,
            not_positive: Mask::FALSE,
        }
    }

    /// The number of readouts.
    pub fn repeats(&self) -> usize {
        self.readout.repeats()
    }

    /// A `total` over the readouts, divided by their number. It errs by up to 2⁻²² of itself.
    #[inline(always)]
    pub fn mean(&self, total: i64) -> i64 {
        match self.readout.repeats() {
            1 => total,
            repeats => divided(total, repeats as u32),
        }
    }

    /// The mean of raw value `index` over the readouts, each moved by `dither` and transformed.
    pub fn average(&mut self, index: usize, dither: Option<Fraction>) -> i64 {
        let total = self.total(index, dither);
        self.mean(total)
    }

    /// The sum of raw value `first` over the readouts, each moved by `dither` and transformed.
    #[inline(never)]
    pub fn total(&mut self, first: usize, dither: Option<Fraction>) -> i64 {
        let (mut index, mut total) = (first, 0);
        while index < self.readout.count() {
            total += match self.is_filtered {
                true => self.filtered(first, index, dither),
                false => self.transformed(index, dither),
            };
            index += self.tables.raw_values();
        }
        total
    }

    /// The median of the value at `index` and of the same in the next two readouts, in a circle from
    /// `first`. Of two readouts only the first counts, since they cannot outvote a spike.
    #[inline(never)]
    fn filtered(&mut self, first: usize, mut index: usize, dither: Option<Fraction>) -> i64 {
        let mut three = [0; 3];
        for value in &mut three {
            if index >= self.readout.count() || self.readout.repeats() == 2 {
                index = first;
            }
            *value = self.transformed(index, dither);
            index += self.tables.raw_values();
        }
        median(&mut three)
    }

    #[inline(never)]
    fn transformed(&mut self, index: usize, dither: Option<Fraction>) -> i64 {
        let (fields, transform) = (self.tables.fields, self.tables.transform());
        let raw_places = fields.raw_places.get().units();
        let mut number = Number::read(self.readout.values(), index, &mut self.not_finite);
        let moved = match dither {
            // The middle of the dither's own step, in 2⁻¹⁷, times the step between raw values.
            Some(dither) => multiply::signed(2 * dither.units() + 1, fields.step.bits()) >> 17,
            None => 0,
        };
        if transform == Transform::None {
            return number.fixed(raw_places, self.bits) + moved;
        }
        if fields.step.bits() > 0 {
            number = Number::new(number.fixed(raw_places, VALUE_BITS) + moved, -raw_places);
        }
        self.not_positive |= !number.is_positive();
        let transformed = match transform {
            Transform::Reciprocal => number.reciprocal(),
            _ => {
                let (whole, fraction) = number.log2(LOG_PLACES);
                let log = (i64::from(whole) << LOG_PLACES | i64::from(fraction)) << LOG_SPARE;
                Number::new(log, -((LOG_PLACES + LOG_SPARE) as i32))
            }
        };
        transformed.fixed(fields.level_places.get().units(), self.bits)
    }
}

/// `total` times ⌈2³²/`repeats`⌉ over 2³², in two halves since the whole product does not fit.
#[inline(never)]
fn divided(total: i64, repeats: u32) -> i64 {
    let share = u32::MAX / repeats + 1;
    let (high, low) = ((total >> 32) as i32, total as u32);
    multiply::wide(share.into(), high) + (multiply::unsigned(low, share) >> 32) as i64
}
