//! Why a command stopped, and the exit status that says so.

use pufkit::ErrorKind;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("{0}{flag}", flag = if matches!(.0, pufkit::Error::Exists(_)) { " (--force)" } else { "" })]
    Library(#[from] pufkit::Error),
    /// The arguments do not go together.
    #[error("{0}")]
    Usage(String),
    #[error("cannot write to standard output: {0}")]
    Stdout(std::io::Error),
}

impl From<pufkit::data::Error> for Failure {
    fn from(error: pufkit::data::Error) -> Self {
        Self::Library(error.into())
    }
}

impl From<pufkit_core::Error> for Failure {
    fn from(error: pufkit_core::Error) -> Self {
        Self::Library(error.into())
    }
}

impl Failure {
    pub fn status(&self) -> u8 {
        match self {
            // What a shell reports for a process that Ctrl-C ended.
            Self::Library(pufkit::Error::Interrupted) => 130,
            Self::Library(error) => match error.kind() {
                ErrorKind::NoKey => 1,
                ErrorKind::UnhealthyReadout | ErrorKind::Refused => 3,
                _ => 2,
            },
            Self::Usage(_) | Self::Stdout(_) => 2,
        }
    }
}
