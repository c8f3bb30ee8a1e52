//! One device's raw values, borrowed in the type that the hardware gives.

use core::fmt;
use core::ops::Range;

use crate::Error;

/// Raw values of one type. This crate reads floats by their bits alone.
#[derive(Clone, Copy)]
#[allow(missing_docs, reason = "each variant is named after its type")]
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
            fn part(&self, range: Range<usize>) -> Self {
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
}

#[doc(hidden)]
impl<'a> Readout<'a> {
    /// Checks that there is at least one readout and that each has `width` values.
    pub fn check_width(&self, width: usize) -> Result<(), Error> {
        let expected = width.saturating_mul(self.repeats.max(1));
        if self.len == expected && self.repeats > 0 {
            return Ok(());
        }
        let found = if self.repeats == 0 { 0 } else { self.len };
        Err(Error::ReadoutLength { expected, found })
    }

    /// Readout number `repeat` alone, once the width is checked.
    pub fn single(&self, repeat: usize) -> Self {
        let width = self.len / self.repeats;
        Self {
            values: self.values.part(repeat * width..(repeat + 1) * width),
            len: width,
            repeats: 1,
        }
    }

    #[inline(always)]
    pub fn values(&self) -> &Values<'a> {
        &self.values
    }

    /// The number of values over all repeats.
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn repeats(&self) -> usize {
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
