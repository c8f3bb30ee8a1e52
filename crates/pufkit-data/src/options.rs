//! What a user can say about their files.

use std::str::FromStr;

use crate::{
    error::Error,
    spelling::Opt::{self, *},
};

/// Settles what a file leaves open, and selects a part of it. The default detects everything.
///
/// Each field has a method of its name that sets it. A column is given by its name, in any letter
/// case, or by its position from 1. The manual is `docs/reference/measurement-files.md`.
///
/// ```
/// let options = pufkit_data::ReadOptions::default().devices("1-50").nodes_in("rows".parse()?);
/// assert_eq!(options.devices.as_deref(), Some("1-50"));
/// # Ok::<(), pufkit_data::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Whether each row or each column of a 2-D table is a node.
    pub nodes_in: Option<NodesIn>,
    /// The devices to keep, by label or by the number in it: `1-50,60,spare`.
    pub devices: Option<String>,
    /// The readouts of each device, or the probes of a trace, to keep, counted from 1: `1-10`, `11-`.
    pub readouts: Option<String>,
    /// The conditions to keep, in this order, by label or a part of it: `25C,85C`.
    pub conditions: Option<String>,
    /// The rows to keep, each `COLUMN=VALUE` or `COLUMN!=VALUE`.
    pub filters: Vec<String>,
    /// The column that names the device.
    pub device_column: Option<String>,
    /// The column that names the node, or the subcarrier of a trace.
    pub node_column: Option<String>,
    /// The column that names the readout.
    pub readout_column: Option<String>,
    /// The column of a trace's sequence numbers.
    pub sequence_column: Option<String>,
    /// The column with the channel or frequency of each probe of a trace, if the radio hops.
    pub channel_column: Option<String>,
    /// The columns that together name the condition: `temp,vdd`.
    pub condition_columns: Option<String>,
    /// The columns that hold the values: `count`, `3-514`, `ro*`.
    pub value_columns: Option<String>,
    /// The columns to leave out, written like `value_columns`.
    pub ignore_columns: Option<String>,
    /// Where a path names things: `{condition}/chip{device}_*.csv`. Files that differ only in
    /// `{part}` hold different nodes of one readout.
    pub path_labels: Option<String>,
    /// The sheet of a workbook, by name or by position from 1.
    pub sheet: Option<String>,
    /// The array of a file with several, or a frame's colour; several, with commas, are one condition each.
    pub variable: Option<String>,
    /// A regular expression that picks values from a log: `Counter: (\d+)`.
    pub pattern: Option<String>,
    /// The field separator: one character, `tab` or `space`.
    pub delimiter: Option<String>,
    /// The decimal mark: `point` or `comma`.
    pub decimal: Option<String>,
    /// The text encoding, by its WHATWG label: `shift_jis`.
    pub encoding: Option<String>,
    /// The number of lines to pass over at the start of a table.
    pub skip_lines: usize,
    /// The number of rows to leave out at the end of a table, not counting empty ones and comments.
    pub skip_last: usize,
    /// Values are hexadecimal even without `0x`.
    pub hex: bool,
    /// Values are hex strings packed with words of this type: `u32be`.
    pub packed: Option<String>,
    /// Files are raw arrays of this type: `u16le`, `f32le`.
    pub binary: Option<String>,
    /// The shape to give each file's values, with at most one `*`: `*x100x512`.
    pub shape: Option<String>,
    /// What the axes of an array are: `node,readout,device`.
    pub axes: Option<String>,
    /// Values alternate between real and imaginary parts.
    pub complex: bool,
    /// Keep only the magnitude of each complex value.
    pub magnitudes: bool,
    /// The base of values without a prefix: 2, 8, 10 or 16.
    pub radix: Option<u32>,
    /// Leave out every node that has a gap in some readout of a batch.
    pub drop_incomplete: bool,
    /// Rows and columns that look like headers, labels or clocks hold values too, and readouts need
    /// not resemble each other.
    pub all_values: bool,
    /// Read a file as version 0.1.0 did, misreadings included, so that helper data which that
    /// version enrolled from such a file still opens.
    pub legacy_reading: bool,
    /// Files are memory dumps, and each bit is a node, least significant first.
    pub sram: bool,
    /// The offset and the number of the bytes to keep of each dump. It needs `sram`.
    pub bytes: Option<(usize, usize)>,
    /// The order of the bytes in the words of a dump that is written as text: `little`, or `big` for
    /// bytes in the order written.
    pub byte_order: Option<String>,
    pub(crate) sought: Option<Sought>,
}

/// The cells of a profile, which a dump that states addresses need not have at their offset.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sought {
    pub(crate) address: u64,
    /// The user's own `bytes`.
    pub(crate) chosen: Option<(usize, usize)>,
}

/// Gives options a method for each field, which sets it. Fields after a semicolon take text.
#[doc(hidden)]
#[macro_export]
macro_rules! builders {
    ($options:ty { $($field:ident: $type:ty),* $(; $($text:ident)*)? }) => {
        impl $options {
            $($crate::builders!(@ $field, value: $type, value.into());)*
            $($($crate::builders!(@ $text, value: impl Into<String>, Some(value.into()));)*)?
        }
    };
    (@ $field:ident, $value:ident: $type:ty, $stored:expr) => {
        #[doc = concat!("Sets [`", stringify!($field), "`](field@Self::", stringify!($field), ").")]
        #[must_use]
        pub fn $field(mut self, $value: $type) -> Self {
            self.$field = $stored;
            self
        }
    };
}

builders!(ReadOptions {
    nodes_in: NodesIn, filters: Vec<String>, skip_lines: usize, skip_last: usize, hex: bool,
    complex: bool, magnitudes: bool, radix: u32, drop_incomplete: bool, all_values: bool,
    legacy_reading: bool, sram: bool, bytes: (usize, usize);
    devices readouts conditions device_column node_column readout_column sequence_column
    condition_columns value_columns ignore_columns path_labels sheet variable pattern delimiter
    decimal encoding packed binary shape axes byte_order channel_column
});

/// A number in decimal, or in hex after `0x`.
fn number(text: &str) -> Option<usize> {
    match text.trim().to_lowercase().split_once("0x") {
        Some(("", digits)) => usize::from_str_radix(digits, 16).ok(),
        _ => text.trim().parse().ok(),
    }
}

impl ReadOptions {
    /// Reads an address of 32 bits, in decimal or hex.
    #[doc(hidden)]
    pub fn parse_address(text: &str) -> Result<u32, &'static str> {
        let address = number(text).and_then(|address| address.try_into().ok());
        address.ok_or("an address is a number of 32 bits, such as 0x20000000")
    }

    /// Reads a value for [`bytes`](field@Self::bytes) from `OFFSET:COUNT`, each decimal or hex.
    ///
    /// ```
    /// assert_eq!(pufkit_data::ReadOptions::parse_bytes("0x2000:512")?, (8192, 512));
    /// # Ok::<(), pufkit_data::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the text has another form.
    pub fn parse_bytes(text: &str) -> Result<(usize, usize), Error> {
        let parts = text.split_once(':');
        parts
            .and_then(|(offset, count)| number(offset).zip(number(count)))
            .ok_or_else(|| {
                let cause = format!("'{text}' is not OFFSET:COUNT, such as 0:1024 or 0x2000:0x400");
                Error::option(BYTES, cause)
            })
    }

    /// The base that `hex` or `radix` states.
    pub(crate) fn stated_radix(&self) -> Result<Option<u32>, Error> {
        match (self.hex, self.radix) {
            (true, None | Some(16)) => Ok(Some(16)),
            (true, Some(_)) => Err(Error::option(RADIX, format!("{HEX} names another base"))),
            (false, radix @ (None | Some(2 | 8 | 10 | 16))) => Ok(radix),
            (false, Some(_)) => Err(Error::option(RADIX, "give 2, 8, 10 or 16")),
        }
    }

    /// Whether rows and columns of numbers are doubted at all.
    pub(crate) fn screens(&self) -> bool {
        !(self.all_values || self.legacy_reading)
    }

    /// Whether a readout is in several files.
    pub(crate) fn has_parts(&self) -> bool {
        let template = self.path_labels.as_deref().unwrap_or_default();
        template.contains("{part}") || template.contains("{node}")
    }

    /// The options that are given and name columns, in the order in which they take them.
    pub(crate) fn columns(&self) -> impl Iterator<Item = (Opt, &str)> {
        let all = [
            (DEVICE_COLUMN, &self.device_column),
            (NODE_COLUMN, &self.node_column),
            (READOUT_COLUMN, &self.readout_column),
            (CONDITION_COLUMNS, &self.condition_columns),
            (SEQUENCE_COLUMN, &self.sequence_column),
            (CHANNEL_COLUMN, &self.channel_column),
            (IGNORE_COLUMNS, &self.ignore_columns),
            (VALUE_COLUMNS, &self.value_columns),
        ];
        all.into_iter()
            .filter_map(|(option, text)| Some((option, text.as_deref()?)))
    }

    /// The columns that are left out already and these, which are counted from 0.
    pub(crate) fn ignored_with(&self, columns: impl IntoIterator<Item = usize>) -> Option<String> {
        let more = columns.into_iter().map(|column| (column + 1).to_string());
        let all = self.ignore_columns.iter().cloned().chain(more);
        all.reduce(|list, column| format!("{list},{column}"))
    }

    /// The option that leaves those out.
    pub(crate) fn ignoring(&self, columns: impl IntoIterator<Item = usize>) -> String {
        match self.ignored_with(columns).unwrap_or_default() {
            plain if self.ignore_columns.is_none() => IGNORE_COLUMNS.with(plain),
            named => IGNORE_COLUMNS.quoted(named),
        }
    }
}

/// The direction in which a 2-D table lists its nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NodesIn {
    /// Each row is a node, and each column a readout.
    Rows,
    /// Each column is a node, and each row a readout.
    Columns,
}

impl FromStr for NodesIn {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.to_lowercase().as_str() {
            "rows" => Ok(Self::Rows),
            "columns" => Ok(Self::Columns),
            _ => Err(Error::option(
                NODES_IN,
                format!("'{text}' is neither rows nor columns"),
            )),
        }
    }
}
