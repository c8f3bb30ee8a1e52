//! Text tables and logs. The first byte picks the options.

#![no_main]

use pufkit::data::{NodesIn, ReadOptions};

fn options(choice: u8) -> ReadOptions {
    let mut options = ReadOptions::default();
    let text = |text: &str| Some(text.to_owned());
    match choice {
        b'a' => options.nodes_in = Some(NodesIn::Rows),
        b'b' => options.nodes_in = Some(NodesIn::Columns),
        b'c' => options.hex = true,
        b'd' => (options.delimiter, options.decimal) = (text(";"), text(",")),
        b'e' => (options.device_column, options.node_column) = (text("1"), text("2")),
        b'f' => (options.readout_column, options.condition_columns) = (text("1"), text("2-3")),
        b'g' => (options.value_columns, options.skip_lines) = (text("2-4"), 1),
        b'h' => options.filters = vec!["temp=20".into()],
        b'i' => (options.devices, options.readouts) = (text("1-2"), text("2")),
        b'j' => options.packed = text("u16be"),
        b'k' => options.pattern = text(r"=(\S+)"),
        b'l' => options.encoding = text("utf-16le"),
        b'm' => options.complex = true,
        _ => {}
    }
    options
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, bytes)) = data.split_first() else {
        return;
    };
    match pufkit::data::parse("table.csv", bytes, &options(choice)) {
        Ok(dataset) => {
            for device in dataset
                .conditions()
                .iter()
                .flat_map(|condition| condition.devices())
            {
                let readouts = device.readouts();
                assert_eq!(readouts.values().len(), readouts.count() * dataset.nodes());
                assert!(readouts.values().iter().all(|value| value.is_finite()));
            }
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
