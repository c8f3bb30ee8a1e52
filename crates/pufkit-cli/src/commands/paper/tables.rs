//! Figures and tables as CSV, JSON and aligned text.

use serde_json::Value;

use super::figures::{Figure, Table};

const IN_MEMORY: &str = "writing text to memory cannot fail";

fn csv(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(header).expect(IN_MEMORY);
    for row in rows {
        writer.write_record(row).expect(IN_MEMORY);
    }
    String::from_utf8(writer.into_inner().expect(IN_MEMORY)).expect(IN_MEMORY)
}

/// One row for each point. Its last columns hold the simulation behind an error rate.
pub fn figure_csv(figure: &Figure) -> String {
    let [x, y] = figure.axes.map(|axis| axis.label);
    let header = [
        "curve",
        "method",
        x,
        y,
        "words",
        "errors",
        "ci95_low",
        "ci95_high",
    ];
    let number = |value: f64| format!("{:?}", value as f32);
    let rows = figure.curves.iter().flat_map(|curve| {
        curve
            .points
            .iter()
            .enumerate()
            .map(move |(index, &(x, y))| {
                let mut row = vec![
                    curve.label.clone(),
                    curve.method.name().into(),
                    number(x),
                    number(y),
                ];
                if let Some(count) = curve.counts.get(index) {
                    row.push(count.words.to_string());
                    row.push(
                        count
                            .errors
                            .map_or(String::new(), |errors| errors.to_string()),
                    );
                    row.extend(count.ci95.map(number));
                }
                row.resize(header.len(), String::new());
                row
            })
    });
    csv(&header, rows)
}

pub fn table_csv(table: &Table) -> String {
    csv(table.header, table.rows.iter().cloned())
}

/// One object for each row.
pub fn json(table: &Table) -> Value {
    let object = |row: &Vec<String>| -> Value {
        table
            .header
            .iter()
            .copied()
            .zip(row.iter().cloned())
            .collect()
    };
    table.rows.iter().map(object).collect()
}

pub fn text(table: &Table) -> String {
    let header: Vec<String> = table.header.iter().map(|&name| name.into()).collect();
    let rows = || std::iter::once(&header).chain(&table.rows);
    let width = |column: usize| {
        rows()
            .map(|row| row[column].chars().count())
            .max()
            .unwrap_or(0)
    };
    let line = |row: &Vec<String>| {
        let cells = row
            .iter()
            .enumerate()
            .map(|(column, cell)| format!("{cell:0$}  ", width(column)));
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    rows().map(line).collect()
}
