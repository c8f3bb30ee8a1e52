//! `wrap`, `unwrap` and `export`, and `enroll` when the disk gives out.

use std::fs::File;

use crate::harness::{Folder, around, finish};

const DEVICE: &str = "--profile p.json --helper h.bin later.txt";

/// A simulated chip, enrolled. Its helper data has more than 512 bytes.
fn enrolled() -> Folder {
    let folder = Folder::new();
    let chip = around(&[0.0; 1024], 1.0, 1);
    folder.write_values("chip.txt", &chip);
    folder.write_values("later.txt", &around(&chip, 0.05, 2));
    folder.ok("design --snr 20 --nodes 1024 --regions 8 --subregions 16 -o p.json");
    folder.ok("enroll --profile p.json chip.txt -o h.bin --key-out k.hex");
    folder
}

#[test]
fn a_wrapped_secret_opens_for_its_device_and_context_alone() {
    let folder = enrolled();
    let secret = b"\0\xff a secret that is not text\r\n";
    folder.write("secret", secret);
    let result = folder.json(&format!("wrap {DEVICE} --context tls --in secret -o w"));
    assert_eq!(result["wrapped_bytes"], folder.read("w").len());
    assert_eq!(folder.json("inspect w")["kind"], "wrapped");
    assert!(!folder.read("w").windows(8).any(|part| part == b"a secret"));
    folder.ok(&format!("wrap {DEVICE} --context tls --in secret -o again"));
    assert_ne!(folder.read("w"), folder.read("again"));
    folder.ok(&format!("unwrap {DEVICE} --context tls --in w -o opened"));
    assert_eq!(folder.read("opened"), secret);
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        assert_eq!(
            folder.path("opened").metadata().unwrap().mode() & 0o777,
            0o600
        );
    }

    folder.ok("enroll --profile p.json chip.txt -o second.bin");
    folder.write_values("other.txt", &around(&[0.0; 1024], 1.0, 3));
    folder.write("short", &folder.read("w")[..60]);
    let before = folder.names();
    let pin = format!("{DEVICE} --context tls --in w --pin {}", "00".repeat(32));
    for (arguments, status, cause) in [
        (format!("{DEVICE} --in w"), 1, "does not open"),
        (pin, 1, "pinned"),
        (
            DEVICE.replace("h.bin", "second.bin") + " --context tls --in w",
            1,
            "does not open",
        ),
        (
            DEVICE.replace("later", "other") + " --context tls --in w",
            1,
            "no key",
        ),
        (
            format!("{DEVICE} --context tls --in short"),
            2,
            "short: the wrapped secret has 60 bytes",
        ),
        (
            format!("{DEVICE} --in h.bin"),
            2,
            "not a pufkit wrapped secret",
        ),
    ] {
        folder
            .run(&format!("unwrap {arguments} -o new"))
            .fails(status, cause);
    }
    folder
        .run(&format!("wrap {DEVICE} --in secret -o w"))
        .fails(2, "--force");
    folder
        .run(&format!("wrap {DEVICE} --in secret -o secret --force"))
        .fails(2, "named twice");
    assert_eq!(folder.names(), before);
}

#[test]
fn secrets_may_be_empty_or_piped_but_not_huge() {
    let folder = enrolled();
    for secret in ["", "piped"] {
        folder.write("secret", secret);
        let mut wrap = folder.command(&format!("wrap {DEVICE} --in - -o w --force"));
        assert_eq!(
            finish(wrap.stdin(File::open(folder.path("secret")).unwrap())).status,
            0
        );
        assert_eq!(folder.ok(&format!("unwrap {DEVICE} --in w -o -")), secret);
    }
    folder
        .run(&format!("unwrap {DEVICE} --in w -o - --json"))
        .fails(2, "standard output");
    folder
        .run("wrap --profile p.json --helper h.bin - --in - -o x")
        .fails(2, "only one input");
    File::create(folder.path("huge"))
        .unwrap()
        .set_len((64 << 20) + 1)
        .unwrap();
    folder
        .run(&format!("wrap {DEVICE} --in huge -o x"))
        .fails(2, "limit");
}

#[test]
fn every_exported_form_holds_the_same_profile() {
    let folder = enrolled();
    let result = folder.json("export --profile p.json -o p.bin");
    assert_eq!(result["helper_bytes"], folder.read("h.bin").len());
    let key = folder.ok("reproduce --profile p.bin --helper h.bin later.txt --key-out -");
    assert_eq!(key.as_bytes(), folder.read("k.hex"));
    folder.ok("export --profile p.bin -o back.json");
    assert_eq!(folder.read("back.json"), folder.read("p.json"));
    for (file, declaration) in [("p.h", "uint8_t Mine["), ("p.rs", "const MINE: &[u8]")] {
        folder.ok(&format!("export --profile p.json -o {file} --name Mine"));
        let source = String::from_utf8(folder.read(file)).unwrap();
        let items = source
            .split_once(declaration)
            .unwrap()
            .1
            .split("0x")
            .skip(1);
        let digits: String = items.map(|item| &item[..2]).collect();
        assert_eq!(digits, hex::encode(folder.read("p.bin")));
    }
}

#[test]
fn export_refuses_what_no_device_could_use() {
    let folder = Folder::new();
    folder.ok("design --snr 22 --nodes 64 --regions 16 --subregions 2 -o p.json");
    folder.ok("design --snr 22 --nodes 16 --regions 16 --subregions 2 -o small.json");
    folder.write(
        "host.json",
        include_str!("../../../pufkit/tests/golden/permutation.json"),
    );
    let before = folder.names();
    for (arguments, status, cause) in [
        ("p.json -o p.h --name x[1];//", 2, "identifier"),
        ("p.json -o p.h --name default", 2, "identifier"),
        ("p.json -o p.xyz", 2, "--format"),
        ("p.json -o p.bin --count 2", 2, "vectors"),
        ("p.json -o p.vectors --count 0", 2, "out of range"),
        ("p.json -o p.vectors --count 99999999", 2, "out of range"),
        ("small.json -o p.h", 3, "secure bits"),
        ("host.json -o p.h", 2, "host only"),
    ] {
        folder
            .run(&format!("export --profile {arguments}"))
            .fails(status, cause);
    }
    assert_eq!(folder.names(), before);
}

/// `.ci/durability` does the like at every call on a file.
#[cfg(unix)]
#[test]
fn a_write_that_fails_or_kills_half_way_leaves_no_partial_enrolment() {
    let folder = enrolled();
    let old = (folder.names(), folder.read("h.bin"), folder.read("k.hex"));
    // Beyond the limit, in blocks of 512 bytes, a write kills the process, or fails if that
    // signal is ignored. One block holds the key, and only part of the helper data.
    for (trap, status) in [("trap '' XFSZ;", 2), ("", -1)] {
        for blocks in [0, 1] {
            for outputs in [
                "-o new.bin --key-out new.hex",
                "-o h.bin --key-out k.hex --force",
            ] {
                let script = format!(
                    "{trap} ulimit -c 0; ulimit -f {blocks}; exec \"$0\" enroll --profile p.json chip.txt {outputs}"
                );
                let mut shell = std::process::Command::new("sh");
                shell.args(["-c", &script, env!("CARGO_BIN_EXE_pufkit")]);
                let run = finish(shell.current_dir(folder.path("")));
                run.fails(status, if status == 2 { "cannot write" } else { "" });
                let mut names = folder.names();
                names.retain(|name| status == 2 || !name.starts_with(".pufkit-"));
                assert_eq!((names, folder.read("h.bin"), folder.read("k.hex")), old);
            }
        }
    }
}

#[test]
fn integer_tables_open_the_hosts_helper_data_and_state_their_own_bound() {
    let folder = enrolled();
    let result = folder.json("export --profile p.json --integer -o t.bin");
    assert!(
        (3e-7..2e-6).contains(&result["failure"].as_f64().unwrap()),
        "{result}"
    );
    let (bytes, helper) = (folder.read("t.bin"), folder.read("h.bin"));
    assert_eq!(result["tables_bytes"], bytes.len());
    let tables = pufkit_core::ct::Tables::parse(&bytes).unwrap();
    let values = around(&around(&[0.0; 1024], 1.0, 1), 0.05, 2);
    let later = pufkit::Readout::new(&values);
    let workspace = &mut vec![0; result["workspace_bytes"].as_u64().unwrap() as usize];
    let secret =
        pufkit_core::ct::reproduce(&tables, &helper, &later, None, workspace, None).unwrap();
    let key = pufkit::Key::derive(&secret, b"", None).unwrap();
    assert_eq!(
        (hex::encode(key.as_bytes()) + "\n").as_bytes(),
        folder.read("k.hex")
    );

    folder
        .run("export --profile p.json --integer -o t.json")
        .fails(2, "no JSON form");
    folder.ok("design --preset paper-8-shaped --nodes 256 --snr 20 -o host.json");
    folder
        .run("export --profile host.json --integer -o t.h")
        .fails(2, "host only");
}

#[test]
#[ignore = "slow"]
fn export_warns_of_a_rate_that_needs_a_list_and_simulate_counts_the_integer_decoder() {
    let folder = Folder::new();
    folder.ok("design --snr 20 --nodes 64 --bits 160 --regions 16 --subregions 2 --list 8 --failure 0.001 -o p.json");
    let run = folder.run("export --profile p.json --integer -o t.h");
    assert!(
        run.status == 0 && run.stderr.contains("counts on a list"),
        "{}",
        run.stderr
    );
    let line = "simulate --profile p.json --words 10000";
    let errors = |more| {
        folder.json(&format!("{line} {more}"))["points"][0]["errors"]
            .as_u64()
            .unwrap()
    };
    let (list, integer) = (errors("--checkpoint c"), errors("--integer"));
    assert!(list < 5 && (20..70).contains(&integer), "{list}, {integer}");
    folder
        .run(&format!("{line} --checkpoint c --integer"))
        .fails(2, "other decoder");
}
