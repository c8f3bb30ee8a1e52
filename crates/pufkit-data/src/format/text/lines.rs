//! Numbered lines of bounded length, whatever ends them.

use std::collections::VecDeque;

use encoding_rs::WINDOWS_1252;
use zeroize::Zeroizing;

use crate::{
    context::File,
    error::Result,
    limits,
    source::{self, Stream},
    spelling::Opt::*,
    values::{Wiped, append_text},
};

/// A line without its end.
#[derive(Clone, Default)]
pub(super) struct Line {
    pub(super) number: u64,
    pub(super) text: Zeroizing<String>,
}

pub(super) struct Lines<'a> {
    stream: Stream<'a>,
    file: File<'a>,
    chunk: Wiped<u8>,
    unread: std::ops::Range<usize>,
    bytes: Wiped<u8>,
    after_return: bool,
    /// Whether the line that was read last has no end.
    is_open: bool,
    /// The digits before the point of the number that ended the line before.
    last_digits: usize,
    number: u64,
    ahead: VecDeque<Line>,
}

impl<'a> Lines<'a> {
    /// Takes a stream that is UTF-8, but for stray bytes.
    pub(super) fn new(stream: Stream<'a>, file: File<'a>) -> Result<Self> {
        let mut lines = Self {
            stream,
            file,
            chunk: Wiped::from(vec![0; 1 << 16]),
            unread: 0..0,
            bytes: Wiped::default(),
            after_return: false,
            is_open: false,
            last_digits: 0,
            number: 0,
            ahead: VecDeque::new(),
        };
        let mut skipped = Line::default();
        while lines.number < file.options.skip_lines as u64 && lines.read(&mut skipped)? {}
        Ok(lines)
    }

    /// The first lines, which [`next`](Self::next) will still return.
    pub(super) fn look_ahead(&mut self) -> Result<&[Line]> {
        let mut bytes = 0;
        while self.ahead.len() < 400 && bytes < 1 << 18 {
            let mut line = Line::default();
            if !self.read(&mut line)? {
                break;
            }
            bytes += line.text.len();
            self.ahead.push_back(line);
        }
        Ok(self.ahead.make_contiguous())
    }

    pub(super) fn next(&mut self, line: &mut Line) -> Result<bool> {
        match self.ahead.pop_front() {
            Some(first) => *line = first,
            None => return self.read(line),
        }
        Ok(true)
    }

    fn read(&mut self, line: &mut Line) -> Result<bool> {
        if !self.read_bytes()? {
            return Ok(false);
        }
        self.number += 1;
        line.number = self.number;
        let legacy;
        let text = match std::str::from_utf8(&self.bytes) {
            Ok(text) => text,
            Err(_) => {
                // Digits are the same in every code page, so a wrong guess can only misspell a label.
                let choice = "it is not UTF-8, so its labels were read as Windows-1252";
                self.file.note_choice(choice, ENCODING);
                legacy = decode_legacy(&self.bytes);
                &legacy
            }
        };
        // Joined files have a byte-order mark at each start, and DOS closes a file with Ctrl-Z.
        let text = text
            .trim_start_matches('\u{feff}')
            .trim_end_matches(['\x1a', '\0']);
        line.text.clear();
        for (at, part) in text.split('\x1b').enumerate() {
            append_text(
                &mut line.text,
                if at == 0 { part } else { after_escape(part) },
            );
        }
        self.note_a_cut(&line.text);
        Ok(true)
    }

    /// Only the end of its line shows that the last number of a file is whole.
    fn note_a_cut(&mut self, line: &str) {
        let before = line.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
        let last = &line[before.len()..];
        let digits = last.find('.').unwrap_or(last.len());
        let is_shorter = (1..self.last_digits).contains(&last.len());
        if self.is_open && is_shorter && digits == last.len() && !self.file.options.sram {
            self.file.note(format!(
                "its last line has no end and its last number is short, so it may be cut off; if so, give {}",
                SKIP_LAST.with(1)
            ));
        }
        self.last_digits = digits;
    }

    /// Collects the bytes up to the next LF, CRLF or CR.
    fn read_bytes(&mut self) -> Result<bool> {
        self.bytes.clear();
        loop {
            if self.unread.is_empty() {
                self.unread = 0..source::fill(&mut self.stream, &mut self.chunk, self.file)?;
                if self.unread.is_empty() {
                    self.is_open = true;
                    return Ok(!self.bytes.is_empty());
                }
            }
            if std::mem::take(&mut self.after_return) && self.chunk[self.unread.start] == b'\n' {
                self.unread.start += 1;
            }
            let unread = &self.chunk[self.unread.clone()];
            let end = memchr::memchr2(b'\n', b'\r', unread);
            let part = &unread[..end.unwrap_or(unread.len())];
            limits::LINE_BYTES.check(
                self.bytes.len() + part.len(),
                self.file.line(self.number + 1),
            )?;
            self.bytes.extend_from_slice(part);
            self.unread.start += part.len();
            if let Some(end) = end {
                self.after_return = unread[end] == b'\r';
                self.unread.start += 1;
                return Ok(true);
            }
        }
    }
}

/// What follows a terminal's control sequence, such as the colours in a serial log.
fn after_escape(text: &str) -> &str {
    let Some(sequence) = text.strip_prefix('[') else {
        return text;
    };
    let last = sequence.trim_start_matches(|c: char| c.is_ascii_digit() || matches!(c, ';' | '?'));
    last.strip_prefix(|c: char| c.is_ascii_alphabetic())
        .unwrap_or(text)
}

/// Reads the bytes that are not UTF-8 as Windows-1252.
fn decode_legacy(bytes: &[u8]) -> Zeroizing<String> {
    let mut text = Zeroizing::default();
    for chunk in bytes.utf8_chunks() {
        append_text(&mut text, chunk.valid());
        append_text(
            &mut text,
            &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0,
        );
    }
    text
}
