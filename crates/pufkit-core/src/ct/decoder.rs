//! Multistage SC decoding in place, and the judgement of its result.
//!
//! The walk through each code depends only on its frozen set. Helper data is public, and sets
//! addresses but no branch.

use pufkit_coding::polar::transform;

use super::demapper::Demapper;
use super::mask::{clamp, less, positive_part, short, signed};
use super::nodes::held;
use super::tables::{Field, Part, Tables, number};
use super::{Memory, screening};
use crate::helper::{Shaped, bits_at};

/// The lowest margin that is reported, and the step between the knots above it, in centi-dB.
pub const MARGINS: (i32, i32) = (-1200, 150);

pub struct Decoder<'a> {
    tables: &'a Tables<'a>,
    demapper: Demapper<'a>,
    /// The payload of the helper data, and a byte or more beyond.
    payload: &'a [u8],
    /// The bits of a subregion number.
    width: usize,
}

impl<'a> Decoder<'a> {
    pub fn new(tables: &'a Tables<'a>, payload: &'a [u8]) -> Self {
        Self {
            tables,
            demapper: Demapper::new(tables),
            payload,
            width: tables.layout().subregion_width(),
        }
    }

    #[inline(always)]
    fn subregion(&self, node: usize) -> usize {
        match self.width {
            0 => 0,
            width => bits_at(self.payload, node * width, width),
        }
    }

    /// The same for the guards, in one copy.
    #[inline(never)]
    fn subregion_of(&self, node: usize) -> usize {
        self.subregion(node)
    }

    /// What the labels differ by from a codeword, under conversion helper data.
    #[inline(never)]
    pub fn offset(&self, node: usize) -> u8 {
        let levels = self.tables.levels;
        bits_at(
            self.payload,
            self.tables.nodes() * self.width + node * levels,
            levels,
        ) as u8
    }

    /// Finds the labels from the readings in `memory`.
    ///
    /// Until the last level, a label's byte holds the region at or below the reading, among those
    /// that the decided bits leave.
    #[inline(never)]
    pub fn decode(&self, memory: &mut Memory<'_>) {
        let (tables, labels) = (self.tables, &mut *memory.labels);
        let (nodes, converted) = (labels.len(), tables.field(Field::Syndrome) == 0);
        let readings = &memory.readings[..nodes];
        let (llrs, scratch) = bytemuck::cast_slice_mut(memory.work).split_at_mut(nodes);
        for node in 0..nodes {
            labels[node] = self.demapper.locate(
                self.demapper.row(node, self.subregion(node)),
                readings[node],
            );
        }
        let mut walk = Walk::new((!converted).then_some(self.payload), nodes * self.width);
        let masks = tables.bytes(Part::Frozen).chunks(nodes.div_ceil(8));
        for (level, frozen) in masks.enumerate() {
            walk.start(frozen);
            if walk.kind(0, nodes) != Some(FROZEN) {
                self.demap(level, readings, labels, llrs);
            }
            // Under conversion the code bits are the labels' XOR the offsets.
            let flip = |llrs: &mut [i16], is_llr: i16| {
                for (node, llr) in llrs.iter_mut().enumerate() {
                    let flip = -i16::from(self.offset(node) >> level & 1);
                    *llr = (*llr ^ flip).wrapping_sub(flip & is_llr);
                }
            };
            if converted {
                flip(llrs, -1);
            }
            walk.descend(0, llrs, scratch);
            if converted {
                flip(llrs, 0);
            }
            let (step, all) = (1 << level, ((1 << tables.levels) - 1) as u8);
            for (node, below) in labels.iter_mut().enumerate() {
                *below = below.wrapping_sub((*below ^ llrs[node] as u8) & step) & all;
            }
        }
    }

    #[inline(never)]
    fn demap(&self, level: usize, readings: &[i16], below: &[u8], llrs: &mut [i16]) {
        let level = self.demapper.level(level);
        let (readings, below) = (&readings[..llrs.len()], &below[..llrs.len()]);
        for node in 0..llrs.len() {
            let row = self.demapper.row(node, self.subregion(node));
            llrs[node] = level.llr(row, readings[node], below[node]) as i16;
        }
    }

    /// The sum that the fit test judges, and the margin in centi-dB, for the labels in `memory`.
    #[inline(never)]
    pub fn judge(&self, memory: &Memory<'_>) -> (i32, i32) {
        let (mut fit, mut noise, mut node) = (0, 0, 0);
        for &label in &*memory.labels {
            let row = self.demapper.row(node, self.subregion_of(node));
            let (term, cost) = self.demapper.judge(row, memory.readings[node], label);
            (fit, noise, node) = (fit + term, noise + cost, node + 1);
        }
        // Each knot has the noise that is expected at its margin, and the slope to the next.
        let mut margin = MARGINS.0;
        for [expected, slope] in self.tables.words(Part::Margins).as_chunks().0 {
            let gained = (i64::from(number(expected) - noise) * i64::from(number(slope))) >> 20;
            margin += clamp(held(gained), 0, MARGINS.1);
        }
        (fit, margin)
    }

    /// Whether the labels in `memory` fail the fit test with this sum, as a mask. The readings are lost.
    pub fn misfit(&self, fit: i32, memory: &mut Memory<'_>) -> i32 {
        let (labels, subregions) = (&*memory.labels, self.tables.field(Field::Subregions));
        let cell = |node| i32::from(labels[node]) * subregions + self.subregion_of(node) as i32;
        less(fit, self.tables.field(Field::Threshold))
            | screening::cells_misfit(self.tables, memory.readings, &cell)
    }
}

/// The LLR of the XOR of two bits: the smaller size, with the product of the signs.
#[inline(always)]
pub fn of_xor(a: i32, b: i32) -> i32 {
    positive_part(a + b) - positive_part(a - b) - b
}

const FROZEN: u8 = 1;

/// The walk through the code of one level.
pub struct Walk<'a> {
    frozen: &'a [u8],
    /// The end of the latest run of inputs that are alike, and their bit in the frozen mask.
    run: (usize, u8),
    /// The frozen bits are next at this `position` of the syndrome. Without one they are 0.
    syndrome: Option<&'a [u8]>,
    position: usize,
}

impl<'a> Walk<'a> {
    #[inline(always)]
    pub fn new(syndrome: Option<&'a [u8]>, position: usize) -> Self {
        Self {
            frozen: &[],
            run: (0, 0),
            syndrome,
            position,
        }
    }

    /// Turns to the code with this `frozen` mask.
    #[inline(always)]
    pub fn start(&mut self, frozen: &'a [u8]) {
        (self.frozen, self.run) = (frozen, (0, 0));
    }

    /// The frozen bit of `size` inputs from `start` on, if they share it. `start` never falls.
    #[inline(always)]
    fn kind(&mut self, start: usize, size: usize) -> Option<u8> {
        if start >= self.run.0 {
            self.run = self.run_from(start);
        }
        (start + size <= self.run.0).then_some(self.run.1)
    }

    #[inline(never)]
    fn run_from(&self, mut end: usize) -> (usize, u8) {
        let bit = self.frozen[end / 8] >> (end % 8) & 1;
        while let Some(&byte) = self.frozen.get(end / 8) {
            let differing = (byte ^ bit.wrapping_neg()) >> (end % 8);
            if differing != 0 {
                return (end + differing.trailing_zeros() as usize, bit);
            }
            end = (end | 7) + 1;
        }
        (end, bit)
    }

    /// Replaces `llrs` by their word, a mask for each bit. They are not read if all are frozen.
    pub fn descend(&mut self, start: usize, llrs: &mut [i16], scratch: &mut [i16]) {
        let half = llrs.len() - llrs.len() / 2;
        match self.kind(start, llrs.len()) {
            Some(FROZEN) => return self.known(llrs, scratch),
            Some(_) => return llrs.iter_mut().for_each(|llr| *llr >>= 15),
            None => {}
        }
        let ((first, second), (left, scratch)) =
            (llrs.split_at_mut(half), scratch.split_at_mut(half));
        // The last bit of a longer first half has no partner, and passes through.
        left[half - 1] = first[half - 1];
        let pairs = second.len();
        assert!(pairs <= first.len() && pairs <= left.len());
        if self.kind(start, half) != Some(FROZEN) {
            let mut at = 0;
            while at < pairs {
                left[at] = of_xor(first[at].into(), second[at].into()) as i16;
                at += 1;
            }
        }
        self.descend(start, left, scratch);
        let mut at = 0;
        while at < pairs {
            let sum = i32::from(second[at]) + signed(first[at].into(), left[at].into());
            (second[at], at) = (short(sum) as i16, at + 1);
        }
        self.descend(start + half, second, scratch);
        first[half - 1] = left[half - 1];
        let mut at = 0;
        while at < pairs {
            (first[at], at) = (left[at] ^ second[at], at + 1);
        }
    }

    #[inline(never)]
    fn known(&mut self, word: &mut [i16], scratch: &mut [i16]) {
        let Some(syndrome) = self.syndrome else {
            return word.fill(0);
        };
        let bits = &mut bytemuck::cast_slice_mut::<_, u8>(scratch)[..word.len()];
        assert!(bits.len() == word.len());
        let mut at = self.position;
        for bit in bits.iter_mut() {
            (*bit, at) = (syndrome[at / 8] >> (at % 8) & 1, at + 1);
        }
        self.position = at;
        transform(bits);
        for at in 0..word.len() {
            word[at] = -i16::from(bits[at]);
        }
    }
}
