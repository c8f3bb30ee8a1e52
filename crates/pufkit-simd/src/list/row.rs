//! One `i16` for each path of a list, in `K` vectors.

use std::marker::PhantomData;

use fearless_simd::{i16x8, prelude::*};

use crate::sc::Lanes;

/// A vector that rows are made of.
pub(super) trait Part<S: Simd>: Lanes<S> + SimdInt<S, Element = i16> {}

impl<S: Simd, V: Lanes<S> + SimdInt<S, Element = i16>> Part<S> for V {}

/// LLRs, metrics, bits (0 or −1) or sources, by path.
///
/// A *source* names a lane by the indices of its two bytes, which is the form that shuffles take.
#[derive(Clone, Copy)]
pub(super) struct Row<S, V, const K: usize>([V; K], PhantomData<S>);

/// The source that names `lane`.
#[inline(always)]
pub(super) const fn source(lane: usize) -> i16 {
    (lane * 0x0202 + 0x0100) as i16
}

/// Defines methods that act on each vector of the rows alike.
macro_rules! lanewise {
    ($($(#[$doc:meta])* $name:ident($a:ident $(, $other:ident)*) => $value:expr;)*) => {$(
        $(#[$doc])*
        #[inline(always)]
        pub(super) fn $name(mut self $(, $other: Self)*) -> Self {
            for k in 0..K {
                let $a = self.0[k];
                $(let $other = $other.0[k];)*
                self.0[k] = $value;
            }
            self
        }
    )*};
}

impl<S: Simd, V: Part<S>, const K: usize> Row<S, V, K> {
    pub(super) const LANES: usize = K * V::LEN;

    lanewise! {
        check(a, b) => a.check(b);
        plus(a, b) => a.plus(b);
        minus(a, b) => a.minus(b);
        min(a, b) => a.min(b);
        xor(a, b) => a ^ b;
        and(a, b) => a & b;
        or(a, b) => a | b;
        magnitude(a) => a.magnitude();
        /// The bits that the signs suggest.
        decision(a) => a >> 15;
        /// Negates the lanes whose bit is set.
        signed_by(a, bits) => (a ^ bits).minus(bits);
        /// `then` where `a` equals `b`, and `otherwise` elsewhere.
        if_equal(a, b, then, otherwise) => a.simd_eq(b).select(then, otherwise);
    }

    #[inline(always)]
    pub(super) fn splat(simd: S, value: i16) -> Self {
        Self([V::splat(simd, value); K], PhantomData)
    }

    #[inline(always)]
    pub(super) fn load(simd: S, values: &[i16]) -> Self {
        let mut row = Self::splat(simd, 0);
        for k in 0..K {
            row.0[k] = V::from_slice(simd, &values[k * V::LEN..][..V::LEN]);
        }
        row
    }

    #[inline(always)]
    pub(super) fn store(self, out: &mut [i16]) {
        for k in 0..K {
            self.0[k].store_slice(&mut out[k * V::LEN..][..V::LEN]);
        }
    }

    #[inline(always)]
    pub(super) fn first_eight(self, simd: S) -> i16x8<S> {
        i16x8::from_slice(simd, &self.0[0].as_slice()[..8])
    }

    #[inline(always)]
    pub(super) fn lane(self, lane: usize) -> i16 {
        self.0[lane / V::LEN % K][lane % V::LEN]
    }

    #[inline(always)]
    pub(super) fn least(self) -> i16 {
        let mut least = self.0[0];
        for k in 1..K {
            least = least.min(self.0[k]);
        }
        least.reduce_min()
    }

    #[inline(always)]
    pub(super) fn greatest(self) -> i16 {
        let mut greatest = self.0[0];
        for k in 1..K {
            greatest = greatest.max(self.0[k]);
        }
        greatest.reduce_max()
    }

    /// The first lane that holds `value`, or a number beyond the lanes if none does.
    #[inline(always)]
    pub(super) fn find(self, value: i16) -> usize {
        if K == 1 {
            return self.0[0].simd_eq(value).to_bitmask().trailing_zeros() as usize;
        }
        let mut found = 0;
        for k in 0..K {
            found |= u128::from(self.0[k].simd_eq(value).to_bitmask()) << (k * V::LEN);
        }
        found.trailing_zeros() as usize
    }

    /// Gives each lane the value of the lane that `sources` names there.
    #[inline(always)]
    pub(super) fn gather(self, mut sources: Self) -> Self {
        let parts = &self.0[..];
        for sources in &mut sources.0 {
            *sources = if K == 1 {
                parts[0].swizzle_dyn(sources.to_bytes())
            } else {
                // Each half of the row is 128 bytes, so the top bit of an index tells the half.
                let within = (*sources & 0x7f7f).to_bytes();
                let low = parts[0].concat_swizzle_dyn(parts[1], within);
                let high = parts[2].concat_swizzle_dyn(parts[3], within);
                sources.decision().select(high, low)
            };
        }
        sources
    }
}
