//! Any scheme on the plain multistage decoder, which is also the one that a device runs.

use pufkit_coding::channel::Seen;
use pufkit_coding::multistage::{self, Memory, Stages, ladder};
use pufkit_coding::polar::{Code, Llr};
use zeroize::Zeroizing;

use super::helper::Alignment;
use super::{Codec, Demapper};

/// A readout with its helper data.
#[derive(Clone, Copy)]
pub(crate) struct Decoder<'a> {
    pub(crate) codec: &'a Codec,
    pub(crate) demapper: &'a Demapper,
    pub(crate) alignment: &'a Alignment,
    /// The conditioned value of each node.
    pub(crate) values: &'a [f32],
}

impl Decoder<'_> {
    /// Offers messages with their nodes' labels to `accept` until it takes one: SC's first, then
    /// those of ever longer lists up to `list`, likeliest first.
    pub(crate) fn decode(self, list: usize, accept: &mut dyn FnMut(&[u8], &[u8]) -> bool) -> bool {
        let (labelling, length) = (self.codec.labels, self.codec.length());
        let mut offer = |labels: &[u8], last: &mut [u8]| {
            let (mut labels, top) = (Zeroizing::new(labels.to_vec()), labelling.coded_levels());
            if labelling.shaped {
                for (node, label) in labels.iter_mut().enumerate() {
                    let nats =
                        self.demapper
                            .llr(multistage::Demapper::node(&self, node), top, *label);
                    *label |= i16::from_nats(nats).decide() << top;
                }
            }
            let matrix = self.alignment.matrix(&labels, labelling.levels);
            accept(&self.codec.message(&matrix, last)?, &labels).then_some(())
        };
        ladder(list).any(|size| {
            let memory = &mut Memory {
                llrs: &mut Zeroizing::new(vec![0i16; Memory::<i16>::llr_len(length, size)]),
                bytes: &mut Zeroizing::new(vec![0; Memory::<i16>::byte_len(length, size)]),
            };
            multistage::decode_long(
                self,
                &self,
                &self.alignment.offsets,
                size,
                memory,
                &mut offer,
            )
            .is_some()
        })
    }
}

impl<'a> Stages<'a> for Decoder<'a> {
    fn sizes(self) -> (usize, usize) {
        (self.codec.nodes, self.codec.length())
    }

    fn codes(self) -> impl Iterator<Item = Code<'a>> {
        self.codec.codes()
    }

    fn place(self, stage: usize, index: usize) -> Option<(usize, usize)> {
        let slot = self.codec.slot(stage, index)?;
        Some((self.alignment.node(slot), slot.level))
    }
}

impl multistage::Demapper for Decoder<'_> {
    type Node = Seen;

    fn node(&self, node: usize) -> Seen {
        Seen {
            node,
            value: self.values[node],
            subregion: self.alignment.subregions[node].into(),
        }
    }

    fn llr(&self, seen: Seen, level: usize, lower: u8) -> f32 {
        self.demapper.llr(seen, level, lower)
    }
}
