//! Memory at power-up does not count. In a dump without addresses, numbers that do are probably
//! addresses, a ruler or a boot counter, which must not become cells.

use super::boots::Boots;
use crate::{
    bits::shown_length,
    context::File,
    error::{Error, Result},
    spelling::Opt::*,
};

/// So many words in equal steps are no chance, even in strongly biased memory.
const RUN: usize = 8;
/// An address stands before at most 32 words.
const WIDEST_STRIDE: usize = 33;
/// The bytes of an address, or of an address and a counter.
const LONGEST_HEAD: usize = 8;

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
    /// The number that was written for the word at `offset`.
    fn at(self, bytes: &[u8], offset: usize) -> Option<i128> {
        let word = bytes.get(offset..offset.checked_add(self.size)?)?.iter();
        let append = |number: i128, byte: &u8| number << 8 | i128::from(*byte);
        Some(match self.swapped {
            true => word.rev().fold(0, append),
            false => word.fold(0, append),
        })
    }

    /// The least distance in words at which the first words that are kept take equal steps.
    fn stride(self, boots: &Boots, file: File) -> Option<usize> {
        let skipped = skipped(file) / self.size * self.size;
        let kept = boots.bits.bytes().get(skipped..)?;
        let is_run = |first: usize, stride: usize| {
            let word = |term: usize| self.at(kept, (first + term * stride) * self.size);
            let step = |term: usize| Some(word(term + 1)? - word(term)?);
            step(0).is_some_and(|step| step != 0) && (1..RUN - 1).all(|term| step(term) == step(0))
        };
        (1..=WIDEST_STRIDE).find(|&stride| (0..stride).any(|first| is_run(first, stride)))
    }

    /// Refuses addresses between the words. They hide where the boots start, so this comes first.
    pub(super) fn check_between(self, boots: &Boots, file: File) -> Result<()> {
        match self.stride(boots, file) {
            Some(stride @ 2..) => Err(Error::ambiguous(
                file,
                format!("one word in {stride} counts, like an address"),
                format!(
                    "remove the addresses, or write each at the start of the line that has its words; if they are memory, give {ALL_VALUES}"
                ),
            )),
            _ => Ok(()),
        }
    }

    /// Refuses a ruler, an address or a counter at the start of the boots.
    pub(super) fn check_start(self, boots: &Boots, file: File) -> Result<()> {
        let lengths = || boots.parts(&boots.starts).map(|boot| boot.len() / 8);
        let (Some(first), Some(length)) = (boots.starts.first(), lengths().next()) else {
            return Ok(());
        };
        let leaves_round = |&head: &usize| length.checked_sub(head).is_some_and(is_round);
        let (cause, head) = if self.stride(boots, file) == Some(1) {
            let cause = "the first words count, like a ruler".to_owned();
            (cause, Some(self.line).filter(leaves_round))
        } else if let Some(head) = (self.size..=LONGEST_HEAD)
            .step_by(self.size)
            .find(leaves_round)
            && skipped(file) < head
            && self.is_first_a_label(boots)
        {
            let cause = format!(
                "the boot has {} more than {}, and starts like an address or a counter",
                shown_length(8 * head),
                length - head
            );
            (cause, Some(head))
        } else {
            return Ok(());
        };
        // Under these options the window is not one of the boots that are seen here.
        let is_divided_later = file.options.shape.is_some() || file.options.has_parts();
        let window = head
            .filter(|_| !is_divided_later && lengths().all(|other| other == length))
            .map(|head| BYTES.with(format!("{head}:{}", length - head)));
        let mend = window.map_or(
            "remove what is not memory from each boot".into(),
            |window| format!("give {window} to leave that out"),
        );
        Err(Error::ambiguous(
            file.line(first.line),
            cause,
            format!("{mend}; if all is memory, give {ALL_VALUES}"),
        ))
    }

    /// Whether the first word is aligned like an address, starts a count, or rises by one a boot.
    fn is_first_a_label(self, boots: &Boots) -> bool {
        const ALIGNMENT: i128 = 16;
        let first_of = |boot: usize| self.at(boots.bits.bytes(), boots.starts.get(boot)?.bit / 8);
        first_of(0).is_some_and(|first| {
            first % ALIGNMENT == 0 || first == 1 || first_of(1) == Some(first + 1)
        })
    }
}

/// The bytes that the window leaves out at the start of each boot of this file.
fn skipped(file: File) -> usize {
    let window = file.options.bytes.filter(|_| !file.options.has_parts());
    window.map_or(0, |(offset, _)| offset)
}

/// Whether people dump this many bytes.
fn is_round(length: usize) -> bool {
    length >= 64 && (length.is_power_of_two() || length.is_multiple_of(256))
}
