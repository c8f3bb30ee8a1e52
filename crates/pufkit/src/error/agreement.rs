//! Why two ends did not get a key.

use pufkit_core::{ErrorKind, Stored};

/// Why an offer was not made or not opened. No variant holds a measured value.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An option is out of its range.
    #[error("{0}")]
    Option(&'static str),
    /// The bytes do not start with an offer's magic value.
    #[error(
        "this is not a pufkit offer: it does not start with the magic value; check the file name"
    )]
    Magic,
    /// The offer has this format version, which this build does not know.
    #[error(
        "the offer has format version {0}, which this pufkit does not know: it is damaged, or needs a newer release"
    )]
    Version(u16),
    /// The offer is cut short or altered, or breaks this rule of its format.
    #[error("the offer is damaged: {0}; ask for it again")]
    Damaged(&'static str),
    /// The trace has other subcarriers than the offerer's, or is real where that is complex.
    #[error(
        "the trace has {} a probe but the other end's has {}; read both logs with the same options",
        shape(*.found), shape(*.expected)
    )]
    Shape {
        /// The subcarriers of this trace, and whether it is complex.
        found: (usize, bool),
        /// Those of the offerer's.
        expected: (usize, bool),
    },
    /// The trace has this many subcarriers, which is over the limit.
    #[error(
        "the trace has {0} subcarriers and the limit is 16,384; check which way its probes run"
    )]
    TooWide(usize),
    /// One end has sequence numbers and the other has none.
    #[error(
        "one end's probes have sequence numbers and the other's have none; give the sequence column at both ends or at neither"
    )]
    Numbering,
    /// The two ends do not have the same probes on the same channels.
    #[error(
        "the trace {} but the other end's probes are {}; give the channel column at both ends or at neither, and check that the logs are aligned",
        found.map_or("names no channels".into(), |found| format!("is {}", on(found))), on(*.expected)
    )]
    Channels {
        /// The channels that this trace has the probes on, if it names any.
        found: Option<usize>,
        /// Those of the offerer's, which is 1 if it names none.
        expected: usize,
    },
    /// The trace lacks too many of the offer's probes.
    #[error(
        "the trace holds only {found} of the {expected} probes needed; use the log of the same exchange"
    )]
    Missing {
        /// The probes that it has.
        found: usize,
        /// The probes of the offer or of the window.
        expected: usize,
    },
    /// The trace has only this many values.
    #[error("the trace is refused: its {0} values are too few for a key; record more probes")]
    TooShort(usize),
    /// The trace is constant, or moves by no more than its rounding.
    #[error(
        "the channel is refused as flat: it varies by no more than the radio's rounding; probe while something moves"
    )]
    Flat,
    /// The trace repeats itself.
    #[error(
        "the channel is refused as periodic: it repeats after {0} steps, so others can predict it; check the log, and probe while something moves at random"
    )]
    Periodic(usize),
    /// The trace goes over an earlier stretch again, at any pace and in either direction.
    #[error(
        "the channel is refused as periodic or retraced: near probe {probe} the log repeats what it did near probe {earlier}, so others can measure it too; move along a path that does not return"
    )]
    Retraced {
        /// About where it does so.
        probe: usize,
        /// About where the earlier stretch is.
        earlier: usize,
    },
    /// What is new in each probe is lost in the noise.
    #[error(
        "the channel is refused as predictable: each probe adds less than its own noise to what the earlier ones tell; probe for longer while something moves, or state the SNR if it is better"
    )]
    Predictable,
    /// No code leaves enough bits once the charges are taken off.
    #[error(
        "the channel is refused: it gives {0} secure bits and a key needs 128; record more probes, or state the SNR if it is better"
    )]
    TooFewSecureBits(usize),
    /// The offer uses a scheme or setting that the accepting side does not allow.
    #[error(
        "the offer is refused: {0}; no release of pufkit makes such an offer, so it may be forged"
    )]
    Policy(&'static str),
    /// By the accepting side's own trace, the offer leaves too few bits.
    #[error(
        "the offer is refused: by this end's own trace it leaves {found} secure bits and {needed} are needed; it is forged, or made for another trace or a weaker policy"
    )]
    Weak {
        /// The secure bits by this end's count.
        found: usize,
        /// The bits of the key or of the policy.
        needed: usize,
    },
    /// Decoding failed, or the decoded word does not fit the trace.
    #[error(
        "no key: the trace does not open the offer. The two ends did not see the same channel well enough, their logs are not aligned, or the offer was altered"
    )]
    NoKey,
    /// The caller stopped an evaluation.
    #[error("interrupted")]
    Interrupted,
    /// Enrolment, reproduction or key derivation failed for another reason.
    #[error(transparent)]
    Core(pufkit_core::Error),
}

impl Error {
    /// The class of this error.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Option(_)
            | Self::Magic
            | Self::Version(_)
            | Self::Damaged(_)
            | Self::Shape { .. }
            | Self::TooWide(_)
            | Self::Numbering
            | Self::Channels { .. }
            | Self::Interrupted
            | Self::Missing { .. } => ErrorKind::BadInput,
            Self::Flat | Self::Periodic(_) | Self::Retraced { .. } | Self::Predictable => {
                ErrorKind::UnhealthyReadout
            }
            Self::TooShort(_) | Self::TooFewSecureBits(_) | Self::Policy(_) | Self::Weak { .. } => {
                ErrorKind::Refused
            }
            Self::NoKey => ErrorKind::NoKey,
            Self::Core(error) => error.kind(),
        }
    }
}

/// The profile and the helper data travel inside the offer, so their faults are the offer's.
impl From<pufkit_core::Error> for Error {
    fn from(error: pufkit_core::Error) -> Self {
        use pufkit_core::Error as Core;
        match error {
            Core::NoKey => Self::NoKey,
            Core::Invalid { rule, .. } => Self::Damaged(rule),
            Core::WrongProfile => Self::Damaged("its helper data belongs to another profile"),
            Core::Magic(what)
            | Core::Checksum(what)
            | Core::Version { what, .. }
            | Core::Length { what, .. } => Self::Damaged(match what {
                Stored::Profile => "its profile is cut short or altered",
                _ => "its helper data is cut short or altered",
            }),
            other => Self::Core(other),
        }
    }
}

fn shape((subcarriers, complex): (usize, bool)) -> String {
    let kind = if complex { "complex" } else { "real" };
    format!(
        "{subcarriers} {kind} value{}",
        if subcarriers == 1 { "" } else { "s" }
    )
}

fn on(channels: usize) -> String {
    match channels {
        1 => "on one frequency".into(),
        _ => format!("on {channels} channels"),
    }
}

/// Refuses an offer as damaged unless `holds`.
pub(crate) fn require(holds: bool, rule: &'static str) -> Result<(), Error> {
    if holds {
        Ok(())
    } else {
        Err(Error::Damaged(rule))
    }
}
