//! What an evaluator files: the record of a report, what was seen and not measured, and nodes and labels.

use sha2::{Digest, Sha256};

use crate::harness::{Folder, around};

const NODES: usize = 128;
const QUICK: &str = "--pair none --transform none";

/// Simulated counters, which are noisier at 80 °C than at −10 °C.
fn counters() -> Folder {
    let folder = Folder::new();
    for (condition, sigma) in [("-10C", 1.5), ("80C", 3.0)] {
        std::fs::create_dir_all(folder.path(&format!("data/{condition}"))).unwrap();
        for chip in 1..=24 {
            let device = around(&[5e4; NODES], 100.0, chip);
            let line = |readout: u64| {
                let values = around(&device, sigma, 100 * chip + readout + sigma as u64 * 10);
                Vec::from_iter(values.iter().map(|own| format!("{own:.2}"))).join(",") + "\n"
            };
            let name = format!("data/{condition}/chip{chip}.csv");
            folder.write(&name, String::from_iter((0..3).map(line)));
        }
    }
    folder
}

fn text(folder: &Folder, name: &str) -> String {
    String::from_utf8(folder.read(name)).unwrap()
}

#[test]
#[ignore = "slow"]
fn an_analysis_records_its_inputs_and_agrees_with_itself() {
    let folder = counters();
    let analysis = folder.json(&format!("analyze data {QUICK} --report a<b.html"));
    let page = text(&folder, "a<b.html");
    let digest = hex::encode(Sha256::digest(folder.read("data/80C/chip7.csv")));
    for part in [
        &format!("chip7.csv</td><td>{digest}"),
        &format!("pufkit analyze data {QUICK} --report 'a&lt;b.html' --json"),
        &format!("pufkit {}", env!("CARGO_PKG_VERSION")),
        "chip23, chip24",
        "Errors against temperature",
        "Devices on which a value is 1",
        "Not measured: temperatures below -10 °C or above 80 °C; other production lots",
    ] {
        assert!(page.contains(part), "{part}");
    }
    let conditions = analysis["conditions"].as_array().unwrap();
    let devices = conditions
        .iter()
        .flat_map(|own| own["devices"].as_array().unwrap());
    let worst = devices
        .map(|own| own["snr_db"].as_f64().unwrap())
        .fold(99.0, f64::min);
    assert!(page.contains(&format!("was measured at an SNR of {worst:.1} dB")));

    let raw = &analysis["raw_array"];
    assert!((raw["uniqueness"]["value"].as_f64().unwrap() - 0.5).abs() < 0.02);
    // A value changes sides with the probability arctan(noise ÷ spread) ÷ π, which is 1.1 %.
    // About 33 values lie so close, and the limits are three deviations of that count.
    let flips = 1.0 - raw["reliability"][1]["value"].as_f64().unwrap();
    assert!((0.005..0.017).contains(&flips), "{flips}");
    let few = folder.json(&format!("analyze data {QUICK} --devices 1-3"));
    assert_eq!(
        few["raw_array"]["above_median"].as_array().unwrap().len(),
        0
    );
    assert_eq!(raw["above_median"].as_array().unwrap().len(), NODES);
}

#[test]
#[ignore = "slow"]
fn an_evaluation_knows_the_devices_of_the_design_and_their_labels_can_be_written() {
    let folder = counters();
    let design = folder.json(&format!(
        "design data {QUICK} --conditions -10C,80C --devices 1-20 -o p.json"
    ));
    let seen = |options: &str| {
        let result = folder.json(&format!(
            "evaluate --profile p.json --impostors 0 {options}"
        ));
        (
            result["seen_devices"].to_string(),
            result["not_measured"][0].to_string(),
        )
    };
    assert_eq!(seen("data --devices 19-24").0, r#"["chip19","chip20"]"#);
    assert_eq!(seen("data --devices 21-24").0, "[]");
    assert!(
        seen("data --devices 1-3")
            .1
            .contains("that the design has not seen")
    );
    folder.write("spare.csv", folder.read("data/-10C/chip4.csv"));
    assert_eq!(seen("spare.csv").0, r#"["spare"]"#);

    folder.ok("convert data --profile p.json --devices 21-24 -o nodes.npy");
    let written =
        folder.json("convert data --profile p.json --devices 21-24 --labels -o labels.bin");
    let (labels, nodes) = (folder.read("labels.bin"), folder.read("nodes.npy"));
    assert_eq!(
        1 << written["label_bits"].as_u64().unwrap(),
        design["regions"]
    );
    assert_eq!(labels.len(), 4 * NODES);
    // The array ends with 2 conditions of 4 devices and 3 readouts.
    let first = nodes[nodes.len() - 24 * 8 * NODES..].as_chunks::<8>().0;
    let mut pairs = Vec::from_iter(
        first
            .iter()
            .map(|&own| f64::from_le_bytes(own))
            .zip(&labels[..NODES]),
    );
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    assert!(pairs.is_sorted_by_key(|own| own.1) && pairs[0].1 < pairs[NODES - 1].1);
    assert!((-4.5..-1.5).contains(&pairs[0].0));
    #[cfg(unix)]
    for name in ["labels.bin", "nodes.npy"] {
        use std::os::unix::fs::MetadataExt;
        assert_eq!(folder.path(name).metadata().unwrap().mode() & 0o777, 0o600);
    }
}

#[test]
#[ignore = "slow"]
fn memory_under_one_condition_gets_no_pass_and_its_chips_are_known() {
    let folder = Folder::new();
    for chip in 1..=12 {
        std::fs::create_dir_all(folder.path(&format!("dumps/chip{chip}"))).unwrap();
        let cells = around(&[0.0; 8 * 1536], 1.0, chip);
        for boot in 1..=8 {
            let bits = around(&cells, 0.08, 100 * chip + boot);
            let byte = |own: &[f64]| {
                own.iter()
                    .fold(0, |byte, &cell| byte >> 1 | u8::from(cell > 0.0) << 7)
            };
            folder.write(
                &format!("dumps/chip{chip}/boot{boot}.bin"),
                Vec::from_iter(bits.chunks(8).map(byte)),
            );
        }
    }
    let analysis = folder.json("analyze --sram dumps");
    assert_eq!(analysis["verdict"], "caution");
    assert!(
        analysis["warnings"]
            .to_string()
            .contains("only one condition")
    );
    folder.ok("design --sram dumps --devices 1-10 --bytes 256:1024 -o p.json");
    let result = folder.json("evaluate --profile p.json dumps --devices 10-12");
    assert_eq!(result["seen_devices"].to_string(), r#"["chip10"]"#);

    folder.ok("convert dumps --profile p.json --devices 11 --labels -o labels.bin");
    let memory = folder.read("dumps/chip11/boot1.bin");
    let pairs = memory[256..1280]
        .iter()
        .flat_map(|byte| [0, 2, 4, 6].map(|at| byte >> at & 3));
    let labels = pairs
        .filter(|pair| [1, 2].contains(pair))
        .map(|pair| pair & 1);
    assert_eq!(folder.read("labels.bin"), Vec::from_iter(labels));
}
