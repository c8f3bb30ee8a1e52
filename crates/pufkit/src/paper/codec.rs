//! A checked scheme, and the way from a message to its code matrix and back.
//!
//! Bits are held one to a byte. The code matrix holds one label for each position. A message is
//! the inputs of each stage's code in ascending order, then the shaping level's bits; under the
//! matcher it is the matched bits, then the signs that carry data.

use std::ops::Range;

use pufkit_core::polar::{inverse_transform, transform};
use pufkit_core::regions::Labelling;
use zeroize::Zeroizing;

use super::modulation::labels::Labels;
use super::modulation::stage::Stage;
use super::modulation::systematic;
use super::scheme::{Helper, InterleavedCode, Modulation, Scheme};
use super::shaping::level::ShapingLevel;
use super::shaping::matcher::Matcher;

/// The matcher's time grows with the square of its length.
const MAX_MATCHER_NODES: usize = 8192;

/// Bits or labels that depend on the message.
pub(crate) type Word = Zeroizing<Vec<u8>>;

/// All that enrolment, reproduction, simulation and design know of a scheme.
#[derive(Debug, Clone)]
pub(crate) struct Codec {
    pub(crate) nodes: usize,
    pub(crate) labels: Labels,
    pub(crate) stages: Vec<Stage>,
    pub(crate) shaping: Option<ShapingLevel>,
    /// The matcher, and the message bits that it takes.
    pub(crate) matcher: Option<(Matcher, usize)>,
    pub(crate) helper: Helper,
}

impl Codec {
    /// Checks `scheme` for labels of 1 to 8 `levels`, or names the rule that it breaks.
    pub(crate) fn new(scheme: &Scheme, nodes: usize, levels: usize) -> Result<Self, &'static str> {
        let (labelling, shaping) = match scheme.modulation {
            Modulation::Multilevel { shaping, .. } => (Labelling::Natural, shaping),
            Modulation::Bicm { shaping, .. } => (Labelling::Gray, shaping),
            Modulation::Matcher { .. } => (Labelling::Gray, None),
        };
        let labels = Labels {
            levels,
            labelling,
            shaped: shaping.is_some(),
        };
        if labels.shaped && levels < 2 {
            return Err("trellis shaping needs at least 4 regions");
        }
        if matches!(scheme.helper, Helper::Conversion { level_offset } if level_offset >= nodes) {
            return Err("the level offset must be below the number of nodes");
        }
        let interleaved = |code: &InterleavedCode| {
            code.stage(nodes, labels.coded_levels()).ok_or(
                "the interleaver must give each coded label bit its own position in a code whose length is the next power of two",
            )
        };
        let mut matcher = None;
        let stages = match &scheme.modulation {
            Modulation::Multilevel { frozen, .. } => {
                let stage = |(level, mask): (usize, &crate::profile::Frozen)| {
                    Stage::of_level(&mask.0, level, nodes)
                };
                let stages: Option<Vec<_>> = frozen.iter().enumerate().take(9).map(stage).collect();
                stages
                    .filter(|stages| stages.len() == labels.coded_levels())
                    .ok_or("each coded level must have a frozen set with one bit for each node")?
            }
            Modulation::Bicm { code, .. } => vec![interleaved(code)?],
            Modulation::Matcher {
                composition,
                matched_bits,
                code,
            } => {
                let stage = interleaved(code)?;
                let checked = checked_matcher(composition, *matched_bits, &stage, nodes, levels)?;
                matcher = Some((checked, *matched_bits));
                vec![stage]
            }
        };
        Ok(Self {
            nodes,
            labels,
            stages,
            shaping: shaping.map(|s| ShapingLevel::new(s, nodes)).transpose()?,
            matcher,
            helper: scheme.helper,
        })
    }

    /// The message bits of each stage, and then those of the shaping level.
    pub(crate) fn level_bits(&self) -> Vec<usize> {
        if let Some((_, matched_bits)) = self.matcher {
            return vec![matched_bits + self.data_signs()];
        }
        let coded = self.stages.iter().map(|stage| stage.code().dimension());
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

    /// Whether some labels are meant to be more frequent than others.
    pub(crate) fn is_shaped(&self) -> bool {
        self.shaping.is_some() || self.matcher.is_some()
    }

    /// Under the matcher, how many signs carry message bits and not parity.
    fn data_signs(&self) -> usize {
        self.stages[0].code().dimension() - self.nodes * (self.labels.levels - 1)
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
        for stage in &self.stages {
            let code = stage.code();
            let mut word = Zeroizing::new(vec![0; code.length()]);
            if self.matcher.is_some() {
                for (index, slot) in stage.sent() {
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
            for (index, slot) in stage.sent() {
                matrix[slot.position] |= word[index] << slot.level;
            }
        }
        if let Some(shaping) = &self.shaping {
            shaping.encode(rest, self.labels, &mut matrix);
        }
        matrix
    }

    /// The message behind a decoded code `matrix` and the `words` of its stages, if there is one.
    pub(crate) fn message(&self, matrix: &[u8], words: &[Word]) -> Option<Word> {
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
        for (stage, word) in self.stages.iter().zip(words) {
            let mut inputs = word.clone();
            inverse_transform(&mut inputs);
            message.extend(stage.code().message_positions().map(|index| inputs[index]));
        }
        if let Some(shaping) = &self.shaping {
            message.extend_from_slice(&shaping.message(&top)?);
        }
        Some(message)
    }
}

fn checked_matcher(
    composition: &[u32],
    matched_bits: usize,
    stage: &Stage,
    nodes: usize,
    levels: usize,
) -> Result<Matcher, &'static str> {
    let total: u64 = composition.iter().copied().map(u64::from).sum();
    if 2 * composition.len() != 1 << levels || total != nodes as u64 || nodes > MAX_MATCHER_NODES {
        return Err(
            "the composition must count each amplitude and sum to the nodes, at most 8,192",
        );
    }
    let (code, dimension) = (stage.code(), stage.code().dimension());
    let shown = |index: usize| {
        stage.slots()[index].is_some_and(|slot| slot.level * nodes + slot.position < dimension)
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
