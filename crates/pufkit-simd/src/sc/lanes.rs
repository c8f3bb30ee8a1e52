//! The LLR types, and the arithmetic of min-sum decoding on 64 bytes of each.

use fearless_simd::{f32x16, i8x64, i16x32, prelude::*};

use super::{steps, transpose};
use crate::backend::dispatch;
use crate::{Backend, PolarCode};

/// A type of LLR: `f32`, `i16` or `i8`. Positive means bit 0, and integers saturate.
pub trait Llr: Kernels {
    /// The words in a batch: 16, 32 or 64.
    const LANES: usize = 64 / size_of::<Self>();
}

/// The entry points for one type. They are not generic, so they are compiled here and only once.
pub trait Kernels: Copy + Default {
    #[doc(hidden)]
    fn decode(backend: Backend, code: &PolarCode, stack: &mut [Self], bits: &mut [u64]);
    #[doc(hidden)]
    fn transpose(backend: Backend, words: &[Self], batch: &mut [Self]);
}

/// A vector of LLRs.
pub(crate) trait Lanes<S: Simd>: SimdBase<S> {
    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;

    #[inline(always)]
    fn zero(simd: S) -> Self {
        Self::splat(simd, Default::default())
    }

    #[inline(always)]
    fn negated(self) -> Self {
        Self::zero(self.token()).minus(self)
    }

    /// Unlike `abs`, this is positive for the least integer too.
    #[inline(always)]
    fn magnitude(self) -> Self {
        self.max(self.negated())
    }

    #[inline(always)]
    fn decision(self) -> Self::Mask {
        self.simd_lt(Self::zero(self.token()))
    }

    /// sign(a)·sign(b)·min(|a|, |b|), as a look at the four cases of sign confirms.
    #[inline(always)]
    fn check(self, other: Self) -> Self {
        self.min(other).max(self.max(other).negated())
    }
}

macro_rules! saturating_lanes {
    ($($vector:ident),*) => {$(
        impl<S: Simd> Lanes<S> for fearless_simd::$vector<S> {
            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                self.saturating_add(other)
            }

            #[inline(always)]
            fn minus(self, other: Self) -> Self {
                self.saturating_sub(other)
            }
        }
    )*};
}

saturating_lanes!(i8x64, i16x8, i16x32);

impl<S: Simd> Lanes<S> for f32x16<S> {
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self + other
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        self - other
    }
}

macro_rules! llr {
    ($($element:ty: $vector:ident),*) => {$(
        impl Llr for $element {}

        impl Kernels for $element {
            fn decode(backend: Backend, code: &PolarCode, stack: &mut [Self], bits: &mut [u64]) {
                dispatch!(backend, simd => steps::run::<_, $vector<_>>(simd, &code.sc_steps, stack, bits));
            }

            fn transpose(backend: Backend, words: &[Self], batch: &mut [Self]) {
                dispatch!(backend, simd => transpose::words_to_batch::<_, $vector<_>>(simd, words, batch));
            }
        }
    )*};
}

llr!(f32: f32x16, i16: i16x32, i8: i8x64);
