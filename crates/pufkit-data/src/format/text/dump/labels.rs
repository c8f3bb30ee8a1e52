//! Line numbers, rulers and boot counters in a dump without addresses. They are too few for the
//! check of [`counting`](crate::counting), and only their place in the text shows them.

use super::{
    boots::{Boots, Mark},
    plain::WIDEST_WRAP,
};
use crate::{
    bits::shown_length,
    context::File,
    error::{Error, Result},
    spelling::Opt::*,
    word,
};

/// How the bytes of a dump were written.
#[derive(Clone, Copy)]
pub(super) struct Words {
    /// The bytes in a word, from 1 to 8.
    pub(super) size: usize,
    pub(super) swapped: bool,
    /// The bytes in a line.
    pub(super) line: usize,
}

impl Words {
    /// The number that was written for a word, counted from the start of a `line`.
    fn at(self, boots: &Boots, line: &Mark, word: usize) -> Option<u64> {
        let rest = boots.bits.bytes().get(line.bit / 8 + word * self.size..)?;
        Some(word::unsigned(rest.get(..self.size)?, !self.swapped))
    }

    /// Refuses lines whose first words take equal steps.
    pub(super) fn check_lines(self, boots: &Boots, lines: &[Mark], file: File) -> Result<()> {
        let step = |two: &[Mark]| {
            Some(
                self.at(boots, &two[1], 0)?
                    .wrapping_sub(self.at(boots, &two[0], 0)?),
            )
        };
        let mut steps = lines.windows(2).filter_map(step).peekable();
        let first = steps.peek().copied().filter(|&step| step != 0);
        let equal = steps.filter(|&step| Some(step) == first).count();
        // Random bytes take three equal steps once in 100,000 times.
        if self.line <= 1 || equal < 3 || 4 * equal < 3 * (lines.len() - 1) {
            return Ok(());
        }
        let is_wrapped = 8 * (self.line - 1) <= WIDEST_WRAP;
        let shape = is_wrapped.then(|| format!("1x{}", lines.len() * (self.line - 1)));
        let mut words = format!("{HEX} {}", IGNORE_COLUMNS.with(1));
        words.extend(shape.iter().map(|shape| format!(" {}", SHAPE.with(shape))));
        file.propose("to leave it out", words, |options| {
            (options.hex, options.ignore_columns, options.shape) = (true, Some("1".into()), shape);
        });
        let cause = "the first word of each line counts, like an address";
        Err(doubt(file, cause, super::FORM))
    }

    /// Refuses a ruler on any of the `lines`, and an address or a counter before the boots.
    pub(super) fn check_boots(self, boots: &Boots, lines: &[Mark], file: File) -> Result<()> {
        /// The bytes of an address, or of an address and a counter.
        const LONGEST_HEAD: usize = 8;
        let lengths = || boots.parts(&boots.starts).map(|boot| boot.len() / 8);
        let length = lengths().next().unwrap_or(0).max(1);
        let window = file.options.bytes.filter(|_| !file.options.has_parts());
        let (skipped, count) = window.unwrap_or((0, length));
        let is_kept = |line: &&Mark| (line.bit / 8 % length).wrapping_sub(skipped) < count;
        // People dump 64 or 128 bytes, or a multiple of 256.
        let leaves_round = |&head: &usize| {
            let rest = length.saturating_sub(head);
            rest >= 64 && (rest.is_power_of_two() || rest.is_multiple_of(256))
        };
        let mut heads = (self.size..=LONGEST_HEAD).step_by(self.size);
        let mut kept = lines.iter().filter(is_kept);
        let (line, cause, head) = if let Some(line) = kept.find(|line| self.is_ruler(boots, line)) {
            let head = Some(self.line).filter(|head| line.bit == 0 && leaves_round(head));
            (
                line,
                "the first words count up, like the column headings of a dump".into(),
                head,
            )
        } else if let Some(head) = heads.find(leaves_round)
            && skipped < head
            && self.is_first_a_label(boots)
        {
            let (more, rest) = (shown_length(8 * head), length - head);
            let cause = format!(
                "the boot has {more} more than {rest}, and starts like an address or a counter"
            );
            (&lines[0], cause, Some(head))
        } else {
            return Ok(());
        };
        // Under these options the window is not one of the boots that are seen here.
        let is_divided_later = file.options.shape.is_some() || file.options.has_parts();
        if let Some(head) = head.filter(|_| !is_divided_later) {
            let window = BYTES.with(format!("{head}:{}", length - head));
            file.propose("to leave that out", window, |options| {
                options.bytes = Some((head, length - head));
            });
        }
        let mend = "remove what is not memory from each boot";
        Err(doubt(file.line(line.line), &cause, mend))
    }

    /// Whether eight words take equal steps, which is no chance even in strongly biased memory.
    /// Below the first line they must start at 0 or 1, since a program's tables count too.
    fn is_ruler(self, boots: &Boots, line: &Mark) -> bool {
        let word = |at| self.at(boots, line, at);
        let step = |at| Some(word(at + 1)?.wrapping_sub(word(at)?));
        (line.bit == 0 || word(0) <= Some(1))
            && step(0).is_some_and(|step| step != 0)
            && (1..7).all(|at| step(at) == step(0))
    }

    /// Whether the first word is aligned like an address, starts a count, or rises by one a boot.
    fn is_first_a_label(self, boots: &Boots) -> bool {
        const ALIGNMENT: u64 = 16;
        let first_of = |boot: usize| self.at(boots, boots.starts.get(boot)?, 0);
        first_of(0).is_some_and(|first| {
            first % ALIGNMENT == 0 || first == 1 || first_of(1) == Some(first.wrapping_add(1))
        })
    }
}

fn doubt(place: impl std::fmt::Display, cause: &str, mend: &str) -> Error {
    Error::ambiguous(
        place,
        cause,
        format!("{mend}; if all is memory, give {ALL_VALUES}"),
    )
}
