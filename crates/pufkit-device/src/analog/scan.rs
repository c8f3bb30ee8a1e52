//! Fetching two cells by a secret index. Every candidate is read, and multiplied by 1 or 0.

use super::fields::Cell;

/// A [`Cell`] in registers.
#[derive(Clone, Copy)]
pub struct Fetched {
    pub edges: u32,
    pub shape: u32,
}

impl From<&Cell> for Fetched {
    #[inline(always)]
    fn from(cell: &Cell) -> Self {
        Self {
            edges: cell.edges.bits() as u32,
            shape: cell.shape.bits() as u32,
        }
    }
}

/// The candidates of a fetch: the regions of a row whose numbers are 0 in a *gap* of this many bits,
/// from the one with the value `step` up.
pub struct Scan<'a, const GAP: u32> {
    cells: &'a [Cell],
    /// If the first candidate lies below this, all that is read lies in `cells`.
    end: usize,
    pub step: usize,
    /// The bits of a region's number outside the gap.
    outside: usize,
}

impl<'a, const GAP: u32> Scan<'a, GAP> {
    /// For `cells` in rows of this many `regions`. `step` is a power of two below that.
    #[inline(always)]
    pub fn new(cells: &'a [Cell], regions: usize, step: usize) -> Self {
        let gap = (step << GAP) - step;
        let outside = (regions - 1) & !gap;
        Self {
            cells,
            end: cells.len().saturating_sub(outside + step),
            step,
            outside,
        }
    }

    /// The candidate `wanted`, counted from the public `first`, and the cell a step above it. Bits of
    /// `wanted` in the gap or beyond the row do not count.
    #[inline(always)]
    pub fn fetch(&self, first: usize, wanted: usize) -> [Fetched; 2] {
        assert!(first < self.end);
        // Candidates are read from the last one down. Closing the gap in the wanted one's distance
        // from the last gives the number that come before it.
        let distance = !wanted & self.outside;
        let above_gap = distance & self.step.wrapping_neg();
        self.read(first, distance - above_gap + (above_gap >> GAP))
    }

    #[cfg(not(cortex_m4))]
    #[inline(always)]
    fn read(&self, first: usize, before: usize) -> [Fetched; 2] {
        use crate::mask::{one_if_negative, opaque};

        let rows = [first, first + self.step].map(|start| &self.cells[start..][..=self.outside]);
        let mut found = [Fetched { edges: 0, shape: 0 }; 2];
        let (mut at, mut seen) = (self.outside, 0);
        loop {
            let hit = opaque(one_if_negative((seen ^ before) as i32 - 1)) as u32;
            let (lower, upper) = (Fetched::from(&rows[0][at]), Fetched::from(&rows[1][at]));
            found[0].edges += hit * lower.edges;
            found[0].shape += hit * lower.shape;
            found[1].edges += hit * upper.edges;
            found[1].shape += hit * upper.shape;
            if at == 0 {
                return found;
            }
            at = (at - 1) & self.outside;
            seen += 1;
        }
    }

    /// The same in 14 instructions a candidate, where the compiler takes 18.
    #[cfg(cortex_m4)]
    #[inline(always)]
    #[allow(unsafe_code)]
    fn read(&self, first: usize, before: usize) -> [Fetched; 2] {
        let lowers = self.cells.as_ptr().wrapping_add(first);
        let uppers = lowers.wrapping_add(self.step);
        // In bytes, and with the bit that chooses a cell's second word.
        let outside = 8 * self.outside + 4;
        let [mut lower, mut upper] = [Fetched { edges: 0, shape: 0 }; 2];
        // SAFETY: it only reads, and no cell beyond `first + outside + step`. `fetch` checks that.
        unsafe {
            core::arch::asm!(
                // `hit` is −1 where the count passes 0, and else 0.
                "2: subs {before}, #1",
                "sbc {hit}, {hit}, {hit}",
                "ldr {word}, [{lowers}, {at}]",
                "mls {lower_shape}, {word}, {hit}, {lower_shape}",
                "ldr {word}, [{uppers}, {at}]",
                "mls {upper_shape}, {word}, {hit}, {upper_shape}",
                "subs {at}, #4",
                "ldr {word}, [{lowers}, {at}]",
                "mls {lower_edges}, {word}, {hit}, {lower_edges}",
                "ldr {word}, [{uppers}, {at}]",
                "mls {upper_edges}, {word}, {hit}, {upper_edges}",
                "subs {at}, #4",
                "and {at}, {at}, {outside}",
                "bpl 2b",
                lower_edges = inout(reg) lower.edges,
                lower_shape = inout(reg) lower.shape,
                upper_edges = inout(reg) upper.edges,
                upper_shape = inout(reg) upper.shape,
                lowers = in(reg) lowers,
                uppers = in(reg) uppers,
                outside = in(reg) outside,
                at = inout(reg) outside => _,
                before = inout(reg) before => _,
                hit = out(reg) _,
                word = out(reg) _,
                options(pure, readonly, nostack)
            );
        }
        [lower, upper]
    }
}
