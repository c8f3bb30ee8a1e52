//! Lying headers, bombs and damaged files end in an error: no panic, and no memory to speak of.

use std::io::Write;

use crate::harness::{writers::zip, *};
use flate2::{Compression, write::GzEncoder};
use proptest::prelude::*;

fn npy(descr: &str, shape: &str, data_bytes: usize) -> Vec<u8> {
    writers::npy(descr, shape, &vec![1; data_bytes])
}

#[test]
fn npy_headers_that_lie_are_refused() {
    assert_eq!(parse(npy("'|u1'", "(3,)", 3)).unwrap().nodes(), 3);
    assert_refused(
        parse(npy("'<f8'", "(1000000, 1000000)", 8)),
        &["more than 268435456 values"],
    );
    assert_refused(
        parse(npy("'<f8'", "(99999999999999999999999, 4294967296, 0)", 8)),
        &["more than"],
    );
    assert_refused(
        parse(npy("'<f8'", "(200000000,)", 1 << 17)),
        &["promises 200000000", "after 16384"],
    );
    assert_refused(parse(npy("'<f8'", "(2,)", 24)), &["data follows"]);
    assert_refused(parse(npy("'<f8'", "(0, 3)", 0)), &["empty"]);
    assert_refused(parse(npy("'<f8'", "(-1,)", 8)), &["shape"]);
    assert_refused(parse(npy("'<f8'", "(1, 1, 1, 1, 2)", 16)), &["5 axes"]);
    assert_refused(parse(npy("'<f8'", &"(".repeat(2000), 8)), &["damaged"]);
    assert_refused(parse(npy("'|O'", "(2,)", 16)), &["astype"]);
    assert_refused(parse(npy("[('a', '<f8')]", "(2,)", 16)), &["named fields"]);
    assert_refused(
        parse(b"\x93NUMPY\x02\x00\xff\xff\xff\xff"),
        &["4294967295 bytes"],
    );
}

#[test]
fn mat_headers_that_lie_are_refused() {
    // The first variable's first dimension follows the header, its tag and its flags.
    let mut bytes = fixture("v6.mat");
    let read = |bytes: &[u8]| parse_with(bytes, |options| options.variable = text("counts"));
    bytes[160] = 3;
    assert_refused(read(&bytes), &["does not match its header"]);
    bytes[163] = 0x7f;
    assert_refused(read(&bytes), &["more than 268435456 values"]);
    assert_refused(read(&bytes[..200]), &["cut short"]);
    assert_refused(parse("MATLAB 7.3 MAT-file"), &["-v7"]);
}

#[test]
fn bombs_are_refused_early() {
    let mut member = GzEncoder::new(Vec::new(), Compression::best());
    member
        .write_all(&[b"#".repeat(1 << 20), b"\n".to_vec()].concat())
        .unwrap();
    assert_refused(
        parse(member.finish().unwrap().repeat(4096)),
        &["unpacked bytes for each packed byte"],
    );
    let array = npy("'<f8'", "(3000000,)", 24_000_000);
    assert_refused(
        parse(zip(&[("a.npy", &array)])),
        &["unpacked bytes for each packed byte"],
    );
    assert_refused(parse(vec![b'1'; 17 << 20]), &["line 1", "bytes in a line"]);
}

#[test]
fn repeats_in_a_sheet_are_counted_before_they_are_made() {
    let sheet = |rows: u32, columns: u32, length: usize| {
        let content = format!(
            "<table:table table:name='s'><table:table-row table:number-rows-repeated='{rows}'>\
             <table:table-cell table:number-columns-repeated='{columns}' office:value-type='string'>\
             <text:p>{}</text:p></table:table-cell></table:table-row></table:table>",
            "7".repeat(length)
        );
        parse(zip(&[
            (
                "mimetype",
                b"application/vnd.oasis.opendocument.spreadsheet",
            ),
            ("content.xml", content.as_bytes()),
        ]))
    };
    assert_refused(sheet(9000, 10_000, 1), &["cells in a workbook"]);
    assert_refused(sheet(1000, 1000, 100_000), &["bytes in a workbook"]);
}

#[test]
fn a_cut_file_is_never_taken_for_a_whole_one() {
    let mut packed = GzEncoder::new(Vec::new(), Compression::fast());
    packed
        .write_all(table(3, 20, |readout, node| count(0, readout, node)).as_bytes())
        .unwrap();
    for bytes in [
        packed.finish().unwrap(),
        fixture("c_u16.npy"),
        fixture("book.ods"),
    ] {
        assert!(parse(&bytes).is_ok());
        for length in (8..bytes.len()).step_by(3) {
            assert!(
                parse(&bytes[..length]).is_err(),
                "{length} of {} bytes",
                bytes.len()
            );
        }
    }
}

fn assert_sound(bytes: &[u8], choice: usize) {
    let options = with(|options| match choice {
        0 => options.variable = text("counts"),
        1 => options.hex = true,
        2 => options.complex = true,
        3 => options.packed = text("u8"),
        4 => options.pattern = text(r"(?<cell>[a-z]+)|(\d.*)"),
        5 => options.value_columns = text("2-"),
        6 => options.axes = text("device,node"),
        _ => {}
    });
    if let Ok(dataset) = pufkit_data::parse("lab", bytes, &options) {
        let values = values(&dataset);
        assert!(
            !values.is_empty()
                && values.len().is_multiple_of(dataset.nodes())
                && values.iter().all(|value| value.is_finite())
        );
    }
}

fn tables() -> impl Strategy<Value = String> {
    let cells = "0|1|2|57|-3.5|1,5|1e3|ff|0x1f|1+2j|NaN||\"|#|chip|cell|run|temp|count|ro1|ro2|chip1|chip2|25C|re|im|x|é|Radix - HEX|HEX|0000000100000002000000030000000f";
    let cell = prop::sample::select(cells.split('|').collect::<Vec<_>>());
    let number = prop::sample::select(vec!["0", "1", "2", "57"]);
    (1..5usize, prop::sample::select(vec![",", ";", " "])).prop_flat_map(
        move |(width, delimiter)| {
            let header = prop::collection::vec(cell.clone(), width);
            let row =
                prop::collection::vec(prop_oneof![8 => number.clone(), 1 => cell.clone()], width);
            (header, prop::collection::vec(row, 0..6)).prop_map(move |(header, rows)| {
                [header]
                    .iter()
                    .chain(&rows)
                    .map(|row| row.join(delimiter) + "\n")
                    .collect()
            })
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: proptest::test_runner::RngSeed::Fixed(2), ..Default::default() })]

    #[test]
    #[ignore = "slow"]
    fn any_table_gives_finite_values_or_an_error(content in tables(), choice in 0..14usize) {
        assert_sound(content.as_bytes(), choice);
    }

    #[test]
    fn any_damage_gives_finite_values_or_an_error(
        name in prop::sample::select(vec!["c_u16.npy", "complex64.npy", "two.npz", "v6.mat", "v7.mat", "book.xlsx", "book.ods", "v4.mat", "v73.mat", "chunked.h5", "grey16.png"]),
        changes in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4),
        choice in 0..8usize,
    ) {
        let mut bytes = fixture(name);
        for (at, byte) in changes {
            *at.get_mut(&mut bytes) = byte;
        }
        assert_sound(&bytes, choice);
    }
}
