//! The README's commands, run as they are printed, on simulated chips.
#![cfg(unix)]

use std::path::Path;
use std::process::Command;

use crate::harness::{Folder, around, finish};

/// Rows of counts from one simulated chip, a readout each.
fn dump(chip: u64, readouts: std::ops::Range<u64>) -> String {
    let counts = around(&[50_000.0; 192], 200.0, chip);
    let row = |readout| {
        let values = around(&counts, 5.0, 1000 * chip + readout);
        Vec::from_iter(values.iter().map(|count| format!("{count:.0}"))).join(",") + "\n"
    };
    readouts.map(row).collect()
}

#[test]
#[ignore = "slow"]
fn the_pufkit_commands_give_the_enrolled_key() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("chips")).unwrap();
    (1..=20).for_each(|chip| folder.write(&format!("chips/chip{chip}.csv"), dump(chip, 0..4)));
    folder.write("first.csv", dump(21, 0..2));
    folder.write("later.csv", dump(21, 2..3));

    let readme =
        std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("../../README.md"))
            .unwrap();
    let blocks = readme
        .split("```sh\n")
        .skip(1)
        .filter_map(|rest| rest.split("```").next());
    let lines = blocks
        .flat_map(str::lines)
        .map(|line| line.split(" #").next().unwrap().trim());
    let (cargo, pufkit): (Vec<&str>, Vec<&str>) =
        lines.partition(|line| line.starts_with("cargo "));
    // Cargo cannot run inside its own tests, so CI runs those.
    let ci = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("../../.ci/run"))
        .unwrap();
    for line in cargo {
        assert!(ci.contains(line), ".ci/run does not run {line:?}");
    }

    let script = format!("pufkit() {{ \"$PUFKIT\" \"$@\"; }}\n{}", pufkit.join("\n"));
    let mut shell = Command::new("sh");
    shell
        .args(["-ec", &script])
        .env("PUFKIT", env!("CARGO_BIN_EXE_pufkit"));
    let run = finish(shell.current_dir(folder.path("")));
    assert_eq!(run.status, 0, "{}", run.stderr);
    assert!(run.stdout.as_bytes().ends_with(&folder.read("key.hex")));
}
