//! Multistage decoding of the readings, and the judgement of its result.
//!
//! Helper data is public. It sets addresses here, but no branch.

use super::Memory;
use super::demapper::{Demapper, narrowed};
use super::fields::KNOT_PLACES;
use super::screening::are_unlikely_cells;
use super::tables::Tables;
use crate::helper::{Payload, Scheme};
use crate::mask::{Mask, positive_part};
use crate::multiply;
use crate::pipeline::Judgement;
use crate::sc::{Llr, Observer, Slot, Walk};

/// The margin at the first knot, in hundredths of a decibel.
pub const LOWEST_MARGIN: i32 = -1200;
/// The step from one knot to the next.
pub const MARGIN_STEP: i32 = 150;

/// The decoder for one set of helper data.
pub struct Decoder<'a> {
    tables: &'a Tables<'a>,
    demapper: Demapper<'a>,
    payload: &'a Payload<'a>,
}

impl<'a> Decoder<'a> {
    pub fn new(tables: &'a Tables<'a>, payload: &'a Payload<'a>) -> Self {
        Self {
            tables,
            demapper: Demapper::new(tables),
            payload,
        }
    }

    #[inline(always)]
    fn row(&self, node: usize) -> usize {
        self.demapper.row(node, self.payload.subregions.at(node))
    }

    /// Finds the labels from the readings in `memory`, a level at a time.
    ///
    /// A label's byte holds the region at or below the reading, among those that the decided bits
    /// leave. After the last level only one is left.
    #[inline(never)]
    pub fn decode(&self, memory: &mut Memory<'_>, observer: Observer<'_>) {
        let (tables, nodes) = (self.tables, memory.labels.len());
        let (labels, readings) = (&mut *memory.labels, &memory.readings[..nodes]);
        let (slots, scratch) = bytemuck::cast_slice_mut(memory.work).split_at_mut(nodes);
        for node in 0..nodes {
            labels[node] = self.demapper.locate(self.row(node), readings[node]);
        }
        let syndrome = (tables.scheme() == Scheme::Syndrome).then_some(self.payload.bytes());
        let mut walk = Walk::new(syndrome, self.payload.scheme_start(), observer);
        let regions = 1 << tables.levels();
        for (level, frozen) in tables.frozen.chunks(nodes.div_ceil(8)).enumerate() {
            walk.start(frozen);
            if !walk.is_known(0, nodes) {
                self.demap(level, readings, labels, slots);
                self.convert(level, slots, |slot, is_flipped| {
                    Slot::of_llr(Llr::new(is_flipped.negate(slot.llr().units())))
                });
            }
            walk.decode(0, slots, scratch);
            self.convert(level, slots, |slot, is_flipped| {
                Slot::of_bit(Mask::from_bits(slot.bit().bits() ^ is_flipped.bits()))
            });
            for node in 0..nodes {
                labels[node] = narrowed(labels[node], level, slots[node].bit(), regions);
            }
        }
    }

    #[inline(never)]
    fn demap(&self, level: usize, readings: &[i16], below: &[u8], slots: &mut [Slot]) {
        let level = self.demapper.level(level);
        let (readings, below) = (&readings[..slots.len()], &below[..slots.len()]);
        for node in 0..slots.len() {
            let row = self
                .demapper
                .row(node, self.payload.subregions.at_inlined(node));
            slots[node] = Slot::of_llr(level.llr(row, readings[node], below[node]));
        }
    }

    /// Under conversion, a bit of the codeword is the label's XOR the offset's. This applies `flip` to
    /// each slot, with whether the two differ. Under the syndrome scheme it does nothing.
    #[inline(never)]
    fn convert(&self, level: usize, slots: &mut [Slot], flip: fn(Slot, Mask) -> Slot) {
        if self.tables.scheme() == Scheme::Syndrome {
            return;
        }
        let offsets = self.payload.offsets(self.tables.levels());
        for (node, slot) in slots.iter_mut().enumerate() {
            *slot = flip(*slot, Mask::nonzero((offsets.at(node) >> level & 1) as i32));
        }
    }

    /// Judges the labels in `memory`. The health is the margin. If they are `tested`, the readings are lost.
    #[inline(always)]
    pub fn judge(&self, memory: &mut Memory<'_>, tested: bool) -> Judgement {
        let (tables, labels) = (self.tables, &*memory.labels);
        // The noise of 2¹⁶ nodes is at most 2²⁵.
        let (mut fit, mut noise) = (0, 0);
        for (node, (&label, &reading)) in labels.iter().zip(&*memory.readings).enumerate() {
            let terms = self.demapper.judge(self.row(node), reading, label);
            fit += i64::from(terms.fit.units());
            noise += terms.noise.units();
        }
        let mut is_misfit = Mask::FALSE;
        if tested {
            let subregions = tables.subregions() as i32;
            let cell = |node| {
                i32::from(labels[node]) * subregions + self.payload.subregions.at(node) as i32
            };
            is_misfit = Mask::wide_less(fit, tables.fields.threshold.bits().into())
                | are_unlikely_cells(tables, memory.readings, &cell);
        }
        let health = margin(tables, noise);
        Judgement { is_misfit, health }
    }
}

/// The margin in hundredths of a decibel, given the sum of the `noise` of all nodes. Each knot adds as
/// much of its step as that sum lies below what is expected there.
#[inline(always)]
fn margin(tables: &Tables<'_>, noise: i32) -> i32 {
    let mut margin = LOWEST_MARGIN;
    for knot in tables.knots {
        let less = positive_part(knot.expected.get().units() - noise);
        let gained = multiply::signed(less, knot.slope.get().units());
        let is_whole = Mask::wide_less(i64::from(MARGIN_STEP) << KNOT_PLACES, gained);
        margin += is_whole.select(MARGIN_STEP, gained as i32 >> KNOT_PLACES);
    }
    margin
}
