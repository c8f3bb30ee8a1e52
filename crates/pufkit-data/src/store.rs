//! Where the values of arrays and readouts lie: as numbers, or as the packed bits of a dump.

use std::{fmt::Display, ops::Range};

use crate::{
    error::Result,
    values::{Values, Wiped},
};

/// Bits, eight to a byte and the least significant first. Those beyond the last are 0.
#[derive(Default)]
pub(crate) struct Bits {
    bytes: Wiped<u8>,
    len: usize,
}

impl Bits {
    pub(crate) fn try_with_capacity(bits: usize, place: impl Display) -> Result<Self> {
        let bytes = Wiped::try_with_capacity(bits.div_ceil(8), place)?;
        Ok(Self { bytes, len: 0 })
    }

    pub(crate) fn try_reserve(&mut self, bits: usize, place: impl Display) -> Result<()> {
        self.bytes.try_reserve(bits.div_ceil(8), place)
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub(crate) fn into_bytes(self) -> Wiped<u8> {
        self.bytes
    }

    pub(crate) fn get(&self, at: usize) -> bool {
        (self.bytes[at / 8] >> (at % 8)) & 1 == 1
    }

    pub(crate) fn push(&mut self, bit: bool) {
        self.bytes.grow_to(self.len / 8 + 1, 0);
        self.bytes[self.len / 8] |= u8::from(bit) << (self.len % 8);
        self.len += 1;
    }

    /// Appends the bits of `bytes` that lie in `range`.
    pub(crate) fn extend(&mut self, bytes: &[u8], mut range: Range<usize>) {
        if self.len.is_multiple_of(8) && range.start.is_multiple_of(8) {
            let whole = &bytes[range.start / 8..range.end / 8];
            self.bytes.extend_from_slice(whole);
            self.len += 8 * whole.len();
            range.start += 8 * whole.len();
        }
        range.for_each(|at| self.push((bytes[at / 8] >> (at % 8)) & 1 == 1));
    }
}

pub(crate) enum Store {
    Values(Values),
    Bits(Bits),
}

impl From<Values> for Store {
    fn from(values: Values) -> Self {
        Self::Values(values)
    }
}

impl Store {
    /// An empty store with room for `count` values, which are `packed` bits or else numbers.
    pub(crate) fn try_with_capacity(
        packed: bool,
        count: usize,
        place: impl Display,
    ) -> Result<Self> {
        match packed {
            true => Bits::try_with_capacity(count, place).map(Self::Bits),
            false => Values::try_with_capacity(count, place).map(Self::Values),
        }
    }

    pub(crate) fn is_packed(&self) -> bool {
        matches!(self, Self::Bits(_))
    }

    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Values(values) => values.len(),
            Self::Bits(bits) => bits.len(),
        }
    }

    pub(crate) fn get(&self, at: usize) -> f64 {
        match self {
            Self::Values(values) => values[at],
            Self::Bits(bits) => f64::from(bits.get(at)),
        }
    }

    /// Appends a value, which among bits is 0 or 1.
    pub(crate) fn push(&mut self, value: f64) {
        match self {
            Self::Values(values) => values.push(value),
            Self::Bits(bits) => bits.push(value == 1.0),
        }
    }

    /// Appends this `range` of another store.
    pub(crate) fn extend(&mut self, other: &Self, range: Range<usize>) {
        match (self, other) {
            (Self::Values(own), Self::Values(other)) => own.extend_from_slice(&other[range]),
            (Self::Bits(own), Self::Bits(other)) => own.extend(other.bytes(), range),
            (own, other) => range.for_each(|at| own.push(other.get(at))),
        }
    }
}
