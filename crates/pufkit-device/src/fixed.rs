//! Numbers that carry their binary places and their range in their type.

use core::ops::Neg;

use bytemuck::{Pod, Zeroable};

use crate::mask::Mask;
use crate::multiply;

/// A whole number of 2^−`PLACES`, which lies within ±2^`BITS`. `BITS` is at most 30.
///
/// A sum or a product goes to the type that the caller asks for. A sum that might not fit there does
/// not compile, and a product that might not is held within the range.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Fixed<const PLACES: u32, const BITS: u32>(i32);

/// A secret number of values, nodes or cells. A readout has at most 2¹⁸.
pub type Count = Fixed<0, 18>;

impl<const PLACES: u32, const BITS: u32> Fixed<PLACES, BITS> {
    /// The binary places.
    pub const PLACES: u32 = PLACES;
    /// The end of the range, in units.
    pub const MOST: i32 = 1 << BITS;
    /// 0.
    pub const ZERO: Self = Self(0);

    /// This many `units`, which the caller has shown to be in range.
    #[inline(always)]
    pub const fn new(units: i32) -> Self {
        const { assert!(BITS <= 30) };
        debug_assert!(-Self::MOST <= units && units <= Self::MOST);
        Self(units)
    }

    /// Whether [`Self::saturating`] would change these `units`.
    #[inline(always)]
    pub fn overflows(units: i64) -> Mask {
        let (high, low) = ((units >> 32) as i32, units as i32);
        // Within the range, all bits from `BITS` up equal the sign.
        let sign = Mask::negative(high).bits();
        Mask::nonzero((high ^ sign) | ((low >> BITS) ^ sign))
    }

    /// These `units`, held from −2^`BITS` to 2^`BITS` − 1.
    #[inline(always)]
    pub fn saturating(units: i64) -> Self {
        let end = (Self::MOST - 1) ^ Mask::negative((units >> 32) as i32).bits();
        Self::new(Self::overflows(units).select(end, units as i32))
    }

    /// The number in units of 2^−`PLACES`.
    #[inline(always)]
    pub const fn units(self) -> i32 {
        self.0
    }

    /// The same number in a wider range.
    #[inline(always)]
    pub fn widened<const WIDER: u32>(self) -> Fixed<PLACES, WIDER> {
        const { assert!(BITS <= WIDER) };
        Fixed::new(self.0)
    }

    /// The sum.
    #[inline(always)]
    pub fn plus<const OTHER: u32, const SUM: u32>(
        self,
        other: Fixed<PLACES, OTHER>,
    ) -> Fixed<PLACES, SUM> {
        const { assert!(BITS < SUM && OTHER < SUM) };
        Fixed::new(self.0 + other.0)
    }

    /// The difference.
    #[inline(always)]
    pub fn minus<const OTHER: u32, const SUM: u32>(
        self,
        other: Fixed<PLACES, OTHER>,
    ) -> Fixed<PLACES, SUM> {
        self.plus(-other)
    }

    /// The product, rounded down to the places of the result.
    #[inline(always)]
    pub fn times<const P: u32, const B: u32, const RESULT_P: u32, const RESULT_B: u32>(
        self,
        other: Fixed<P, B>,
    ) -> Fixed<RESULT_P, RESULT_B> {
        let dropped = const { PLACES + P - RESULT_P };
        let units = multiply::signed(self.0, other.0) >> dropped;
        if BITS + B <= RESULT_B + dropped {
            Fixed::new(units as i32)
        } else {
            Fixed::saturating(units)
        }
    }

    /// Whether it is below `other`.
    #[inline(always)]
    pub fn is_below<const OTHER: u32>(self, other: Fixed<PLACES, OTHER>) -> Mask {
        const { assert!(BITS < 30 || OTHER < 30) };
        Mask::less(self.0, other.0)
    }

    /// `other` if `condition` holds, and else this number.
    #[inline(always)]
    pub fn replaced_if(self, condition: Mask, other: Self) -> Self {
        Self::new(condition.select(other.0, self.0))
    }
}

impl<const PLACES: u32, const BITS: u32> Neg for Fixed<PLACES, BITS> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn saturation_holds_any_number_within_the_range() {
        let ends = [0, 1 << 20, 1 << 31, 1 << 32, 1 << 52, i64::MAX - 2];
        for units in ends.into_iter().flat_map(|end| end - 2..=end + 2) {
            for units in [units, -units] {
                let held = units.clamp(-1 << 20, (1 << 20) - 1);
                assert_eq!(i64::from(Fixed::<0, 20>::saturating(units).units()), held);
                let overflows = Fixed::<0, 20>::overflows(units).one();
                assert_eq!(overflows, i32::from(held != units));
            }
        }
    }

    #[test]
    fn a_product_has_the_places_and_the_range_of_its_type() {
        let (minus_one_and_a_half, five_quarters) = (Fixed::<1, 3>::new(-3), Fixed::<2, 3>::new(5));
        let exact: Fixed<3, 6> = minus_one_and_a_half.times(five_quarters);
        let rounded: Fixed<0, 6> = minus_one_and_a_half.times(five_quarters);
        let held: Fixed<3, 3> = minus_one_and_a_half.times(five_quarters);
        assert_eq!(
            [exact.units(), rounded.units(), held.units()],
            [-15, -2, -8]
        );
    }

    #[test]
    #[cfg(debug_assertions)]
    #[should_panic = "assertion failed"]
    fn a_debug_build_asserts_the_range() {
        Fixed::<0, 4>::new(17);
    }
}
