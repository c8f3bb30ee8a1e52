//! `pufkit convert`, and the reading options that all commands share.

use std::fs::File;

use crate::harness::{Folder, finish};
use serde_json::json;

const TABLE: &str = "chip,temp,ro1,ro2\n1,25,10,50\n1,-5,11,51\n2,25,30,20\n2,-5,31,21\n3,25,7,7\n";

/// The header and the numbers of a `.npy` file of version 1 with 8-byte floats.
fn npy(bytes: &[u8]) -> (String, Vec<f64>) {
    assert_eq!(&bytes[..8], b"\x93NUMPY\x01\x00");
    let (header, data) = bytes[10..].split_at(u16::from_le_bytes([bytes[8], bytes[9]]).into());
    assert_eq!((10 + header.len()) % 64, 0);
    let values = data.as_chunks().0.iter().copied().map(f64::from_le_bytes);
    (String::from_utf8_lossy(header).into(), values.collect())
}

#[test]
fn a_selection_is_written_with_its_labels_in_order() {
    let folder = Folder::new();
    folder.write("oven.csv", TABLE);
    folder
        .run("convert oven.csv -o out.npy")
        .fails(2, "device 3: it was not measured");
    assert_eq!(folder.names(), ["oven.csv"]);

    let result = folder.json("convert oven.csv --devices 1-2 --conditions -5,25 -o out.npy");
    assert_eq!(result["shape"], json!([2, 2, 1, 2]));
    assert_eq!(result["conditions"], json!(["temp=-5", "temp=25"]));
    assert_eq!(result["devices"], json!(["1", "2"]));
    let (header, values) = npy(&folder.read("out.npy"));
    assert!(
        header.contains("'<f8'") && header.contains("(2, 2, 1, 2)"),
        "{header}"
    );
    assert_eq!(values, [11.0, 51.0, 31.0, 21.0, 10.0, 50.0, 30.0, 20.0]);
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        assert_eq!(
            folder
                .path("out.npy")
                .metadata()
                .unwrap()
                .permissions()
                .mode()
                & 0o777,
            0o600
        );
    }
}

#[test]
fn standard_input_is_read_and_notes_go_to_standard_error() {
    let folder = Folder::new();
    folder.write("oven.csv", TABLE);
    let mut command = folder.command("convert - --where temp=25 --where chip!=2 -o out.npy");
    let run = finish(command.stdin(File::open(folder.path("oven.csv")).unwrap()));
    assert!(
        run.stderr
            .contains("note: standard input: --where left out 3 rows"),
        "{}",
        run.stderr
    );
    assert!(
        run.stdout.contains("2 x 1 x 2 (device, readout, node)"),
        "{}",
        run.stdout
    );
    assert_eq!(npy(&folder.read("out.npy")).1, [10.0, 50.0, 7.0, 7.0]);
}

#[test]
fn a_complex_trace_stays_complex() {
    let folder = Folder::new();
    folder.write("csi.csv", "seq,re,im\n4,1,2\n6,3,-4\n");
    let result = folder.json("convert csi.csv --trace -o out.npy");
    assert_eq!(result["shape"], json!([2, 1]));
    assert!(
        result["notes"]
            .to_string()
            .contains("sequence numbers are not written")
    );
    let (header, values) = npy(&folder.read("out.npy"));
    assert!(header.contains("'<c16'"), "{header}");
    assert_eq!(values, [1.0, 2.0, 3.0, -4.0]);
}

#[test]
fn nothing_is_overwritten_by_accident() {
    let folder = Folder::new();
    folder.write("chip.csv", "5,9,7\n");
    folder.write("out.npy", "earlier");
    folder
        .run("convert chip.csv -o out.npy")
        .fails(2, "--force");
    folder
        .run("convert out.npy -o out.npy --force")
        .fails(2, "named twice");
    folder
        .run("convert . -o out.npy --force")
        .fails(2, "write it elsewhere");
    folder.run("convert chip.csv -o out.csv").fails(2, ".npy");
    folder
        .run("convert absent.csv -o out.npy --force")
        .fails(2, "absent.csv");
    assert_eq!(folder.read("out.npy"), b"earlier");
    folder.ok("convert chip.csv -o out.npy --force");
    assert_eq!(npy(&folder.read("out.npy")).1, [5.0, 9.0, 7.0]);
}
