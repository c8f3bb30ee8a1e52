//! Single words on the vector list decoder, where each path has the LLRs of its own lower levels.

use pufkit_coding::polar::LLR_UNITS;
use pufkit_simd::{ListDecoder, Tag};

use super::tables::Located;
use super::{CHECKED, Chain};
use crate::scheme::Slot;

/// One word, as the list decoder takes it.
#[derive(Default)]
pub(super) struct Word {
    pub(super) tags: Vec<Tag>,
    pub(super) located: Located,
    /// For each node, its label XOR the code bits that it stands for.
    pub(super) offsets: Vec<u8>,
    scratch: Vec<i16>,
}

impl Word {
    /// The LLR of label bit `level` of each node, given the true bits below it.
    fn look_up(&mut self, chain: &Chain, level: usize) {
        self.scratch.resize(self.tags.len(), 0);
        chain
            .tables
            .look_up(level, &self.located, &self.tags, &mut self.scratch);
    }

    /// Takes a `decoder` that was reset through all stages.
    pub(super) fn decode(&mut self, chain: &Chain, decoder: &mut ListDecoder) {
        let (codec, lanes) = (chain.profile.codec(), decoder.lanes());
        let shift = codec.level_offset() * lanes;
        for (stage, code) in chain.codes.iter().enumerate() {
            let (decided, llrs) = decoder.paths_mut();
            if chain.in_order {
                chain
                    .tables
                    .look_up_paths(stage, &self.located, &self.offsets, (decided, llrs));
            } else if codec.labels.interleaved {
                llrs.fill(0);
                for (level, places) in chain.places.iter().enumerate() {
                    self.look_up(chain, level);
                    for ((&llr, offset), &place) in
                        self.scratch.iter().zip(&self.offsets).zip(places)
                    {
                        let llr = if offset >> level & 1 == 0 { llr } else { -llr };
                        llrs[place as usize * lanes..][..lanes]
                            .as_chunks_mut()
                            .0
                            .fill([llr; 8]);
                    }
                }
            } else {
                // The decisions go back to their nodes, and the LLRs on to their positions.
                let by_node = &mut self.scratch;
                by_node.clear();
                by_node.resize(decided.len(), 0);
                for lower in 0..stage {
                    let (wrapped, straight) = by_node.split_at_mut(lower * shift % decided.len());
                    let (head, tail) = decided.split_at(straight.len());
                    for (own, decided) in [(straight, head), (wrapped, tail)] {
                        (own.iter_mut().zip(decided))
                            .for_each(|(own, bits)| *own |= bits & 1 << lower);
                    }
                }
                chain
                    .tables
                    .look_up_paths(stage, &self.located, &self.offsets, (by_node, llrs));
                llrs.rotate_left(stage * shift % by_node.len());
            }
            decoder.decode_level(code);
        }
    }
}

impl Chain {
    pub(super) fn list_decoder(&self, list: usize) -> ListDecoder {
        ListDecoder::new(self.backend, self.codes[0].length(), list).expect(CHECKED)
    }

    /// A prober with a list of this size, from 1 to 1,024.
    pub(crate) fn prober(&self, list: usize) -> Prober<'_> {
        Prober {
            chain: self,
            list,
            decoder: self.list_decoder(list),
            word: Word::default(),
        }
    }
}

/// Tells how close given words come to failing, under conversion or syndrome helper data.
pub(crate) struct Prober<'a> {
    chain: &'a Chain,
    list: usize,
    decoder: ListDecoder,
    word: Word,
}

impl Prober<'_> {
    pub(crate) fn list(&self) -> usize {
        self.list
    }

    /// The margin in nats of the device whose nodes lay in `cells` and now read `noisy`: the
    /// least, over all forks, of the metric of the true path's L-th best rival less its own, or the
    /// shaping level's margin if that is less. It is negative exactly if the word gives no key,
    /// never zero, and at most 512.
    pub(crate) fn margin(&mut self, cells: &[u16], noisy: &[f32]) -> f32 {
        let Self {
            chain,
            decoder,
            word,
            ..
        } = self;
        let tag = |(node, &cell): (usize, &u16)| chain.sampler.tag(node, cell.into());
        word.tags.clear();
        word.tags.extend(cells.iter().enumerate().map(tag));
        chain.relabel(&mut word.tags);
        // With the labels themselves as offsets, the codeword is zero.
        word.offsets.clear();
        word.offsets.extend(word.tags.iter().map(|tag| tag.label()));
        chain.tables.locate(noisy, &word.tags, &mut word.located);
        decoder.reset_watching_zero();
        word.decode(chain, decoder);
        let (margin, codec) = (
            decoder.margin().expect("the path is watched"),
            chain.profile.codec(),
        );
        let Some(shaping) = &codec.shaping else {
            return margin;
        };
        let level = codec.labels.coded_levels();
        word.look_up(chain, level);
        let right = |position| {
            let node = Slot { level, position }.shifted(codec.level_offset(), codec.nodes);
            // An LLR of 0 is decided as a 0.
            let nats = (f32::from(word.scratch[node]) + 0.5) / LLR_UNITS;
            if word.offsets[node] >> level == 0 {
                nats
            } else {
                -nats
            }
        };
        margin.min(shaping.margin(&Vec::from_iter((0..codec.nodes).map(right))))
    }
}
