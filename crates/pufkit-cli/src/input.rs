//! The options that say how to read measurement files.

use std::path::PathBuf;

use pufkit::Profile;
use pufkit::analysis::EvaluateOptions;
use pufkit::data::{Dataset, NodesIn, ReadOptions};

use crate::failure::Failure;

/// The library's option `name` as a flag of this command.
pub fn flag(name: &str, value: Option<&str>) -> String {
    let flag = match name {
        "filters" => "--where".into(),
        "pair_stride" => "--pair".into(),
        _ => format!("--{}", name.replace('_', "-")),
    };
    value
        .into_iter()
        .fold(flag, |flag, value| flag + " " + value)
}

// On each option, because a heading on the struct would also take the options that follow it.
const HEADING: &str = "Reading files (--help lists all)";

#[derive(clap::Args)]
pub struct InputArgs {
    /// Whether each row or each column of a 2-D table is a node [default: detected]
    #[arg(long, value_name = "rows|columns", help_heading = HEADING, hide_short_help = true)]
    nodes_in: Option<NodesIn>,
    /// Keep these devices, by label or by the number in it: 1-50,60; or all but these: '!7'
    #[arg(long, value_name = "LIST", help_heading = HEADING)]
    devices: Option<String>,
    /// Keep these readouts of each device, or probes of a trace, from 1: 1-10 or 11-
    #[arg(long, value_name = "LIST", help_heading = HEADING)]
    readouts: Option<String>,
    /// Keep these conditions, by label or a part of it; the first is for enrolment
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, help_heading = HEADING)]
    conditions: Option<String>,
    /// Keep the rows with this value, or with != those without; may be repeated
    #[arg(long = "where", value_name = "COLUMN=VALUE", help_heading = HEADING, hide_short_help = true)]
    filters: Vec<String>,
    /// The columns with the values, by name, 'ro*' or position from 1: count or 3-514
    #[arg(long, value_name = "COLUMNS", help_heading = HEADING, hide_short_help = true)]
    value_columns: Option<String>,
    /// Files are memory dumps, and each bit is a node, least significant first
    #[arg(long, help_heading = HEADING)]
    sram: bool,
    /// Keep these bytes of each dump, in decimal or hex: 0x2000:1024
    #[arg(long, value_name = "OFFSET:COUNT", value_parser = ReadOptions::parse_bytes, help_heading = HEADING)]
    bytes: Option<(usize, usize)>,
    /// The order of the bytes in the words of a text dump; big keeps the order written
    #[arg(long, value_name = "ORDER", value_parser = ["little", "big"], help_heading = HEADING, hide_short_help = true)]
    byte_order: Option<String>,
    /// The column that names the device
    #[arg(long, value_name = "COLUMN", help_heading = HEADING, hide_short_help = true)]
    device_column: Option<String>,
    /// The column that names the node, or the subcarrier of a trace
    #[arg(long, value_name = "COLUMN", help_heading = HEADING, hide_short_help = true)]
    node_column: Option<String>,
    /// The column that names the readout
    #[arg(long, value_name = "COLUMN", help_heading = HEADING, hide_short_help = true)]
    readout_column: Option<String>,
    /// The column with a trace's sequence numbers
    #[arg(long, value_name = "COLUMN", help_heading = HEADING, hide_short_help = true)]
    sequence_column: Option<String>,
    /// The column with the channel or frequency of each probe, if the radio hops
    #[arg(long, value_name = "COLUMN", help_heading = HEADING, hide_short_help = true)]
    channel_column: Option<String>,
    /// The columns that together name the condition: temp,vdd
    #[arg(long, value_name = "COLUMNS", help_heading = HEADING, hide_short_help = true)]
    condition_columns: Option<String>,
    /// The columns to leave out
    #[arg(long, value_name = "COLUMNS", help_heading = HEADING, hide_short_help = true)]
    ignore_columns: Option<String>,
    /// Where the paths name things: '{condition}/chip{device}_{readout}.csv'; {part} is a part of a readout
    #[arg(long, value_name = "TEMPLATE", help_heading = HEADING, hide_short_help = true)]
    path_labels: Option<String>,
    /// Pick values from a log: 'Counter: (\d+)'; named groups become columns
    #[arg(long, value_name = "REGEX", help_heading = HEADING, hide_short_help = true)]
    pattern: Option<String>,
    /// The sheet of a workbook, by name or position [default: the first with numbers]
    #[arg(long, value_name = "NAME", help_heading = HEADING, hide_short_help = true)]
    sheet: Option<String>,
    /// The array of a file with several, or a frame's colour; several are one condition each
    #[arg(long, value_name = "NAMES", help_heading = HEADING, hide_short_help = true)]
    variable: Option<String>,
    /// The field separator: a character, tab or space [default: detected]
    #[arg(long, value_name = "CHAR", help_heading = HEADING, hide_short_help = true)]
    delimiter: Option<String>,
    /// The decimal mark [default: detected]
    #[arg(long, value_name = "MARK", value_parser = ["point", "comma"], help_heading = HEADING, hide_short_help = true)]
    decimal: Option<String>,
    /// The text encoding, such as shift_jis [default: detected]
    #[arg(long, value_name = "NAME", help_heading = HEADING, hide_short_help = true)]
    encoding: Option<String>,
    /// Pass over this many lines at the start of each table
    #[arg(long, value_name = "N", help_heading = HEADING, hide_short_help = true)]
    skip_lines: Option<usize>,
    /// Leave out this many rows at the end of each table, such as a footer or a line cut short
    #[arg(long, value_name = "N", help_heading = HEADING, hide_short_help = true)]
    skip_last: Option<usize>,
    /// Values are hexadecimal even without 0x
    #[arg(long, help_heading = HEADING, hide_short_help = true)]
    hex: bool,
    /// Values are hex strings packed with words of this type: u32be [default: detected]
    #[arg(long, value_name = "TYPE", help_heading = HEADING, hide_short_help = true)]
    packed: Option<String>,
    /// Files are raw arrays of this type: u8, u16le, i32be, f32le, ...
    #[arg(long, value_name = "TYPE", help_heading = HEADING, hide_short_help = true)]
    binary: Option<String>,
    /// Give each file's values this shape, with at most one *: '*x100x512'
    #[arg(long, value_name = "SHAPE", help_heading = HEADING, hide_short_help = true)]
    shape: Option<String>,
    /// What an array's axes are: node,readout,device [default: device,readout,node]
    #[arg(long, value_name = "NAMES", help_heading = HEADING, hide_short_help = true)]
    axes: Option<String>,
    /// Values alternate between real and imaginary parts
    #[arg(long, help_heading = HEADING, hide_short_help = true)]
    complex: bool,
    /// Keep only the magnitude of each complex value, for radios that add a phase of their own
    #[arg(long, help_heading = HEADING, hide_short_help = true)]
    magnitudes: bool,
    /// The base of values without a prefix: 2, 8, 10 or 16 [default: detected]
    #[arg(long, value_name = "BASE", help_heading = HEADING, hide_short_help = true)]
    radix: Option<u32>,
    /// Leave out every node that has a gap in some readout of a batch
    #[arg(long, help_heading = HEADING, hide_short_help = true)]
    drop_incomplete: bool,
    /// Rows and columns that look like headers, labels or clocks hold values too, and readouts need not be alike
    #[arg(long, help_heading = HEADING, hide_short_help = true)]
    all_values: bool,
    /// Read files as pufkit 0.1.0 did, for helper data that it enrolled from a misread file
    #[arg(long, help_heading = HEADING, hide_short_help = true)]
    legacy_reading: bool,
}

impl InputArgs {
    /// Reads a batch that `profile` is to be tried on, with the options that say where its cells are.
    pub fn read_for(
        &self,
        profile: &Profile,
        paths: &[PathBuf],
    ) -> Result<(Dataset, EvaluateOptions), Failure> {
        let read = |options: &ReadOptions, _| {
            pufkit::data::read(paths, options).map(|data| (data, options.bytes))
        };
        let given = self.options().seeking(profile.cells_address());
        let (data, bytes) = profile.read_for(&given, read)?;
        crate::output::notes(data.notes());
        let mut options = EvaluateOptions::default();
        options.dump_offset = bytes.map(|(offset, _)| offset);
        Ok((data, options))
    }

    pub fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        macro_rules! same {
            ($($name:ident)*) => { $(options.$name.clone_from(&self.$name);)* };
        }
        same!(nodes_in devices readouts conditions filters value_columns device_column node_column);
        same!(readout_column sequence_column condition_columns ignore_columns path_labels pattern);
        same!(sheet variable delimiter decimal encoding hex packed binary shape axes complex);
        same!(magnitudes radix drop_incomplete all_values legacy_reading sram bytes byte_order);
        same!(channel_column);
        options.skip_lines = self.skip_lines.unwrap_or(0);
        options.skip_last = self.skip_last.unwrap_or(0);
        options
    }
}
