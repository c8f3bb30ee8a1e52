//! What a profile lists about one of the paper's schemes. Nothing here is recomputed later.

use serde::{Deserialize, Serialize};

use super::Coding;
use super::bch::OuterCode;
use super::codec::Codec;
use super::helper::Alignment;
use super::shaping::trellis::ShapingCode;
use crate::profile::{Frozen, Spec};
use crate::{Error, HelperScheme};

/// A scheme that runs on the host only. [`Scheme::check`] checks it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Scheme {
    pub(crate) modulation: Modulation,
    pub(crate) helper: Helper,
}

/// How a message becomes a code matrix.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub(crate) enum Modulation {
    /// Natural labels, and one polar code for each level below the shaping level.
    Multilevel {
        frozen: Vec<Frozen>,
        shaping: Option<Shaping>,
    },
    /// Gray labels, and one polar code for all levels below the shaping level.
    Bicm {
        code: InterleavedCode,
        shaping: Option<Shaping>,
    },
    /// Gray labels. The matcher turns `matched_bits` of the message into amplitudes, any further
    /// bits are the first signs, and a systematic code's parity gives the other signs.
    Matcher {
        composition: Vec<u32>,
        matched_bits: usize,
        code: InterleavedCode,
    },
}

/// Trellis shaping on the top level, which carries one bit for each two nodes.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Shaping {
    pub(crate) generators: ShapingCode,
    pub(crate) outer: Option<OuterCode>,
}

/// One polar code spread over several levels.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct InterleavedCode {
    /// The frozen set. The code has eight positions for each of its bytes.
    pub(crate) frozen: Frozen,
    /// The code position of each label bit, level after level. The others are punctured.
    pub(crate) interleaver: Vec<u16>,
}

/// How helper data ties the readout to the code matrix.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub(crate) enum Helper {
    /// Position `i` of level `m` is masked by node `i + m·level_offset`, modulo the nodes.
    Conversion { level_offset: usize },
    /// A signed permutation. With `by_cell`, the nodes of one cell count as tied.
    Permutation { by_cell: bool },
}

impl Scheme {
    /// Checks the scheme against the rest of its profile. No other method is called before.
    pub(crate) fn check(&self, spec: &Spec) -> Result<(), Error> {
        let regions = &spec.channel.regions;
        let rule = match Codec::new(self, spec.nodes(), regions.levels()) {
            Ok(codec) if codec.labels.labelling == regions.labelling => return Ok(()),
            Ok(_) => "multilevel coding takes natural labels, and the other codings Gray labels",
            Err(rule) => rule,
        };
        Err(Error::Format {
            what: "profile",
            problem: rule.into(),
        })
    }

    pub(super) fn codec(&self, spec: &Spec) -> Codec {
        Codec::new(self, spec.nodes(), spec.channel.regions.levels())
            .expect("checked when the profile was built")
    }

    /// The message bits of each component code, and then those of the shaping level.
    pub(crate) fn level_bits(&self, spec: &Spec) -> Vec<usize> {
        self.codec(spec).level_bits()
    }

    /// The helper bits besides the subregion numbers.
    pub(crate) fn scheme_bits(&self, spec: &Spec) -> usize {
        Alignment::stored_bits(&self.codec(spec))
    }

    pub(crate) fn helper_scheme(&self) -> HelperScheme {
        match self.helper {
            Helper::Conversion { .. } => HelperScheme::Conversion,
            Helper::Permutation { .. } => HelperScheme::Permutation,
        }
    }

    /// The coding's name, as `--coding` takes it.
    pub(crate) fn coding_name(&self) -> &'static str {
        let coding = match self.modulation {
            Modulation::Multilevel { .. } => Coding::Multilevel,
            Modulation::Bicm { .. } => Coding::Bicm,
            Modulation::Matcher { .. } => Coding::Matcher,
        };
        coding.name()
    }
}

#[cfg(test)]
mod tests;
