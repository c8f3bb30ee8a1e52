//! The working memory that the caller lends.

use zeroize::Zeroize;

use crate::Error;

/// The bytes that aligning the memory for words may cost.
pub(crate) const PADDING: usize = 3;

/// The caller's memory. It is wiped when it is given back, on every path.
pub struct Workspace<'a>(&'a mut [u8]);

impl<'a> Workspace<'a> {
    /// Takes charge of `bytes`, which may have any alignment.
    pub fn new(bytes: &'a mut [u8]) -> Self {
        Self(bytes)
    }

    /// The first `needed` bytes, if it has as many.
    pub fn bytes(&mut self, needed: usize) -> Result<&mut [u8], Error> {
        let found = self.0.len();
        self.0.get_mut(..needed).ok_or(Error::Buffer {
            buffer: "workspace",
            needed,
            found,
        })
    }

    /// The same less `PADDING` bytes, so that they start at a whole word.
    pub fn aligned(&mut self, needed: usize) -> Result<&mut [u8], Error> {
        let bytes = self.bytes(needed)?;
        let skipped = bytes.as_ptr().addr().wrapping_neg() % 4;
        Ok(&mut bytes[skipped..][..needed - PADDING])
    }
}

impl Drop for Workspace<'_> {
    fn drop(&mut self) {
        self.0.zeroize();
    }
}
