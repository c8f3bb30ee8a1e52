//! The random generator that the caller lends.

use crate::Error;

/// A cryptographic random generator. Any `FnMut(&mut [u8]) -> Result<(), E>` is one.
pub trait RandomSource {
    /// Fills `bytes`, or fails with [`Error::Random`].
    fn fill(&mut self, bytes: &mut [u8]) -> Result<(), Error>;
}

impl<E, F: FnMut(&mut [u8]) -> Result<(), E>> RandomSource for F {
    fn fill(&mut self, bytes: &mut [u8]) -> Result<(), Error> {
        self(bytes).map_err(|_| Error::Random)
    }
}

/// Fills a salt or nonce of 16 bytes or more, and refuses a source that gives one byte throughout.
pub(crate) fn fresh_nonce(random: &mut dyn RandomSource, nonce: &mut [u8]) -> Result<(), Error> {
    random.fill(nonce)?;
    if nonce
        .iter()
        .fold(0, |differing, byte| differing | (byte ^ nonce[0]))
        == 0
    {
        Err(Error::Random)
    } else {
        Ok(())
    }
}
