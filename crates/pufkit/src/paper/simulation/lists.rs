//! The ladder of lists for the words that SC lost, on the vector list decoder.

use pufkit_core::modulation::multilevel::ladder;
use pufkit_simd::ListDecoder;

use super::{CHECKED, Chain};
use crate::simulate::tables::Located;

/// The rungs above SC. Long lists are large and rarely needed, so each is made on demand.
pub(super) struct Lists(Vec<(usize, Option<ListDecoder>)>);

impl Lists {
    pub(super) fn new(longest: usize) -> Self {
        Self(
            ladder(longest)
                .filter(|&list| list > 1)
                .map(|list| (list, None))
                .collect(),
        )
    }

    fn find(
        &mut self,
        chain: &Chain,
        sent: &[u8],
        mut decode: impl FnMut(&mut ListDecoder),
    ) -> bool {
        self.0.iter_mut().any(|(list, decoder)| {
            let new = || ListDecoder::new(chain.backend, sent.len(), *list).expect(CHECKED);
            let decoder = decoder.get_or_insert_with(new);
            decode(decoder);
            decoder.contains(sent)
        })
    }

    /// Whether a list holds the codeword `sent` of the only stage.
    pub(super) fn find_in_one_stage(&mut self, chain: &Chain, llrs: &[i16], sent: &[u8]) -> bool {
        self.find(chain, sent, |decoder| decoder.decode(&chain.codes[0], llrs))
    }

    /// Whether a list holds the code matrix `sent` of a multilevel code. `offsets` are by node.
    pub(super) fn find_through_levels(
        &mut self,
        chain: &Chain,
        located: &Located,
        offsets: &[u8],
        sent: &[u8],
    ) -> bool {
        self.find(chain, sent, |decoder| {
            decoder.reset();
            let lanes = decoder.lanes();
            let shift = chain.codec.level_offset() * lanes;
            let mut by_node = vec![0; sent.len() * lanes];
            for (level, code) in chain.codes.iter().enumerate() {
                let (decided, llrs) = decoder.paths_mut();
                by_node.fill(0);
                for lower in 0..level {
                    let (wrapped, straight) = by_node.split_at_mut(lower * shift % decided.len());
                    let (head, tail) = decided.split_at(straight.len());
                    for (own, decided) in [(straight, head), (wrapped, tail)] {
                        own.iter_mut()
                            .zip(decided)
                            .for_each(|(own, bits)| *own |= bits & 1 << lower);
                    }
                }
                chain
                    .tables
                    .look_up_paths(level, located, offsets, (&by_node, llrs));
                llrs.rotate_left(level * shift % by_node.len());
                decoder.decode_level(code);
            }
        })
    }
}
