//! Bits packed into bytes, least significant first.

/// Bit `index` of `bytes`, as 0 or 1.
#[inline]
pub fn bit(bytes: &[u8], index: usize) -> u8 {
    (bytes[index / 8] >> (index % 8)) & 1
}

/// The number of set bits in `bytes`.
#[doc(hidden)]
pub fn ones(bytes: &[u8]) -> usize {
    let mut ones = 0;
    for byte in bytes {
        ones += byte.count_ones() as usize;
    }
    ones
}

/// Appends bits to a zeroed buffer that was sized for them.
pub struct BitWriter<'a> {
    bytes: &'a mut [u8],
    position: usize,
}

impl<'a> BitWriter<'a> {
    /// A writer whose next bit is bit `position` of `bytes`.
    pub fn new(bytes: &'a mut [u8], position: usize) -> Self {
        Self { bytes, position }
    }

    /// Appends the low `width` bits of `value`.
    pub fn push(&mut self, value: u32, width: u32) {
        for shift in 0..width {
            self.bytes[self.position / 8] |= ((value >> shift) as u8 & 1) << (self.position % 8);
            self.position += 1;
        }
    }
}

/// Reads bits from a buffer whose length was checked.
#[derive(Clone)]
pub struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    /// A reader whose next bit is bit `position` of `bytes`.
    pub fn new(bytes: &'a [u8], position: usize) -> Self {
        Self { bytes, position }
    }

    /// The next `width` bits.
    pub fn take(&mut self, width: u32) -> u32 {
        let start = self.position;
        self.position += width as usize;
        (0..width).fold(0, |value, shift| {
            value | u32::from(bit(self.bytes, start + shift as usize)) << shift
        })
    }
}
