//! What a profile lists about its scheme. Nothing here is recomputed later.

use std::fmt;
use std::str::FromStr;

use pufkit_coding::bits::bit;
use pufkit_coding::polar::Code;
use serde::{Deserialize, Serialize};

use super::shaping::bch::OuterCode;
use super::shaping::trellis::ShapingCode;
use crate::Error;

/// How helper data ties a device's labels to a codeword.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum HelperScheme {
    /// The labels XOR a random codeword, as in the paper.
    Conversion,
    /// A signed permutation of the nodes.
    Permutation,
    /// The labels' frozen bits alone: as reliable as conversion, and smaller by the message.
    Syndrome,
    /// For one-bit cells, a small weight for each pair. A device can be enrolled again without a leak,
    /// and its helper data can be [renewed](crate::renew).
    Weighted,
}

impl fmt::Display for HelperScheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Conversion => "conversion",
            Self::Permutation => "permutation",
            Self::Syndrome => "syndrome",
            Self::Weighted => "weighted",
        })
    }
}

impl FromStr for HelperScheme {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        [
            Self::Conversion,
            Self::Permutation,
            Self::Syndrome,
            Self::Weighted,
        ]
        .into_iter()
        .find(|scheme| scheme.to_string() == name)
        .ok_or_else(|| {
            let problem = format!("{name:?} is not conversion, permutation, syndrome or weighted");
            Error::parameter("helper scheme", problem)
        })
    }
}

/// A frozen set: a mask with the least significant bit first. It is hex in JSON.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Frozen(pub(crate) Vec<u8>);

impl Frozen {
    /// The set that holds every position below `length` but the `message_positions`.
    pub(crate) fn all_but(
        length: usize,
        message_positions: impl IntoIterator<Item = usize>,
    ) -> Self {
        let mut mask = vec![0; length.div_ceil(8)];
        (0..length).for_each(|index| mask[index / 8] |= 1 << (index % 8));
        message_positions
            .into_iter()
            .for_each(|index| mask[index / 8] &= !(1 << (index % 8)));
        Self(mask)
    }

    /// The code of this `length`, if the mask fits it.
    pub(crate) fn code(&self, length: usize) -> Option<Code<'_>> {
        Code::new(length, &self.0)
    }

    /// Whether `index` is frozen.
    pub(crate) fn contains(&self, index: usize) -> bool {
        bit(&self.0, index) == 1
    }
}

impl Serialize for Frozen {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            hex::encode(&self.0).serialize(serializer)
        } else {
            self.0.serialize(serializer)
        }
    }
}

impl<'de> Deserialize<'de> for Frozen {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            hex::decode(String::deserialize(deserializer)?)
                .map(Self)
                .map_err(serde::de::Error::custom)
        } else {
            Vec::deserialize(deserializer).map(Self)
        }
    }
}

/// The code and the helper scheme.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub(crate) enum Coding {
    /// Multilevel coding with any helper data but a permutation, which a device can run.
    Multilevel {
        helper_scheme: HelperScheme,
        frozen: Vec<Frozen>,
    },
    /// One of the paper's other schemes.
    Paper(Scheme),
}

/// A scheme that runs on the host only.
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
    /// Any label for each region, and one polar code for each level. Only version 3 has it.
    Labelled {
        frozen: Vec<Frozen>,
        labels: Vec<u8>,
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
