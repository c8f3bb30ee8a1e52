//! `pattern`: picks values and labels from a serial log.
//!
//! The group `value`, or else the first group without a name, or else the whole match, holds one
//! or more values. Every other named group is a column. It keeps its text until it matches again,
//! so that `Board (?<device>\d+)|Count: (\d+)` follows the headings of a log.

use regex::{Regex, regex};

use super::{
    delimiter,
    lines::{Line, Lines},
    log,
};
use crate::{
    context::File,
    error::{Error, Result},
    label::counted,
    spelling::Opt::*,
    table::{Row, Rows},
};

pub(super) struct Matches<'a> {
    pattern: Regex,
    value_group: usize,
    /// The group, the name and the latest text of each label.
    labels: Vec<(usize, String, String)>,
    /// The commas between digits seem to be parts of numbers.
    inner_commas: bool,
    lines: Lines<'a>,
    line: Line,
    /// Where the search goes on, once the line has had a match.
    position: Option<usize>,
    /// The first row, held back while its header is returned.
    held: Option<Row>,
    rows: usize,
    passed: usize,
    file: File<'a>,
}

impl<'a> Matches<'a> {
    pub(super) fn new(pattern: &str, mut lines: Lines<'a>, file: File<'a>) -> Result<Self> {
        let pattern = Regex::new(pattern).map_err(|cause| {
            // The lines before the last repeat the pattern.
            Error::option(
                PATTERN,
                cause
                    .to_string()
                    .rsplit("error: ")
                    .next()
                    .unwrap_or_default(),
            )
        })?;
        let groups = || pattern.capture_names().enumerate().skip(1);
        let value = groups()
            .find(|(_, name)| *name == Some("value"))
            .or_else(|| groups().find(|(_, name)| name.is_none()));
        let value_group = value.map_or(0, |(group, _)| group);
        let labels = groups().filter(|(group, _)| *group != value_group);
        let labels = labels
            .filter_map(|(group, name)| Some((group, name?.to_owned(), String::new())))
            .collect();
        Ok(Self {
            pattern,
            value_group,
            labels,
            inner_commas: delimiter::inner_commas(lines.look_ahead()?, file).is_some(),
            lines,
            line: Line::default(),
            position: None,
            held: None,
            rows: 0,
            passed: 0,
            file,
        })
    }

    fn next_match(&mut self, row: &mut Row) -> Result<bool> {
        loop {
            if self.position.is_none() && !self.lines.next(&mut self.line)? {
                return Ok(false);
            }
            let from = self.position.take();
            let Some(found) = self.pattern.captures_at(&self.line.text, from.unwrap_or(0)) else {
                self.passed += usize::from(from.is_none() && !self.line.text.trim().is_empty());
                continue;
            };
            let whole = found.get_match();
            if whole.is_empty() {
                return Err(Error::option(
                    PATTERN,
                    "it matches empty text; make it need at least one character",
                ));
            }
            self.position = Some(whole.end());
            for (group, _, text) in &mut self.labels {
                if let Some(label) = found.get(*group) {
                    label.as_str().clone_into(text);
                }
            }
            if let Some(values) = found.get(self.value_group) {
                row.reset(self.line.number);
                self.labels.iter().for_each(|(_, _, text)| row.push(text));
                let (text, decimal) = (&self.line.text, self.file.options.decimal.as_deref());
                let (before, after) = (&text[..whole.start()], &text[whole.end()..]);
                // A pattern that goes on past its values has said what stands beside them.
                let is_cut = |head: &Regex, tail: &Regex| {
                    (values.start() == whole.start() && head.is_match(before))
                        || (values.end() == whole.end() && tail.is_match(after))
                };
                let (head, tail) = (regex!(r"\d\.$"), regex!(r"^(?:\.|[eE][-+])\d"));
                let has_radix =
                    values.as_str() == "0" && regex!(r"^[xX][[:xdigit:]]").is_match(after);
                if self.file.options.screens() && (is_cut(head, tail) || has_radix) {
                    let cause = "the pattern takes only a part of a number that has a fraction, an exponent or 0x";
                    let mend = format!(
                        "make it take the whole, or give {ALL_VALUES} if that part is meant"
                    );
                    return Err(Error::ambiguous(self.file.line(row.line), cause, mend));
                }
                if self.inner_commas {
                    if is_cut(regex!(r"\d,$"), regex!(r"^,\d")) {
                        let cause = "the pattern takes only a part of a number with a comma in it";
                        let mend = format!(
                            "make it take the whole, or give {} if each comma parts two values",
                            DELIMITER.with(",")
                        );
                        return Err(Error::ambiguous(self.file.line(row.line), cause, mend));
                    } else if decimal.is_none() && regex!(r"\d,\d").is_match(values.as_str()) {
                        log::propose_marks(&[], self.file);
                        return Err(delimiter::comma_in_doubt(row.line, self.file));
                    }
                }
                let in_numbers = decimal.is_some_and(|mark| mark == "comma" || self.inner_commas);
                let separates =
                    |c: char| c == ';' || (c == ',' && !in_numbers) || c.is_whitespace();
                values
                    .as_str()
                    .split(separates)
                    .map(|value| value.trim_end_matches(','))
                    .filter(|value| !value.is_empty())
                    .for_each(|value| row.push(value));
                if row.len() == self.labels.len() {
                    return Err(Error::gap(
                        self.file.line(row.line),
                        format!(
                            "the pattern matches, but holds no value; make {PATTERN} need one, or remove the line"
                        ),
                    ));
                }
                return Ok(true);
            }
        }
    }
}

impl Rows for Matches<'_> {
    fn next(&mut self, row: &mut Row) -> Result<bool> {
        if let Some(first) = self.held.take() {
            *row = first;
            return Ok(true);
        }
        if !self.next_match(row)? {
            if self.rows == 0 {
                return Err(Error::option(
                    PATTERN,
                    format!("it finds no value in {}", self.file),
                ));
            }
            let (rows, passed) = (counted(self.rows, "time"), counted(self.passed, "line"));
            self.file.note(format!(
                "the pattern matched {rows}; passed over {passed} without a match"
            ));
            return Ok(false);
        }
        self.rows += 1;
        if self.rows == 1 {
            let first = std::mem::take(row);
            row.reset(first.line);
            self.labels.iter().for_each(|(_, name, _)| row.push(name));
            (1..=first.len() - self.labels.len()).for_each(|at| row.push(&format!("value{at}")));
            self.held = Some(first);
        }
        Ok(true)
    }
}
