//! `pufkit paper` and `pufkit design --preset`.

use crate::harness::{Folder, around};

#[test]
fn a_preset_enrols_reproduces_and_simulates() {
    let folder = Folder::new();
    let profile = folder
        .json("design --preset paper-8-shaped --outer-code --subregions 4 --snr 16 -o p.json");
    assert_eq!(
        (&profile["message_bits"], &profile["level_bits"][2]),
        (&1536.into(), &457.into())
    );
    let device = around(&[0.0; 1024], 1.0, 1);
    folder.write_values("first.txt", &device);
    folder.write_values("later.txt", &around(&device, 0.15, 2));
    let key = folder.ok("enroll --profile p.json first.txt -o h.bin --key-out -");
    assert_eq!(
        folder.ok("reproduce --profile p.json --helper h.bin later.txt --key-out -"),
        key
    );
    let points = &folder.json("simulate --profile p.json --snr 8:8:16 --words 64")["points"];
    assert_eq!(
        (&points[0]["errors"], &points[1]["errors"]),
        (&64.into(), &0.into())
    );
    folder
        .run("design --preset paper-4-uniform --bits 2048")
        .fails(3, "2047");
    folder
        .run("design --snr 15 --nodes 64 --coding bicm")
        .fails(2, "--preset");
}

#[test]
#[ignore = "slow"]
fn figures_come_with_their_numbers_and_say_how_those_were_found() {
    let folder = Folder::new();
    let line = "paper -o out --quick --only regions-paper-4,rate-table,permutation-vs-conversion-paper-8-u";
    let result = folder.json(line);
    assert_eq!(result["files"].as_array().unwrap().len(), 5);
    assert_eq!(result["tables"]["rate-table"][0]["gap_rule"], "523/1013");
    let text = |name: &str| String::from_utf8(folder.read(&format!("out/{name}"))).unwrap();
    assert_eq!(
        text("regions-paper-4-uniform.svg")
            .matches("<polygon")
            .count(),
        4
    );
    let rates = text("permutation-vs-conversion-paper-8-uniform.csv");
    for (curve, is_there) in [
        ("\"conversion, gap rule\",bound,", true),
        ("\"conversion, gap rule\",counted,", true),
        ("\"permutation, gap rule\",counted,", true),
        ("\"permutation, gap rule\",bound,", false),
    ] {
        assert_eq!(rates.contains(curve), is_there, "{curve}");
    }
    folder.run(line).fails(2, "--force");
    folder
        .run("paper -o out --only figure-9")
        .fails(2, "rate-design");
}
