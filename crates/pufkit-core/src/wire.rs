//! The little-endian fields that the stored formats are made of.
//!
//! Each part of a profile is generic over its [`Table`]s, so that one definition serves the
//! device, which reads them in place from flash, and the host, which owns and edits them.

use pufkit_coding::Table;
pub use pufkit_device::stored::check_start;

use crate::{Error, Stored};

/// A [`Table`] that is read in place from a stored profile, at any alignment.
#[derive(Clone, Copy, Debug)]
pub struct InPlace<'a>(&'a [[u8; 4]]);

impl InPlace<'_> {
    pub(crate) const EMPTY: Self = Self(&[]);
}

impl Table for InPlace<'_> {
    fn len(&self) -> usize {
        self.0.len()
    }

    fn at(&self, index: usize) -> f32 {
        f32::from_le_bytes(self.0[index])
    }
}

#[cfg(feature = "host")]
impl From<InPlace<'_>> for alloc::vec::Vec<f32> {
    fn from(table: InPlace<'_>) -> Self {
        table.values().collect()
    }
}

/// The error for a profile that breaks `rule`.
pub fn invalid(rule: &'static str) -> Error {
    Error::Invalid {
        what: Stored::Profile,
        rule,
    }
}

/// Refuses a profile unless `holds`.
pub fn require(holds: bool, rule: &'static str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(invalid(rule)) }
}

/// Takes the fields of a profile off the front of its bytes.
pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    fn take(&mut self, len: usize) -> Result<&'a [u8], Error> {
        self.0
            .split_off(..len)
            .ok_or(invalid("a field runs past its end"))
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let mut array = [0; N];
        array.copy_from_slice(self.take(N)?);
        Ok(array)
    }

    /// One byte.
    pub fn u8(&mut self) -> Result<u8, Error> {
        self.array().map(u8::from_le_bytes)
    }

    /// A count, stored in four bytes.
    pub fn count(&mut self) -> Result<usize, Error> {
        self.array().map(|bytes| u32::from_le_bytes(bytes) as usize)
    }

    /// A single-precision number.
    pub fn f32(&mut self) -> Result<f32, Error> {
        self.array().map(f32::from_le_bytes)
    }

    /// A double-precision number.
    pub fn f64(&mut self) -> Result<f64, Error> {
        self.array().map(f64::from_le_bytes)
    }

    /// One byte that picks from `choices` by position.
    pub fn choice<C: Copy>(&mut self, choices: &[C], rule: &'static str) -> Result<C, Error> {
        choices
            .get(usize::from(self.u8()?))
            .copied()
            .ok_or(invalid(rule))
    }

    /// A count and that many bytes.
    pub fn bytes(&mut self) -> Result<&'a [u8], Error> {
        let len = self.count()?;
        self.take(len)
    }

    /// A count and that many single-precision numbers.
    pub fn table<T: From<InPlace<'a>>>(&mut self) -> Result<T, Error> {
        let len = self.count()?.saturating_mul(4);
        Ok(InPlace(self.take(len)?.as_chunks().0).into())
    }
}

/// Appends fields as [`Reader`] takes them.
#[cfg(feature = "host")]
#[derive(Default)]
pub struct Writer(pub alloc::vec::Vec<u8>);

#[cfg(feature = "host")]
impl Writer {
    /// One byte.
    pub fn u8(&mut self, value: u8) {
        self.0.push(value);
    }

    /// A count. One that does not fit four bytes is stored as the largest, which no rule allows.
    pub fn count(&mut self, value: usize) {
        self.0
            .extend(u32::try_from(value).unwrap_or(u32::MAX).to_le_bytes());
    }

    /// A single-precision number.
    pub fn f32(&mut self, value: f32) {
        self.0.extend(value.to_le_bytes());
    }

    /// A double-precision number.
    pub fn f64(&mut self, value: f64) {
        self.0.extend(value.to_le_bytes());
    }

    /// A count and that many bytes.
    pub fn bytes(&mut self, bytes: &[u8]) {
        self.count(bytes.len());
        self.0.extend(bytes);
    }

    /// A count and that many single-precision numbers.
    pub fn table(&mut self, table: &impl Table) {
        self.count(table.len());
        table.values().for_each(|value| self.f32(value));
    }
}
