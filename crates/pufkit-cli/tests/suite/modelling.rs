//! `--challenges` and `--enrol-conditions` from files to a key, on simulated devices.

use crate::harness::{Folder, around};

fn lines(rows: impl IntoIterator<Item = Vec<f64>>) -> String {
    let line = |row: Vec<f64>| Vec::from_iter(row.iter().map(f64::to_string)).join(",") + "\n";
    rows.into_iter().map(line).collect()
}

#[test]
#[ignore = "slow"]
fn the_refusal_of_a_loop_puf_names_the_option_that_gives_its_key() {
    let (folder, signs) = (Folder::new(), around(&[0.0; 160 * 64], 1.0, 999));
    let table = Vec::from_iter(
        signs
            .chunks(64)
            .map(|row| Vec::from_iter(row.iter().map(|z| z.signum()))),
    );
    folder.write("table.csv", lines(table.clone()));
    std::fs::create_dir(folder.path("chips")).unwrap();
    for chip in 0..30 {
        let stages = around(&[0.0; 64], 1.0, chip);
        let delay =
            |row: &Vec<f64>| 900.0 + row.iter().zip(&stages).map(|(a, b)| a * b).sum::<f64>();
        let delays = Vec::from_iter(table.iter().map(delay));
        let readouts = (0..4).map(|readout| around(&delays, 0.05, 100 + 4 * chip + readout));
        folder.write(&format!("chips/chip{chip}.csv"), lines(readouts));
    }
    folder.run("design chips").fails(3, "as --challenges");
    folder
        .run("design chips --challenges table.csv -o table.csv --force")
        .fails(2, "table.csv");
    assert_eq!(
        folder.json("design chips --challenges table.csv -o profile.json")["nodes"],
        64
    );
    let device = "--profile profile.json chips/chip3.csv";
    folder.ok(&format!(
        "enroll {device} --readouts 1 -o helper.bin --key-out key.hex"
    ));
    folder.ok(&format!(
        "reproduce {device} --readouts 4 --helper helper.bin --key-out again.hex"
    ));
    assert_eq!(folder.read("key.hex"), folder.read("again.hex"));
    folder.ok("export --profile profile.json --integer -o tables.rs");
    let source = String::from_utf8(folder.read("tables.rs")).unwrap();
    assert!(source.contains("workspace_len(64) + pufkit_core::ct::mixing_len(64)"));
}

#[test]
#[ignore = "slow"]
fn the_best_enrolment_of_an_analysis_can_be_given_to_design_as_it_is_printed() {
    let folder = Folder::new();
    for degrees in [-20, 25, 85] {
        std::fs::create_dir_all(folder.path(&format!("oven/{degrees}C"))).unwrap();
        for chip in 0..24 {
            let drift = around(&[0.0; 256], 0.002 * f64::from(degrees), 50 + chip);
            let warmed = around(&drift, 1.0, chip);
            let readout = around(&warmed, 0.02, (100 * degrees + 5000) as u64 + chip);
            folder.write_values(&format!("oven/{degrees}C/chip{chip}.csv"), &readout);
        }
    }
    let data = "oven --path-labels {condition}/chip{device}.csv --pair none --transform none";
    let report = folder.ok(&format!("analyze {data}"));
    assert!(report.contains("What a key needs"), "{report}");
    let best = report
        .lines()
        .skip_while(|line| !line.contains("enrolled under "))
        .nth(1);
    let best = best.unwrap().split_whitespace().next().unwrap();
    assert_eq!(best, "85C,-20C");
    let design = folder.json(&format!(
        "design {data} --enrol-conditions {best} -o profile.json"
    ));
    assert_eq!(design["enrol_conditions"], 2);

    let enroll =
        "enroll --profile profile.json --force -o helper.bin --key-out key.hex oven/85C/chip0.csv";
    assert!(folder.run(enroll).stderr.contains("each of 2 conditions"));
    let both = folder.run(&format!("{enroll} oven/-20C/chip0.csv"));
    assert!(
        both.status == 0 && !both.stderr.contains("each of 2"),
        "{}",
        both.stderr
    );
    folder.ok("reproduce --profile profile.json --helper helper.bin oven/25C/chip0.csv --key-out again.hex");
    assert_eq!(folder.read("key.hex"), folder.read("again.hex"));
}
