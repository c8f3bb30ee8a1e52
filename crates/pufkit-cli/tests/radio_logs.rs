//! Radio logs as people save them: both ends in one file, and I/Q values with each radio's phase.

mod harness;

use harness::{Folder, around};

#[test]
fn one_file_holds_a_column_for_each_end() {
    let folder = Folder::new();
    let channel = around(&[-70.0; 1200], 4.0, 1);
    let [base, tag] = [2, 3].map(|seed| around(&channel, 0.7, seed));
    let rows = base
        .iter()
        .zip(&tag)
        .map(|(a, b)| format!("{a:.0},{b:.0}\n"));
    folder.write(
        "both.csv",
        format!("Base,Tag\n{}", rows.collect::<String>()),
    );

    let columns = "--offerer-columns 1 --acceptor-columns 2";
    folder
        .run("agree evaluate both.csv both.csv")
        .fails(2, columns);
    let result = folder.json(&format!("agree evaluate both.csv {columns}"));
    let snr = result["windows"][0]["snr_db"].as_f64().unwrap();
    // 16 / (0.49 + 1/12) is 14.5 dB.
    assert!(
        result["agreed"] == 1 && (13.0..16.0).contains(&snr),
        "{result}"
    );

    let same = folder.run("agree evaluate both.csv both.csv --value-columns 1");
    assert!(
        same.stderr.contains("traces are identical"),
        "{}",
        same.stderr
    );
}

#[test]
fn magnitudes_survive_each_radios_own_phase() {
    let folder = Folder::new();
    let channel = around(&[30.0; 1200], 6.0, 1);
    for (name, seed) in [("a.csv", 2), ("b.csv", 4)] {
        let (sizes, phases) = (
            around(&channel, 0.5, seed),
            around(&[0.0; 1200], 9.0, seed + 1),
        );
        let row = |(size, phase): (&f64, &f64)| {
            format!("{},{}\n", size * phase.cos(), size * phase.sin())
        };
        let rows: String = sizes.iter().zip(&phases).map(row).collect();
        folder.write(name, format!("I,Q\n{rows}"));
    }
    let plain = folder.run("agree evaluate a.csv b.csv");
    assert!(
        plain.stderr.contains("give --magnitudes"),
        "{}",
        plain.stderr
    );
    assert_eq!(
        folder.json("agree evaluate a.csv b.csv --magnitudes")["agreed"],
        1
    );
    folder
        .run("agree evaluate a.csv b.csv --value-columns 1 --magnitudes")
        .fails(2, "add --complex");
}
