//! What can go wrong on the host.

pub(crate) mod agreement;

use std::path::{Path, PathBuf};

use pufkit_core::ErrorKind;

/// Why a call gave no result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Enrolment, reproduction or a stored format failed, as it would on a device.
    #[error(transparent)]
    Core(#[from] pufkit_core::Error),
    /// Measurements could not be read.
    #[error(transparent)]
    Data(#[from] pufkit_data::Error),
    /// Two radios did not agree on a key.
    #[error(transparent)]
    Agree(agreement::Error),
    /// A parameter is out of range, or does not go with the others.
    #[error("{name}: {problem}")]
    Parameter {
        /// The parameter.
        name: &'static str,
        /// What is wrong with it, and what would do.
        problem: String,
    },
    /// Stored data breaks its format.
    #[error("the {what} is invalid: {problem}")]
    Format {
        /// The kind of data.
        what: &'static str,
        /// What is wrong, and where.
        problem: String,
    },
    /// The request is unsafe or cannot be met.
    #[error("refused: {0}")]
    Refused(String),
    /// The system could not read or write a file.
    #[error("cannot {action} {}: {source}", path.display())]
    Io {
        /// What was tried.
        action: &'static str,
        /// The file.
        path: PathBuf,
        /// The system's error.
        source: std::io::Error,
    },
    /// An output file is there already.
    #[error("{} exists and was left as it is; choose another name, or force its replacement", .0.display())]
    Exists(PathBuf),
    /// The contents of a file caused an error.
    #[error("{}: {source}", path.display())]
    InFile {
        /// The file.
        path: PathBuf,
        /// The error.
        source: Box<Error>,
    },
    /// The caller stopped a long computation.
    #[error("interrupted")]
    Interrupted,
}

impl From<pufkit_coding::Invalid> for Error {
    fn from(error: pufkit_coding::Invalid) -> Self {
        Self::Core(error.into())
    }
}

impl From<pufkit_simd::Error> for Error {
    fn from(error: pufkit_simd::Error) -> Self {
        Self::parameter("vector kernel", error.to_string())
    }
}

impl From<agreement::Error> for Error {
    fn from(error: agreement::Error) -> Self {
        match error {
            agreement::Error::Interrupted => Self::Interrupted,
            other => Self::Agree(other),
        }
    }
}

impl Error {
    /// The class of this error.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Core(error) => error.kind(),
            Self::Agree(error) => error.kind(),
            Self::InFile { source, .. } => source.kind(),
            Self::Refused(_) => ErrorKind::Refused,
            _ => ErrorKind::BadInput,
        }
    }

    /// This error, blamed on the file at `path`.
    #[doc(hidden)]
    pub fn in_file(self, path: &Path) -> Self {
        Self::InFile {
            path: path.into(),
            source: Box::new(self),
        }
    }

    /// A [`Error::Parameter`].
    #[doc(hidden)]
    pub fn parameter(name: &'static str, problem: impl Into<String>) -> Self {
        Self::Parameter {
            name,
            problem: problem.into(),
        }
    }

    /// The system has no memory for work on the measurements.
    pub(crate) fn out_of_memory() -> Self {
        Self::Data(pufkit_data::Error::Io {
            place: "the measurements".into(),
            cause: std::io::ErrorKind::OutOfMemory.into(),
        })
    }

    /// Refuses the parameter `name` unless `value` lies in `range`.
    pub(crate) fn unless_in<T: PartialOrd + std::fmt::Debug>(
        name: &'static str,
        value: T,
        range: std::ops::RangeInclusive<T>,
    ) -> Result<T, Self> {
        if range.contains(&value) {
            return Ok(value);
        }
        let (low, high) = range.into_inner();
        Err(Self::parameter(
            name,
            format!("{value:?} is out of range; give {low:?} to {high:?}"),
        ))
    }
}
