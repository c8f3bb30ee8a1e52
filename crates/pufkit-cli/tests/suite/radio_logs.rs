//! Radio logs as people save them, and the advice that they get when no key comes. All are simulated.

use crate::harness::{Folder, around};

#[test]
#[ignore = "slow"]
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
        same.stderr.contains("traces are identical") && !same.stdout.contains("--snr"),
        "{}",
        same.stderr
    );
}

#[test]
#[ignore = "slow"]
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

/// Writes what two ends with this noise measure of `channel`.
fn write_ends(folder: &Folder, channel: &[f64], sigma: f64) {
    folder.write_values("a.txt", &around(channel, sigma, 2));
    folder.write_values("b.txt", &around(channel, sigma, 3));
}

/// The word of `text` that follows `before`.
#[track_caller]
fn word_after<'a>(text: &'a str, before: &str) -> &'a str {
    let (_, rest) = text.split_once(before).expect(text);
    rest.split_whitespace().next().unwrap()
}

#[test]
#[ignore = "slow"]
fn a_part_of_a_log_is_refused_for_the_period_of_the_whole() {
    let folder = Folder::new();
    write_ends(&folder, &around(&[0.0; 1000], 1.0, 1).repeat(3), 0.1);
    let period = "repeats after 1000 steps";
    for command in ["offer a.txt -o offer", "evaluate a.txt b.txt"] {
        let line = format!("agree {command} --readouts 1001-2000");
        folder.run(&line).fails(3, period);
    }
    let result = folder.json("agree evaluate a.txt b.txt --window 1000");
    assert!(result["refused"] == 3 && result["calibrated_snr_db"].is_null());
    let reason = result["windows"][1]["reason"].as_str().unwrap();
    assert!(reason.contains(period), "{reason}");

    // The control: with the rest of the log out of sight, the turn before opens the offer.
    let log = String::from_utf8(folder.read("a.txt")).unwrap();
    let turn = Vec::from_iter(log.lines().skip(1000).take(1000));
    folder.write("turn.txt", turn.join("\n"));
    folder.ok("agree offer turn.txt -o offer");
    folder.ok("agree accept b.txt --readouts 1-1000 --offer offer");

    let mut piped = folder.command("agree offer - --readouts 1001-2000 -o piped");
    piped.stdin(std::fs::File::open(folder.path("a.txt")).unwrap());
    let warning = crate::harness::finish(&mut piped).stderr;
    assert!(warning.contains("cannot be read again"), "{warning}");
}

#[test]
fn unrelated_ends_are_told_so_and_get_no_snr() {
    let folder = Folder::new();
    write_ends(&folder, &[0.0; 1200], 1.0);
    let run = folder.run("agree evaluate a.txt b.txt");
    assert!(run.stderr.contains("share nothing"), "{}", run.stderr);
    assert!(run.status == 0 && !run.stdout.contains("--snr"));
}

#[test]
#[ignore = "slow"]
fn a_suggested_snr_gives_a_key_and_a_poor_link_gets_none() {
    let folder = Folder::new();
    let channel = around(&[0.0; 1200], 1.0, 1);
    for (sigma, is_suggested) in [(0.1, true), (0.35, true), (1.5, false)] {
        write_ends(&folder, &channel, sigma);
        let result = folder.json("agree evaluate a.txt b.txt");
        assert_eq!(result["ends_share_nothing"], false);
        let snr = result["calibrated_snr_db"].as_f64();
        assert_eq!(snr.is_some(), is_suggested, "{result}");
        if let Some(snr) = snr {
            folder.ok(&format!("agree offer a.txt --snr {snr} -o offer --force"));
            folder.ok("agree accept b.txt --offer offer");
        }
    }
}

#[test]
#[ignore = "slow"]
fn the_probes_that_are_asked_for_give_a_key_and_half_of_them_do_not() {
    let folder = Folder::new();
    let channel = around(&[0.0; 8000], 1.0, 1);
    let key_bits = |line: &str| folder.json(line)["windows"][0]["key_bits"].clone();

    write_ends(&folder, &channel[..300], 0.3);
    let refusal = folder.run("agree offer a.txt -o offer").stderr;
    let needed: usize = word_after(&refusal, "takes about").parse().unwrap();
    assert!(refusal.contains(&format!("{} more", needed - 300)));
    for (probes, is_full) in [(needed, true), (needed / 2, false)] {
        write_ends(&folder, &channel[..probes], 0.3);
        assert_eq!(key_bits("agree evaluate a.txt b.txt") == 256, is_full);
    }

    // At 2 dB the default code for 1,000 probes asks too much of the link.
    write_ends(&folder, &channel[..1000], 0.8);
    let advice = folder.run("agree evaluate a.txt b.txt").stderr;
    let needed: usize = word_after(&advice, "takes about").parse().unwrap();
    write_ends(&folder, &channel[..needed], 0.8);
    let advice = folder
        .run("agree evaluate a.txt b.txt --window 1000")
        .stderr;
    let (_, options) = advice.split_once("; give").expect(&advice);
    let result = folder.json(&format!("agree evaluate a.txt b.txt {options}"));
    assert_eq!(result["agreed"], 1, "{result}");
}

#[test]
fn a_hopping_log_needs_its_channel_column_and_an_offer_says_what_it_assumes() {
    let folder = Folder::new();
    let (levels, draws) = (around(&[-60.0; 8], 3.0, 1), around(&[0.0; 900], 1.0, 2));
    let order = Vec::from_iter(draws.iter().map(|draw| (1e6 * draw.abs()) as usize % 8));
    let still = Vec::from_iter(order.iter().map(|&channel| levels[channel]));
    let moving = around(&still, 6.0, 3);
    for (name, truth, seed) in [("still", &still, 4), ("a", &moving, 5), ("b", &moving, 6)] {
        let rows = order.iter().zip(around(truth, 0.4, seed));
        let rows: String = rows
            .map(|(channel, rssi)| format!("{channel},{rssi:.0}\n"))
            .collect();
        folder.write(&format!("{name}.csv"), format!("channel,rssi\n{rows}"));
    }
    let named = "--channel-column channel";
    folder.run("agree offer a.csv -o offer").fails(2, named);
    let refused = folder.run(&format!("agree offer still.csv {named} -o offer"));
    refused.fails(3, "the channel is refused");

    let offered = folder.json(&format!(
        "agree offer a.csv {named} -o offer --key-out a.key"
    ));
    folder.ok(&format!(
        "agree accept b.csv {named} --offer offer --key-out b.key"
    ));
    assert!(offered["channels"] == 8 && folder.read("a.key") == folder.read("b.key"));
    folder
        .run("agree accept b.csv --ignore-columns channel --offer offer")
        .fails(2, "probes are on 8 channels");
    let evaluated = folder.json(&format!("agree evaluate a.csv b.csv {named}"));
    assert!(evaluated["agreed"] == 1 && evaluated["assumption"] == offered["assumption"]);
}
