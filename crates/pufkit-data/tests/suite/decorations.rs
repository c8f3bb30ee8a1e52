//! Known arrays, in many layouts and decorations, come back as they are or are refused.

use std::cell::Cell;

use crate::harness::{writers::*, *};
use proptest::{
    prelude::*,
    sample::select,
    test_runner::{RngSeed, TestRunner},
};

/// The bytes that are peeked at, decoded, and read as lines or words at once, and the text by
/// which the separator is chosen.
const BUFFERS: [usize; 4] = [512, 1 << 14, 1 << 16, 1 << 18];
/// Readouts and nodes. The later ones end around 400 lines, 2,000 rows and 65,536 cells, which is
/// what is held back to judge a table by, and around 65,536 bytes of doubles.
const SIZES: [(usize, usize); 14] = [
    (1, 32),
    (2, 33),
    (3, 64),
    (5, 17),
    (6, 32),
    (12, 48),
    (1, 399),
    (2, 400),
    (1, 401),
    (1, 2000),
    (2, 2001),
    (8, 1024),
    (3, 2731),
    (33, 2048),
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Layout {
    Rows,
    NamedRows,
    Columns,
    /// All readouts in one column.
    Joined,
    Long,
    LongInHex,
    Json,
    Octave,
    Npy,
    Mat,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Decoration {
    None,
    Index,
    Clock,
    TrailingClock,
    Label,
    Length,
    Footer,
    Numbering,
    EditedNumbering,
    Title,
    Prefix(&'static str),
    Suffix(&'static str),
    Brackets(&'static str, &'static str),
}

#[derive(Debug)]
struct Case {
    seed: u64,
    size: (usize, usize),
    /// The mean of the nodes, their spread, and the decimals that are written.
    kind: (f64, f64, i32),
    layout: Layout,
    decoration: Decoration,
    separator: &'static str,
    /// Text is padded to this many bytes beyond the next buffer's end, less two.
    beyond: usize,
    wrapping: usize,
}

fn cases() -> impl Strategy<Value = Case> {
    use {Decoration::*, Layout::*};
    let kinds = select(&[
        (50_000.0, 800.0, 0),
        (205.0, 4.0, 4),
        (-9000.0, 600.0, 1),
        (3e8, 4e6, 0),
    ]);
    let layouts = select(&[
        Rows, Rows, NamedRows, Columns, Joined, Long, LongInHex, Json, Octave, Npy, Mat,
    ]);
    let decorations = select(&[
        None,
        None,
        Index,
        Clock,
        TrailingClock,
        Label,
        Length,
        Footer,
        Numbering,
        EditedNumbering,
        Title,
        Prefix("counts: "),
        Prefix("10:15:00.123 -> "),
        Prefix(">"),
        Suffix(";"),
        Suffix(" OK"),
        Brackets("[", "]"),
        Brackets("(", "),"),
        Brackets("{ ", " }"),
    ]);
    let sizes =
        prop_oneof![6 => select(&SIZES[..6]), 2 => select(&SIZES[6..13]), 1 => select(&SIZES[9..])];
    let form = (select(&[",", ", ", "\t", " ", ";"]), 0..5usize, 0..5usize);
    (any::<u64>(), sizes, kinds, layouts, decorations, form).prop_map(
        |(seed, size, kind, layout, decoration, (separator, beyond, wrapping))| Case {
            seed,
            size,
            kind,
            layout,
            decoration,
            separator,
            beyond,
            wrapping,
        },
    )
}

impl Case {
    /// Simulated readouts, with a fiftieth of the nodes' spread as noise.
    fn readouts(&self) -> Vec<Vec<f64>> {
        let mut state = self.seed;
        let mut draw = || {
            state = state
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1);
            (state >> 11) as f64 / (1u64 << 53) as f64 - 0.5
        };
        let ((readouts, nodes), (mean, spread, decimals)) = (self.size, self.kind);
        let device: Vec<_> = (0..nodes)
            .map(|_| mean + spread * (draw() + draw()))
            .collect();
        let scale = 10f64.powi(decimals);
        let mut read = |node: &f64| ((node + spread / 50.0 * draw()) * scale).round() / scale;
        (0..readouts)
            .map(|_| device.iter().map(&mut read).collect())
            .collect()
    }

    /// The rows with the columns and the row of numbers that the decoration adds.
    fn with_numbers(&self, mut rows: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
        let width = rows[0].len();
        for (at, row) in rows.iter_mut().enumerate() {
            let clock = (1_700_000_000 + 61 * at + at % 2) as f64;
            match self.decoration {
                Decoration::Index => row.insert(0, at as f64),
                Decoration::Clock => row.insert(0, clock),
                Decoration::TrailingClock => row.push(clock),
                Decoration::Label => row.insert(0, 7.0),
                Decoration::Length => row.insert(0, width as f64),
                _ => {}
            }
        }
        let numbers =
            |skipped: usize| (0..width).map(move |at| (at + skipped * (1 + at / 5)) as f64);
        match self.decoration {
            Decoration::Numbering => rows.insert(0, numbers(0).collect()),
            Decoration::EditedNumbering => rows.insert(0, numbers(1).collect()),
            _ => {}
        }
        rows
    }

    fn lines(&self, header: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
        let (before, after) = match self.decoration {
            Decoration::Prefix(text) => (text, ""),
            Decoration::Suffix(text) => ("", text),
            Decoration::Brackets(opening, closing) => (opening, closing),
            _ => ("", ""),
        };
        let title = if self.decoration == Decoration::Title {
            "Oven run of 3 May\n"
        } else {
            ""
        };
        let lines = rows.map(|row| format!("{before}{}{after}\n", row.join(self.separator)));
        let footer = if self.decoration == Decoration::Footer {
            "12 rows written\n"
        } else {
            ""
        };
        format!(
            "{title}{}\n{}{footer}",
            header.join(self.separator),
            lines.collect::<String>()
        )
    }

    fn file(&self, readouts: &[Vec<f64>]) -> Vec<u8> {
        let nodes = self.size.1;
        let printed = |row: &Vec<f64>| row.iter().map(f64::to_string).collect::<Vec<_>>();
        let turned = |rows: &[Vec<f64>]| -> Vec<Vec<f64>> {
            (0..rows[0].len())
                .map(|at| rows.iter().map(|row| row[at]).collect())
                .collect()
        };
        let table = self.with_numbers(match self.layout {
            Layout::Columns => turned(readouts),
            _ => readouts.to_vec(),
        });
        let (height, width) = (table.len(), table[0].len());
        let text = match self.layout {
            Layout::Rows | Layout::Columns => self.lines(&[], table.iter().map(printed)),
            Layout::Joined => self.lines(
                &[],
                table.concat().iter().map(|value| vec![value.to_string()]),
            ),
            Layout::NamedRows => {
                let mut names: Vec<_> = (0..nodes).map(|node| format!("ro{node}")).collect();
                let place = if self.decoration == Decoration::TrailingClock {
                    nodes
                } else {
                    0
                };
                names.splice(place..place, (width > nodes).then(|| "millis".into()));
                let names: Vec<_> = names.iter().map(String::as_str).collect();
                self.lines(&names, table[height - readouts.len()..].iter().map(printed))
            }
            Layout::Long | Layout::LongInHex => {
                let label = |node: usize| match self.layout {
                    Layout::Long => node.to_string(),
                    _ => format!("{node:x}"),
                };
                let rows = readouts
                    .iter()
                    .flat_map(|readout| readout.iter().enumerate().rev());
                self.lines(
                    &["cell", "count"],
                    rows.map(|(node, value)| vec![label(node), value.to_string()]),
                )
            }
            Layout::Json => format!("{table:?}"),
            Layout::Octave => {
                let rows: String = table
                    .iter()
                    .map(|row| format!(" {}\n", printed(row).join(" ")))
                    .collect();
                format!("# name: x\n# type: matrix\n# rows: {height}\n# columns: {width}\n{rows}")
            }
            Layout::Npy => {
                return npy(
                    "'<f8'",
                    &format!("({height}, {width})"),
                    &doubles(&table.concat()),
                );
            }
            Layout::Mat => return mat5(height, &turned(&table).concat(), self.wrapping == 0),
        };
        let text = if self.wrapping == 1 {
            text.replace('\n', "\r\n")
        } else {
            text
        };
        let end = BUFFERS.iter().find(|&&end| end >= text.len() + 3);
        let padding = end.map_or(0, |end| end + self.beyond - 3 - text.len());
        // JSON is known by its first bytes.
        let (start, rest) = text.split_at(usize::from(self.layout == Layout::Json));
        let text = format!("{start}{}\n{rest}", " ".repeat(padding));
        match self.wrapping {
            2 => gzip(text.as_bytes()),
            3 => format!("\u{feff}{text}")
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect(),
            _ => text.into(),
        }
    }
}

#[test]
#[ignore = "slow"]
fn a_known_array_comes_back_or_is_refused() {
    let [read, refused, once_misread] = [0; 3].map(Cell::new);
    let mut runner = TestRunner::new(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(3),
        max_shrink_iters: 0,
        failure_persistence: None,
        ..Default::default()
    });
    let outcome = runner.run(&cases(), |case| {
        let readouts = case.readouts();
        let file = case.file(&readouts);
        let is_right = |dataset: &pufkit_data::Dataset| {
            dataset.nodes() == case.size.1 && values(dataset) == readouts.concat()
        };
        match parse(&file) {
            Ok(dataset) => {
                prop_assert!(
                    is_right(&dataset),
                    "{:?} {:?}",
                    dataset.shape(),
                    dataset.notes()
                );
                read.update(|count| count + 1);
            }
            Err(error) => {
                let is_joined = case.layout == Layout::Joined && case.size.0 > 1;
                prop_assert!(case.decoration != Decoration::None || is_joined, "{error}");
                refused.update(|count| count + 1);
                let legacy = parse_with(&file, |options| options.legacy_reading = true);
                once_misread
                    .update(|count| count + u32::from(legacy.is_ok_and(|found| !is_right(&found))));
            }
        }
        Ok(())
    });
    outcome.unwrap();
    // The control: without the checks, these files do give other values.
    println!("read {read:?}, refused {refused:?}, misread without the checks {once_misread:?}");
    assert!(read.get() > refused.get() && once_misread.get() > 100);
}
