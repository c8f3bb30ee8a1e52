//! A checked scheme, and the way from a message to its code matrix and back.
//!
//! Bits are held one to a byte. The code matrix holds one label for each position. A message is
//! the inputs of each stage's code in ascending order, then the shaping level's bits; under the
//! matcher it is the matched bits, then the signs that carry data.

use std::ops::Range;
use std::slice::from_ref;

use pufkit_coding::polar::{Code, inverse_transform, transform};
use pufkit_coding::regions::{Labelling, Regions};
use zeroize::Zeroizing;

use super::labels::OwnLabels;
use super::shaping::level::ShapingLevel;
use super::shaping::matcher::Matcher;
use super::{
    Coding, Frozen, Helper, HelperScheme, InterleavedCode, Labels, Modulation, Scheme, systematic,
};
use crate::Error;
use crate::source::is_permutation;

/// The matcher's time grows with the square of its length.
const MAX_MATCHER_NODES: usize = 8192;

/// Bits or labels that depend on the message.
pub(crate) type Word = Zeroizing<Vec<u8>>;

/// A label bit: an entry of the code matrix.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Slot {
    pub(crate) level: usize,
    pub(crate) position: usize,
}

impl Slot {
    /// The node that stands for it when each level is shifted by `level_offset`.
    pub(crate) fn shifted(self, level_offset: usize, nodes: usize) -> usize {
        (self.position + self.level * level_offset) % nodes
    }
}

/// All that enrolment, reproduction, simulation and design know of a scheme.
#[derive(Debug, Clone)]
pub(crate) struct Codec {
    pub(crate) nodes: usize,
    pub(crate) labels: Labels,
    /// The frozen set of each stage.
    stages: Vec<Frozen>,
    /// The label bit at each position of an interleaved code. It is empty if each stage is a level.
    slots: Vec<Option<Slot>>,
    pub(crate) shaping: Option<ShapingLevel>,
    /// The matcher, and the message bits that it takes.
    pub(crate) matcher: Option<(Matcher, usize)>,
    /// To a decoder, syndrome helper data is conversion with a codeword that enrolment did not draw.
    pub(crate) helper: Helper,
}

impl Coding {
    /// The label of each region, if the scheme lists them.
    pub(crate) fn own_labels(&self) -> Option<&[u8]> {
        match self {
            Self::Paper(Scheme {
                modulation: Modulation::Labelled { labels, .. },
                ..
            }) => Some(labels),
            _ => None,
        }
    }

    /// The codec for this many `nodes` in checked `regions`, unless the scheme breaks a rule.
    pub(crate) fn codec(&self, regions: &Regions<Vec<f32>>, nodes: usize) -> Result<Codec, Error> {
        Codec::new(self, regions, nodes).map_err(|rule| Error::Format {
            what: "profile",
            problem: rule.into(),
        })
    }
}

impl Codec {
    fn new(
        coding: &Coding,
        regions: &Regions<Vec<f32>>,
        nodes: usize,
    ) -> Result<Self, &'static str> {
        let (stages, code, shaping, helper) = match coding {
            Coding::Multilevel {
                helper_scheme: HelperScheme::Permutation,
                ..
            } => {
                return Err("the permutation scheme belongs under `paper`");
            }
            Coding::Multilevel { frozen, .. } => (
                &frozen[..],
                None,
                None,
                Helper::Conversion { level_offset: 0 },
            ),
            Coding::Paper(scheme) => {
                let (stages, code, shaping) = match &scheme.modulation {
                    Modulation::Multilevel { frozen, shaping } => (&frozen[..], None, *shaping),
                    Modulation::Bicm { code, shaping } => {
                        (from_ref(&code.frozen), Some(code), *shaping)
                    }
                    Modulation::Matcher { code, .. } => (from_ref(&code.frozen), Some(code), None),
                    Modulation::Labelled { frozen, .. } => (&frozen[..], None, None),
                };
                if code.is_some() != (regions.labelling == Labelling::Gray) {
                    return Err(
                        "multilevel coding takes natural labels, and the other codings Gray labels",
                    );
                }
                (stages, code, shaping, scheme.helper)
            }
        };
        let own = coding.own_labels();
        let fits = |own: &[u8]| own.len() == regions.count && is_permutation(own);
        if own.is_some_and(|own| !fits(own) || helper != Helper::Conversion { level_offset: 0 }) {
            return Err(
                "own labels name each region once, and go with plain conversion helper data",
            );
        }
        let labels = Labels {
            own: own.map(OwnLabels::new),
            shaped: shaping.is_some(),
            interleaved: code.is_some(),
            ..Labels::multilevel(regions)
        };
        if labels.shaped && labels.levels < 2 {
            return Err("trellis shaping needs at least 4 regions");
        }
        if matches!(helper, Helper::Conversion { level_offset } if level_offset >= nodes) {
            return Err("the level offset must be below the number of nodes");
        }
        let is_level = |frozen: &Frozen| frozen.code(nodes).is_some();
        let slots = match code {
            Some(code) => slots(code, nodes, labels.coded_levels()).ok_or(
                "the interleaver must give each coded label bit its own position in a code whose length is the next power of two",
            )?,
            None if stages.len() == labels.coded_levels() && stages.iter().all(is_level) => Vec::new(),
            None => return Err("each coded level must have a frozen set with one bit for each node"),
        };
        let mut codec = Self {
            nodes,
            labels,
            stages: stages.into(),
            slots,
            shaping: shaping.map(|s| ShapingLevel::new(s, nodes)).transpose()?,
            matcher: None,
            helper,
        };
        if let Coding::Paper(scheme) = coding
            && let Modulation::Matcher {
                composition,
                matched_bits,
                ..
            } = &scheme.modulation
        {
            codec.matcher = Some((
                codec.checked_matcher(composition, *matched_bits)?,
                *matched_bits,
            ));
        }
        Ok(codec)
    }

    /// The length of each stage's code.
    pub(crate) fn length(&self) -> usize {
        self.slots.len().max(self.nodes)
    }

    /// The number of stages.
    pub(crate) fn stages(&self) -> usize {
        self.stages.len()
    }

    pub(crate) fn code(&self, stage: usize) -> Code<'_> {
        self.stages[stage]
            .code(self.length())
            .expect("checked when the codec was built")
    }

    pub(crate) fn codes(&self) -> impl Iterator<Item = Code<'_>> {
        (0..self.stages()).map(|stage| self.code(stage))
    }

    /// The label bit at position `index` of a stage's code, or none if that is punctured.
    pub(crate) fn slot(&self, stage: usize, index: usize) -> Option<Slot> {
        let of_level = Some(Slot {
            level: stage,
            position: index,
        });
        self.slots.get(index).copied().unwrap_or(of_level)
    }

    /// The positions of a stage that are not punctured, with their label bits.
    pub(crate) fn sent(&self, stage: usize) -> impl Iterator<Item = (usize, Slot)> {
        (0..self.length()).filter_map(move |index| Some((index, self.slot(stage, index)?)))
    }

    /// The message bits of each stage, and then those of the shaping level.
    pub(crate) fn level_bits(&self) -> Vec<usize> {
        if let Some((_, matched_bits)) = self.matcher {
            return vec![matched_bits + self.data_signs()];
        }
        let coded = self.codes().map(|code| code.dimension());
        coded
            .chain(self.shaping.as_ref().map(ShapingLevel::message_bits))
            .collect()
    }

    pub(crate) fn message_bits(&self) -> usize {
        self.level_bits().iter().sum()
    }

    /// The levels that a stage fills.
    pub(crate) fn levels_of(&self, stage: usize) -> Range<usize> {
        match self.stages.len() {
            1 => 0..self.labels.coded_levels(),
            _ => stage..stage + 1,
        }
    }

    /// The conversion scheme's level offset. The permutation scheme has none.
    pub(crate) fn level_offset(&self) -> usize {
        match self.helper {
            Helper::Conversion { level_offset } => level_offset,
            Helper::Permutation { .. } => 0,
        }
    }

    /// The variance by which the helper scheme may leave nodes away from their cells. Matching by
    /// rank leaves about 3/n, and ten times as much on the unluckiest of devices.
    pub(crate) fn mismatch(&self) -> f32 {
        match self.helper {
            Helper::Conversion { .. } => 0.0,
            Helper::Permutation { .. } => 30.0 / self.nodes as f32,
        }
    }

    /// Under the matcher, how many signs carry message bits and not parity.
    fn data_signs(&self) -> usize {
        self.code(0).dimension() - self.nodes * (self.labels.levels - 1)
    }

    /// Under the matcher, the label of the negative region with this amplitude. Its top bit is 0.
    pub(crate) fn amplitude_label(&self, amplitude: u8) -> u8 {
        let innermost = (1 << (self.labels.levels - 1)) - 1;
        self.labels.label(innermost - usize::from(amplitude))
    }

    /// The code matrix of `message`.
    pub(crate) fn encode(&self, message: &[u8]) -> Word {
        let mut matrix = Zeroizing::new(vec![0; self.nodes]);
        let mut rest = message;
        if let Some((matcher, matched_bits)) = &self.matcher {
            let (matched, signs) = message.split_at(*matched_bits);
            for (label, &amplitude) in matrix.iter_mut().zip(matcher.amplitudes(matched).iter()) {
                *label = self.amplitude_label(amplitude);
            }
            for (label, sign) in matrix.iter_mut().zip(signs) {
                *label |= sign << (self.labels.levels - 1);
            }
        }
        for (stage, code) in self.codes().enumerate() {
            let mut word = Zeroizing::new(vec![0; code.length()]);
            if self.matcher.is_some() {
                for (index, slot) in self.sent(stage) {
                    word[index] = matrix[slot.position] >> slot.level & 1;
                }
                systematic::complete(code, &mut word);
            } else {
                for (index, &bit) in code.message_positions().zip(rest) {
                    word[index] = bit;
                }
                rest = &rest[code.dimension()..];
                transform(&mut word);
            }
            for (index, slot) in self.sent(stage) {
                matrix[slot.position] |= word[index] << slot.level;
            }
        }
        if let Some(shaping) = &self.shaping {
            shaping.encode(rest, self.labels, &mut matrix);
        }
        matrix
    }

    /// The message behind a decoded code `matrix` and the codeword of its `last` stage, if there is one.
    pub(crate) fn message(&self, matrix: &[u8], last: &[u8]) -> Option<Word> {
        let top_level = self.labels.levels - 1;
        let top: Word = Zeroizing::new(matrix.iter().map(|label| label >> top_level).collect());
        let mut message = Zeroizing::new(Vec::with_capacity(self.message_bits()));
        if let Some((matcher, matched_bits)) = &self.matcher {
            let innermost = (1 << top_level) - 1;
            let amplitude = |label| innermost - self.labels.region(label & innermost) as u8;
            let amplitudes: Word = Zeroizing::new(matrix.iter().map(amplitude).collect());
            message.extend_from_slice(&matcher.message(&amplitudes, *matched_bits)?);
            message.extend_from_slice(&top[..self.data_signs()]);
            return Some(message);
        }
        // The matrix lacks the punctured positions of a lone stage.
        let mut inputs = Zeroizing::new(if self.stages() == 1 { last } else { matrix }.to_vec());
        inverse_transform(&mut inputs);
        for (stage, code) in self.codes().enumerate() {
            message.extend(
                code.message_positions()
                    .map(|index| inputs[index] >> stage & 1),
            );
        }
        if let Some(shaping) = &self.shaping {
            message.extend_from_slice(&shaping.message(&top)?);
        }
        Some(message)
    }

    fn checked_matcher(
        &self,
        composition: &[u32],
        matched_bits: usize,
    ) -> Result<Matcher, &'static str> {
        let (nodes, levels) = (self.nodes, self.labels.levels);
        let total: u64 = composition.iter().copied().map(u64::from).sum();
        if 2 * composition.len() != 1 << levels
            || total != nodes as u64
            || nodes > MAX_MATCHER_NODES
        {
            return Err(
                "the composition must count each amplitude and sum to the nodes, at most 8,192",
            );
        }
        let (code, dimension) = (self.code(0), self.code(0).dimension());
        let shown = |index: usize| {
            self.slots[index].is_some_and(|slot| slot.level * nodes + slot.position < dimension)
        };
        if dimension < nodes * (levels - 1) || !code.message_positions().all(shown) {
            return Err(
                "the matcher's code must show the amplitudes and the first signs systematically",
            );
        }
        let matcher = Matcher::new(composition);
        if matched_bits > matcher.capacity() {
            return Err("the composition has too few words for the matched bits");
        }
        Ok(matcher)
    }
}

/// The label bit at each position, if the interleaver gives each bit of `levels` levels its own.
fn slots(code: &InterleavedCode, nodes: usize, levels: usize) -> Option<Vec<Option<Slot>>> {
    let length = 8 * code.frozen.0.len();
    if code.interleaver.len() != nodes * levels || length != (nodes * levels).next_power_of_two() {
        return None;
    }
    let mut slots = vec![None; code.frozen.code(length)?.length()];
    for (bit, &index) in code.interleaver.iter().enumerate() {
        let (level, position) = (bit / nodes, bit % nodes);
        if slots
            .get_mut(usize::from(index))?
            .replace(Slot { level, position })
            .is_some()
        {
            return None;
        }
    }
    Some(slots)
}
