//! A readout's raw values as floating-point numbers.

use pufkit_device::readout::{Readout, Values};

/// Reads a readout whose width has been checked.
pub trait Floats {
    /// Raw value `index` of readout `repeat`.
    fn at(&self, repeat: usize, index: usize) -> f64;

    /// Raw value `index` of each readout.
    fn column(&self, index: usize) -> impl Iterator<Item = f64>;
}

impl Floats for Readout<'_> {
    fn at(&self, repeat: usize, mut index: usize) -> f64 {
        if repeat > 0 {
            index += repeat * (self.count() / self.repeats());
        }
        match self.values() {
            Values::U16(values) => values[index].into(),
            Values::I16(values) => values[index].into(),
            Values::U32(values) => values[index].into(),
            Values::I32(values) => values[index].into(),
            Values::F32(values) => values[index].into(),
            Values::F64(values) => values[index],
        }
    }

    fn column(&self, index: usize) -> impl Iterator<Item = f64> {
        (0..self.repeats()).map(move |repeat| self.at(repeat, index))
    }
}
