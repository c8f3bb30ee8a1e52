//! `pufkit agree`, from the command line.

use crate::harness::{Folder, around};

/// Simulated levels in whole dB at two ends, and at a third radio elsewhere.
fn radios(folder: &Folder) {
    let fading = |seed| around(&[-70.0; 1200], 4.0, seed);
    for (name, channel, seed) in [("alice.txt", 1, 3), ("bob.txt", 1, 4), ("eve.txt", 2, 5)] {
        let levels: Vec<_> = around(&fading(channel), 0.7, seed)
            .iter()
            .map(|level| level.round())
            .collect();
        folder.write_values(name, &levels);
    }
}

#[test]
fn two_ends_write_the_same_key_and_a_third_writes_none() {
    let folder = Folder::new();
    radios(&folder);
    let offered = folder.json("agree offer alice.txt -o offer --key-out a.key");
    let accepted = folder.json("agree accept bob.txt --offer offer --key-out b.key");
    assert_eq!(
        (folder.read("a.key").len(), folder.read("a.key")),
        (65, folder.read("b.key"))
    );
    assert_eq!(offered["offer_digest"], accepted["offer_digest"]);
    assert_eq!(
        folder.json("inspect offer")["secure_bits"],
        offered["secure_bits"]
    );
    for report in [&offered, &accepted, &folder.json("inspect offer")] {
        assert!(report["smoothing"] == 1e-6 && report["entropy_basis"] == "measured");
        assert_eq!(report["assumption"], "all probes are on one frequency");
    }
    assert!(folder.ok("inspect offer").contains("one frequency"));
    assert!(folder.ok("inspect offer").contains("smoothing 1e-6"));
    let forgery_bits = offered["forgery_bits"].as_u64().unwrap();
    assert_eq!(folder.json("inspect offer")["forgery_bits"], forgery_bits);
    let warning = format!("2^{forgery_bits} tries; compare the offer digest");
    assert!(offered["warnings"][0].as_str().unwrap().contains(&warning));
    let other = folder.ok("agree accept bob.txt --offer offer --context other --key-out -");
    assert!(other.len() == 65 && other.as_bytes() != folder.read("a.key"));

    let accept = |rest: &str| folder.run(&format!("agree accept {rest} --key-out c.key"));
    accept("eve.txt --offer offer").fails(1, "does not open the offer");
    accept("bob.txt --offer offer --min-secure-bits 999").fails(3, "999 are needed");
    accept("bob.txt --offer alice.txt").fails(2, "alice.txt: this is not a pufkit offer");
    folder.write("cut", &folder.read("offer")[..200]);
    accept("bob.txt --offer cut").fails(2, "cut: the offer is damaged");
    assert!(!folder.path("c.key").exists());
    folder
        .run("agree offer alice.txt -o offer")
        .fails(2, "--force");
}

#[test]
fn a_refused_offer_leaves_no_file() {
    let folder = Folder::new();
    folder.write_values("flat.txt", &[-70.0; 4000]);
    folder.write_values("loop.txt", &around(&[0.0; 100], 1.0, 1).repeat(40));
    folder.write_values("short.txt", &around(&[0.0; 200], 1.0, 1));
    folder.write("peer.txt", "1\ntwo\n");
    let before = folder.names();
    for (rest, status, cause) in [
        ("flat.txt", 3, "flat.txt: the channel is refused as flat"),
        ("loop.txt", 3, "repeats after 100 steps"),
        ("short.txt", 3, "a key needs 128"),
        ("short.txt --snr nan", 2, "from -10 to 60 dB"),
        ("short.txt --peer-sequence peer.txt", 2, "line 2"),
    ] {
        folder
            .run(&format!("agree offer {rest} -o offer --key-out key"))
            .fails(status, cause);
    }
    assert_eq!(folder.names(), before);
}

#[test]
#[ignore = "slow"]
fn the_simulated_channel_is_evaluated() {
    let folder = Folder::new();
    let simulated = folder.json("agree simulate --subcarriers 8 --paths 2 -o link");
    let result = folder.json(
        "agree evaluate link/alice.npy link/bob.npy --eve link/eve.npy --window 128 --snr 14",
    );
    let counts =
        ["attempts", "agreed", "wrong_keys", "eve_opened"].map(|name| result[name].as_u64());
    assert_eq!(counts, [2, 2, 0, 0].map(Some));
    assert!(result["smoothing"] == 1e-6 && result["entropy_basis"] == "measured");
    let capacity = 8.0 * simulated["capacity_bits_per_coefficient"].as_f64().unwrap();
    assert!(result["secure_bits_per_probe"].as_f64().unwrap() < capacity);
}
