//! From memory dumps to keys, on the command line.

use crate::harness::{Folder, around, finish, shared};

/// A simulated boot: 64 bytes of zeroed variables, and then 2,048 that nothing wrote.
pub fn dump(chip: u64, boot: u64) -> Vec<u8> {
    let cells = around(&around(&[0.3; 16_384], 1.0, chip), 0.1, 100 * chip + boot);
    let byte = |cells: &[f64]| {
        cells
            .iter()
            .rfold(0, |byte, &x| byte << 1 | u8::from(x > 0.0))
    };
    [0; 64]
        .into_iter()
        .chain(cells.chunks(8).map(byte))
        .collect()
}

/// Runs the commands of the guide as they are printed, and some that go wrong.
#[test]
#[ignore = "slow"]
fn the_guide_gives_the_enrolled_key() {
    let folder = Folder::new();
    for (chip, boot) in (1..=9).flat_map(|chip| (1..=10).map(move |boot| (chip, boot))) {
        let name = if chip == 9 {
            "device".into()
        } else {
            format!("dumps/chip{chip}/25C")
        };
        std::fs::create_dir_all(folder.path(&name)).unwrap();
        folder.write(&format!("{name}/boot{boot}.bin"), dump(chip, boot));
    }
    let page = include_str!("../../../../docs/guides/sram.md")
        .split("## Boot it")
        .next()
        .unwrap();
    let lines = Vec::from_iter(page.lines().filter_map(|line| line.strip_prefix("pufkit ")));
    let printed = Vec::from_iter(lines.iter().map(|line| folder.ok(line)));
    let key = String::from_utf8(folder.read("key.hex")).unwrap();
    assert!(key.len() > 64 && printed.contains(&key));
    assert!(printed.iter().any(|text| text.contains("xxx#####")));
    let header = String::from_utf8(folder.read("tables.h")).unwrap();
    assert!(header.contains("PUF_TABLES_MEMORY_OFFSET 84\n"), "{header}");

    // The profile's own bytes alone, and a window around them, are the same readout.
    let len = folder.json("inspect profile.json")["dump_bytes"]
        .as_u64()
        .unwrap() as usize;
    folder.write("cut.bin", &dump(9, 3)[84..84 + len]);
    let again = "reproduce --profile profile.json --helper helper.bin --key-out -";
    assert_eq!(folder.ok(&format!("{again} cut.bin")), key);
    assert_eq!(
        folder.ok(&format!("{again} device/boot3.bin --sram --bytes 64:2048")),
        key
    );
    let pin = folder.json("renew --profile profile.json --helper renewed.bin device/boot1.bin device/boot8.bin device/boot9.bin -o again.bin");
    let pinned = format!("--pin {} cut.bin", pin["secret_pin"].as_str().unwrap());
    assert_eq!(folder.ok(&format!("{again} {pinned}")), key);
    assert_eq!(
        folder.ok(&format!(
            "{} {pinned}",
            again.replace("helper.bin", "again.bin")
        )),
        key
    );
    folder
        .run("renew --profile profile.json --helper helper.bin cut.bin -o one.bin")
        .fails(2, "3 different boots");
    folder.write("short.bin", &dump(9, 3)[..len + 40]);
    folder
        .run(&format!("{again} short.bin"))
        .fails(2, "reaches beyond");
    folder.write("warm.bin", [0; 2112]);
    folder
        .run(&format!("{again} warm.bin"))
        .fails(3, "warm reset");
    folder.run("design dumps").fails(2, "--sram");
    folder
        .run("export --profile profile.json -o p.h")
        .fails(2, "--integer");
    folder
        .run("simulate --profile profile.json --snr 3")
        .fails(2, "--bit-error");
}

#[test]
fn ideal_cells_are_designed_and_simulated_by_their_bit_error() {
    let folder = Folder::new();
    let found = folder.json("design --bit-error 0.15 --bits 128 -o ideal.json");
    assert!((900..=1024).contains(&found["nodes"].as_u64().unwrap()));
    assert_eq!(
        (&found["bit_error"], &found["entropy_basis"]),
        (&0.15.into(), &"assumed".into())
    );
    let counted =
        folder.json("simulate --profile ideal.json --bit-error 0.15:0.1:0.35 --words 500");
    let points = counted["points"].as_array().unwrap();
    assert_eq!(
        (&points[0]["errors"], &points[2]["bit_error"]),
        (&0.into(), &0.35.into())
    );
    assert!(points[2]["errors"].as_u64().unwrap() > 450);
    folder
        .run("design --bit-error 15 --bits 128")
        .fails(2, "bit error");
    let demo = folder.json("demo --sram");
    assert_eq!(
        (&demo["reproduced"], &demo["other_chip_rejected"]),
        (&20.into(), &true.into())
    );
}

fn on(folder: &Folder, name: &str, line: &str) -> serde_json::Value {
    let run = finish(
        folder
            .command(line)
            .arg("--json")
            .arg(shared().join("data").join(name)),
    );
    assert_eq!(run.status, 0, "{line}: {}", run.stderr);
    serde_json::from_str(&run.stdout).unwrap()
}

fn assert_holds(trial: &serde_json::Value, attempts: u64) {
    let counts = ["attempts", "failures", "wrong_keys"].map(|name| trial[name].as_u64().unwrap());
    assert_eq!(counts, [attempts, 0, 0]);
}

#[test]
#[ignore = "needs the public measurements"]
fn real_data_of_nrf52_chips_gives_256_bits_from_most_windows_by_chosen_pairs() {
    let folder = Folder::new();
    for (len, boots, attempts) in [(640, 10, 399), (768, 1, 471)] {
        // In a window where the eight chips differ much, rare ones take more of the bits.
        let mut short = Vec::new();
        for offset in (0..=4096 - len).step_by(len) {
            let window =
                format!("--bytes {offset}:{len} --enrol-readouts {boots} --helper-scheme syndrome");
            let line = format!("design --sram {window} --failure 1e-9 -o p.json --force");
            let bits = on(&folder, "sram-nrf52", &line)["secure_bits"]
                .as_u64()
                .unwrap();
            assert!((192..480).contains(&bits), "{window}: {bits}");
            short.extend((bits < 256).then_some(offset));
            assert_holds(
                &on(&folder, "sram-nrf52", "evaluate --profile p.json"),
                attempts,
            );
        }
        assert!(short.len() <= 2 && !short.contains(&0), "{short:?}");
    }
}

#[test]
#[ignore = "needs the public measurements"]
fn real_data_of_nrf52_chips_gives_256_bits_from_1024_bytes_and_unseen_chips_their_keys() {
    let (folder, chips) = (Folder::new(), "sram-nrf52");
    let design = "design --sram --enrol-readouts 3 --failure 1e-9 -o p.json --force";
    let found = on(&folder, chips, &format!("{design} --bits 256"));
    assert_eq!(found["helper_scheme"], "weighted");
    assert!((768..=1024).contains(&found["dump_bytes"].as_u64().unwrap()));
    for offset in (0..4096).step_by(1024) {
        for (seen, unseen, attempts) in [("1-4", "5-8", 228), ("5-8", "1-4", 227)] {
            let window = format!("--bytes {offset}:1024 --devices {seen} --assume-independent");
            on(
                &folder,
                chips,
                &format!("{design} {window} --helper-scheme weighted"),
            );
            let trial = on(
                &folder,
                chips,
                &format!("evaluate --profile p.json --devices {unseen}"),
            );
            assert_holds(&trial, attempts);
            assert_eq!(
                (&trial["not_enrolled"], &trial["impostor_attempts"]),
                (&0.into(), &12.into())
            );
        }
    }
}

#[test]
#[ignore = "needs the public measurements"]
fn real_data_of_stm32_and_arduino_boards_reproduces_their_keys() {
    let folder = Folder::new();
    for (name, attempts) in [("sram-other/stm32f401", 10), ("sram-other/arduino", 22)] {
        let found = on(
            &folder,
            name,
            "design --sram --assume-independent --bits 256 -o p.json --force",
        );
        assert_eq!(found["entropy_basis"], "assumed");
        assert_holds(&on(&folder, name, "evaluate --profile p.json"), attempts);
    }
}
