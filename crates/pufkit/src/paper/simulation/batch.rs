//! The fast chain, on 32 words at a time.
//!
//! A word is lost to SC at its first wrong stage, so later stages may take their LLRs from the
//! true labels. Under conversion the errors depend on the device and the noise but not on the
//! codeword, so any word of the polar codes will do, and neither the Viterbi search nor the
//! matcher has to run. Under permutation the codeword decides where each node goes, and they do.

use pufkit_simd::{BatchDecoder, Random, Tag};

use super::lists::Lists;
use super::matrices::Matrices;
use super::ranking::Ranking;
use super::{Chain, lane};
use crate::paper::modulation::stage::Slot;
use crate::paper::scheme::Helper;
use crate::paper::shaping::level::ShapingLevel;
use crate::simulate::tables::Located;
use crate::simulate::{BATCH, Worker, words_in};

/// The working memory of one thread. Under permutation, nodes are held in their new order.
pub(in crate::paper) struct Batch<'a> {
    chain: &'a Chain,
    sigma: f32,
    noisy: Vec<f32>,
    /// The scheme's label of each node, and its subregion.
    tags: Vec<Tag>,
    located: Located,
    /// The sliced codeword of each stage.
    words: Vec<Vec<u64>>,
    /// Level after level, the sliced code bit that each node stands for.
    code_bits: Vec<u64>,
    llrs: Vec<i16>,
    sc: BatchDecoder<i16>,
    lists: Lists,
    permutation: Option<(Matrices, Ranking)>,
}

impl<'a> Batch<'a> {
    pub(in crate::paper) fn new(chain: &'a Chain, sigma: f32) -> Self {
        let Chain { codec, spec, .. } = chain;
        let (size, length) = (BATCH * codec.nodes, chain.codes[0].length());
        let permutation = matches!(codec.helper, Helper::Permutation { .. }).then(|| {
            let subregions = spec.channel.regions.subregions;
            (
                Matrices::new(codec),
                Ranking::new(codec.labels, subregions, codec.nodes),
            )
        });
        Self {
            chain,
            sigma,
            noisy: vec![0.0; size],
            tags: vec![Tag::default(); size],
            located: Located::default(),
            words: vec![vec![0; length]; chain.codes.len()],
            code_bits: vec![0; codec.labels.levels * codec.nodes],
            llrs: vec![0; size],
            sc: BatchDecoder::new(chain.backend, length),
            lists: Lists::new(spec.list),
            permutation,
        }
    }

    /// The failures of 32 readouts of the one device that was enrolled with `reference`, under
    /// conversion. Noise of the batch's deviation is added to them.
    pub(in crate::paper) fn device_failures(
        &mut self,
        reference: &[f32],
        readouts: [&[f32]; BATCH],
        random: &mut Random,
    ) -> u32 {
        let Chain { spec, sampler, .. } = self.chain;
        let rows = self
            .noisy
            .chunks_exact_mut(BATCH)
            .zip(self.tags.chunks_exact_mut(BATCH));
        for (node, (values, tags)) in rows.enumerate() {
            tags.fill(sampler.tag(node, spec.channel.regions.cell_of(reference[node])));
            for (value, readout) in values.iter_mut().zip(&readouts) {
                *value = readout[node];
            }
        }
        self.convert(random)
    }

    /// Takes enrolled nodes through noise, conversion and decoding.
    fn convert(&mut self, random: &mut Random) -> u32 {
        let Chain {
            codec,
            codes,
            sampler,
            ..
        } = self.chain;
        sampler.perturb(random, self.sigma, &self.tags, &mut self.noisy);
        if codec.labels.is_cyclic() {
            let top = codec.labels.coded_levels();
            for tag in &mut self.tags {
                let label = tag.label() ^ (tag.label() >> top << (top - 1));
                *tag = Tag::new(label, tag.channel());
            }
        }
        for (code, word) in codes.iter().zip(&mut self.words) {
            code.encode_random(random, word);
        }
        self.decode()
    }

    fn decode(&mut self) -> u32 {
        let Chain {
            codec,
            codes,
            tables,
            ..
        } = self.chain;
        let (nodes, offset) = (codec.nodes, codec.level_offset());
        tables.locate(&self.noisy, &self.tags, &mut self.located);
        let mut lost = 0;
        for (index, code) in codes.iter().enumerate() {
            for level in codec.levels_of(index) {
                let places = self.chain.places[level].iter().map(|&place| place as usize);
                let bits = &mut self.code_bits[level * nodes..][..nodes];
                for (bit, place) in bits.iter_mut().zip(places.clone()) {
                    *bit = self.words[index][place];
                }
                tables.look_up(level, &self.located, &self.tags, &mut self.llrs);
                if self.permutation.is_none() {
                    tables.convert(level, &self.tags, bits, &mut self.llrs);
                }
                // Punctured positions are never written, and keep the LLR 0.
                let rows = self.sc.llrs_mut().as_chunks_mut::<BATCH>().0;
                for (row, place) in self.llrs.as_chunks::<BATCH>().0.iter().zip(places) {
                    rows[place] = *row;
                }
            }
            let found = self.sc.decode(code).iter().zip(&self.words[index]);
            lost |= found.fold(0, |lost, (found, sent)| lost | found ^ sent) as u32;
        }
        if self.chain.spec.list > 1 {
            lost = words_in(lost)
                .filter(|&word| !self.a_list_finds(word))
                .map(|word| 1 << word)
                .sum();
        }
        match &codec.shaping {
            Some(shaping) => lost | self.shaping_failures(shaping, offset, lost),
            None => lost,
        }
    }

    /// The words not yet `lost` whose hard decisions on the top level give a wrong message.
    fn shaping_failures(&mut self, shaping: &ShapingLevel, offset: usize, lost: u32) -> u32 {
        let Chain { codec, tables, .. } = self.chain;
        let (nodes, level) = (codec.nodes, codec.labels.coded_levels());
        tables.look_up(level, &self.located, &self.tags, &mut self.llrs);
        let wrong = |llr: i16, tag: Tag| u8::from(llr < 0) ^ tag.label() >> level;
        let mut any = [0; BATCH];
        for (llrs, tags) in self
            .llrs
            .as_chunks::<BATCH>()
            .0
            .iter()
            .zip(self.tags.as_chunks::<BATCH>().0)
        {
            for word in 0..BATCH {
                any[word] |= wrong(llrs[word], tags[word]);
            }
        }
        let fails = |&word: &usize| {
            let at = |position| BATCH * Slot { level, position }.shifted(offset, nodes) + word;
            let decisions = (0..nodes)
                .map(at)
                .map(|at| wrong(self.llrs[at], self.tags[at]));
            any[word] != 0 && !shaping.survives(&decisions.collect::<Vec<_>>())
        };
        words_in(!lost).filter(fails).map(|word| 1 << word).sum()
    }

    /// Whether some list ends with the true word in it, where the helper's tag would pick it.
    fn a_list_finds(&mut self, word: usize) -> bool {
        let bit = |sliced: u64| (sliced >> word) as u8 & 1;
        let mut sent = vec![0; self.words[0].len()];
        for (stage, sliced) in self.words.iter().enumerate() {
            sent.iter_mut()
                .zip(sliced)
                .for_each(|(bits, &sliced)| *bits |= bit(sliced) << stage);
        }
        if self.words.len() == 1 {
            return self.lists.find_in_one_stage(
                self.chain,
                &lane(self.sc.llrs_mut(), word),
                &sent,
            );
        }
        let tags = lane(&self.tags, word);
        let mut offsets: Vec<u8> = tags.iter().map(|tag| tag.label()).collect();
        for (level, sliced) in self.code_bits.chunks(tags.len()).enumerate() {
            offsets
                .iter_mut()
                .zip(sliced)
                .for_each(|(bits, &sliced)| *bits ^= bit(sliced) << level);
        }
        let mut located = Located::default();
        self.chain
            .tables
            .locate(&lane(&self.noisy, word), &tags, &mut located);
        self.lists
            .find_through_levels(self.chain, &located, &offsets, &sent)
    }
}

impl Worker for Batch<'_> {
    fn failures(&mut self, random: &mut Random) -> u32 {
        let chain = self.chain;
        let Some((matrices, ranking)) = &mut self.permutation else {
            chain.sampler.enrol(random, &mut self.noisy, &mut self.tags);
            return self.convert(random);
        };
        let labels = matrices.draw(chain, random, &mut self.words);
        ranking.draw(random, labels, &mut self.tags, &mut self.noisy);
        chain
            .sampler
            .perturb(random, self.sigma, &self.tags, &mut self.noisy);
        self.decode()
    }
}
