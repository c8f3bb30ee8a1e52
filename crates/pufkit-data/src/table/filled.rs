//! Passes over empty lines and remarks, and counts them.

use std::collections::VecDeque;

use super::{Row, Rows};
use crate::{context::File, error::Result, label::counted};

const MOST_REMARKS: usize = 8;

/// The rows that hold data or a header, with a count of the others.
pub(super) struct Filled<'a> {
    rows: &'a mut dyn Rows,
    ended: bool,
    started: bool,
    pending_empty: usize,
    empty: usize,
    comments: usize,
    /// The rows that may turn out to be the last, and how many of those are left out.
    held: VecDeque<Row>,
    skip_last: usize,
    /// The last remarks before the data, one of which may be its header.
    pub(super) remarks: Vec<Row>,
}

impl<'a> Filled<'a> {
    pub(super) fn new(rows: &'a mut dyn Rows, skip_last: usize) -> Self {
        Self {
            rows,
            ended: false,
            started: false,
            pending_empty: 0,
            empty: 0,
            comments: 0,
            held: VecDeque::new(),
            skip_last,
            remarks: Vec::new(),
        }
    }

    pub(super) fn note(&self, file: File) {
        for (count, what) in [
            (self.comments, "comment line"),
            (self.empty, "empty line"),
            (self.held.len(), "final row"),
        ] {
            if count > 0 {
                file.note(format!("passed over {}", counted(count, what)));
            }
        }
    }
}

impl Rows for Filled<'_> {
    fn next(&mut self, row: &mut Row) -> Result<bool> {
        while !self.ended && self.rows.next(row)? {
            row.trim_end();
            if row.len() == 0 {
                self.pending_empty += usize::from(self.started);
            } else if row.is_comment() {
                self.comments += 1;
                if !self.started {
                    self.remarks
                        .drain(..self.remarks.len().saturating_sub(MOST_REMARKS - 1));
                    self.remarks.push(row.clone());
                }
            } else {
                self.started = true;
                self.empty += std::mem::take(&mut self.pending_empty);
                if self.skip_last == 0 {
                    return Ok(true);
                }
                self.held.push_back(row.clone());
                let is_full = self.held.len() > self.skip_last;
                if let Some(first) = self.held.pop_front_if(|_| is_full) {
                    *row = first;
                    return Ok(true);
                }
            }
        }
        self.ended = true;
        Ok(false)
    }
}
