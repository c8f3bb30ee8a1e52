//! The one description of a scheme, from which both stored forms of a profile are made.

use pufkit_coding::channel::Channel;
use pufkit_core::host::{Conditioning, MAX_NODES, MIN_NODES, Screening};
use serde::{Deserialize, Serialize};

use super::{Basis, FailureMethod};
use crate::Error;
use crate::compile::Flaws;
use crate::scheme::{Codec, Coding};

/// Everything in a profile. [`Profile::new`](super::Profile::new) checks it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Spec {
    pub(crate) source: Source,
    /// The regions of a node, and its noise.
    pub(crate) channel: Channel<Vec<f32>>,
    pub(crate) coding: Coding,
    /// The longest list that the decoder tries.
    pub(crate) list: usize,
    /// The threshold of the fit test.
    pub(crate) fit_bits: usize,
    pub(crate) secure_bits: usize,
    pub(crate) basis: Basis,
    pub(crate) assurance: Assurance,
    /// The length of a whole readout, if the source takes only its first values.
    pub(crate) whole_values: Option<usize>,
    /// One for each device that it was designed on, ascending.
    pub(crate) design_devices: Vec<Fingerprint>,
    /// Whether it was read in version 1 or 2. It is then written so again, and keeps its digest.
    pub(crate) predates_version_3: bool,
}

/// The start of the digest of one readout. It is hex in JSON.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub(crate) struct Fingerprint(pub(crate) [u8; 4]);

impl From<Fingerprint> for String {
    fn from(fingerprint: Fingerprint) -> Self {
        hex::encode(fingerprint.0)
    }
}

impl TryFrom<String> for Fingerprint {
    type Error = hex::FromHexError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        hex::FromHex::from_hex(text).map(Self)
    }
}

/// What a readout is, and how it becomes nodes.
#[derive(Clone, Debug, PartialEq)]
#[expect(clippy::large_enum_variant, reason = "a profile has only one")]
pub(crate) enum Source {
    /// Raw values, such as the counts of oscillators.
    Analog(Analog),
    /// One-bit cells, such as those of SRAM.
    Cells(Memory),
}

/// From raw values to nodes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Analog {
    pub(crate) conditioning: Conditioning<Vec<f32>>,
    /// What a readout may look like.
    pub(crate) screening: Screening,
    /// Only a profile with a limit of admission has any.
    pub(crate) flaws: Flaws,
}

/// From one-bit cells to nodes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Memory {
    /// The byte of a dump at which the cells start.
    pub(crate) offset: u32,
    /// Their address in the device, if it is known.
    pub(crate) address: Option<u32>,
    /// Only weighted pairs have these limits.
    pub(crate) weighting: Option<Weighting>,
    /// How the cells are chosen and screened.
    pub(crate) cells: Cells,
    /// The cells, or pairs of cells, that enrolment chooses.
    pub(crate) nodes: usize,
}

/// What a boot may look like that goes into the weights of pairs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Weighting {
    /// The fewest pairs that must differ the same way at every boot.
    pub(crate) least_firm: usize,
    /// The most by which the readings of two boots differ, added up over the pairs.
    pub(crate) most_changes: usize,
    /// The most cells of a thousand that may have flipped in a boot that renews the weights.
    pub(crate) most_flips: usize,
}

/// Which cells become nodes, and what their memory may look like.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Cells {
    /// The cells in one readout.
    pub(crate) count: usize,
    /// The fewest boots that enrolment takes.
    pub(crate) boots: usize,
    /// A pair is usable if its cells differ one way in this many more boots than the other way.
    pub(crate) strength: usize,
    /// Enrolment refuses this many bytes in a row that repeat earlier ones.
    pub(crate) repeated_run: usize,
    /// It refuses this many in a row that are the same at all boots, unless this is 0.
    pub(crate) still_run: usize,
}

/// What the design found. No key depends on its meaning, but the digest covers it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Assurance {
    /// The probability that a reproduction fails, under the profile's noise.
    pub(crate) failure: f64,
    pub(crate) failure_method: FailureMethod,
    /// The source model and other assumptions, a sentence each, for people.
    pub(crate) notes: Vec<String>,
}

pub(super) fn invalid(problem: impl ToString) -> Error {
    Error::Format {
        what: "profile",
        problem: problem.to_string(),
    }
}

impl Source {
    pub(crate) fn nodes(&self) -> usize {
        match self {
            Self::Analog(analog) => analog.conditioning.nodes(),
            Self::Cells(memory) => memory.nodes,
        }
    }

    /// Whether the nodes are weighted pairs of cells.
    pub(crate) fn is_weighted(&self) -> bool {
        matches!(self, Self::Cells(memory) if memory.weighting.is_some())
    }

    /// The values in one readout.
    pub(crate) fn raw_values(&self) -> usize {
        match self {
            Self::Analog(analog) => analog.conditioning.raw_values,
            Self::Cells(memory) => memory.cells.count,
        }
    }

    /// The length of the scratch that making nodes of a readout takes.
    pub(crate) fn scratch_len(&self) -> usize {
        match self {
            Self::Analog(analog) => analog.conditioning.scratch_len(),
            Self::Cells(_) => 0,
        }
    }

    /// Refuses a source whose nodes no code can be built for.
    pub(crate) fn check(&self) -> Result<(), Error> {
        match self {
            Self::Analog(analog) => Ok(analog.conditioning.check()?),
            Self::Cells(memory) if (MIN_NODES..=MAX_NODES).contains(&memory.nodes) => Ok(()),
            Self::Cells(memory) => Err(invalid(format!(
                "it has {} nodes, and must have {MIN_NODES} to {MAX_NODES}",
                memory.nodes
            ))),
        }
    }
}

impl Spec {
    pub(crate) fn nodes(&self) -> usize {
        self.source.nodes()
    }

    /// The same with this failure rate.
    pub(crate) fn stating(mut self, failure: f64, method: FailureMethod) -> Self {
        (self.assurance.failure, self.assurance.failure_method) = (failure.min(1.0), method);
        self
    }

    /// Checks the fields and makes the codec. Core checks the other rules on the binary form.
    pub(super) fn checked_codec(&self) -> Result<Codec, Error> {
        self.source.check()?;
        self.check_whole_values()?;
        self.channel.check(self.nodes())?;
        if !(0.0..=1.0).contains(&self.assurance.failure) {
            return Err(invalid("the failure rate must be from 0 to 1"));
        }
        if self
            .assurance
            .notes
            .iter()
            .any(|note| note.contains(char::is_control))
        {
            return Err(invalid("a note holds a control character"));
        }
        self.coding.codec(&self.channel.regions, self.nodes())
    }
}
