//! Every reader that works in chunks gives the same values wherever a chunk ends.

use crate::harness::{writers::*, *};

/// The bytes that are peeked at, decoded or slurped at once, and read as words or lines at once.
const BUFFERS: [usize; 5] = [512, 1 << 14, 1 << 15, 1 << 16, 1 << 17];

/// Lengths on both sides of each buffer's end, `step` bytes apart.
fn lengths(step: usize) -> impl Iterator<Item = usize> {
    BUFFERS
        .into_iter()
        .flat_map(move |buffer| (0..5).map(move |at| buffer + at * step - 2 * step))
}

fn counts(length: usize) -> Vec<f64> {
    (0..length).map(|node| count(0, 0, node)).collect()
}

#[track_caller]
fn assert_reads(bytes: &[u8], expected: &[f64], what: &str) {
    let found = parse(bytes).unwrap_or_else(|error| panic!("{what}: {error}"));
    assert!(values(&found) == expected, "{what}");
}

#[test]
fn arrays_of_words() {
    for length in lengths(8) {
        let expected = counts(length / 8);
        let data = doubles(&expected);
        let plain = npy("'<f8'", &format!("({},)", expected.len()), &data);
        for (form, bytes) in [
            ("npz", zip(&[("a.npy", &plain)])),
            ("gzip", gzip(&plain)),
            ("npy", plain.clone()),
        ] {
            assert_reads(&bytes, &expected, &format!("{form} of {length} bytes"));
        }
        let raw = parse_with(&data, |options| options.binary = text("f64le")).unwrap();
        assert!(values(&raw) == expected, "{length} raw bytes");
        assert_refused(parse(&plain[..plain.len() - 1]), &["promises"]);
        assert_refused(parse([&plain[..], &[0]].concat()), &["data follows"]);
    }
}

#[test]
fn mat_files() {
    // The bytes before the values: in the file, and in a compressed variable.
    for (compressed, overhead) in [(false, 192), (true, 64)] {
        for length in lengths(8) {
            let expected = counts((length - overhead) / 8);
            let bytes = mat5(1, &expected, compressed);
            assert!(compressed || bytes.len() == length);
            assert_reads(&bytes, &expected, &format!("{length} bytes"));
        }
    }
}

#[test]
#[ignore = "slow"]
fn text_with_any_byte_at_a_buffer_end() {
    for length in lengths(1) {
        // Each of the six bytes of a line falls on the end of a buffer once.
        let expected = counts(length / 6 - 1);
        let lines: String = expected.iter().map(|v| format!("{v}\r\n")).collect();
        let content = format!("#{}\n{lines}", " ".repeat(length - lines.len() - 2));
        assert_eq!(content.len(), length);
        let wide: Vec<_> = content.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [content.as_bytes(), &gzip(content.as_bytes()), &wide] {
            assert_reads(bytes, &expected, &format!("{length} characters"));
        }
    }
}

#[test]
fn written_arrays() {
    for length in lengths(8) {
        let expected = counts(length / 8);
        let dataset = parse_with(doubles(&expected), |options| options.binary = text("f64le"));
        let mut bytes = Vec::new();
        dataset.unwrap().write_npy(&mut bytes).unwrap();
        let shape = format!("(1, 1, {})", expected.len());
        assert!(writers::is_npy(&bytes, &shape, &expected), "{length}");
    }
}
