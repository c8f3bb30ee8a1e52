//! A file as people save it gives the same result as a clean one, or a message that says why not.

use crate::harness::*;

const CLEAN: &str = "chip,ro1,ro2,ro3\nMüller,1510.5,720.25,-330\nMüller,1511,719,-331.5\n";
const VALUES: [f64; 6] = [1510.5, 720.25, -330.0, 1511.0, 719.0, -331.5];

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_form_gives_the_clean_result() {
    let (header, rows) = CLEAN.split_once('\n').unwrap();
    let forms: Vec<(&str, Vec<u8>)> = vec![
        ("clean", CLEAN.into()),
        ("mark", format!("\u{feff}{CLEAN}").into()),
        (
            "UTF-16LE",
            utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes),
        ),
        ("UTF-16BE without a mark", utf16(CLEAN, u16::to_be_bytes)),
        ("Windows-1252", CLEAN.chars().map(|c| c as u8).collect()),
        ("CRLF", CLEAN.replace('\n', "\r\n").into()),
        ("CR", CLEAN.replace('\n', "\r").into()),
        ("no last line end", CLEAN.trim_end().into()),
        ("tabs", CLEAN.replace(',', "\t").into()),
        ("spaces", CLEAN.replace(',', "   ").into()),
        ("spaces after commas", CLEAN.replace(',', ", ").into()),
        (
            "decimal commas",
            CLEAN.replace(',', ";").replace('.', ",").into(),
        ),
        (
            "grouped thousands",
            CLEAN
                .replace(',', ";")
                .replace('.', ",")
                .replace("151", "1.51")
                .into(),
        ),
        (
            "quotes",
            CLEAN
                .lines()
                .map(|line| format!("\"{}\"\n", line.replace(',', "\",\"")))
                .collect::<String>()
                .into(),
        ),
        ("trailing separators", CLEAN.replace('\n', ",,\n").into()),
        (
            "title",
            format!("Oven run 7,,,\nOperator,2\n\n{CLEAN}").into(),
        ),
        ("separator hint", format!("sep=,\n{CLEAN}").into()),
        (
            "remarks",
            format!("# 5\" wafer\n{header}\n// warm\n{rows}% done\n").into(),
        ),
        ("header as a remark", format!("# {CLEAN}").into()),
        ("units", format!("{header}\n,(Hz),(Hz),(Hz)\n{rows}").into()),
        ("empty rows", CLEAN.replace('\n', "\n,,,\n\n").into()),
        (
            "repeated header",
            CLEAN.replace("330\n", &format!("330\n{header}\n")).into(),
        ),
        (
            "index",
            CLEAN
                .lines()
                .zip(["", "0", "1"])
                .map(|(line, index)| format!("{index},{line}\n"))
                .collect::<String>()
                .into(),
        ),
        (
            "capitals",
            format!("{}\n{rows}", header.to_uppercase()).into(),
        ),
        ("typeset minus", CLEAN.replace('-', "\u{2212}").into()),
        ("exponents", CLEAN.replace("1511", "1.511E+03").into()),
        (
            "terminal colours",
            CLEAN.replace("719", "\x1b[32m719\x1b[0m").into(),
        ),
    ];
    for (form, bytes) in forms {
        let dataset = parse(bytes).unwrap_or_else(|error| panic!("{form}: {error}"));
        assert_eq!(
            (values(&dataset), dataset.nodes()),
            (VALUES.to_vec(), 3),
            "{form}"
        );
        assert_eq!(dataset.device_labels(), ["Müller"], "{form}");
    }
}

#[test]
fn a_stated_code_page_spells_labels_right() {
    let dataset = parse_with(b"chip,ro1,ro2\n\x83\x60,5,9\n", |options| {
        options.encoding = text("shift_jis")
    });
    assert_eq!(dataset.unwrap().device_labels(), ["チ"]);
}

#[test]
fn what_is_passed_over_is_reported() {
    let dataset =
        parse("Title\n# remark\nro1,ro2,ro3,ro4,operator\n5,9,7,3,AB\n\n6,9,7,3,AB\n").unwrap();
    for part in [
        "1 title line",
        "1 comment line",
        "1 empty line",
        "left out 'operator'",
    ] {
        assert_noted(dataset.notes(), part);
    }
}

#[test]
fn numbered_rows_and_columns_are_not_values() {
    let rows = table(4, 21, |row, column| {
        if column == 0 {
            row as f64
        } else {
            count(0, row, column - 1)
        }
    });
    let expected: Vec<_> = (0..80).map(|at| count(0, at / 20, at % 20)).collect();
    let numbers = table(1, 20, |_, column| column as f64);
    for content in [
        rows.clone(),
        format!(",{numbers}{rows}"),
        numbers + &table(4, 20, |row, node| count(0, row, node)),
    ] {
        assert_eq!(values(&parse(content).unwrap()), expected);
    }
}

#[test]
fn gaps_and_faults_name_their_place() {
    for end in ["\n", "\r\n", "\r"] {
        for gap in ["", "NaN", "-inf", "#N/A", "n/a"] {
            let content = format!("ro1,ro2,ro3\n\n5,9,7\n5,{gap},7\n").replace('\n', end);
            assert_refused(
                parse(content),
                &["lab.csv, line 4, column 2 ('ro2')", "gaps are never filled"],
            );
        }
    }
    assert_refused(
        parse("5,9,7\n5,9\n5,9,7\n"),
        &["line 2", "2 of its 3 cells"],
    );
    assert_refused(parse("5,9,7\n5,9,7,4\n5,9,7\n"), &["line 2", "4 cells"]);
    assert_refused(parse("5,9,7\n5,1e999,7\n"), &["line 2, column 2"]);
    assert_refused(
        parse("chip,ro1,ro2\n1,5,9\nMean,5,9\n"),
        &["line 3", "summary"],
    );
    assert_refused(
        parse("chip,ro1,ro2\n1,5,9\n\"2,5,9\n3,5,9\n"),
        &["line 3", "quotation mark"],
    );
    assert_refused(parse(""), &["empty"]);
    assert_refused(parse("ro1,ro2\n"), &["no row of numbers"]);
}

#[test]
fn a_damaged_first_row_does_not_vanish_as_a_header() {
    for content in [
        "9,7\n5,9,7\n5,9,7\n",
        "5x,9,7\n5,9,7\n5,9,7\n",
        "x5,9\n5,9\n6,8\n",
        "5x\n9\n7\n",
        "#N/A,9,7\n5,9,7\n",
    ] {
        assert_refused(
            parse_with(content, |options| options.decimal = text("point")),
            &["line 1"],
        );
    }
    assert_refused(parse("count\nabout 5\n9\n7\n"), &["line 2"]);
}

#[test]
fn doubtful_marks_need_an_option() {
    let column = "197,186\n195,571\n198,958\n196,37\n";
    assert_refused(parse(column), &["`decimal = comma`", "`delimiter"]);
    let dataset = parse_with(column, |options| options.decimal = text("comma")).unwrap();
    assert_eq!(values(&dataset), [197.186, 195.571, 198.958, 196.37]);

    for (content, mark) in [
        ("ro1\tro2\n1,234\t987\n", "point"),
        ("ro1;ro2\n1.234;987\n", "comma"),
    ] {
        assert_refused(parse(content), &["line 2", "`decimal"]);
        assert_eq!(
            values(&parse_with(content, |options| options.decimal = text(mark)).unwrap()),
            [1234.0, 987.0]
        );
    }
    let grouped = "ro1\tro2\n1.230\t987\n";
    assert_refused(parse(grouped), &["line 2", "`decimal = comma`"]);
    for (mark, first) in [("comma", 1230.0), ("point", 1.23)] {
        let dataset = parse_with(grouped, |options| options.decimal = text(mark));
        assert_eq!(values(&dataset.unwrap()), [first, 987.0]);
    }
    assert_refused(
        parse("ro1;ro2\n1,5;2,5\n1.5;2,5\n"),
        &["line 3", "`decimal"],
    );
}

#[test]
fn hex_is_read_where_the_file_shows_it() {
    assert_eq!(values(&parse("0x10,0XfF,7\n").unwrap()), [16.0, 255.0, 7.0]);
    assert_eq!(
        values(&parse("00ff\n0010\n0a00\n1e10\n00c0\n").unwrap()),
        [255.0, 16.0, 2560.0, 7696.0, 192.0]
    );
    assert_refused(parse("count\n10\n20\n3f\n"), &["line 4", "`hex"]);
    assert_eq!(
        values(&parse_with("c0,c1,c2\n10,20,3f\n", |options| options.hex = true).unwrap()),
        [16.0, 32.0, 63.0]
    );
    assert_refused(
        parse("count\n0x10\n0xffffffffffffffff\n"),
        &["line 3", "`packed"],
    );
}

#[test]
fn the_radix_row_of_an_ila_export_decides() {
    let export = "Sample in Buffer,Sample in Window,TRIGGER,a[15:0],b[15:0],c[3:0]\n\
                  Radix - UNSIGNED,UNSIGNED,UNSIGNED,HEX,UNSIGNED,BINARY\n0,0,1,0100,100,0101\n";
    assert_refused(parse(export), &["'a[15:0]'", "`value_columns"]);
    let dataset = parse_with(export, |options| options.value_columns = text("A,b,c")).unwrap();
    assert_eq!(values(&dataset), [256.0, 100.0, 5.0]);
}

#[test]
fn packed_words_are_detected_or_asked_for() {
    let counts: Vec<u32> = (0..256)
        .map(|node| 20 * count(0, 0, node) as u32 + node as u32 * 7 % 20)
        .collect();
    let expected: Vec<_> = counts.iter().copied().map(f64::from).collect();
    let packed = |word: fn(&u32) -> String| counts.iter().map(word).collect::<String>();
    for (name, string) in [
        ("u32be", packed(|count| format!("{count:08X}"))),
        (
            "u32le",
            packed(|count| format!("{:08x}", count.swap_bytes())),
        ),
    ] {
        let dataset = parse(format!("board,data\n1,{string}\n")).unwrap();
        assert_eq!(values(&dataset), expected);
        assert_noted(dataset.notes(), name);
    }
    let bytes = packed(|count| format!("{:02x}", count % 251));
    assert_refused(parse(&bytes), &["`packed"]);
    let dataset = parse_with(&bytes, |options| options.packed = text("u8")).unwrap();
    assert_eq!(
        values(&dataset),
        counts
            .iter()
            .map(|count| f64::from(count % 251))
            .collect::<Vec<_>>()
    );
    assert_refused(
        parse_with("00010002\n0001\n", |options| options.packed = text("u16be")),
        &["line 2", "1 values", "2 are expected"],
    );
}

#[test]
fn a_pattern_picks_values_and_follows_headings() {
    let log = "boot 1.2\nBoard 7\nCount: 50 Count: 90\nwait 10 s\nBoard 3\nCount: 60\nCount: 20\n";
    let read = |pattern| parse_with(log, |options| options.pattern = text(pattern));
    let dataset = read(r"Board (?<device>\d+)|Count: (\d+)").unwrap();
    assert_eq!(
        (dataset.device_labels(), values(&dataset)),
        (vec!["3", "7"], vec![60.0, 20.0, 50.0, 90.0])
    );
    assert_noted(dataset.notes(), "2 lines without a match");
    assert_refused(read("Freq (.+)"), &["`pattern", "no value"]);
    assert_refused(read("("), &["`pattern"]);
    let emptied = parse_with(log, |options| {
        (options.pattern, options.skip_last) = (text(r"Count: (\d+)"), 99)
    });
    assert_refused(emptied, &["`skip_last`", "no match"]);
    assert_refused(read(r"\d*"), &["`pattern", "empty"]);

    let dataset = parse_with("RO: 5 9 7\nok\nRO: 5 9 7\n", |options| {
        options.pattern = text("RO:(.*)")
    })
    .unwrap();
    assert_eq!(dataset.shape().unwrap(), [1, 2, 3]);
}

#[test]
fn values_stay_out_of_messages_and_debug() {
    let dataset = parse("ro1,ro2\n48151,62342\n").unwrap();
    let refusal = parse("ro1,ro2\n48151,62342\n48151x,62342\n").unwrap_err();
    let all = format!("{dataset:?} {refusal} {refusal:?}");
    assert!(!all.contains("4815") && !all.contains("6234"), "{all}");
}

#[test]
fn a_stated_radix_wins_and_a_doubtful_one_is_asked_for() {
    let read = |content: &str| values(&parse(content).unwrap());
    assert_eq!(
        read("8'h1f,0o17,8'b101,'d12,0x10\n"),
        [31.0, 15.0, 5.0, 12.0, 16.0]
    );
    assert_eq!(read("0b101\n0b11\n0b1000\n"), [5.0, 3.0, 8.0]);
    assert_eq!(
        read("1e05\n1e93\n1e40\n"),
        [0x1e05, 0x1e93, 0x1e40].map(f64::from)
    );
    let export = |radix| {
        format!(
            "Sample in Buffer,count[31:0]\nRadix - UNSIGNED,{radix}\n0,{:032}\n1,{:032}\n",
            101, 11
        )
    };
    assert_eq!(read(&export("BINARY")), [5.0, 3.0]);
    let decimal = "Sample in Buffer,count[7:0]\nRadix - UNSIGNED,UNSIGNED\n0,17\n1,12\n";
    assert_eq!(
        values(&parse_with(decimal, |options| options.hex = true).unwrap()),
        [17.0, 12.0]
    );
    assert_refused(
        parse("1100001110110111\n1100010001000111\n"),
        &["`radix = 2`"],
    );
}

#[test]
fn node_labels_sort_by_their_own_radix() {
    let expected: Vec<_> = (0..40).map(|node| count(0, 0, node)).collect();
    let labels: [fn(usize) -> String; 6] = [
        |node| format!("{node:02x}"),
        |node| format!("0x{node:X}"),
        |node| format!("ro_{node:x}"),
        |node| format!("{node:02X}h"),
        |node| format!("{:x}", 16 * node),
        |node| format!("{:x}", 0x1e0 + node),
    ];
    for label in labels {
        let rows = (0..40)
            .rev()
            .map(|node| format!("{},{}\n", label(node), expected[node]));
        let content = format!("cell,count\n{}", rows.collect::<String>());
        let dataset = parse(&content).unwrap();
        assert_eq!(values(&dataset), expected, "{content}");
        assert_noted(dataset.notes(), "`legacy_reading");
        let legacy = parse_with(&content, |options| options.legacy_reading = true);
        assert_ne!(values(&legacy.unwrap()), expected, "{content}");
    }
}

#[test]
fn unicode_forms_of_a_label_are_one_device() {
    let shape = |other| {
        parse(format!("chip,ro1,ro2\nM\u{fc}ller,5,90\n{other},6,91\n"))
            .unwrap()
            .shape()
            .unwrap()
    };
    assert_eq!(shape("Mu\u{308}ller"), [1, 2, 2]);
    assert_eq!(shape("Muller"), [2, 1, 2]);
}

#[test]
fn a_first_value_does_not_pass_as_a_header() {
    let below = table(31, 1, |node, _| count(0, 0, node + 1));
    for start in ["counts: ", "[", "x = ("] {
        let content = format!("{start}{}\n{below}", count(0, 0, 0));
        assert_refused(parse(&content), &["line 1", "the first value"]);
        let legacy = parse_with(&content, |options| options.legacy_reading = true);
        assert_eq!(legacy.unwrap().nodes(), 31);
    }
    assert_eq!(parse(format!("board: 7\n{below}")).unwrap().nodes(), 31);
}

#[test]
fn a_second_header_does_not_pass_as_a_readout() {
    let rows = table(7, 32, |row, node| match row {
        0 => (node % 16) as f64,
        _ => count(0, row, node),
    });
    let content = format!("{}{}\n{rows}", "left,".repeat(16), "right,".repeat(16));
    assert_refused(parse(content), &["line 2"]);
}

#[test]
fn values_without_an_8_or_a_9_may_be_octal() {
    let expected: Vec<_> = (0..64).map(|node| count(0, 0, node)).collect();
    let octal = String::from_iter(
        expected
            .iter()
            .map(|&value| format!("{:o}\n", value as u32)),
    );
    assert_refused(parse(&octal), &["`radix = 8`", "`radix = 10`"]);
    let decimal = parse_with(&octal, |options| options.radix = Some(10));
    let released = parse_with(&octal, |options| options.legacy_reading = true);
    assert_eq!(values(&decimal.unwrap()), values(&released.unwrap()));
    // A narrow range lacks those digits too.
    assert!(parse(table(64, 1, |node, _| (40 + node * node * node % 67 % 8) as f64)).is_ok());
    let stated = parse_with(&octal, |options| options.radix = Some(8));
    assert_eq!(values(&stated.unwrap()), expected);
    assert!(
        parse(table(64, 1, |node, _| expected[node]))
            .unwrap()
            .notes()
            .is_empty()
    );
}

#[test]
fn a_label_and_a_value_do_not_pass_as_one_number() {
    let rows = "1,5012;\n2,5100;\n0,4988;\n";
    assert_refused(parse(format!("cell,count\n{rows}")), &["two names"]);
    let one = parse(format!("delay, ns\n{rows}")).unwrap();
    assert_eq!(values(&one), [1.5012, 2.51, 0.4988]);
}
