//! The state of one call to the reader: its options, its goal, its notes and its budget.

use std::{
    cell::{Cell, RefCell},
    collections::HashMap,
    fmt,
};

use crate::{
    error::{Error, Result},
    label::counted,
    limits,
    options::ReadOptions,
    spelling::spelled,
};

const DUMP_HINT: &str = "if this is a memory dump whose bits are the nodes, give `sram`";

/// What the caller wants from the files.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Goal {
    Dataset,
    Readout {
        nodes: usize,
    },
    Trace,
    /// A table of coefficients, as it stands.
    Matrix,
}

/// A remark, the first file it was made about, and the number of further files.
struct Note {
    text: String,
    file: Option<String>,
    more: usize,
}

pub(crate) struct Context<'a> {
    pub(crate) options: &'a ReadOptions,
    pub(crate) goal: Goal,
    notes: RefCell<(Vec<Note>, HashMap<String, usize>)>,
    stored: Cell<u64>,
    /// Some file looks like a memory dump, and `sram` is not given.
    suspected: Cell<bool>,
}

impl<'a> Context<'a> {
    pub(crate) fn new(options: &'a ReadOptions, goal: Goal) -> Self {
        Self {
            options,
            goal,
            notes: RefCell::default(),
            stored: Cell::new(0),
            suspected: Cell::new(false),
        }
    }

    pub(crate) fn file<'b>(&'b self, name: &'b str) -> File<'b> {
        File {
            name,
            options: self.options,
            goal: self.goal,
            context: self,
        }
    }

    /// Records a remark about the data as a whole.
    pub(crate) fn note(&self, text: String) {
        self.record(None, text);
    }

    /// The error for a missing value, which `remedy` leaves out. A batch can drop its node instead.
    pub(crate) fn gap(&self, place: impl fmt::Display, cause: &str, remedy: &str) -> Error {
        let first = match self.goal {
            Goal::Dataset => "give `drop_incomplete` to leave out each node with a gap, or ",
            _ => "",
        };
        Error::gap(place, format!("{cause}; {first}{remedy}"))
    }

    /// Adds to an error that `sram` may be missing, if a file looked so.
    pub(crate) fn hinted(&self, error: Error) -> Error {
        match self.suspected.get() {
            true => error.advising(DUMP_HINT),
            false => error,
        }
    }

    /// The same remark about many files becomes one note.
    fn record(&self, file: Option<&str>, text: String) {
        let (notes, positions) = &mut *self.notes.borrow_mut();
        match positions.get(&text) {
            Some(&at) if notes[at].file.as_deref() == file => {}
            Some(&at) => notes[at].more += 1,
            None => {
                positions.insert(text.clone(), notes.len());
                notes.push(Note {
                    text,
                    file: file.map(str::to_owned),
                    more: 0,
                });
            }
        }
    }

    pub(crate) fn into_notes(self) -> Vec<String> {
        self.into_notes_as(spelled)
    }

    /// The notes, with the text of each put through `worded`.
    pub(crate) fn into_notes_as(self, worded: fn(&str) -> String) -> Vec<String> {
        let sentence = |Note { text, file, more }| match (file, more, worded(&text)) {
            (None, _, text) => text,
            (Some(file), 0, text) => format!("{file}: {text}"),
            (Some(file), _, text) => format!("{file} and {}: {text}", counted(more, "more file")),
        };
        self.notes
            .into_inner()
            .0
            .into_iter()
            .map(sentence)
            .collect()
    }
}

/// The context while one file is read. It displays as the file's name.
#[derive(Clone, Copy)]
pub(crate) struct File<'a> {
    name: &'a str,
    pub(crate) options: &'a ReadOptions,
    pub(crate) goal: Goal,
    context: &'a Context<'a>,
}

impl<'a> File<'a> {
    /// The same context for a part of the file, such as a sheet.
    pub(crate) fn renamed(self, name: &'a str) -> Self {
        Self { name, ..self }
    }

    pub(crate) fn note(self, text: impl Into<String>) {
        self.context.record(Some(self.name), text.into());
    }

    /// Records that the file looks like a memory dump, for the notes and for any later error.
    pub(crate) fn suspect_dump(self) {
        if !self.options.sram && !matches!(self.goal, Goal::Trace | Goal::Matrix) {
            self.context.suspected.set(true);
            self.note(DUMP_HINT);
        }
    }

    /// Counts values against the limit, before memory is taken for them.
    pub(crate) fn store(self, values: usize) -> Result<()> {
        let stored = self.context.stored.get().saturating_add(values as u64);
        self.context.stored.set(stored);
        limits::VALUES.check(stored, self)
    }

    pub(crate) fn gap(self, place: impl fmt::Display, cause: &str, remedy: &str) -> Error {
        self.context.gap(place, cause, remedy)
    }

    pub(crate) fn line(self, line: u64) -> impl fmt::Display {
        fmt::from_fn(move |f| write!(f, "{self}, line {line}"))
    }
}

impl fmt::Display for File<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}
