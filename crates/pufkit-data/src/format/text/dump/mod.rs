//! Memory dumps that are written as text, alone or among the other lines of a log.

mod addressed;
mod boots;
mod counting;
mod loose;
mod order;
mod plain;
mod records;

use std::sync::LazyLock;

use regex::{Regex, bytes};

use super::{
    encoding, json,
    lines::{Line, Lines},
    octave,
};
use crate::{
    block::Block,
    context::File,
    error::{Error, Result},
    format::{tabulated, unread},
    source,
    spelling::Opt::*,
};

fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("the patterns of this module are valid")
}

/// What terminals, loggers and debuggers put before a line: times, levels and prompts.
static STAMP: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"^(?:(?:\[[^\]]*[.:G-WYZg-wyz][^\]]*\]|(?:\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d(?:\.\d+)?(?: ->)?|[DIV] \(\d+\) \w+:|\(gdb\)|J-Link>|>)\s*)+",
    )
});

/// A file's text, which is gone through once to find its form and once more to read it.
#[derive(Clone, Copy)]
struct Text<'a> {
    bytes: &'a [u8],
    file: File<'a>,
    /// How its lines are to be written out in full.
    loose: Option<&'a loose::Loose>,
}

impl<'a> Text<'a> {
    fn start(self) -> &'a [u8] {
        &self.bytes[..self.bytes.len().min(source::PEEKED)]
    }

    fn lines(self) -> Result<Lines<'a>> {
        let stream = encoding::to_utf8(self.start(), Box::new(self.bytes), self.file)?;
        Lines::new(stream, self.file)
    }

    /// Visits the number and the content of each line that is not empty.
    fn each(self, mut visit: impl FnMut(u64, &str) -> Result<()>) -> Result<()> {
        let (mut lines, mut line) = (self.lines()?, Line::default());
        while lines.next(&mut line)? {
            let text = line.text.trim_matches(|c| c <= ' ');
            let text = &text[STAMP.find(text).map_or(0, |stamp| stamp.end())..];
            let full = self.loose.and_then(|loose| loose.in_full(text));
            if !text.is_empty() {
                visit(line.number, full.as_ref().map_or(text, |full| full))?;
            }
        }
        Ok(())
    }

    /// Passes over a line that is not of the dump's form, unless it looks like a part of a dump.
    fn pass_over(self, number: u64, line: &str) -> Result<()> {
        if is_mostly_hex(line) {
            return Err(self.damaged(number));
        }
        self.file
            .note("passed over the lines that are not part of a dump");
        Ok(())
    }

    fn damaged(self, number: u64) -> Error {
        Error::malformed(
            self.file.line(number),
            format!(
                "the line is cut short, damaged or has other text beside its data; if it holds memory, correct it or move that text to a line of its own; start it with # only if it holds none, since the whole line is then left out; give {} if the file is in decimal",
                RADIX.with(10)
            ),
        )
    }
}

fn words(line: &str) -> impl Iterator<Item = &str> + Clone {
    line.split([' ', '\t', ',', ';', '\u{a0}'])
        .filter(|word| !word.is_empty())
}

/// The digits of a word in hex, with or without `0x`.
fn hex_digits(word: &str) -> Option<&str> {
    let digits = word
        .strip_prefix("0x")
        .or(word.strip_prefix("0X"))
        .unwrap_or(word);
    (!digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_hexdigit())).then_some(digits)
}

fn is_mostly_hex(line: &str) -> bool {
    let numbers = words(line)
        .filter_map(hex_digits)
        .filter(|digits| digits.len() >= 2);
    let (count, digits) = numbers.fold((0, 0), |(count, sum), word| (count + 1, sum + word.len()));
    let hex = line.bytes().filter(u8::is_ascii_hexdigit).count();
    let is_list =
        (count >= 8 || (count >= 3 && digits >= 8)) && 3 * count >= 2 * words(line).count();
    !line.starts_with('#') && (is_list || (hex >= 14 && 8 * hex >= 7 * line.len()))
}

/// Whether there is a row of eight hex bytes, of words after an address, or a long string of digits.
pub(crate) fn has_lines_of_hex(bytes: &[u8]) -> bool {
    static ROW: LazyLock<bytes::Regex> = LazyLock::new(|| {
        let row = [
            r"\b(?:(?:0x)?[0-9a-f]{2},?[ \t]+){7}(?:0x)?[0-9a-f]{2}\b",
            r"^[0-9a-fx]{3,18}(?: <.*>)?(?::| =)(?:[ \t]+(?:0x)?(?:[0-9a-f]{2})+\b){2}",
            r"^[0-9a-f]{3,5}000(?: +(?:[0-9a-f]{2})+\b){2,}",
            r"(?:^|[ :])[0-9a-f]{32,}\r*$",
        ];
        bytes::Regex::new(&format!("(?im-u){}", row.join("|"))).expect("the pattern is valid")
    });
    // Decimal numbers side by side are no sign of a dump.
    ROW.find_iter(bytes).any(|found| {
        let text = found.as_bytes().trim_ascii();
        let is_sign = |byte: &u8| byte.is_ascii_alphabetic() || b":=".contains(byte);
        text.iter().any(is_sign) || text.iter().all(u8::is_ascii_digit)
    })
}

/// Reads a dump. There is none if the text is a table or an array, or if an option says so.
pub(crate) fn read(bytes: &[u8], file: File) -> Result<Option<Block>> {
    let (text, options) = (
        Text {
            bytes,
            file,
            loose: None,
        },
        file.options,
    );
    let radix = options.stated_radix()?;
    if tabulated::table_option(file).is_some()
        || options.delimiter.is_some()
        || options.packed.is_some()
        || matches!(radix, Some(8 | 10))
    {
        return Ok(None);
    }
    if let Some(kind) = records::Kind::of(text)? {
        return records::read(kind, text).map(Some);
    } else if unread::refusal(text.start(), super::is_detected(file), file).is_some()
        || octave::is_octave(text.lines()?.look_ahead()?)
    {
        return Ok(None);
    }
    let addressed = |text| {
        addressed::Form::of(text)?
            .map(|form| form.read(text))
            .transpose()
    };
    let strict = addressed(text);
    if matches!(strict, Ok(Some(_))) {
        return strict;
    }
    let loose = loose::Loose::of(text)?.filter(|_| options.screens());
    let loose = loose.filter(|loose| strict.is_ok() || loose.explains_faults());
    if let Some(loose) = &loose {
        loose.check_end(text)?;
        return addressed(Text {
            loose: Some(loose),
            ..text
        });
    }
    strict?;
    if json::is_json(text.start()) {
        return Ok(None);
    }
    plain::Form::of(text, radix)?
        .map(|form| form.read(text))
        .transpose()
}
