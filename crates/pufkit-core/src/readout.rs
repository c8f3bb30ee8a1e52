//! One device's raw values, borrowed in the type that the hardware gives.

use core::fmt;

#[derive(Clone, Copy)]
pub enum Values<'a> {
    U16(&'a [u16]),
    I16(&'a [i16]),
    U32(&'a [u32]),
    I32(&'a [i32]),
    F32(&'a [f32]),
    F64(&'a [f64]),
}

/// A type that raw values can have: `u16`, `i16`, `u32`, `i32`, `f32` or `f64`.
pub trait Sample: Sized {
    #[doc(hidden)]
    fn values(slice: &[Self]) -> Values<'_>;
}

macro_rules! samples {
    ($($variant:ident $type:ty),*) => {
        $(impl Sample for $type {
            fn values(slice: &[Self]) -> Values<'_> {
                Values::$variant(slice)
            }
        })*

        impl Values<'_> {
            fn at(&self, index: usize) -> f64 {
                match self {
                    $(Self::$variant(slice) => slice[index].into()),*
                }
            }

            fn part(&self, range: core::ops::Range<usize>) -> Self {
                match *self {
                    $(Self::$variant(slice) => Self::$variant(&slice[range])),*
                }
            }
        }
    };
}

samples!(U16 u16, I16 i16, U32 u32, I32 i32, F32 f32, F64 f64);

/// One device's raw values: one readout, or several that are averaged. It is a secret.
#[derive(Clone, Copy)]
pub struct Readout<'a> {
    values: Values<'a>,
    len: usize,
    repeats: usize,
}

impl<'a> Readout<'a> {
    /// A single readout.
    pub fn new<S: Sample>(values: &'a [S]) -> Self {
        Self::repeated(values, 1)
    }

    /// `repeats` readouts, one after another. They are averaged after the profile's transform.
    pub fn repeated<S: Sample>(values: &'a [S], repeats: usize) -> Self {
        Self {
            values: S::values(values),
            len: values.len(),
            repeats,
        }
    }

    /// Checks that there is at least one readout and that each has `width` values.
    pub(crate) fn check_width(&self, width: usize) -> Result<(), crate::Error> {
        let expected = width.saturating_mul(self.repeats.max(1));
        if self.len == expected && self.repeats > 0 {
            return Ok(());
        }
        let found = if self.repeats == 0 { 0 } else { self.len };
        Err(crate::Error::ReadoutLength { expected, found })
    }

    /// Readout number `repeat` alone, once the width is checked.
    pub(crate) fn single(&self, repeat: usize) -> Self {
        let width = self.len / self.repeats;
        Self {
            values: self.values.part(repeat * width..(repeat + 1) * width),
            len: width,
            repeats: 1,
        }
    }

    /// Raw value `index` of each readout, once the width is checked.
    pub(crate) fn column(&self, index: usize) -> impl Iterator<Item = f64> + '_ {
        (0..self.repeats).map(move |repeat| self.at(repeat, index))
    }

    /// Raw value `index` of readout `repeat`, once the width is checked.
    pub(crate) fn at(&self, repeat: usize, index: usize) -> f64 {
        match repeat {
            0 => self.values.at(index),
            _ => self.values.at(repeat * (self.len / self.repeats) + index),
        }
    }

    pub(crate) fn values(&self) -> &Values<'a> {
        &self.values
    }

    /// The values of all repeats.
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn repeats(&self) -> usize {
        self.repeats
    }
}

impl fmt::Debug for Readout<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Readout")
            .field("repeats", &self.repeats)
            .finish_non_exhaustive()
    }
}
