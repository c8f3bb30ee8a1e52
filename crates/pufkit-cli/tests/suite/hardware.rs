//! `design --hardware` and `export --rtl`. The Verilog itself is simulated by `.ci/rtl`.

use crate::harness::{Folder, around};

/// Writes a simulated batch into the folder `name`. Its values lie around the `usual` ones with the deviations of
/// a chip and of a readout, and each stands as its `text`.
fn write_batch(
    folder: &Folder,
    name: &str,
    usual: &[f64],
    [spread, noise]: [f64; 2],
    text: impl Fn(&f64) -> String,
) {
    std::fs::create_dir(folder.path(name)).unwrap();
    for chip in 1..=30 {
        let own = around(usual, spread, chip);
        let row = |readout| {
            let values = around(&own, noise, 1000 * chip + readout);
            Vec::from_iter(values.iter().map(&text)).join(",") + "\n"
        };
        folder.write(
            &format!("{name}/chip{chip}.csv"),
            String::from_iter((0..6).map(row)),
        );
    }
}

/// The same for plain counts, with so many decimals in each.
fn batch(folder: &Folder, name: &str, decimals: usize) {
    let text = |count: &f64| format!("{count:.decimals$}");
    write_batch(folder, name, &[50_000.0; 96], [900.0, 18.0], text);
}

const DESIGN: &str = "design --transform none --pair none --regions 16 --subregions 2";

#[test]
#[ignore = "slow"]
fn the_core_of_a_design_for_it_meets_the_stated_rate_and_its_folder_is_not_overwritten() {
    let folder = Folder::new();
    batch(&folder, "chips", 0);
    let stated = folder.json(&format!("{DESIGN} chips --hardware -o p.json"))["failure"].as_f64();
    let export = "export --profile p.json --rtl -o core";
    let own = folder.json(export)["failure"].as_f64();
    assert!(
        own > Some(0.0) && own <= stated && stated <= Some(1e-6),
        "{own:?}"
    );
    folder.write("core/Makefile", "mine");
    folder.run(export).fails(2, "exists");
    assert_eq!(folder.read("core/Makefile"), b"mine");
    folder.ok(&format!("{export} --force"));
    assert!(folder.read("core/Makefile").len() > 1000);
}

#[test]
#[ignore = "slow"]
fn counts_that_are_not_whole_and_steps_that_the_core_lacks_are_refused() {
    let folder = Folder::new();
    batch(&folder, "chips", 0);
    batch(&folder, "fractions", 2);
    let run = |options: &str| folder.run(&format!("design {options} --hardware"));
    run("fractions").fails(2, "whole counts");
    run("chips --transform log").fails(2, "--hardware");
    run("chips --helper-scheme conversion").fails(2, "--helper-scheme");
}

#[test]
#[ignore = "slow"]
fn counts_with_a_long_tail_get_a_core_and_too_quiet_ones_the_margin_that_gives_one() {
    let folder = Folder::new();
    let tailed = |delay: &f64| format!("{:.0}", 1e4 * (22.0 * (delay - 1.0)).exp());
    write_batch(&folder, "tailed", &[1.0; 256], [0.03, 8e-4], tailed);
    let quiet = |delay: &f64| format!("{:.0}", 1e7 * delay);
    write_batch(&folder, "quiet", &[1.0; 256], [0.03, 3e-5], quiet);
    folder.ok(&format!("{DESIGN} tailed --hardware"));
    let run = folder.run(&format!("{DESIGN} quiet --hardware"));
    let (_, margin) = run.stderr.split_once("--hardware and --margin").unwrap();
    folder.ok(&format!(
        "{DESIGN} quiet --hardware --margin {}",
        margin.trim()
    ));
}

#[test]
fn a_profile_that_the_core_cannot_run_is_refused_with_what_mends_it() {
    let folder = Folder::new();
    for (design, mend) in [
        (
            "--snr 25 --nodes 64 --regions 16 --subregions 1",
            "--hardware",
        ),
        (
            "--snr 25 --nodes 64 --regions 16 --subregions 1 --helper-scheme conversion",
            "--helper-scheme",
        ),
        ("--bit-error 0.02 --nodes 256", "firmware"),
    ] {
        folder.ok(&format!("design {design} -o p.json --force"));
        folder
            .run("export --profile p.json --rtl -o core")
            .fails(2, mend);
        assert!(!folder.path("core").exists());
    }
}
