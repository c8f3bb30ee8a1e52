//! The random amounts by which enrolment moves values that would else pile up in few cells.

use super::raw::Fraction;
use crate::{Error, RandomSource};

/// The dither of one node.
#[derive(Clone, Copy)]
pub struct Dither([i16; 2]);

impl Dither {
    /// A fresh one, of four random bytes.
    pub fn draw(random: &mut dyn RandomSource) -> Result<Self, Error> {
        let mut bytes = [[0; 2]; 2];
        random.fill(bytes.as_flattened_mut())?;
        Ok(Self([
            i16::from_le_bytes(bytes[0]),
            i16::from_le_bytes(bytes[1]),
        ]))
    }

    /// Screening's stand-in for it, without which coarse values do not follow the source. It hides
    /// nothing, and so need not be random.
    #[inline(never)]
    pub fn fixed(node: usize) -> Self {
        let hash = scatter(node as u32) ^ 0x8000_8000;
        Self([(hash >> 16) as i16, hash as i16])
    }

    /// The part of a step that moves the node's first raw value.
    #[inline(always)]
    pub fn first(self) -> Fraction {
        Fraction::new(self.0[0].into())
    }

    /// The same for the second of a pair.
    #[inline(always)]
    pub fn second(self) -> Fraction {
        Fraction::new(self.0[1].into())
    }

    /// Where in a range the node is put, if it is put anywhere. The wrapped sum of the two parts is
    /// uniform too, and independent of either.
    #[inline(always)]
    pub fn place(self) -> Fraction {
        Fraction::new(self.0[0].wrapping_add(self.0[1]).wrapping_add(1).into())
    }
}

/// 32 bits that are free of pattern: the last step of MurmurHash3.
#[inline(always)]
pub fn scatter(mut hash: u32) -> u32 {
    hash = (hash ^ (hash >> 16)).wrapping_mul(0x85eb_ca6b);
    hash = (hash ^ (hash >> 13)).wrapping_mul(0xc2b2_ae35);
    hash ^ (hash >> 16)
}
