//! What the kernels refuse.

use pufkit_coding::polar::list::MAX_LONG_LIST;

/// Four levels of the most nodes, for schemes that code all label bits as one word.
pub(crate) const MAX_LENGTH: usize = 1 << 18;

/// A request that the kernels cannot serve.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The back end asked for is unknown, or this processor lacks it.
    #[error(
        "PUFKIT_BACKEND is {name:?}, but this processor offers {offered}; name one of those or unset it"
    )]
    Backend {
        /// The name that was given.
        name: String,
        /// The names that would do.
        offered: String,
    },
    /// The code is empty or too long.
    #[error("a polar code of length {0} is not supported; use 1 to {MAX_LENGTH}")]
    CodeLength(usize),
    /// The list is empty or too long.
    #[error("a list of {0} paths is not supported; use 1 to {MAX_LONG_LIST}")]
    ListSize(usize),
    /// A slice does not have the length that the code and the other arguments imply.
    #[error("{what}: expected {expected} values, found {found}")]
    Length {
        /// The argument at fault.
        what: &'static str,
        /// The length it should have.
        expected: usize,
        /// The length it has.
        found: usize,
    },
}

pub(crate) fn check_length(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found {
        Ok(())
    } else {
        Err(Error::Length {
            what,
            expected,
            found,
        })
    }
}
