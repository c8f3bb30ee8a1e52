//! The parts of a report, and its form as plain text.

use std::fmt;

use pufkit::analysis::Verdict;

use crate::plot::Chart;

pub struct Document {
    pub(super) title: &'static str,
    pub(super) verdict: Verdict,
    pub(super) summary: String,
    /// What qualifies the verdict.
    pub(super) warnings: Vec<String>,
    pub(super) not_measured: Vec<String>,
    pub(super) devices: Vec<String>,
    pub(super) sections: Vec<(&'static str, Vec<Block>)>,
}

pub(super) enum Block {
    /// Names and values.
    Facts(Vec<(&'static str, String)>),
    /// The same for the terminal only, where the page has a chart.
    TerminalFacts(Vec<(&'static str, String)>),
    Table(Grid),
    Sentences(Vec<String>),
    /// How to read a section, on the page only.
    Legend(&'static str),
    /// On the page only.
    Charts(Vec<Chart>),
    /// A long table with its caption, on the page only and folded.
    Details(&'static str, Grid),
}

/// A heading row and the rows below it. The first column is text and the others are numbers.
pub(super) struct Grid(pub(super) Vec<Vec<String>>);

impl Grid {
    pub(super) fn new(heading: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Self {
        let heading = heading.iter().map(|&name| name.to_owned()).collect();
        Self([heading].into_iter().chain(rows).collect())
    }

    /// A row for each device and a column for each condition, from each condition's
    /// `(device, cell)` pairs.
    pub(super) fn by_device(conditions: &[Vec<(&str, String)>]) -> Self {
        let numbers = (1..=conditions.len()).map(|number| number.to_string());
        let mut rows = vec![Vec::from_iter(["device".into()].into_iter().chain(numbers))];
        let mut places = std::collections::HashMap::new();
        for (column, cells) in conditions.iter().enumerate() {
            for (device, cell) in cells {
                let row = *places.entry(*device).or_insert_with(|| {
                    rows.push(vec![String::new(); conditions.len() + 1]);
                    rows.len() - 1
                });
                rows[row][0] = (*device).to_owned();
                rows[row][column + 1].clone_from(cell);
            }
        }
        Self(rows)
    }
}

impl Document {
    /// What the verdict leaves open.
    pub(super) fn limits(&self) -> String {
        format!("Not measured: {}.", self.not_measured.join("; "))
    }

    pub(super) fn verdict_word(&self) -> &'static str {
        match self.verdict {
            Verdict::Pass => "Pass",
            Verdict::Caution => "Caution",
            _ => "Fail",
        }
    }
}

/// The verdict comes last here, where a terminal leaves it in view.
impl fmt::Display for Document {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (heading, blocks) in &self.sections {
            let text: String = blocks.iter().map(Block::text).collect();
            if !text.is_empty() {
                writeln!(f, "{heading}")?;
                text.lines().try_for_each(|line| writeln!(f, "  {line}"))?;
                writeln!(f)?;
            }
        }
        for warning in &self.warnings {
            writeln!(f, "warning: {}", printable(warning))?;
        }
        writeln!(f, "{}", self.limits())?;
        writeln!(f, "{}. {}", self.verdict_word(), printable(&self.summary))
    }
}

impl Block {
    fn text(&self) -> String {
        match self {
            Self::Facts(facts) | Self::TerminalFacts(facts) => {
                let facts = facts.iter().map(|(name, value)| (*name, printable(value)));
                crate::output::table(&Vec::from_iter(facts))
            }
            Self::Table(Grid(rows)) => {
                let width = |column: usize| {
                    let widths = rows.iter().map(|row| row[column].chars().count());
                    widths.max().unwrap_or(0)
                };
                let widths = Vec::from_iter((0..rows[0].len()).map(width));
                let cell = |(column, (cell, &width)): (usize, (&String, &usize))| match column {
                    0 => format!("{:width$}", printable(cell)),
                    _ => format!("  {:>width$}", printable(cell)),
                };
                let line = |row: &Vec<String>| {
                    let line = String::from_iter(row.iter().zip(&widths).enumerate().map(cell));
                    format!("{}\n", line.trim_end())
                };
                rows.iter().map(line).collect()
            }
            Self::Sentences(lines) => lines.iter().map(|line| printable(line) + "\n").collect(),
            Self::Legend(_) | Self::Charts(_) | Self::Details(..) => String::new(),
        }
    }
}

/// Labels come from users' files, and must not steer a terminal.
pub(super) fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// A condition's label after its number, by which charts and long tables refer to it.
pub(super) fn numbered(index: usize, label: &str) -> String {
    format!("{}: {label}", index + 1)
}

/// A chart with a column of dots for each condition, one dot for each of its values.
pub(super) fn strip_chart(title: &str, unit: &str, conditions: &[Vec<f64>]) -> Chart {
    use crate::plot::{Axis, Series};
    let dots = conditions.iter().enumerate().flat_map(|(column, values)| {
        let across = move |place: usize| 0.6 * ((place as f64 + 0.5) / values.len() as f64 - 0.5);
        let dot = move |(place, &value): (usize, &f64)| (column as f64 + across(place), value);
        values.iter().enumerate().map(dot)
    });
    let x = Axis::categories(
        "condition, by its number in the table",
        1..=conditions.len(),
    );
    Chart::new(title, x, Axis::linear(unit)).with(Series::points("one device", dots))
}

/// A chart of each device's value against the temperature, if the conditions state two different ones.
pub(super) fn temperature_chart(
    title: &str,
    unit: &str,
    temperatures: impl Iterator<Item = Option<f64>>,
    conditions: &[Vec<f64>],
) -> Option<Chart> {
    use crate::plot::{Axis, Series};
    let mut dots = Vec::new();
    for (temperature, values) in temperatures.zip(conditions) {
        dots.extend(
            values
                .iter()
                .filter_map(|&value| Some((temperature?, value))),
        );
    }
    let chart = Chart::new(title, Axis::linear("temperature, °C"), Axis::linear(unit));
    let differ = dots.iter().any(|dot| dot.0 != dots[0].0);
    differ.then(|| chart.with(Series::points("one device", dots).opacity(0.5)))
}
