//! Every public measurement file loads. Spot values come from splitting the text here, or for the
//! MAT-file from SciPy.

use std::{fs, path::PathBuf};

use crate::harness::*;
use pufkit_data::{Dataset, ReadOptions, read, read_readout, read_readouts, read_trace};

/// The files of a set whose names start so, in the shell's order.
fn files(set: &str, start: &str) -> Vec<PathBuf> {
    let shared =
        std::env::var("PUFKIT_SHARED").expect("PUFKIT_SHARED names the folder that holds data/");
    let entries = fs::read_dir(PathBuf::from(shared).join("data").join(set))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> = entries
        .filter(|path| {
            path.file_name()
                .unwrap()
                .to_str()
                .unwrap()
                .starts_with(start)
        })
        .collect();
    paths.sort();
    paths
}

fn fields(path: &PathBuf) -> Vec<Vec<String>> {
    fs::read_to_string(path)
        .unwrap()
        .lines()
        .map(|line| line.split(',').map(Into::into).collect())
        .collect()
}

fn load(paths: &[PathBuf], change: impl FnOnce(&mut ReadOptions)) -> Dataset {
    read(paths, &with(change)).unwrap()
}

#[test]
#[ignore = "needs the public measurements"]
fn a_file_a_chip_with_a_node_a_row() {
    for (set, shape) in [
        ("ro-spartan3e", [40, 100, 512]),
        ("tero-two-boards", [3, 100, 1280]),
    ] {
        let paths = files(set, "");
        let dataset = load(&paths, |_| {});
        assert_eq!(dataset.shape().unwrap(), shape);
        assert_noted(dataset.notes(), "each row as a node");
        for path in &paths {
            let device = dataset
                .enrolment()
                .device(path.file_stem().unwrap().to_str().unwrap())
                .unwrap();
            let rows = fields(path);
            for (at, &value) in device.readouts().values().iter().enumerate().step_by(37) {
                assert_eq!(
                    value,
                    rows[at % shape[2]][at / shape[2]].parse::<f64>().unwrap()
                );
            }
        }
    }
}

#[test]
#[ignore = "needs the public measurements"]
fn a_file_a_temperature_with_packed_counts() {
    let paths = files("tero-basys3", "");
    let dataset = load(&paths, |_| {});
    assert_eq!(dataset.shape().unwrap(), [9, 70, 1, 1280]);
    assert_eq!(dataset.enrolment().label(), "20161008U235656_22.0C");
    let mut expected = Vec::new();
    for path in &paths {
        let mut rows = fields(path).split_off(1);
        rows.sort_by_key(|row| row[1].clone());
        let words = rows
            .iter()
            .flat_map(|row| (0..1280).map(|node| &row[3][8 * node..8 * node + 8]));
        expected.extend(words.map(|word| f64::from(u32::from_str_radix(word, 16).unwrap())));
    }
    assert!(values(&dataset) == expected);

    let plain = load(&paths, |options| {
        (options.filters, options.devices) = (vec!["Data Sent=0020001000".into()], text("51-70"))
    });
    assert_eq!(plain.shape().unwrap(), [7, 20, 1, 1280]);
    let (readouts, _) = read_readout(
        &paths[0],
        1280,
        &with(|options| options.devices = text("2")),
    )
    .unwrap();
    assert_eq!(readouts.values(), &expected[1280..2560]);
}

#[test]
#[ignore = "needs the public measurements"]
fn rssi_logs_are_series() {
    let paths = files("rssi-868mhz", "");
    assert_eq!(paths.len(), 7);
    for path in paths {
        let content = fs::read_to_string(&path).unwrap();
        let expected: Vec<f64> = content
            .split([';', '\n'])
            .filter_map(|field| field.parse().ok())
            .collect();
        let trace = read_trace(&path, &Default::default()).unwrap();
        assert!(
            trace.subcarriers() == 1 && trace.probes() >= 100_000 && trace.values() == expected,
            "{path:?}"
        );
    }
}

#[test]
#[ignore = "needs the public measurements"]
fn the_long_table_and_its_workbook_agree_and_show_their_typo() {
    let paths = files("formats", "Report");
    let counts: Vec<f64> = fields(&paths[0])[1..]
        .iter()
        .map(|row| row[1].parse().unwrap())
        .collect();
    assert_eq!(paths.len(), 2);
    for path in paths.chunks(1) {
        // Cell 131 is numbered 13 on that line.
        assert_refused(
            read(path, &Default::default()),
            &["no row for node 131", "line 2693", "node 13"],
        );
        assert_eq!(
            values(&load(path, |options| options.filters =
                vec!["EVAL_BITS=20".into()])),
            counts[..1280]
        );
        let by_position = load(path, |options| {
            (options.ignore_columns, options.condition_columns) =
                (text("NUM_LOOP"), text("EVAL_BITS,REP_BITS"))
        });
        assert_eq!(
            conditions(&by_position),
            ["EVAL_BITS=20/REP_BITS=6", "EVAL_BITS=6/REP_BITS=13"]
        );
        assert_eq!(
            values(&by_position),
            [&counts[..1280], &counts[2560..], &counts[1280..2560]].concat()
        );
    }
}

#[test]
#[ignore = "needs the public measurements"]
fn exports_and_logs() {
    let paths = files("formats", "Meas_");
    let dataset = load(&paths, |_| {});
    assert_eq!(
        (dataset.shape().unwrap(), conditions(&dataset)),
        (vec![3, 1, 1, 64], vec!["temp=-10", "temp=20", "temp=80"])
    );
    let expected: Vec<f64> = paths
        .iter()
        .flat_map(|path| fields(path).split_off(1))
        .map(|row| row[8].parse().unwrap())
        .collect();
    assert_eq!(values(&dataset), expected);

    let ila = load(&files("formats", "vivado"), |options| {
        options.value_columns = text("count_a,count_b")
    });
    assert_eq!(
        (ila.shape().unwrap(), &values(&ila)[..2]),
        (vec![1, 1024, 2], &[130_130.0, 24_664.0][..])
    );

    let log = files("formats", "uart");
    assert_refused(read(&log, &Default::default()), &["`pattern"]);
    let counts = values(&load(&log, |options| {
        options.pattern = text(r"Counter: (\d+)")
    }));
    assert_eq!(
        (counts.len(), counts[0], counts[39]),
        (40, 181_190_272.0, 180_810_678.0)
    );
}

#[test]
#[ignore = "needs the public measurements"]
fn the_mat_file_holds_complex_estimates() {
    let path = &files("formats", "datas03a")[0];
    let trace = |name| read_trace(path, &with(|options| options.variable = text(name))).unwrap();
    let (estimates, series) = (trace("Bcsi"), trace("aB"));
    assert_eq!(
        (estimates.shape(), series.shape()),
        (vec![937, 25], vec![937, 1])
    );
    assert_eq!(
        estimates.values()[2 * (5 * 25 + 3)..][..2],
        [0.00031494591638050253, 0.015103190850615124]
    );
    assert_eq!((series.values()[0], series.values()[936]), (2.0, 28.0));
}

/// The share of the nodes in which two readouts differ.
fn distance(one: &[f64], other: &[f64]) -> f64 {
    one.iter().zip(other).filter(|(a, b)| a != b).count() as f64 / one.len() as f64
}

#[test]
#[ignore = "needs the public measurements"]
fn raw_dumps_in_folders_of_chips_and_temperatures() {
    let in_folder = |chip, condition| files(&format!("sram-nrf52/chip{chip}/{condition}"), "");
    let globbed: Vec<_> = (1..=8)
        .flat_map(|chip| ["-15C", "25C", "80C"].map(|condition| in_folder(chip, condition)))
        .flatten()
        .collect();
    let folder = files("", "sram-nrf52");
    for paths in [&folder, &globbed] {
        let dataset = load(paths, |options| options.sram = true);
        assert_eq!(dataset.shape().unwrap(), [3, 8, 20, 32_768]);
        assert_eq!(dataset.enrolment().label(), "25C");
        let chip = dataset.enrolment().device("chip3").unwrap();
        let tenth = fs::read(folder[0].join("chip3/25C/boot10.bin")).unwrap();
        assert!(chip.readouts().get(9).unwrap() == bits(&tenth));
    }
    let options = ReadOptions::default().sram(true).bytes((16, 64));
    let some = read(&folder, &options.conditions("80C,-15C").devices("2-4")).unwrap();
    assert_eq!(some.shape().unwrap(), [2, 3, 20, 512]);
    assert_eq!(conditions(&some), ["80C", "-15C"]);
    assert_eq!(some.device_labels(), ["chip2", "chip3", "chip4"]);
    assert_refused(read(&folder, &ReadOptions::default()), &["`sram`"]);
}

#[test]
#[ignore = "needs the public measurements"]
fn intel_hex_and_serial_logs_of_sram() {
    let sram = || ReadOptions::default().sram(true);
    let stm32 = files("sram-other", "stm32f401");
    let dataset = read(&stm32, &sram()).unwrap();
    assert_eq!(conditions(&dataset), ["room", "-18C"]);
    assert_eq!(dataset.device_labels(), ["board1", "board2"]);
    assert_eq!(dataset.nodes(), 8 * 96 * 1024);
    let [room, cold] = [0, 1].map(|at| dataset.conditions()[at].devices()[0].readouts());
    assert_eq!((room.count(), cold.count()), (4, 2));
    assert!((0.05..0.09).contains(&distance(room.get(0).unwrap(), cold.get(0).unwrap())));

    let boards = files("sram-other/arduino", "");
    for (board, length) in boards.iter().zip([2048, 2032]) {
        let (readouts, _) = read_readouts(&[board], 8 * length, &sram()).unwrap();
        let log = fs::read_to_string(board.join("boot2.txt")).unwrap();
        let byte = |word| u8::from_str_radix(word, 16).unwrap();
        let bytes: Vec<_> = log.split_whitespace().map(byte).collect();
        assert_eq!(readouts.count(), 24);
        assert!(readouts.get(1).unwrap() == bits(&bytes));
    }
    let both = read(&boards, &sram()).unwrap();
    assert!(
        both.notes()
            .iter()
            .any(|note| note.contains("the first 2032 bytes"))
    );
    assert_eq!(both.shape().unwrap(), [2, 24, 16_256]);
    for paths in [&stm32, &boards] {
        assert_refused(read(paths, &ReadOptions::default()), &["`sram`"]);
    }
}
