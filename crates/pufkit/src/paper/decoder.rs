//! The plain decoder of all the paper's schemes: stage by stage, with one list through all.

use pufkit_core::channel::Seen;
use pufkit_core::modulation::multilevel::ladder;
use pufkit_core::polar::list::{self, Paths, Scratch};
use pufkit_core::polar::{Llr, sc, scratch_len};
use zeroize::Zeroizing;

use super::codec::{Codec, Word};
use super::helper::Alignment;
use super::modulation::labels::Demapper;
use super::modulation::stage::Stage;

/// One guess at the enrolled word.
#[derive(Clone)]
pub(crate) struct Candidate {
    /// The label of each node.
    pub(crate) labels: Word,
    /// The codeword of each stage so far.
    pub(crate) words: Vec<Word>,
}

/// A readout with its helper data.
pub(crate) struct Decoder<'a> {
    pub(crate) codec: &'a Codec,
    pub(crate) demapper: &'a Demapper,
    pub(crate) alignment: &'a Alignment,
    /// The conditioned value of each node.
    pub(crate) values: &'a [f32],
}

impl Decoder<'_> {
    /// Offers candidates to `accept` until it takes one: SC's first, then those of ever longer
    /// lists up to `list`, likeliest first.
    pub(crate) fn decode<R>(
        &self,
        list: usize,
        mut accept: impl FnMut(&Candidate) -> Option<R>,
    ) -> Option<R> {
        ladder(list).find_map(|size| self.decode_list(size, &mut accept))
    }

    /// The message of a candidate, if it has one.
    pub(crate) fn message(&self, candidate: &Candidate) -> Option<Word> {
        let matrix = self
            .alignment
            .matrix(&candidate.labels, self.codec.labels.levels);
        self.codec.message(&matrix, &candidate.words)
    }

    fn decode_list<R>(
        &self,
        size: usize,
        accept: &mut impl FnMut(&Candidate) -> Option<R>,
    ) -> Option<R> {
        let mut paths = Paths::new(size);
        let mut candidates = vec![Candidate {
            labels: Zeroizing::new(vec![0; self.codec.nodes]),
            words: Vec::new(),
        }];
        for stage in &self.codec.stages {
            candidates = self.extend(stage, &candidates, &mut paths, size);
        }
        let mut ranked: Vec<_> = paths.metrics().iter().zip(candidates).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(b.0));
        ranked.into_iter().find_map(|(_, mut candidate)| {
            if self.codec.shaping.is_some() {
                let top = self.codec.labels.coded_levels();
                for (node, label) in candidate.labels.iter_mut().enumerate() {
                    *label |= i16::from_nats(self.llr(node, top, *label)).decide() << top;
                }
            }
            accept(&candidate)
        })
    }

    fn llr(&self, node: usize, level: usize, label: u8) -> f32 {
        let seen = Seen {
            node,
            value: self.values[node],
            subregion: self.alignment.subregions[node].into(),
        };
        self.demapper.llr(seen, level, label)
    }

    /// Continues the candidates through one stage.
    fn extend(
        &self,
        stage: &Stage,
        candidates: &[Candidate],
        paths: &mut Paths,
        size: usize,
    ) -> Vec<Candidate> {
        let (code, length) = (stage.code(), stage.code().length());
        let mut llrs = Zeroizing::new(vec![0i16; size * length]);
        for (index, slot) in stage.sent() {
            let node = self.alignment.node(slot);
            let flipped = self.alignment.offsets[node] >> slot.level & 1 == 1;
            // Most paths agree on most labels, so the last result usually serves again.
            let mut last: Option<(u8, i16, f32)> = None;
            for (path, metric) in paths.metrics().iter_mut().enumerate() {
                let label = candidates[path].labels[node];
                let entry = last.filter(|entry| entry.0 == label).unwrap_or_else(|| {
                    let nats = self.llr(node, slot.level, label);
                    // The part of −ln P(bit) that the polar decoder does not charge.
                    let cost = libm::log1pf(libm::expf(-nats.abs()));
                    (
                        label,
                        i16::from_nats(if flipped { -nats } else { nats }),
                        cost,
                    )
                });
                llrs[path * length + index] = entry.1;
                *metric += entry.2;
                last = Some(entry);
            }
        }
        let mut scratch = Zeroizing::new(vec![0; size * scratch_len(length)]);
        let mut words = Zeroizing::new(vec![0; size * length]);
        let origins = if size == 1 {
            sc::decode(code, &llrs, &mut scratch, &mut words);
            [0; list::MAX_LIST]
        } else {
            let mut bits = Zeroizing::new(vec![0; scratch.len()]);
            let (stage_llrs, bits) = (&mut scratch[..], &mut bits[..]);
            list::decode(
                code,
                paths,
                &llrs,
                Scratch {
                    llrs: stage_llrs,
                    bits,
                },
                &mut words,
            )
        };
        let survivor = |(word, &origin): (&[u8], &u8)| {
            let mut candidate = candidates[usize::from(origin)].clone();
            for (index, slot) in stage.sent() {
                let node = self.alignment.node(slot);
                let bit = (word[index] << slot.level) ^ self.alignment.offsets[node];
                candidate.labels[node] |= bit & 1 << slot.level;
            }
            candidate.words.push(Zeroizing::new(word.to_vec()));
            candidate
        };
        words
            .chunks(length)
            .zip(&origins[..paths.count()])
            .map(survivor)
            .collect()
    }
}
