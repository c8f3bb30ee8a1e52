//! Sorts the data rows of a table into groups, one for each device and condition.

use std::{borrow::Cow, collections::HashMap};

use super::{
    Origin, Row,
    channels::Channels,
    grid::Grid,
    head::Head,
    names::Role,
    notation::Parser,
    number::{self, Notation},
    plan::Plan,
    settings,
};
use crate::{
    context::{File, Goal},
    error::{Error, Result},
    label::{Labels, shown},
    limits, probes,
    spelling::Opt::*,
    values::Values,
};

/// The mend for a short row, up to the name of an option.
const COMPLETE: &str = "complete or remove it, or pick the values of a log with";

/// The numbers of a group's labels.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Key {
    pub(super) device: usize,
    pub(super) condition: usize,
    pub(super) settings: Vec<usize>,
    /// The value column, where each is a device or a condition.
    pub(super) column: usize,
}

#[derive(Default)]
pub(super) struct Group {
    pub(super) key: Key,
    /// Row after row, unless the table is long.
    pub(super) rows: Values,
    pub(super) grid: Grid,
    pub(super) sequence: Vec<u64>,
    pub(super) channels: Channels,
}

pub(super) struct Body<'a> {
    pub(super) head: &'a Head,
    pub(super) plan: &'a Plan,
    pub(super) parser: Parser,
    pub(super) origin: Origin,
    pub(super) file: File<'a>,
    pub(super) devices: Labels,
    pub(super) conditions: Labels,
    pub(super) nodes: Labels,
    pub(super) settings: Vec<Labels>,
    pub(super) groups: Vec<Group>,
    positions: HashMap<Key, usize>,
    current: usize,
    /// The number of values in the first row, and its line.
    pub(super) first: Option<(usize, u64)>,
    pub(super) last_line: u64,
    /// A line that ended early, which only the last line of a wrapped series may.
    pub(super) short_line: Option<u64>,
    pub(super) kept: usize,
    pub(super) filtered: usize,
    pub(super) repeated_headers: usize,
}

impl<'a> Body<'a> {
    pub(super) fn new(
        head: &'a Head,
        plan: &'a Plan,
        parser: Parser,
        origin: Origin,
        file: File<'a>,
    ) -> Self {
        Self {
            head,
            plan,
            parser,
            origin,
            file,
            devices: Labels::default(),
            conditions: Labels::default(),
            nodes: Labels::default(),
            settings: plan.settings.iter().map(|_| Labels::default()).collect(),
            groups: Vec::new(),
            positions: HashMap::new(),
            current: 0,
            first: None,
            last_line: 0,
            short_line: None,
            kept: 0,
            filtered: 0,
            repeated_headers: 0,
        }
    }

    /// The number of values in a real or complex element.
    pub(super) fn unit(&self) -> usize {
        let in_pairs = self.file.options.complex && self.plan.values.len().is_multiple_of(2);
        1 + usize::from(self.plan.paired || in_pairs || self.parser.has_complex_cells())
    }

    /// Whether each value column is a group of its own.
    pub(super) fn splits_columns(&self) -> bool {
        matches!(self.plan.across, Some(Role::Device | Role::Condition))
            && !self.parser.is_packed()
            && !self.file.options.complex
    }

    /// Whether labels, and not its position in a row, say where a value belongs.
    pub(super) fn is_long(&self) -> bool {
        let one_value =
            (self.plan.values.len() == 1 || self.splits_columns()) && !self.parser.is_packed();
        !self.plan.node.is_empty() || (one_value && !self.plan.readout.is_empty())
    }

    /// Adds a row. `values` is scratch space.
    pub(super) fn add(&mut self, row: &Row, values: &mut Values) -> Result<()> {
        let (head, plan, file) = (self.head, self.plan, self.file);
        if row.len() == head.names.len()
            && row
                .cells()
                .zip(&head.names)
                .all(|(cell, name)| cell.eq_ignore_ascii_case(name))
        {
            self.repeated_headers += 1;
            return Ok(());
        }
        let mut filters = plan.filters.iter();
        if !filters.all(|(&column, filter)| filter.keeps(row.cell(column))) {
            self.filtered += 1;
            return Ok(());
        }
        let count = self.check_length(row)?;
        if let Some(&column) = row
            .merged
            .iter()
            .find(|column| plan.values.contains(column))
        {
            let cause = format!(
                "the cell is merged with the one above, so it has no value of its own; unmerge it, or name its role, as with {DEVICE_COLUMN}"
            );
            return Err(Error::gap(head.place(row, column, file), cause));
        }
        (self.last_line, self.kept) = (row.line, self.kept + 1);
        values.clear();
        self.parser.parse(row, count, values, head, file)?;
        let (expected, first_line) = *self.first.get_or_insert((values.len(), row.line));
        if values.len() != expected && self.short_line.is_none() {
            let detail = format!(", as on line {first_line}");
            return Err(Error::NodeCount {
                place: file.line(row.line).to_string(),
                found: values.len(),
                expected,
                detail,
            });
        }
        if self.parser.is_packed()
            && !file.options.drop_incomplete
            && values.iter().any(|value| !value.is_finite())
        {
            return Err(file.gap(
                file.line(row.line),
                "a packed value is not finite",
                "remove the row",
            ));
        }
        let mut key = self.key_of(row)?;
        if !self.splits_columns() {
            return self.store(&key, row, values);
        }
        for (column, value) in values.chunks(self.unit()).enumerate() {
            key.column = column;
            self.store(&key, row, value)?;
        }
        Ok(())
    }

    /// Refuses a row of the wrong length, and returns the number of value cells to parse.
    fn check_length(&mut self, row: &Row) -> Result<usize> {
        let (head, plan, file) = (self.head, self.plan, self.file);
        if let Some(line) = self.short_line {
            let last = head.describe(head.width - 1);
            let cause = format!("the row ends before {last}; {COMPLETE} {PATTERN}");
            return Err(Error::gap(file.line(line), cause));
        }
        if row.len() > head.width {
            let cause = format!(
                "the row has {} cells and most have {}; correct it, pick the values with {PATTERN}, or see {DELIMITER}",
                row.len(),
                head.width
            );
            return Err(Error::malformed(file.line(row.line), cause));
        }
        let is_series =
            file.goal == Goal::Trace && plan.values.len() == head.width && head.names.is_empty();
        if row.len() < head.width && is_series && self.first.is_some() {
            self.short_line = Some(row.line);
            return Ok(row.len());
        }
        if row.len() < head.width && plan.values.iter().any(|&column| column >= row.len()) {
            self.check_short(row)?;
        }
        let is_among = |words: &[&str]| {
            words
                .iter()
                .any(|word| row.cell(0).eq_ignore_ascii_case(word))
        };
        // A condition may be called `min` or `max`.
        let may_be_figure = file.options.screens() && plan.condition.first() != Some(&0);
        let is_summary = is_among(&["total", "sum", "mean", "average", "avg"])
            || (may_be_figure && is_among(&["std", "stdev", "stddev", "median", "min", "max"]));
        if plan.values[0] > 0 && is_summary {
            let cause = "the row is a summary, not a measurement; remove it or start it with #";
            return Err(Error::malformed(file.line(row.line), cause));
        }
        Ok(plan.values.len())
    }

    /// A row that lacks values passes only if its last cells are there and empty.
    fn check_short(&self, row: &Row) -> Result<()> {
        let (head, file) = (self.head, self.file);
        let longest = || head.sample().iter().map(Row::written).max().unwrap_or(0);
        if (self.origin == Origin::Sheet || row.written() >= head.width.max(longest()))
            && !head.is_too_wide()
        {
            return Ok(());
        }
        if let Some(line) = head.header_line
            && head.is_too_wide()
        {
            let cause = format!(
                "the header has {} names, but no row has as many cells",
                head.width
            );
            file.propose_title(line);
            return Err(Error::ambiguous(
                file.line(line),
                cause,
                "correct the header",
            ));
        }
        let (cells, all) = (row.len(), head.width);
        let cause = format!("the row ends after {cells} of its {all} cells; {COMPLETE} {PATTERN}");
        Err(Error::gap(file.line(row.line), cause))
    }

    fn key_of(&mut self, row: &Row) -> Result<Key> {
        let (head, plan, file) = (self.head, self.plan, self.file);
        let mut key = Key {
            device: number_of(&mut self.devices, &plan.device, row, head, file)?,
            condition: number_of(&mut self.conditions, &plan.condition, row, head, file)?,
            ..Key::default()
        };
        for (labels, &column) in self.settings.iter_mut().zip(&plan.settings) {
            limits::LABEL_BYTES.check(row.cell(column).len(), file.line(row.line))?;
            key.settings.push(labels.number(row.cell(column)));
            if labels.spellings().len() > 64 * settings::MOST_VALUES {
                let cause = "the column has few values in the first rows, as a setting would, but then takes ever more";
                return Err(Error::ambiguous(
                    head.place(row, column, file),
                    cause,
                    format!("give it to {IGNORE_COLUMNS} or {DEVICE_COLUMN}"),
                ));
            }
        }
        Ok(key)
    }

    fn store(&mut self, key: &Key, row: &Row, values: &[f64]) -> Result<()> {
        let (head, plan, file, unit, is_long) =
            (self.head, self.plan, self.file, self.unit(), self.is_long());
        if self
            .groups
            .get(self.current)
            .is_none_or(|group| group.key != *key)
        {
            self.current = *self
                .positions
                .entry(key.clone())
                .or_insert(self.groups.len());
            if self.current == self.groups.len() {
                limits::BLOCKS.check(self.groups.len() + 1, file)?;
                self.groups.push(Group {
                    key: key.clone(),
                    ..Group::default()
                });
            }
        }
        let group = &mut self.groups[self.current];
        let sequence = plan
            .sequence
            .first()
            .map(|&column| sequence_number(row, column, head, file))
            .transpose()?;
        if !is_long {
            file.store(values.len())?;
            group.rows.try_extend(values, file)?;
            group.sequence.extend(sequence);
            let probe = group.channels.probes;
            return group.channels.add(
                (probe, values.get(..unit).unwrap_or_default()),
                row,
                plan,
                head,
                file,
            );
        }
        let named_node = number_of(&mut self.nodes, &plan.node, row, head, file)?;
        let named_readout = number_of(
            &mut group.grid.readout_labels,
            &plan.readout,
            row,
            head,
            file,
        )?;
        if !plan.readout.is_empty() && values.len() > unit {
            let cause = "a row names one node and one readout, but has several values";
            return Err(Error::ambiguous(
                file.line(row.line),
                cause,
                format!(
                    "give {COMPLEX} if they are a pair of nodes, or choose one with {VALUE_COLUMNS}"
                ),
            ));
        }
        for value in values.chunks_exact(unit) {
            let readout = if plan.readout.is_empty() {
                group.grid.next_readout(named_node)
            } else {
                named_readout
            };
            let node = if plan.node.is_empty() {
                group.grid.next_node(readout, unit)
            } else {
                named_node
            };
            if let Some(sequence) = sequence {
                if readout == group.sequence.len() {
                    group.sequence.push(sequence);
                } else if group.sequence.get(readout) != Some(&sequence) {
                    return Err(Error::gap(
                        file.line(row.line),
                        format!(
                            "an earlier probe lacks this row's subcarrier; leave that probe or the subcarrier out with {FILTERS}"
                        ),
                    ));
                }
            }
            group
                .channels
                .add((readout, value), row, plan, head, file)?;
            if !group.grid.put(readout, node, value, row.line, file)? {
                return Err(self.doubled(row.line));
            }
        }
        Ok(())
    }
}

/// The number of the label that `columns` give a row; 0 without such columns.
fn number_of(
    labels: &mut Labels,
    columns: &[usize],
    row: &Row,
    head: &Head,
    file: File,
) -> Result<usize> {
    if let Some(&column) = columns.iter().find(|&&column| row.cell(column).is_empty()) {
        return Err(Error::gap(
            head.place(row, column, file),
            format!(
                "the label is missing; fill it in, or leave such rows out with {}",
                FILTERS.quoted(format!("{}!=", head.argument(column)))
            ),
        ));
    }
    let label = match columns {
        [] => return Ok(0),
        [column] => Cow::Borrowed(row.cell(*column)),
        _ => Cow::Owned(
            columns
                .iter()
                .map(|&column| row.cell(column).replace('/', "-"))
                .collect::<Vec<_>>()
                .join("/"),
        ),
    };
    limits::LABEL_BYTES.check(label.len(), file.line(row.line))?;
    let known = labels.spellings().len();
    let number = labels.number(&label);
    // `NA` and `none` can be real labels.
    if number == known
        && number::is_gap(&label)
        && !["na", "none"]
            .iter()
            .any(|real| label.eq_ignore_ascii_case(real))
    {
        let (label, column) = (shown(&label), head.argument(columns[0]));
        return Err(Error::gap(
            head.place(row, columns[0], file),
            format!(
                "the cell holds '{label}'; leave such rows out with {}",
                FILTERS.quoted(format!("{column}!={label}"))
            ),
        ));
    }
    limits::LABELS.check(number + 1, file.line(row.line))?;
    Ok(number)
}

fn sequence_number(row: &Row, column: usize, head: &Head, file: File) -> Result<u64> {
    let cell = row.cell(column);
    // As an integer first, because a time in nanoseconds is beyond an `f64`.
    cell.parse().or_else(|_| {
        probes::sequence_number(
            number::parse(cell, Notation::Point),
            head.place(row, column, file),
        )
    })
}
