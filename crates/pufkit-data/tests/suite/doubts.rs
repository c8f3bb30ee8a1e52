//! Dumps that are in doubt are refused, and the way that the refusal names gives the right bits.

use pufkit_data::{Dataset, Error, ReadOptions, read};

use crate::{
    dumps::{ascii, boot, groups, random},
    harness::*,
};

const BASE: usize = 0x2000_0000;

fn sram() -> ReadOptions {
    ReadOptions::default().sram(true)
}

fn dump(text: &str, options: &ReadOptions) -> Result<Dataset, Error> {
    pufkit_data::parse("boot.txt", text.as_bytes(), options)
}

#[track_caller]
fn assert_bytes(result: Result<Dataset, Error>, bytes: &[u8]) {
    assert!(values(&result.unwrap()) == bits(bytes));
}

/// Lines of `line` bytes, in words of `size`.
fn rows(bytes: &[u8], line: usize, size: usize) -> String {
    let prefix = if size > 1 { "0x" } else { "" };
    let row = |row| groups(row, size, true, prefix) + "\n";
    bytes.chunks(line).map(row).collect()
}

#[test]
fn an_address_a_ruler_or_a_counter_before_a_boot_is_refused() {
    let address = |_| (BASE as u32).to_le_bytes().to_vec();
    let ruler = |_| Vec::from_iter(0..16);
    let counter = |number| vec![number as u8 + 1];
    let late_counter = |number| vec![number as u8 + 7];
    type Head = fn(u64) -> Vec<u8>;
    let kinds: [(Head, &str, usize, usize, &[u64]); 5] = [
        (address, "SRAM dump\n", 4, 4, &[1, 4]),
        (address, "", 260, 4, &[1, 4]),
        (ruler, "boot\n", 16, 1, &[1, 4]),
        (counter, "Boot\n", 1, 1, &[1, 3]),
        (late_counter, "Boot\n", 1, 1, &[3]),
    ];
    for (head, title, line, size, counts) in kinds {
        for &count in counts {
            let memory = Vec::from_iter((0..count).map(|number| boot(1, number, 256)));
            let headed = (0..).zip(&memory);
            let headed = Vec::from_iter(headed.map(|(at, boot)| [&head(at)[..], boot].concat()));
            let written = |boot: &Vec<u8>| title.to_owned() + &rows(boot, line, size);
            let text = String::from_iter(headed.iter().map(written));
            let skip = head(0).len();
            let window = format!("`bytes = {skip}:256`");
            assert_refused(dump(&text, &sram()), &[&window, "`all_values`"]);
            assert_refused(dump(&text, &sram().bytes((0, 128))), &[&window]);
            assert_bytes(dump(&text, &sram().bytes((skip, 256))), &memory.concat());
            assert_bytes(dump(&text, &sram().all_values(true)), &headed.concat());
        }
    }
}

#[test]
fn addresses_between_the_words_are_refused() {
    let memory = boot(1, 1, 256);
    let written = |line: fn(String, String) -> String| {
        let words = (BASE..).step_by(4).zip(memory.chunks(4));
        let line = |(at, word)| line(format!("{at:#x}"), groups(word, 4, true, "0x"));
        String::from_iter(words.map(line))
    };
    let alternate = written(|at, word| format!("{at}\n{word}\n"));
    let trailing = "value,address\n".to_owned() + &written(|at, word| format!("{word},{at}\n"));
    for text in [&alternate, &trailing] {
        for options in [sram(), sram().bytes((16, 64)), sram().shape("1x4096")] {
            assert_refused(dump(text, &options), &["one byte in 8 counts"]);
        }
    }
    let unscreened = dump(&alternate, &sram().all_values(true));
    assert_eq!(unscreened.unwrap().nodes(), 2 * 8 * memory.len());
    let mended = written(|at, word| format!("{at} {word}\n"));
    assert_bytes(dump(&mended, &sram()), &memory);
}

#[test]
fn addresses_are_refused_in_any_form_of_dump() {
    let memory = boot(1, 1, 512);
    for (line, address_bytes) in [(4, 4), (16, 2), (16, 1), (64, 4)] {
        let address = |at: usize| (BASE + at * line).to_le_bytes()[..address_bytes].to_vec();
        let packets = memory.chunks(line).enumerate();
        let bytes = Vec::from_iter(packets.flat_map(|(at, data)| [data, &address(at)].concat()));
        let row = |(at, row)| format!("{:08x}: {}\n", 16 * at, groups(row, 1, false, ""));
        let addressed = String::from_iter(bytes.chunks(16).enumerate().map(row));
        let decimal = table(1, bytes.len(), |_, at| bytes[at].into());
        let array = writers::npy("'|u1'", &format!("({},)", bytes.len()), &bytes);
        for file in [bytes.clone(), addressed.into(), decimal.into(), array] {
            let parse = |options| pufkit_data::parse("boot.bin", &file, &options);
            let cause = format!("one byte in {} counts", line + address_bytes);
            assert_refused(parse(sram()), &[&cause]);
            assert_bytes(parse(sram().all_values(true)), &bytes);
        }
    }
    // A table of pointers in a part of the memory is for the design to leave out.
    let pointers = (0..32).flat_map(|at| (BASE as u32 + 4 * at).to_le_bytes());
    let bytes = Vec::from_iter(pointers.chain(memory));
    assert_bytes(pufkit_data::parse("boot.bin", &bytes, &sram()), &bytes);
}

#[test]
fn a_ruler_is_refused_between_the_lines_too() {
    let (memory, ruler) = (boot(1, 1, 256), Vec::from_iter(0..16));
    let bytes = [&memory[..128], &ruler, &memory[128..]].concat();
    let text = rows(&bytes, 16, 1);
    assert_refused(
        dump(&text, &sram()),
        &["line 9", "like the column headings"],
    );
    assert_bytes(dump(&text, &sram().all_values(true)), &bytes);
}

#[test]
fn an_option_is_named_only_if_it_reads_the_dump() {
    let memory = boot(1, 1, 256);
    let written = |title: &str, line: fn(usize, &[u8]) -> String| {
        let lines = (0..).step_by(16).zip(memory.chunks(16));
        String::from_iter(
            [title.into()]
                .into_iter()
                .chain(lines.map(|(at, row)| line(at, row) + "\n")),
        )
    };
    fn hex(row: &[u8]) -> String {
        groups(row, 1, false, "")
    }
    let ruler = format!("Offset(h) {}\n\n", hex(&Vec::from_iter(0..16)));
    let editor = written(&ruler, |at, row| {
        format!("{at:08X}  {}  {}", hex(row), ascii(row))
    });
    assert_refused(dump(&editor, &sram()), &["line 1", "`skip_lines = 1`"]);
    assert_bytes(dump(&editor, &sram().skip_lines(1)), &memory);

    let zephyr = written("<inf> main: sram\n", |_, row| {
        format!("    {} |{}", hex(row), ascii(row))
    });
    let kernel = written("", |at, row| {
        format!("[   12.345] sram: {at:08x}: {}  {}", hex(row), ascii(row))
    });
    let array = written("uint32_t sram[] = {\n", |_, row| {
        groups(row, 4, true, "0x").replace(' ', "U, ") + "U,"
    });
    let decimal = written("", |at, row| {
        let words = row
            .as_chunks()
            .0
            .iter()
            .map(|&word| u32::from_le_bytes(word));
        format!(
            "{:#x}:{}",
            BASE + at,
            String::from_iter(words.map(|word| format!("\t{word}")))
        )
    });
    let cut_editor = editor.replace("000000A0  ", "");
    for text in [zephyr, kernel, array, decimal, cut_editor] {
        let message = dump(&text, &sram()).unwrap_err().to_string();
        assert!(message.contains("as from hexdump -C"), "{message}");
        assert!(!message.contains('`'), "{message}");
    }
}

#[test]
fn a_dump_in_an_unknown_form_does_not_pass_as_a_table() {
    let mut misread = 0;
    for seed in 1..=60 {
        let line = |(at, row)| {
            format!(
                "sram: {at:07x}0: {}  {}\n",
                groups(row, 1, false, ""),
                ascii(row)
            )
        };
        let (memory, options) = (random(seed, 128, 50), sram().shape("1x*"));
        let text = String::from_iter(memory.chunks(16).enumerate().map(line));
        match dump(&text, &options) {
            read @ Ok(_) => assert_bytes(read, &memory),
            refused => assert_refused(refused, &["as from hexdump -C"]),
        }
        let unguarded = dump(&text, &options.all_values(true));
        misread += usize::from(unguarded.is_ok_and(|found| values(&found) != bits(&memory)));
    }
    assert!(misread > 0, "no dump is misread without the guard");
}

#[test]
fn biased_memory_is_not_taken_to_count() {
    for seed in 1..=60 {
        let memory = random(seed, 256, [10, 50, 90][seed as usize % 3]);
        for size in [1, 2, 4] {
            let options = sram().radix(16u32).shape("1x2048");
            assert_bytes(dump(&rows(&memory, 16, size), &options), &memory);
        }
    }
}

#[test]
fn text_beside_the_data_is_to_be_moved_and_not_commented_out() {
    let memory = boot(1, 1, 256);
    let data = rows(&memory, 16, 1);
    for (before, after) in [("SRAM dump:", ""), ("", "done"), ("", "};")] {
        let joined = |mark| format!("{before}{mark}{}{mark}{after}\n", data.trim_end());
        let advice = ["move that text to a line of its own", "# only if"];
        assert_refused(dump(&joined(' '), &sram()), &advice);
        assert_bytes(dump(&joined('\n'), &sram()), &memory);
    }
}

#[test]
fn little_endian_words_need_spaces_between_them() {
    let memory = boot(1, 1, 256);
    for line in [16, 256] {
        let spaced = rows(&memory, line, 4).replace("0x", "");
        let joined = spaced.replace(' ', "");
        let little = sram().byte_order("little");
        assert_refused(dump(&joined, &little), &["put a space between the words"]);
        assert_bytes(dump(&spaced, &little), &memory);
        let reversed = |word: &[u8]| Vec::from_iter(word.iter().rev().copied());
        let as_written = Vec::from_iter(memory.chunks(4).flat_map(reversed));
        assert_bytes(dump(&joined, &sram()), &as_written);
    }
    let table = format!("chip,response\nA,{}\n", groups(&memory, 256, false, ""));
    assert_bytes(dump(&table, &sram()), &memory);
    let little = sram().byte_order("little");
    assert_refused(dump(&table, &little), &["where the words end"]);
}

#[test]
fn cells_that_look_like_letters_are_not_quoted() {
    for seed in 1..=40 {
        let memory = Vec::from_iter(random(seed, 256, 5).iter().map(|noise| noise ^ 0x55));
        let parse = |name, options: &ReadOptions| pufkit_data::parse(name, &memory[..], options);
        for name in ["boot.bin", "boot"] {
            let message = parse(name, &sram()).unwrap_err().to_string();
            assert!(message.contains("; give `binary = u8` if"), "{message}");
            assert!(!message.contains("UU"), "{message}");
        }
        let message = parse("boot.bin", &ReadOptions::default()).unwrap_err();
        assert!(!message.to_string().contains("UU"), "{message}");
        assert_bytes(parse("boot.bin", &sram().binary("u8")), &memory);
    }
}

#[test]
fn suggested_templates_match_the_paths() {
    let name = |at: u64| format!("chip{}/bank{}.bin", at / 4, at % 4);
    let names = Vec::from_iter((0..12).map(name));
    let files = (1..).zip(&names);
    let files = Vec::from_iter(files.map(|(seed, name)| (&name[..], random(seed, 128, 50))));
    let (_folder, paths) = folder(&files);
    let parts = "{device}/{part}.bin";
    assert_refused(read(&paths, &sram()), &[parts]);
    let as_readouts = sram().path_labels("{device}/{readout}.bin");
    assert_refused(read(&paths, &as_readouts), &[parts]);
    let memory = Vec::from_iter(files.into_iter().flat_map(|(_, bytes)| bytes));
    assert_bytes(read(&paths, &sram().path_labels(parts)), &memory);
}

#[test]
fn three_bytes_that_count_by_chance_in_every_boot_are_no_addresses() {
    // Eight bytes lie 86 apart in each boot, and the first three take equal steps.
    let mut memory = random(1, 688, 50);
    (memory[5], memory[91], memory[177]) = (10, 20, 30);
    let files = Vec::from_iter((0..64).map(|number| {
        let mut own = memory.clone();
        own[6 + number] ^= 1;
        (format!("boot{number}.bin"), own)
    }));
    let named = Vec::from_iter(files.iter().map(|(name, own)| (name.as_str(), own)));
    let (_folder, paths) = folder(&named);
    assert_eq!(values(&read(&paths, &sram()).unwrap()).len(), 64 * 8 * 688);
}

#[test]
fn a_last_number_that_may_be_cut_off_is_noted() {
    let whole = table(4, 8, |row, column| 1e5 + count(0, row, column));
    let is_noted = |text: &str| {
        parse(text)
            .unwrap()
            .notes()
            .concat()
            .contains("may be cut off")
    };
    let open = whole.trim_end();
    assert!(is_noted(&open[..open.len() - 1]));
    assert!(!is_noted(open) && !is_noted(&whole));
}

/// Simulated readouts of 32 nodes around `mean`, each value as `written`.
fn counts(seed: u64, mean: f64, spread: f64, written: impl Fn(usize, f64) -> String) -> String {
    let (nodes, noise) = (random(seed, 64, 50), random(seed + 1000, 6 * 32, 50));
    let value = |(node, &noise): (usize, &u8)| {
        let own = f64::from(u16::from_le_bytes([nodes[2 * node], nodes[2 * node + 1]])) / 65536.0;
        written(
            node,
            mean + spread * (own - 0.5 + f64::from(noise) / 25600.0),
        )
    };
    let line = |row: &[u8]| Vec::from_iter(row.iter().enumerate().map(value)).join(",") + "\n";
    noise.chunks(32).map(line).collect()
}

#[test]
fn commas_inside_unquoted_numbers_are_refused() {
    // The mean, the spread, the decimals, and the places of further commas from the end.
    let kinds: [(f64, f64, usize, &[usize]); 6] = [
        (2000.0, 60.0, 2, &[]),
        (2000.0, 60.0, 1, &[]),
        (0.0, 100.0, 3, &[]),
        (0.5, 0.99, 4, &[]),
        (200_000.0, 6000.0, 0, &[3]),
        (50e6, 1e6, 0, &[3, 7]),
    ];
    for (seed, (mean, spread, decimals, commas)) in (1..=60).zip(kinds.into_iter().cycle()) {
        let text = counts(seed, mean, spread, |_, value| {
            let mut cell = format!("{value:.decimals$}").replace('.', ",");
            commas
                .iter()
                .for_each(|back| cell.insert(cell.len() - back, ','));
            cell
        });
        assert_refused(parse(&text), &["look like one number", "`delimiter = ,`"]);
        // The control, and the nodes that a release took from such a file.
        let stated = ReadOptions::default().delimiter(",").all_values(true);
        let split = dump(&text, &stated.nodes_in("columns".parse().unwrap()));
        assert_eq!(split.unwrap().nodes(), 32 * (1 + commas.len().max(1)));
    }
}

#[test]
fn so_are_numbers_with_both_grouped_thousands_and_a_fraction() {
    for (seed, marks) in (1..=30).zip([[',', '.'], ['.', ','], [' ', ',']].into_iter().cycle()) {
        let text = counts(seed, 12_000.0, 3000.0, |_, value| {
            let cell = format!("{value:.2}");
            format!(
                "{}{}{}{}{}",
                &cell[..2],
                marks[0],
                &cell[2..5],
                marks[1],
                &cell[6..]
            )
        });
        assert_refused(parse(&text), &["`delimiter = ,`"]);
        let stated = ReadOptions::default().delimiter(",").all_values(true);
        let split = dump(&text, &stated.nodes_in("columns".parse().unwrap()));
        assert_eq!(split.unwrap().nodes(), 64);
    }
}

#[test]
fn a_comma_that_may_group_thousands_is_in_doubt_between_semicolons_too() {
    let text = counts(1, 1000.0, 400.0, |_, value| format!("{value:.0}"));
    let truth = values(&parse(&text).unwrap());
    let grouped = |cell: &str| match cell.len() {
        4 => format!("{},{}", &cell[..1], &cell[1..]),
        _ => cell.into(),
    };
    let line = |line: &str| Vec::from_iter(line.split(',').map(grouped)).join(";") + "\n";
    let text = String::from_iter(text.lines().map(line));
    assert_refused(parse(&text), &["may group thousands"]);
    let read = |mark| values(&dump(&text, &ReadOptions::default().decimal(mark)).unwrap());
    assert!(read("point") == truth && read("comma") != truth);
}

#[test]
fn a_pattern_that_cuts_a_number_is_refused() {
    for (number, pattern, part) in [
        ("204.12", r": (\d+)", 204.0),
        ("204.12", r"(\d+) MHz", 12.0),
        ("5.03e+04", r": ([\d.]+)", 5.03),
        ("0xC489", r": (\d+)", 0.0),
    ] {
        let log = format!("count: {number} MHz\n").repeat(32);
        let by = ReadOptions::default().pattern(pattern);
        assert_refused(dump(&log, &by), &["line 1", "only a part", "`all_values`"]);
        assert_eq!(values(&dump(&log, &by.all_values(true)).unwrap())[0], part);
        assert!(dump(&log, &ReadOptions::default().pattern(r": (\S+)")).is_ok());
    }
    // Dashes between hex digits make no exponent.
    let bytes = ReadOptions::default().pattern("[[:xdigit:]]{2}").radix(16);
    assert!(dump(&"1E-20-A7-3C\n".repeat(8), &bytes).is_ok());
}

#[test]
fn tables_of_whole_numbers_are_not_taken_for_split_ones() {
    type Written = fn(usize, f64) -> String;
    let kinds: [(f64, f64, Written); 7] = [
        (50_000.0, 2000.0, |_, value| format!("{value:.0}")),
        (550.0, 880.0, |_, value| format!("{value:.0}")),
        (5.0, 8.0, |_, value| format!("{value:.0}")),
        (0.0, 200.0, |_, value| format!("{value:.0}")),
        (500.0, 980.0, |_, value| format!("{value:03.0}")),
        (10_400.0, 1000.0, |_, value| format!("{value:05.0}")),
        // Two kinds of oscillator take turns.
        (700.0, 100.0, |node, value| {
            format!("{:.0}", value * [70.0, 1.0][node % 2])
        }),
    ];
    for (seed, (mean, spread, written)) in (1..=700).zip(kinds.into_iter().cycle()) {
        let read = parse(counts(seed, mean, spread, written));
        let message = read.map_or_else(|error| error.to_string(), |_| String::new());
        assert!(!message.contains("look like one number"), "seed {seed}");
    }
}

#[test]
fn words_that_are_not_hex_bytes_are_named_as_the_cause() {
    let memory = boot(1, 1, 240);
    type Word = fn(&[u8]) -> String;
    let kinds: [(usize, Word, &str); 3] = [
        (1, |word| format!(" {:03o}", word[0]), "3 digits"),
        (
            2,
            |word| format!("   {:05}", u16::from_le_bytes([word[0], word[1]])),
            "5 digits",
        ),
        (
            3,
            |word| format!(" {}", groups(word, 3, false, "")),
            "6 digits",
        ),
    ];
    for (size, word, cause) in kinds {
        let line = |(at, row): (usize, &[u8])| {
            format!(
                "{:07x}{}\n",
                12 * at,
                String::from_iter(row.chunks(size).map(word))
            )
        };
        let text = String::from_iter(memory.chunks(12).enumerate().map(line));
        assert_refused(dump(&text, &sram()), &[cause, "hexdump -C"]);
    }
}

#[test]
fn dropping_nodes_is_named_only_if_some_are_left() {
    let gappy = |is_gap: fn(usize, usize) -> bool| {
        let cell = |row, node| {
            if is_gap(row, node) {
                f64::NAN
            } else {
                count(0, row, node)
            }
        };
        let all = Vec::from_iter((0..6 * 32).map(|at| cell(at / 32, at % 32)));
        [
            table(6, 32, cell).into(),
            writers::npy("'<f8'", "(6, 32)", &writers::doubles(&all)),
        ]
    };
    let is_named = |file| {
        parse(file)
            .unwrap_err()
            .to_string()
            .contains("`drop_incomplete`")
    };
    assert_eq!(gappy(|_, node| node == 5).map(is_named), [true; 2]);
    assert_eq!(gappy(|row, _| row == 2).map(is_named), [false; 2]);
}
