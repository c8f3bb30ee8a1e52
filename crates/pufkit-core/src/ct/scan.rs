//! Fetching two cells by a secret index. Every candidate is read, and multiplied by 1 or 0.

/// A cell: its two edges in 16 bits each, then the offset in 8 and two gains in 12.
pub type Cell = [u8; 8];

/// A cell as two numbers: its edges, and the rest.
pub type Halves = (u32, u32);

/// The candidates of a fetch. Their indices have only the bits `within`: all those of a row, but
/// for a *gap* of this many bits, from the one with the value `step` up.
pub struct Scan<'a, const GAP: u32> {
    cells: &'a [Cell],
    /// From a first candidate below this on, all that is read lies in `cells`.
    end: usize,
    pub step: usize,
    within: usize,
}

impl<'a, const GAP: u32> Scan<'a, GAP> {
    /// For `cells` in rows of this many `regions`.
    #[inline(always)]
    pub fn new(cells: &'a [Cell], regions: usize, step: usize) -> Self {
        let within = (regions - 1) & !((step << GAP) - step);
        Self {
            cells,
            end: cells.len().saturating_sub(within + step),
            step,
            within,
        }
    }

    /// The candidate `wanted`, counted from `first` and whatever it has in the gap, and the cell a
    /// step above it.
    #[inline(always)]
    pub fn fetch(&self, first: usize, wanted: usize) -> [Halves; 2] {
        assert!(first < self.end);
        // They are read from the last one down, and this many come before the wanted one.
        let spread = !wanted & self.within;
        let high = spread & self.step.wrapping_neg();
        self.read(first, spread - high + (high >> GAP))
    }

    #[cfg(not(all(target_arch = "arm", target_abi = "eabihf")))]
    #[inline(always)]
    fn read(&self, first: usize, before: usize) -> [Halves; 2] {
        let halves = |cell: &Cell| {
            let words = cell.as_chunks().0;
            (u32::from_le_bytes(words[0]), u32::from_le_bytes(words[1]))
        };
        let zeros = &self.cells[first..][..=self.within];
        let ones = &self.cells[first + self.step..][..=self.within];
        let (mut at, mut seen, mut zero, mut one) = (self.within, 0, (0, 0), (0, 0));
        loop {
            let (hit, a, b) = (
                super::mask::same(seen, before),
                halves(&zeros[at]),
                halves(&ones[at]),
            );
            zero = (zero.0 + hit * a.0, zero.1 + hit * a.1);
            one = (one.0 + hit * b.0, one.1 + hit * b.1);
            if at == 0 {
                return [zero, one];
            }
            (at, seen) = ((at - 1) & self.within, seen + 1);
        }
    }

    /// The same in 14 instructions a candidate, where the compiler takes 18.
    #[cfg(all(target_arch = "arm", target_abi = "eabihf"))]
    #[inline(always)]
    #[allow(unsafe_code)]
    fn read(&self, first: usize, before: usize) -> [Halves; 2] {
        let zeros = self.cells.as_ptr().wrapping_add(first);
        // In bytes, and with the bit that chooses a cell's half.
        let (ones, within) = (zeros.wrapping_add(self.step), 8 * self.within + 4);
        let (mut zero, mut one) = ((0, 0), (0, 0));
        // SAFETY: it only reads, and no cell beyond `first + within + step`. `fetch` checks that.
        unsafe {
            core::arch::asm!(
                "2: subs {before}, #1", "sbc {hit}, {hit}, {hit}",
                "ldr {word}, [{zeros}, {at}]", "mls {1}, {word}, {hit}, {1}",
                "ldr {word}, [{ones}, {at}]", "mls {3}, {word}, {hit}, {3}",
                "subs {at}, #4",
                "ldr {word}, [{zeros}, {at}]", "mls {0}, {word}, {hit}, {0}",
                "ldr {word}, [{ones}, {at}]", "mls {2}, {word}, {hit}, {2}",
                "subs {at}, #4", "and {at}, {at}, {within}", "bpl 2b",
                inout(reg) zero.0, inout(reg) zero.1, inout(reg) one.0, inout(reg) one.1,
                zeros = in(reg) zeros, ones = in(reg) ones, within = in(reg) within,
                at = inout(reg) within => _, before = inout(reg) before => _,
                hit = out(reg) _, word = out(reg) _,
                options(pure, readonly, nostack)
            );
        }
        [zero, one]
    }
}
