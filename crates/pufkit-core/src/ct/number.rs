//! Numbers of any size, and their reciprocals, logarithms and roots, in integers.

use super::mask::{clamp, leading_zeros, less, negative, nonzero, select, wide_less, wide_select};
use crate::readout::Values;

/// Fixed-point values saturate at ±2^this, so that sums over [`MAX_REPEATS`] pairs fit.
const MOST_BITS: u32 = 51;
/// The most readouts that are averaged.
pub const MAX_REPEATS: usize = 1024;

/// The number ±`size` · 2^`exponent`. The size is under 2⁶³.
#[derive(Clone, Copy)]
pub struct Number {
    /// A mask.
    pub negative: i32,
    pub size: u64,
    exponent: i32,
}

impl Number {
    /// `value` · 2^`exponent`.
    #[inline(always)]
    pub fn new(value: i64, exponent: i32) -> Self {
        let negative = negative((value >> 32) as i32);
        Self {
            negative,
            size: ((value ^ i64::from(negative)) - i64::from(negative)) as u64,
            exponent,
        }
    }

    /// Raw value `index`. Sets `bad` if it is not finite. A subnormal number counts as 0.
    #[inline(always)]
    pub fn read(values: &Values<'_>, index: usize, bad: &mut i32) -> Self {
        let whole = match values {
            Values::U16(values) => i64::from(values[index]),
            Values::I16(values) => i64::from(values[index]),
            Values::U32(values) => i64::from(values[index]),
            Values::I32(values) => i64::from(values[index]),
            Values::F32(values) => {
                let bits = values[index].to_bits() as i32;
                return Self::float(bits, [bits >> 23 & 255, 255], (bits as u64) << 41, bad);
            }
            Values::F64(values) => {
                let bits = values[index].to_bits();
                let high = (bits >> 32) as i32;
                return Self::float(high, [high >> 20 & 2047, 2047], bits << 12, bad);
            }
        };
        Self::new(whole << 31, -31)
    }

    #[inline(always)]
    fn float(sign: i32, [biased, most]: [i32; 2], fraction: u64, bad: &mut i32) -> Self {
        *bad |= less(most - 1, biased);
        Self {
            negative: negative(sign),
            size: wide_select(less(0, biased), (fraction >> 2 | 1 << 62) as i64, 0) as u64,
            exponent: biased - most / 2 - 62,
        }
    }

    /// The number with `point` binary places. It can only lose places, so its size must be large.
    #[inline(never)]
    pub fn fixed(self, point: i32) -> i64 {
        let by = clamp(-self.exponent - point, 0, 63);
        let (far, by) = (less(31, by), by & 31);
        let (high, low) = ((self.size >> 32) as i32, self.size as i32);
        let (high, low) = (high & !far, select(far, high, low) as u32);
        let (high, low) = (high >> by, low >> by | (high as u32) << 1 << (31 - by));
        let beyond = nonzero(high >> (MOST_BITS - 32));
        let size = wide_select(
            beyond,
            1 << MOST_BITS,
            i64::from(high) << 32 | i64::from(low),
        );
        (size ^ i64::from(self.negative)) - i64::from(self.negative)
    }

    /// The leading 32 bits of the size, and their exponent.
    #[inline(never)]
    fn leading(self) -> (u32, i32) {
        let (high, low) = ((self.size >> 32) as i32, self.size as i32);
        let long = nonzero(high);
        let (high, low) = (select(long, high, low), (low & long) as u32);
        let zeros = leading_zeros(high | 1);
        let exponent = self.exponent + (32 & long) - zeros;
        ((high as u32) << zeros | low >> 1 >> (31 - zeros), exponent)
    }

    /// One over the size, to 29 bits, by Newton's method from the best straight line.
    pub fn reciprocal(self) -> Self {
        let (size, exponent) = self.leading();
        let times = |factor: u32| ((u64::from(size) * u64::from(factor)) >> 32) as u32;
        let mut inverse = ((48u64 << 30) / 17) as u32 - times(((32u64 << 30) / 17) as u32);
        for _ in 0..3 {
            let correction = (1u32 << 31).wrapping_sub(times(inverse));
            inverse = ((u64::from(inverse) * u64::from(correction)) >> 30) as u32;
        }
        Self {
            negative: 0,
            size: u64::from(inverse) << 31,
            exponent: -93 - exponent,
        }
    }

    /// The logarithm of the size to base 2, with up to 30 binary `places`. Each squaring gives one.
    pub fn log2(self, places: u32) -> i64 {
        let (mut size, exponent) = self.leading();
        let mut log = i64::from(exponent + 31);
        for _ in 0..places {
            let square = ((u64::from(size) * u64::from(size)) >> 32) as i32;
            let doubled = negative(square);
            size = select(doubled, square, square << 1) as u32;
            log = 2 * log - i64::from(doubled);
        }
        log
    }
}

/// The bits of raw value `index`, folded into 32.
#[inline(always)]
pub fn bits(values: &Values<'_>, index: usize) -> u32 {
    match values {
        Values::U16(values) => values[index].into(),
        Values::I16(values) => (values[index] as u16).into(),
        Values::U32(values) => values[index],
        Values::I32(values) => values[index] as u32,
        Values::F32(values) => values[index].to_bits(),
        Values::F64(values) => {
            let bits = values[index].to_bits();
            (bits >> 32) as u32 ^ (bits as u32).rotate_left(7)
        }
    }
}

/// The whole part of the root of `square`, which is under 2⁶⁰, or 0 if that is negative.
pub fn root(square: i64) -> i32 {
    (0..30).rev().fold(0, |root, place| {
        let more = root | 1 << place;
        select(
            wide_less(square, i64::from(more) * i64::from(more)),
            root,
            more,
        )
    })
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_functions_agree_with_floating_point() {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..10_000 {
            let scale = rng.random_range(-100..100);
            let value = libm::ldexp(rng.random_range(-4.0..4.0), scale);
            let (single, count) = (value as f32, rng.random::<i32>() >> (scale & 15) | 1);
            let (doubles, singles, counts) = ([value], [single], [count]);
            for (values, value, scale) in [
                (Values::F64(&doubles), value, scale),
                (Values::F32(&singles), single.into(), scale),
                (Values::I32(&counts), count.into(), 29),
            ] {
                let mut bad = 0;
                let number = Number::read(&values, 0, &mut bad);
                let (size, point) = (value.abs(), 45 - scale);
                assert_eq!(
                    (number.fixed(point), bad),
                    (libm::ldexp(value, point) as i64, 0)
                );
                let point = 40 + libm::ilogb(size);
                let inverse = libm::ldexp(number.reciprocal().fixed(point) as f64, -point);
                assert!((inverse * size - 1.0).abs() < 4e-9, "{value}");
                let log = libm::ldexp(number.log2(30) as f64, -30);
                assert!((log - libm::log2(size)).abs() < 4e-9, "{value}");
            }
            let square = rng.random_range(0..1i64 << 60) >> (scale & 63);
            assert_eq!(i64::from(root(square)), square.isqrt());
        }
    }

    #[test]
    fn extremes_saturate_and_what_is_not_finite_is_marked() {
        let values = [0.0, 1e-310, 1e300, -1e300, f64::INFINITY, f64::NAN];
        let read = |index| {
            let mut bad = 0;
            (
                Number::read(&Values::F64(&values), index, &mut bad).fixed(20),
                bad,
            )
        };
        let most = 1 << MOST_BITS;
        assert_eq!(
            [0, 1, 2, 3].map(read),
            [(0, 0), (0, 0), (most, 0), (-most, 0)]
        );
        assert_eq!([4, 5].map(|index| read(index).1), [-1, -1]);
    }
}
