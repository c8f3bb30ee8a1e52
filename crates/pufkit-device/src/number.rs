//! Numbers of any size, and their reciprocals, logarithms and roots, in integers.

use crate::mask::{Mask, clamp, leading_zeros};
use crate::multiply;
use crate::readout::Values;

/// The number ±`size` · 2^`exponent`.
#[derive(Clone, Copy)]
pub struct Number {
    is_negative: Mask,
    /// Below 2⁶³.
    size: u64,
    /// Within ±2¹².
    exponent: i32,
}

/// The place of the implied leading bit of a float's `size`.
const LEADING: i32 = 62;
/// The places that a whole number is given, so that `fixed` only ever has to drop some.
const SPARE: i32 = 31;

impl Number {
    /// `value` · 2^`exponent`. The value is above −2⁶³.
    #[inline(always)]
    pub fn new(value: i64, exponent: i32) -> Self {
        debug_assert!(exponent.abs() <= 1 << 12);
        let is_negative = Mask::negative((value >> 32) as i32);
        Self {
            is_negative,
            size: is_negative.wide_negate(value) as u64,
            exponent,
        }
    }

    /// Raw value `index`. Sets `not_finite` if it is infinite or no number. A subnormal one counts as 0.
    #[inline(never)]
    pub fn read(values: &Values<'_>, index: usize, not_finite: &mut Mask) -> Self {
        let whole = match values {
            Values::U16(values) => i64::from(values[index]),
            Values::I16(values) => i64::from(values[index]),
            Values::U32(values) => i64::from(values[index]),
            Values::I32(values) => i64::from(values[index]),
            Values::F32(values) => {
                let bits = values[index].to_bits() as i32;
                return Self::ieee(bits, 0, 8, not_finite);
            }
            Values::F64(values) => {
                let bits = values[index].to_bits();
                return Self::ieee((bits >> 32) as i32, bits as u32, 11, not_finite);
            }
        };
        Self::new(whole << SPARE, -SPARE)
    }

    /// From the bits of IEEE 754: a sign, an exponent of this `width`, and the fraction, which goes on in `low`.
    #[inline(always)]
    fn ieee(high: i32, low: u32, width: u32, not_finite: &mut Mask) -> Self {
        let all_ones = (1 << width) - 1;
        let biased = high >> (31 - width) & all_ones;
        *not_finite |= Mask::less(all_ones - 1, biased);
        let bits = i64::from(high) << 32 | i64::from(low);
        let fraction = (bits << (width + 1)) as u64 >> (64 - LEADING);
        Self {
            is_negative: Mask::negative(high),
            size: Mask::less(0, biased).wide_select(fraction as i64 | 1 << LEADING, 0) as u64,
            exponent: biased - all_ones / 2 - LEADING,
        }
    }

    #[inline(always)]
    fn is_nonzero(&self) -> Mask {
        Mask::nonzero((self.size >> 32) as i32 | self.size as i32)
    }

    /// Whether it is above 0.
    #[inline(always)]
    pub fn is_positive(&self) -> Mask {
        self.is_nonzero() & !self.is_negative
    }

    /// The number in units of 2^−`places`, rounded towards 0.
    ///
    /// A size of 2^`bits` − 2³² or more becomes that, which leaves room to add a dither. So does one
    /// that would need more places than it has, which is 2³² or more. `bits` is from 33 to 62.
    #[inline(never)]
    pub fn fixed(&self, places: i32, bits: u32) -> i64 {
        debug_assert!((33..=62).contains(&bits));
        let dropped = -self.exponent - places;
        let lacks_places = Mask::negative(dropped) & self.is_nonzero();
        // A shift of 64 bits by a secret amount might branch, so each half is shifted alone.
        let dropped = clamp(dropped, 0, 63);
        let (by_a_word, by) = (Mask::less(31, dropped), dropped & 31);
        let (high, low) = ((self.size >> 32) as i32, self.size as i32);
        let (high, low) = ((!by_a_word).keep(high), by_a_word.select(high, low));
        let low = (low as u32 >> by) as i32 | high << 1 << (31 - by);
        let high = high >> by;

        let most = (1 << (bits - 32)) - 1;
        let is_too_large = !Mask::less(high, most) | lacks_places;
        let (high, low) = (is_too_large.select(most, high), (!is_too_large).keep(low));
        self.is_negative
            .wide_negate(i64::from(high) << 32 | i64::from(low as u32))
    }

    /// The size as m · 2^e, where m has its leading 32 bits. It is from 2³¹ on, unless the size is 0.
    #[inline(never)]
    fn leading(&self) -> (u32, i32) {
        let (high, low) = ((self.size >> 32) as i32, self.size as i32);
        let is_long = Mask::nonzero(high);
        let (high, low) = (is_long.select(high, low), is_long.keep(low) as u32);
        let zeros = leading_zeros(high | 1);
        let mantissa = (high as u32) << zeros | low >> 1 >> (31 - zeros);
        (mantissa, self.exponent + is_long.keep(32) - zeros)
    }

    /// 32 bits that are the same for equal numbers, whatever type they were read from, and seldom for others.
    #[inline(always)]
    pub fn fingerprint(&self) -> u32 {
        let (mantissa, exponent) = self.leading();
        let others = (exponent << 1 | self.is_negative.one()).wrapping_mul(0x0101_0101);
        self.is_nonzero().keep(mantissa as i32 ^ others) as u32
    }

    /// One over the size, to 29 bits. It means nothing for a size of 0.
    pub fn reciprocal(&self) -> Self {
        /// The inverse of m/2³², which is from 1 to 2, has this many places.
        const PLACES: i32 = 30;
        let (mantissa, exponent) = self.leading();
        let times = |factor: u32| (multiply::unsigned(mantissa, factor) >> 32) as u32;
        // The straight line 48/17 − 32/17·x errs by at most 1/17, and each of Newton's steps squares that.
        const LINE: [u32; 2] = [
            ((48u64 << PLACES) / 17) as u32,
            ((32u64 << PLACES) / 17) as u32,
        ];
        let mut inverse = LINE[0] - times(LINE[1]);
        for _ in 0..3 {
            let correction = (2 << PLACES) - times(inverse);
            inverse = (multiply::unsigned(inverse, correction) >> PLACES) as u32;
        }
        Self {
            is_negative: Mask::FALSE,
            size: u64::from(inverse) << SPARE,
            exponent: -(exponent + 32) - PLACES - SPARE,
        }
    }

    /// The logarithm of the size to base 2: its whole part, and then this many binary `places`, at most 30.
    /// Each squaring gives one of them. It means nothing for a size of 0.
    pub fn log2(&self, places: u32) -> (i32, i32) {
        debug_assert!(places <= 30);
        let (mut mantissa, exponent) = self.leading();
        let mut fraction = 0;
        for _ in 0..places {
            let square = (multiply::unsigned(mantissa, mantissa) >> 32) as i32;
            let reaches_two = Mask::negative(square);
            mantissa = reaches_two.select(square, square << 1) as u32;
            fraction = 2 * fraction + reaches_two.one();
        }
        (exponent + 31, fraction)
    }
}

/// The whole part of the root of `square`, or 0 if that is negative. It lies within ±2⁶⁰.
pub fn root(square: i64) -> i32 {
    debug_assert!(square.abs() < 1 << 60);
    let mut root = 0;
    for place in (0..30).rev() {
        let larger = root | 1 << place;
        root = Mask::wide_less(square, multiply::signed(larger, larger)).select(root, larger);
    }
    root
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    fn read(values: Values<'_>) -> (Number, bool) {
        let mut not_finite = Mask::FALSE;
        let number = Number::read(&values, 0, &mut not_finite);
        (number, not_finite.one() == 0)
    }

    #[test]
    fn the_functions_agree_with_floating_point() {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..10_000 {
            let scale = rng.random_range(-100..100);
            let value = libm::ldexp(rng.random_range(-4.0..4.0), scale);
            let (single, count) = (value as f32, rng.random::<i32>() >> (scale & 15) | 1);
            for (values, value, scale) in [
                (Values::F64(&[value]), value, scale),
                (Values::F32(&[single]), single.into(), scale),
                (Values::I32(&[count]), count.into(), 29),
            ] {
                let (number, is_finite) = read(values);
                let (size, places) = (value.abs(), 45 - scale);
                assert!(is_finite);
                assert_eq!(number.fixed(places, 51), libm::ldexp(value, places) as i64);
                let places = 40 + libm::ilogb(size);
                let inverse = libm::ldexp(number.reciprocal().fixed(places, 51) as f64, -places);
                assert!((inverse * size - 1.0).abs() < 4e-9, "{value}");
                let (whole, fraction) = number.log2(30);
                let log = f64::from(whole) + libm::ldexp(fraction.into(), -30);
                assert!((log - libm::log2(size)).abs() < 4e-9, "{value}");
            }
            let square = rng.random_range(0..1i64 << 60) >> (scale & 63);
            assert_eq!(i64::from(root(square)), square.isqrt());
        }
    }

    #[test]
    fn extremes_saturate_and_what_is_not_finite_is_marked() {
        let of = |value: f64| {
            let (number, is_finite) = read(Values::F64(&[value]));
            is_finite.then(|| number.fixed(20, 51))
        };
        let most = (1 << 51) - (1 << 32);
        let found = [0.0, 1e-310, 1e300, -1e300, f64::INFINITY, f64::NAN].map(of);
        assert_eq!(
            found,
            [Some(0), Some(0), Some(most), Some(-most), None, None]
        );
        let counts = [0, 1].map(|count| read(Values::U16(&[count])).0.fixed(40, 51));
        assert_eq!(counts, [0, most]);
    }

    #[test]
    fn a_fingerprint_follows_the_value_and_not_its_type() {
        let mut earlier = 1;
        for count in -300..300i16 {
            let (single, double) = ([f32::from(count)], [f64::from(count)]);
            let own = read(Values::I16(&[count])).0.fingerprint();
            assert_eq!(read(Values::F32(&single)).0.fingerprint(), own);
            assert_eq!(read(Values::F64(&double)).0.fingerprint(), own);
            assert_ne!(core::mem::replace(&mut earlier, own), own);
        }
        assert_eq!(read(Values::F64(&[-0.0])).0.fingerprint(), 0);
    }
}
