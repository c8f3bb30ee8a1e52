//! What the stored formats share: their start, the frame of tables, and numbers that are read in place.

use core::marker::PhantomData;

use bytemuck::{Pod, Zeroable};

use crate::fixed::Fixed;
use crate::{Error, Stored};

/// Checks the magic value and the version with which every stored format starts, and that at
/// least `shortest` bytes are there.
pub fn check_start(
    what: Stored,
    bytes: &[u8],
    magic: &[u8; 4],
    version: u16,
    shortest: usize,
) -> Result<(), Error> {
    if bytes.iter().zip(magic).any(|(found, own)| found != own) {
        return Err(Error::Magic(what));
    }
    if let [_, _, _, _, low, high, ..] = *bytes {
        let found = u16::from_le_bytes([low, high]);
        if found != version {
            return Err(Error::Version {
                what,
                version: found,
            });
        }
    }
    if bytes.len() < shortest {
        return Err(Error::Length {
            what,
            expected: shortest,
            found: bytes.len(),
        });
    }
    Ok(())
}

/// The version of both kinds of tables.
pub const TABLES_VERSION: u16 = 1;
/// Tables start with a magic value, the version, two zero bytes and their whole length.
pub const TABLES_HEADER_LEN: usize = 12;
/// They end with a checksum.
pub const TABLES_CHECKSUM_LEN: usize = 8;

pub(crate) const MALFORMED: Error = Error::Invalid {
    what: Stored::Tables,
    rule: "its parts do not fit one another",
};

/// Fletcher's checksum of 32-bit words. It shows damage, and no more: tables must be trusted.
/// SHA-256 of large tables would take as long as decoding.
pub fn tables_checksum(bytes: &[u8]) -> [u8; TABLES_CHECKSUM_LEN] {
    let (mut sum, mut sums) = (1u32, 0u32);
    for word in bytes.as_chunks().0 {
        sum = sum.wrapping_add(u32::from_le_bytes(*word));
        sums = sums.rotate_left(1).wrapping_add(sum);
    }
    (u64::from(sums) << 32 | u64::from(sum)).to_le_bytes()
}

/// What lies between the header and the checksum of tables with this `magic` value.
#[inline(always)]
pub(crate) fn tables_body<'a>(bytes: &'a [u8], magic: &[u8; 4]) -> Result<&'a [u8], Error> {
    let (what, shortest) = (Stored::Tables, TABLES_HEADER_LEN + TABLES_CHECKSUM_LEN);
    check_start(what, bytes, magic, TABLES_VERSION, shortest)?;
    let expected = bytemuck::from_bytes::<Word<usize>>(&bytes[8..TABLES_HEADER_LEN]).get();
    let found = bytes.len();
    if expected != found || !found.is_multiple_of(4) {
        return Err(Error::Length {
            what,
            expected,
            found,
        });
    }
    let (checked, stored) = bytes.split_at(found - TABLES_CHECKSUM_LEN);
    if tables_checksum(checked) != stored {
        return Err(Error::Checksum(what));
    }
    Ok(&checked[TABLES_HEADER_LEN..])
}

/// A number of the tables, which stands for a `T`: 32 bits, little-endian, at any alignment.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Word<T>([u8; 4], PhantomData<T>);

impl<T> From<i32> for Word<T> {
    fn from(bits: i32) -> Self {
        Self(bits.to_le_bytes(), PhantomData)
    }
}

impl<T> Word<T> {
    /// The number as it is stored.
    #[inline(always)]
    pub fn bits(&self) -> i32 {
        i32::from_le_bytes(self.0)
    }
}

impl Word<usize> {
    /// The size or index.
    #[inline(always)]
    pub fn get(&self) -> usize {
        u32::from_le_bytes(self.0) as usize
    }
}

impl<const PLACES: u32, const BITS: u32> Word<Fixed<PLACES, BITS>> {
    /// The number, which must be [in range](Self::is_in_range).
    #[inline(always)]
    pub fn get(&self) -> Fixed<PLACES, BITS> {
        Fixed::new(self.bits())
    }

    /// Its units without their sign.
    pub fn size(&self) -> u64 {
        self.bits().unsigned_abs().into()
    }

    /// Whether it lies in the range of its type.
    pub fn is_in_range(&self) -> bool {
        self.size() <= 1 << BITS
    }
}
