//! Decides what each column of a table is for.

use std::collections::BTreeMap;

use super::{
    channels,
    columns::{self, Filter},
    head::Head,
    left_out,
    names::{self, Role},
    repeats, settings,
    value_columns::{self, is_numeric},
};
use crate::{
    context::{File, Goal},
    error::{Error, Result},
    label::{counted, listed, runs, shown},
    spelling::Opt::*,
};

/// The columns by role. Several columns in one role make a compound label.
#[derive(Default)]
pub(super) struct Plan {
    pub(super) device: Vec<usize>,
    pub(super) node: Vec<usize>,
    pub(super) readout: Vec<usize>,
    pub(super) condition: Vec<usize>,
    pub(super) sequence: Vec<usize>,
    pub(super) channel: Vec<usize>,
    /// Columns that are named like the channel, and are left out.
    pub(super) like_channels: Vec<usize>,
    pub(super) values: Vec<usize>,
    /// Columns without a known role whose values keep a device's rows apart.
    pub(super) settings: Vec<usize>,
    /// Columns that are left out.
    pub(super) unused: Vec<usize>,
    /// What each value column is, if their names say it.
    pub(super) across: Option<Role>,
    /// The value columns alternate between real and imaginary parts.
    pub(super) paired: bool,
    pub(super) filters: BTreeMap<usize, Filter>,
}

impl Plan {
    pub(super) fn new(head: &Head, file: File) -> Result<Self> {
        let mut plan = Self {
            filters: Filter::parse_all(head, file)?,
            ..Self::default()
        };
        let mut free = plan.apply_options(head, file)?;
        let mut aside = Vec::new();
        plan.apply_names(&mut free, &mut aside, head, file);
        plan.like_channels = channels::take_named(&mut free, &plan, head, file);
        aside.extend(&plan.like_channels);
        let screens = file.options.screens() && file.goal != Goal::Trace && !file.options.complex;
        if plan.values.is_empty() {
            plan.values = value_columns::choose(&free, head, file)?;
            // They were chosen in the order of their columns.
            free.retain(|column| plan.values.binary_search(column).is_err());
            if !file.options.legacy_reading {
                let unnamed = aside.iter().filter(|&&column| head.name(column).is_empty());
                // `chip7` is a label, and `Run 7: 510` a label with a value.
                let labels = [&plan.device, &plan.node, &plan.readout, &plan.condition]
                    .into_iter()
                    .flatten();
                let doubtful = labels.filter(|&&column| {
                    let cell = head.rows[0].cell(column);
                    let before = cell.rsplit_once([' ', ':', '=']).unwrap_or_default().0;
                    head.name(column).is_empty() && before.contains(char::is_numeric)
                });
                let left: Vec<_> = unnamed.chain(doubtful).chain(&free).copied().collect();
                left_out::check(&left, &plan.values, head, file)?;
            }
            if screens {
                repeats::check_names(&plan, head, file)?;
            }
            plan.order_values(head, file);
        }
        if screens {
            repeats::check_labels(&plan, &free, &aside, head, file)?;
        }
        plan.read_value_names(head);
        if file.goal != Goal::Trace {
            plan.settings = settings::find(&plan, &free, head, file)?;
        }
        free.retain(|column| !plan.settings.contains(column));
        plan.unused = free.into_iter().chain(aside).collect();
        Ok(plan)
    }

    /// What the columns of labels name, with those columns.
    pub(super) fn labels(&self) -> [(&'static str, &[usize]); 6] {
        [
            ("devices", &self.device),
            ("conditions", &self.condition),
            ("nodes", &self.node),
            ("readouts", &self.readout),
            ("sequence numbers", &self.sequence),
            ("channels", &self.channel),
        ]
    }

    /// Assigns the columns that options name, and returns the others.
    fn apply_options(&mut self, head: &Head, file: File) -> Result<Vec<usize>> {
        let options = file.options;
        if options.sequence_column.is_some() && file.goal != Goal::Trace {
            return Err(Error::option(
                SEQUENCE_COLUMN,
                format!("only a radio trace has such a column; see {READOUT_COLUMN}"),
            ));
        }
        if options.channel_column.is_some() && file.goal != Goal::Trace {
            return Err(Error::option(
                CHANNEL_COLUMN,
                "only a radio trace has such a column",
            ));
        }
        let mut taken = vec![false; head.width];
        let mut ignored = Vec::new();
        for (option, text) in options.columns() {
            let role = match option {
                DEVICE_COLUMN => &mut self.device,
                NODE_COLUMN => &mut self.node,
                READOUT_COLUMN => &mut self.readout,
                CONDITION_COLUMNS => &mut self.condition,
                SEQUENCE_COLUMN => &mut self.sequence,
                CHANNEL_COLUMN => &mut self.channel,
                VALUE_COLUMNS => &mut self.values,
                _ => &mut ignored,
            };
            *role = columns::resolve(option, text, head, file)?;
            role.retain(|&column| !std::mem::replace(&mut taken[column], true));
            if role.is_empty() {
                return Err(Error::option(
                    option,
                    format!("another option already takes '{text}'"),
                ));
            }
        }
        if self.channel.len() > 1 {
            return Err(Error::option(CHANNEL_COLUMN, "it must name one column"));
        }
        Ok((0..head.width).filter(|&column| !taken[column]).collect())
    }

    /// Assigns the columns whose name, or for a nameless one whose content, gives their role.
    fn apply_names(
        &mut self,
        free: &mut Vec<usize>,
        aside: &mut Vec<usize>,
        head: &Head,
        file: File,
    ) {
        let trace = file.goal == Goal::Trace;
        let is_blank =
            |&column: &usize| head.name(column).is_empty() && head.cells(column).all(str::is_empty);
        let margin = (0..head.width).take_while(is_blank).count();
        let stated = self.labels().map(|(_, columns)| !columns.is_empty());
        free.retain(|&column| {
            let role = match head.name(column) {
                "" if column < margin => Some(Role::Aside),
                "" if column == margin => role_of_first(column, head, file),
                "" => None,
                name => names::role_of(name, trace),
            };
            match role {
                Some(Role::Device) if !stated[0] => self.device.push(column),
                Some(Role::Node) if !stated[2] => self.node.push(column),
                Some(Role::Readout) if trace => aside.push(column),
                Some(Role::Readout) if !stated[3] => self.readout.push(column),
                Some(Role::Condition) if !stated[1] && !trace => self.condition.push(column),
                Some(Role::Sequence) if self.sequence.is_empty() => self.sequence.push(column),
                Some(Role::Aside) => aside.push(column),
                _ => return true,
            }
            false
        });
    }

    /// Makes `ro7` the seventh node wherever it stands, as it is in a long table.
    fn order_values(&mut self, head: &Head, file: File) {
        let number = |&column: &usize| {
            let name = head.name(column);
            let mut numbers = runs(name).filter(|(_, digits)| !digits.is_empty());
            let only = numbers.next().filter(|_| numbers.next().is_none())?.1;
            only.parse::<u64>()
                .ok()
                .filter(|_| names::role_of_member(name) == Some(Role::Node))
        };
        let numbers: Option<Vec<_>> = self.values.iter().map(number).collect();
        if numbers.is_some_and(|numbers| !numbers.is_sorted()) {
            self.values.sort_by_cached_key(number);
            file.note(format!("put the nodes in the order of the numbers in their names; {VALUE_COLUMNS} keeps the file's order"));
        }
    }

    fn read_value_names(&mut self, head: &Head) {
        let role = |column: usize| names::role_of_stem(head.name(column), false);
        let of = |wanted| {
            self.values
                .iter()
                .copied()
                .filter(|&column| role(column) == Some(wanted))
                .collect::<Vec<_>>()
        };
        if matches!(role(self.values[0]), Some(Role::Real | Role::Imaginary)) {
            let (real, imaginary) = (of(Role::Real), of(Role::Imaginary));
            self.paired = real.len() == imaginary.len() && 2 * real.len() == self.values.len();
            if self.paired {
                self.values = real
                    .into_iter()
                    .zip(imaginary)
                    .flat_map(<[usize; 2]>::from)
                    .collect();
            }
        }
        if self.values.len() > 1 {
            let first = names::role_of_member(head.name(self.values[0]));
            self.across = first.filter(|_| {
                names::role_of_member(head.name(self.values[self.values.len() - 1])) == first
            });
        }
    }

    /// Reports the roles, unless the table is nothing but values.
    pub(super) fn note(&self, unused_settings: &[usize], head: &Head, file: File) {
        let name = |&column: &usize| match head.name(column) {
            "" => head.describe(column),
            name => name.into(),
        };
        let labelled = self
            .labels()
            .into_iter()
            .filter(|(_, columns)| !columns.is_empty());
        let mut parts: Vec<_> = labelled
            .map(|(what, columns)| format!("{what} from {}", listed(columns.iter().map(name))))
            .collect();
        let mut unused: Vec<_> = self.unused.iter().chain(unused_settings).copied().collect();
        unused.sort_unstable();
        if parts.is_empty()
            && unused.is_empty()
            && (head.names.is_empty() || file.options.pattern.is_some())
        {
            return;
        }
        let each = match self.across {
            Some(Role::Device) => ", each a device",
            Some(Role::Condition) => ", each a condition",
            Some(Role::Node) => ", each a node",
            Some(Role::Readout) => ", each a readout",
            _ => "",
        };
        parts.push(match &self.values[..] {
            [first, .., last] => format!(
                "values from {} ('{}' to '{}'){each}",
                counted(self.values.len(), "column"),
                shown(&name(first)),
                shown(&name(last))
            ),
            only => format!("values from {}", listed(only.iter().map(name))),
        });
        let left = if unused.is_empty() {
            String::new()
        } else {
            format!("; left out {}", listed(unused.iter().map(name)))
        };
        file.note(format!("took {}{left}", parts.join(", ")));
    }
}

/// The role of a first column without a name: labels such as `chip7`, row numbers, or values.
fn role_of_first(column: usize, head: &Head, file: File) -> Option<Role> {
    let labelled =
        names::role_of_member(head.rows[0].cell(column)).filter(|_| !is_numeric(column, head));
    let numbers_rows = head.rows.len() >= 3
        && head.counts_rows(column)
        && file.goal != (Goal::Readout { nodes: head.width });
    let is_index = column + 1 < head.width && (numbers_rows || !head.names.is_empty());
    labelled.or(is_index.then_some(Role::Aside))
}
