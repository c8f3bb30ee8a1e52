//! Tables of challenges, which are read as they stand.

use pufkit_data::{Error, read_matrix};

use crate::harness::{writers::*, *};

const ROWS: usize = 12;
const COLUMNS: usize = 5;

/// The first column is constant.
fn bit(row: usize, column: usize) -> bool {
    column > 0 && (((row + 1) * 0x9d) >> column) & 1 == 0
}

fn entries(low: f64) -> Vec<f64> {
    let entry = |at| {
        if bit(at / COLUMNS, at % COLUMNS) {
            1.0
        } else {
            low
        }
    };
    (0..ROWS * COLUMNS).map(entry).collect()
}

/// Rows with `words` for the two values and `between` them, after what `lead` gives for each row.
fn written(words: [&str; 2], between: &str, lead: impl Fn(usize) -> String) -> String {
    let line = |row| {
        let cells: Vec<_> = (0..COLUMNS)
            .map(|column| words[usize::from(bit(row, column))])
            .collect();
        format!("{}{}\n", lead(row), cells.join(between))
    };
    (0..ROWS).map(line).collect()
}

fn matrix(content: impl AsRef<[u8]>) -> Result<(usize, Vec<f64>), Error> {
    let (_folder, paths) = folder(&[("table", content)]);
    read_matrix(&paths[0]).map(|(columns, entries, _)| (columns, entries))
}

#[test]
fn every_way_to_write_a_matrix_gives_its_entries() {
    let spellings = [
        (["-1", "1"], -1.0),
        (["0", "1"], 0.0),
        (["-1.000e+00", "+1.0"], -1.0),
        (["False", "True"], 0.0),
        (["-", "+"], -1.0),
    ];
    type Lead = fn(usize) -> String;
    let frames: [(&str, Lead); 8] = [
        ("", |_| String::new()),
        ("# taken on Monday\n\nc0,c1,c2,c3,c4\n", |_| String::new()),
        ("0,1,2,3,4\n", |_| String::new()),
        ("", |row| format!("{},", row + 1)),
        ("challenge,a,b,c,d,e\n", |row| format!("{row},")),
        ("a,b,c,d,e\n", |row| format!("row{row},")),
        (",0,1,2,3,4\n", |row| format!("{},", row * 7 % 12)),
        (",0,1,2,3,4\n", |row| format!("row{row},")),
    ];
    for (words, low) in spellings {
        for (header, lead) in frames {
            for between in [",", ";", "\t"] {
                let text = format!("{header}{}", written(words, ",", lead)).replace(',', between);
                let found = matrix(&text).unwrap_or_else(|error| panic!("{error}\n{text}"));
                assert_eq!(found, (COLUMNS, entries(low)), "{text}");
            }
        }
    }
    let plain = |words, between| written(words, between, |_| String::new());
    let by_column: Vec<_> = (0..ROWS * COLUMNS)
        .map(|at| entries(-1.0)[at % ROWS * COLUMNS + at / ROWS])
        .collect();
    for (content, low) in [
        (plain(["-1", " 1"], " ").into_bytes(), -1.0),
        (plain(["-0,5", "1,0"], ";").into_bytes(), -0.5),
        (plain(["0", "1"], "").into_bytes(), 0.0),
        (gzip(plain(["-", "+"], "").as_bytes()), -1.0),
        (
            format!(
                "n,bits\n{}",
                written(["0", "1"], "", |row| format!("{row},0b"))
            )
            .into_bytes(),
            0.0,
        ),
        (npy("'<f8'", "(12, 5)", &doubles(&entries(-1.0))), -1.0),
        (mat5(ROWS, &by_column, true), -1.0),
    ] {
        assert_eq!(matrix(content).unwrap(), (COLUMNS, entries(low)));
    }
    assert_eq!(matrix("1,-1\n1,1\n-1,1\n").unwrap().0, 2);
    assert_eq!(
        matrix("10,2,-1\n11,5,3\n").unwrap().1,
        [10.0, 2.0, -1.0, 11.0, 5.0, 3.0]
    );
}

#[test]
fn a_matrix_in_doubt_is_refused_without_naming_an_option() {
    let signs = |lead: fn(usize) -> String| written(["-1", "1"], ",", lead);
    let plain = signs(|_| String::new());
    let array = npy("'<f8'", "(12, 5)", &doubles(&entries(0.0)));
    for (content, cause) in [
        (
            signs(|row| format!("{},", row * 7 % 12)).into_bytes(),
            "column 1 of the numbers",
        ),
        (
            plain.replace('\n', ",5012\n").into_bytes(),
            "column 6 of the numbers",
        ),
        (
            format!("0,1,2,4,5\n{plain}").into_bytes(),
            "row 1 of the numbers",
        ),
        (
            format!("1,x,1,1,1\n{plain}").into_bytes(),
            "line 1, column 2: 'x'",
        ),
        (
            format!("{plain}1,-,1,1,1\n").into_bytes(),
            "line 13, column 2",
        ),
        (
            format!("{plain}1,,1,1,1\n").into_bytes(),
            "the cell is empty",
        ),
        (format!("{plain}1,nan,1,1,1\n").into_bytes(), "not finite"),
        (
            format!("{plain}1,1\n").into_bytes(),
            "line 13: the row has 2 cells",
        ),
        (b"0101\n011\n1100\n".into(), "differ in length"),
        (b"101\n11\n1100\n".into(), "one column"),
        (b"0x1f\n0x2e\n0x3c\n".into(), "neither a decimal number"),
        (
            npy("'<f8'", "(3, 4, 5)", &doubles(&entries(0.0))),
            "3 x 4 x 5",
        ),
        (
            zip(&[("a.npy", &array), ("b.npy", &array)]),
            "save the table alone",
        ),
        (
            vec![0, 200, 3, 0, 0, 0, 9, 255, 1, 2],
            "save the table alone",
        ),
    ] {
        let message = matrix(content).expect_err(cause).to_string();
        assert!(
            message.contains(cause) && !message.contains('`'),
            "{message}"
        );
    }
}
