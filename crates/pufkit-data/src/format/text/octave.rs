//! Octave's text format, which its `save` writes by default: variables under `# name:` headings.

use super::lines::{Line, Lines};
use crate::{
    array::{Array, element_count},
    block::Block,
    context::File,
    error::{Error, Result},
    format::variable::{self, Variable},
    label::shown,
    limits,
    values::Values,
};

/// The key and the text of a line such as `# rows: 6`.
fn heading(line: &Line) -> Option<(&str, &str)> {
    let (key, text) = line.text.strip_prefix(['#', '%'])?.split_once(':')?;
    Some((key.trim(), text.trim()))
}

pub(super) fn is_octave(lines: &[Line]) -> bool {
    let has = |line: &Line, wanted| heading(line).is_some_and(|(key, _)| key == wanted);
    let is_variable = |two: &[Line]| has(&two[0], "name") && has(&two[1], "type");
    let created = lines
        .first()
        .is_some_and(|line| line.text.contains("Created by Octave"));
    let sized = |line| has(line, "rows") || has(line, "ndims");
    lines.windows(2).take(4).any(is_variable) && (created || lines.iter().any(sized))
}

#[derive(Default)]
struct Entry {
    name: String,
    line: u64,
    /// What it is, unless it is a full numeric matrix.
    other: Option<&'static str>,
    complex: bool,
    shape: Vec<usize>,
    /// It has `ndims`: a line with the shape, and then the first axis fastest.
    column_major: bool,
    values: Values,
}

impl Entry {
    fn describe(&mut self, key: &str, text: &str) {
        let has = |word| text.split([' ', '_']).any(|other| other == word);
        match key {
            "type" => {
                self.complex = has("complex");
                self.other = match () {
                    () if self.name == "<cell-element>" || has("cell") => Some("a cell array"),
                    () if has("struct") => Some("a struct"),
                    () if has("string") => Some("text"),
                    () if has("sparse") || has("diagonal") || has("permutation") => {
                        Some("a sparse matrix")
                    }
                    () if has("matrix") => None,
                    () if has("scalar") || has("bool") => Some("a single number"),
                    () if has("range") => Some("a range"),
                    () => Some("an object"),
                };
            }
            "rows" | "columns" if self.shape.len() < 2 => {
                self.shape.push(text.parse().unwrap_or(usize::MAX))
            }
            "ndims" => self.column_major = true,
            _ => {}
        }
    }

    fn add(&mut self, line: &Line, file: File) -> Result<()> {
        let fault = || {
            Error::malformed(
                file.line(line.number),
                "a value of the Octave matrix is not a number",
            )
        };
        let words = line
            .text
            .split([' ', '\t', '(', ',', ')'])
            .filter(|word| !word.is_empty());
        if self.column_major && self.shape.is_empty() {
            self.shape = words
                .map(|word| word.parse().map_err(|_| fault()))
                .collect::<Result<_>>()?;
            return Ok(());
        }
        for word in words {
            let value = if word == "NA" {
                Ok(f64::NAN)
            } else {
                word.parse()
            };
            file.store(1)?;
            self.values
                .try_extend(&[value.map_err(|_| fault())?], file)?;
        }
        Ok(())
    }

    fn take_array(&mut self, file: File) -> Result<Array> {
        let (values, unit) = (
            std::mem::take(&mut self.values),
            1 + usize::from(self.complex),
        );
        if element_count(&self.shape).saturating_mul(unit) != values.len() {
            let cause = format!(
                "the values of '{}' do not fill the size that its heading states",
                shown(&self.name)
            );
            return Err(Error::malformed(file.line(self.line), cause));
        }
        Ok(match self.column_major {
            true => Array::column_major(values, &self.shape, self.complex),
            false => Array::row_major(values, &self.shape, self.complex),
        })
    }
}

pub(super) fn read(mut lines: Lines, file: File) -> Result<Vec<Block>> {
    let (mut entries, mut line) = (Vec::<Entry>::new(), Line::default());
    while lines.next(&mut line)? {
        match (heading(&line), entries.last_mut()) {
            (Some(("name", name)), _) => {
                limits::VARIABLES.check(entries.len() + 1, file)?;
                limits::LABEL_BYTES.check(name.len(), file.line(line.number))?;
                entries.push(Entry {
                    name: name.into(),
                    line: line.number,
                    other: Some("an object"),
                    ..Entry::default()
                });
            }
            (Some((key, text)), Some(entry)) => entry.describe(key, text),
            (None, Some(entry)) if entry.other.is_none() && !line.text.starts_with(['#', '%']) => {
                entry.add(&line, file)?
            }
            _ => {}
        }
    }
    let variable = |entry: &Entry| Variable {
        name: entry.name.clone(),
        size: element_count(&entry.shape),
        unusable: entry
            .other
            .or(variable::too_small(element_count(&entry.shape))),
    };
    let variables: Vec<_> = entries.iter().map(variable).collect();
    variable::choose(&variables, file, &mut |at| entries[at].take_array(file))
}
