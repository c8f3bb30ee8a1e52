//! The memory of one or more boots, and the choice of its pairs.
//!
//! A *place* is a cell, or in a paired profile two neighbouring cells. Its label is its first cell.
//! The choice looks only at how firmly the two cells differ, and not at which way. So if both lean
//! to 0 or 1 alike, however strongly, the label of a chosen pair is a fair bit.

use pufkit_coding::bits::{BitWriter, bit};

use super::{MAX_BOOTS, Tables};
use crate::Error;
use crate::ct::mask::{less, negative, nonzero, one_if_less, signed};
use crate::enrolment::MIN_SECURE_BITS;

/// The bytes of some boots, one boot after another.
#[derive(Clone, Copy)]
pub struct Boots<'a> {
    pub tables: &'a Tables<'a>,
    pub bytes: &'a [u8],
    pub count: usize,
}

impl<'a> Boots<'a> {
    /// Checks what is public. There must be at least `fewest` boots.
    pub fn new(tables: &'a Tables<'a>, bytes: &'a [u8], fewest: usize) -> Result<Self, Error> {
        if tables.secure_bits() < MIN_SECURE_BITS {
            return Err(Error::TooFewSecureBits(tables.secure_bits()));
        }
        let (len, found) = (tables.memory_len(), bytes.len());
        let count = (found / len).clamp(fewest, MAX_BOOTS);
        let expected = count * len;
        (found == expected)
            .then_some(Self {
                tables,
                bytes,
                count,
            })
            .ok_or(Error::ReadoutLength { expected, found })
    }

    /// The whole bytes of boot number `index`.
    pub fn boot(&self, index: usize) -> &'a [u8] {
        &self.bytes[index * self.tables.memory_len()..][..self.tables.cells.count / 8]
    }

    /// The boots that show label 0 at `place`, less those that show label 1.
    #[inline(never)]
    fn lean(&self, place: usize) -> i32 {
        let (paired, len) = (self.tables.paired, self.tables.memory_len());
        let cell = place << usize::from(paired);
        let (mut at, mut sum) = (cell / 8, 0);
        while let Some(&byte) = self.bytes.get(at) {
            let (first, second) = (byte >> (cell % 8) & 1, byte >> (cell % 8) >> 1 & 1);
            sum += i32::from(if paired { second } else { 1 - first }) - i32::from(first);
            at += len;
        }
        sum
    }

    /// Gives `visit` each node's number and lean. The public `choice` says which pairs are nodes.
    #[inline(never)]
    pub fn nodes(&self, choice: &[u8], visit: &mut dyn FnMut(usize, i32)) {
        let (mut node, mut place) = (0, 0);
        let (nodes, paired) = (self.tables.nodes(), self.tables.paired);
        while node < nodes {
            if !paired || choice[place / 8] >> (place % 8) & 1 == 1 {
                visit(node, self.lean(place));
                node += 1;
            }
            place += 1;
        }
    }

    /// The pairs that lean by at least `strength`.
    fn firm_pairs(&self, strength: i32) -> i32 {
        let firm = |place| {
            let lean = self.lean(place);
            one_if_less(strength - 1, signed(lean, negative(lean)))
        };
        (0..self.tables.choice_bits()).map(firm).sum()
    }

    /// Takes the firmest pairs as nodes, the earlier first among equals. It writes that `choice` and
    /// their `labels`, and returns whether too few are usable, as a mask. `packed` is zeroed scratch.
    pub fn choose(&self, choice: &mut BitWriter<'_>, labels: &mut [u8], packed: &mut [i32]) -> i32 {
        if !self.tables.paired {
            self.nodes(&[], &mut |node, lean| {
                // The first boot breaks a tie.
                labels[node] = one_if_less(2 * lean, bit(self.bytes, node).into()) as u8;
            });
            return 0;
        }
        // All pairs above the strength `last` are taken, and of those at it as many as are `left`.
        let (nodes, least) = (labels.len() as i32, self.tables.cells.strength as i32);
        let (mut last, mut left, mut too_few) = (self.count as i32, nodes, 0);
        for strength in (least..=self.count as i32).rev() {
            let missing = nodes - self.firm_pairs(strength);
            too_few = less(0, missing);
            (last, left) = (last + too_few, left ^ (left ^ missing) & too_few);
        }
        let mut taken = 0;
        for place in 0..self.tables.choice_bits() {
            let lean = self.lean(place);
            let above = signed(lean, negative(lean)) - last;
            let tied = !nonzero(above) & less(0, left);
            let take = (less(0, above) | tied) & 1;
            // Its node's number is secret until the helper data is stored, so all words are touched.
            let label = (negative(lean) & take) << (taken & 31);
            for (index, word) in packed.iter_mut().enumerate().take(place / 32 + 1) {
                *word |= label & !nonzero(index as i32 ^ (taken >> 5));
            }
            choice.push(take as u32, 1);
            (left, taken) = (left + tied, taken + take);
        }
        for (node, label) in labels.iter_mut().enumerate() {
            *label = (packed[node / 32] >> (node % 32) & 1) as u8;
        }
        too_few
    }
}
