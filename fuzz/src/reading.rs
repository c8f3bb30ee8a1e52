//! What the targets for measurement files share. An input's first byte picks the options.

use std::io::{Cursor, Write};
use std::{env, fs, panic, process};

use pufkit_data::{NodesIn, ReadOptions, Readouts};
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

/// Lets a panic in another crate unwind, since the reader turns it into an error. One that the
/// reader does not catch, or that is its own, still ends the run.
pub fn tolerate_caught_panics() {
    let abort = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if !panic
            .location()
            .is_some_and(|place| place.file().contains("/registry/"))
        {
            abort(panic);
        }
    }));
}

fn options(choice: u8) -> ReadOptions {
    let mut options = ReadOptions::default();
    let text = |text: &str| Some(text.to_owned());
    match choice.to_ascii_lowercase() {
        b'a' => options.nodes_in = Some(NodesIn::Rows),
        b'b' => options.nodes_in = Some(NodesIn::Columns),
        b'c' => options.hex = true,
        b'd' => (options.delimiter, options.decimal) = (text(";"), text("comma")),
        b'e' => (options.device_column, options.node_column) = (text("1"), text("2")),
        b'f' => (options.readout_column, options.condition_columns) = (text("1"), text("2-3")),
        b'g' => (options.value_columns, options.skip_lines) = (text("2-4"), 1),
        b'h' => options.filters = vec!["temp=20".into()],
        b'i' => (options.devices, options.readouts) = (text("1-2"), text("2")),
        b'j' => options.packed = text("u16be"),
        b'k' => options.pattern = text(r"(?<cell>[a-z]+):|=(\S+)"),
        b'l' => options.encoding = text("utf-16le"),
        b'm' => (options.complex, options.magnitudes) = (true, true),
        b'n' => options.drop_incomplete = true,
        b'o' => options.legacy_reading = true,
        b'p' => options.radix = Some(2),
        b'q' => options.variable = text("counts"),
        b'r' => options.variable = text("csi,counts"),
        b's' => options.axes = text("device,node"),
        b't' => options.sequence_column = text("1"),
        b'u' => options.value_columns = text("*o*"),
        b'v' => (options.binary, options.shape) = (text("i16be"), text("*x2x4")),
        b'w' => (options.binary, options.drop_incomplete) = (text("f32le"), true),
        b'x' => options.complex = true,
        b'y' => options.sram = true,
        b'z' => (options.sram, options.bytes) = (true, Some((1, 2))),
        _ => {}
    }
    options
}

fn assert_sound(readouts: &Readouts, nodes: usize) {
    assert_eq!(readouts.values().len(), readouts.count() * nodes);
    assert!(nodes > 0 && readouts.values().iter().all(|value| value.is_finite()));
}

/// Reads `bytes` as a batch, or for a capital letter as a trace and as a readout.
pub fn read(choice: u8, bytes: &[u8]) {
    let options = options(choice);
    if choice.is_ascii_uppercase() {
        let path = env::temp_dir().join(format!("pufkit-fuzz-{}", process::id()));
        fs::write(&path, bytes).unwrap();
        if let Ok(trace) = pufkit_data::read_trace(&path, &options) {
            assert!(trace.probes() > 0 && trace.values().iter().all(|value| value.is_finite()));
        }
        if let Ok((readouts, _)) = pufkit_data::read_readout(&path, 4, &options) {
            assert_sound(&readouts, 4);
        }
        fs::remove_file(path).unwrap();
    } else if let Ok(dataset) = pufkit_data::parse("lab", bytes, &options) {
        for condition in dataset.conditions() {
            for device in condition.devices() {
                assert_sound(device.readouts(), dataset.nodes());
            }
        }
    }
}

/// An archive with right checksums, so that a mutation reaches the parser of its entries.
pub fn zipped(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (name, content) in entries {
        archive.start_file(*name, stored).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
