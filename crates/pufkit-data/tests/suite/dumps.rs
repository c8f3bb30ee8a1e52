//! Memory dumps: known bytes are written as each tool writes them, and must come back as bits.

use pufkit_data::{Dataset, Error, NodesIn, ReadOptions, read, read_readouts};

use crate::harness::{writers::*, *};

const BASE: usize = 0x2000_0000;

/// Seeded bytes in which a bit is set `percent` times in a hundred.
pub fn random(seed: u64, length: usize, percent: u64) -> Vec<u8> {
    let mut state = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mut bit = || {
        state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        u8::from((state >> 33) % 100 < percent)
    };
    (0..length)
        .map(|_| (0..8).fold(0, |byte, _| byte << 1 | bit()))
        .collect()
}

/// One boot of a chip, with 5 % errors.
pub fn boot(chip: u64, number: u64, length: usize) -> Vec<u8> {
    let noise = random(100 * chip + number + 1000, length, 5);
    random(chip, length, 50)
        .iter()
        .zip(noise)
        .map(|(a, b)| a ^ b)
        .collect()
}

fn sram() -> ReadOptions {
    ReadOptions::default().sram(true)
}

fn dump(content: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Dataset, Error> {
    pufkit_data::parse("boot", content.as_ref(), options)
}

#[track_caller]
fn assert_boots(result: Result<Dataset, Error>, boots: &[impl AsRef<[u8]>], what: &str) {
    let dataset = result.unwrap_or_else(|error| panic!("{what}: {error}"));
    let expected: Vec<_> = boots.iter().flat_map(|boot| bits(boot.as_ref())).collect();
    assert_eq!(dataset.nodes(), 8 * boots[0].as_ref().len(), "{what}");
    assert!(values(&dataset) == expected, "{what}");
}

/// Groups of `size` bytes, as little-endian words if `swapped`.
pub fn groups(bytes: &[u8], size: usize, swapped: bool, prefix: &str) -> String {
    let group = |group: &[u8]| {
        let mut digits: Vec<_> = group.iter().map(|byte| format!("{byte:02x}")).collect();
        if swapped {
            digits.reverse();
        }
        format!("{prefix}{}", digits.concat())
    };
    bytes.chunks(size).map(group).collect::<Vec<_>>().join(" ")
}

pub fn ascii(bytes: &[u8]) -> String {
    let shown = |&byte: &u8| {
        if (32..127).contains(&byte) {
            char::from(byte)
        } else {
            '.'
        }
    };
    bytes.iter().map(shown).collect()
}

fn record(kind: u8, offset: usize, data: &[u8]) -> String {
    let mut bytes = [
        &[data.len() as u8, (offset >> 8) as u8, offset as u8, kind],
        data,
    ]
    .concat();
    bytes.push(
        bytes
            .iter()
            .fold(0, |sum: u8, byte| sum.wrapping_sub(*byte)),
    );
    format!(":{}", groups(&bytes, 64, false, "").to_uppercase())
}

/// Writes the line of 16 bytes at an offset.
type Tool = fn(usize, &[u8]) -> String;

#[rustfmt::skip]
const ADDRESSED: [(&str, Tool); 14] = [
    ("xxd", |at, b| format!("{at:08x}: {:39}  {}", groups(b, 2, false, ""), ascii(b))),
    ("xxd -g4", |at, b| format!("{at:08x}: {}  {}", groups(b, 4, false, ""), ascii(b))),
    ("xxd -e", |at, b| format!("{at:08x}: {}  {}", groups(b, 4, true, ""), ascii(b))),
    ("hexdump -C", |at, b| format!("{at:08x}  {}  {}  |{}|", groups(&b[..8], 1, false, ""), groups(&b[8..], 1, false, ""), ascii(b))),
    ("hexdump", |at, b| format!("{at:07x} {}", groups(b, 2, true, ""))),
    ("od -t x1", |at, b| format!("{at:07o} {}", groups(b, 1, false, ""))),
    ("od -A x -t x4z", |at, b| format!("{at:06x} {}  >{}<", groups(b, 4, true, ""), ascii(b))),
    ("gdb x/xw", |at, b| format!("{:#x} <heap+{at}>:\t{}", BASE + at, groups(b, 4, true, "0x").replace(' ', "\t"))),
    ("gdb x/xb", |at, b| format!("{:#x}:\t{}", BASE + at, groups(b, 1, false, "0x"))),
    ("OpenOCD mdw", |at, b| format!("{:#010x}: {} ", BASE + at, groups(b, 4, true, ""))),
    ("OpenOCD mdh", |at, b| format!("{:#010x}: {} ", BASE + at, groups(b, 2, true, ""))),
    ("J-Link mem32", |at, b| format!("{:08X} = {} ", BASE + at, groups(b, 4, true, "").to_uppercase())),
    ("words after a bare address", |at, b| format!("{:08x} {}", BASE + at, groups(b, 4, true, ""))),
    ("a log with addresses", |at, b| format!("[00:00:01.250] {at:04X}: {}", groups(b, 1, false, ""))),
];

#[rustfmt::skip]
const PLAIN: [(&str, Tool); 8] = [
    ("hex bytes", |_, b| groups(b, 1, false, "").to_uppercase() + " \r\r\r"),
    ("spaced lines", |_, b| groups(b, 1, false, "") + "\n"),
    ("xxd -p", |_, b| groups(b, 16, false, "")),
    ("a C array", |_, b| groups(b, 1, false, "0x").replace(' ', ", ") + ","),
    ("words", |_, b| groups(b, 4, true, "0x")),
    ("a serial monitor", |_, b| format!("12:00:01.125 -> {}", groups(b, 1, false, ""))),
    ("no leading zeros", |_, b| b.iter().map(|byte| format!("{byte:X} ")).collect()),
    ("binary digits", |_, b| bits(b).iter().map(f64::to_string).collect()),
];

/// The options for the dump of the tool of this `name`, of which some write words in no evident order.
fn stated(name: &str) -> ReadOptions {
    let words = [
        "hexdump",
        "OpenOCD mdw",
        "OpenOCD mdh",
        "J-Link mem32",
        "words after a bare address",
    ];
    with(|options| {
        (options.sram, options.byte_order) = (true, words.contains(&name).then(|| "little".into()))
    })
}

fn motorola(bytes: &[u8]) -> Vec<String> {
    let record = |kind: u8, address: usize, data: &[u8]| {
        let mut bytes = [
            &[data.len() as u8 + 5][..],
            &(address as u32).to_be_bytes(),
            data,
        ]
        .concat();
        bytes.push(
            !bytes
                .iter()
                .fold(0, |sum: u8, byte| sum.wrapping_add(*byte)),
        );
        format!("S{kind}{}\n", groups(&bytes, 64, false, "").to_uppercase())
    };
    let data = bytes
        .chunks(16)
        .enumerate()
        .map(|(at, part)| record(3, BASE + 16 * at, part));
    data.chain([record(7, 0, &[])]).collect()
}

fn lines(tool: Tool, bytes: &[u8]) -> Vec<String> {
    let line = |(at, part)| tool(16 * at, part) + "\n";
    bytes.chunks(16).enumerate().map(line).collect()
}

fn intel(bytes: &[u8]) -> Vec<String> {
    let mut all = lines(|at, part| record(0, at, part), bytes);
    all.insert(0, record(4, 0, &[0x20, 0]) + "\n");
    all.push(record(1, 0, &[]) + "\n");
    all
}

#[test]
fn every_form_of_dump_gives_the_same_bits_alone_and_among_chatter() {
    let boots = [1, 2, 2].map(|number| boot(1, number, 256));
    let tools = ADDRESSED.iter().chain(&PLAIN);
    let written = tools.map(|&(name, tool)| {
        (
            name,
            boots.each_ref().map(|boot| lines(tool, boot).concat()),
        )
    });
    for (name, texts) in written.chain([
        (
            "Intel HEX",
            boots.each_ref().map(|boot| intel(boot).concat()),
        ),
        (
            "S-records",
            boots.each_ref().map(|boot| motorola(boot).concat()),
        ),
    ]) {
        let sram = || stated(name);
        assert_boots(dump(&texts[0], &sram()), &boots[..1], name);
        assert_boots(dump(gzip(texts[0].as_bytes()), &sram()), &boots[..1], name);
        let wide: Vec<_> = texts[0].encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_boots(dump(wide, &sram()), &boots[..1], name);
        let log = texts.map(|text| {
            format!("Reset, firmware 1.2\nSize: 256\nSRAM at 0x20000000\n{text}done\n")
        });
        assert_boots(dump(log.concat(), &sram()), &boots, name);
        let window = boots.each_ref().map(|boot| &boot[3..40]);
        assert_boots(dump(log.concat(), &sram().bytes((3, 37))), &window, name);
    }
}

#[test]
fn a_dump_without_the_option_gets_a_hint() {
    let bytes = boot(1, 1, 256);
    let texts = ADDRESSED[..13].iter().chain(&PLAIN[..4]).chain(&PLAIN[7..]);
    let texts = texts
        .map(|&(_, tool)| lines(tool, &bytes))
        .chain([intel(&bytes)]);
    for content in texts
        .map(|text| text.concat().into_bytes())
        .chain([bytes.clone()])
    {
        match parse(content) {
            Ok(dataset) => assert_noted(dataset.notes(), "`sram`"),
            refused => assert_refused(refused, &["`sram`"]),
        }
    }
}

#[test]
fn a_lost_doubled_or_cut_line_is_refused_with_its_number() {
    let bytes = boot(1, 1, 256);
    let addressed = ADDRESSED.map(|(name, tool)| (name, lines(tool, &bytes)));
    for (name, whole) in addressed
        .into_iter()
        .chain([("", intel(&bytes)), ("", motorola(&bytes))])
    {
        let sram = || stated(name);
        let (mut lost, mut doubled) = (whole.clone(), whole.clone());
        lost.remove(5);
        assert_refused(dump(lost.concat(), &sram()), &["boot, line 6", "missing"]);
        doubled.insert(5, whole[5].clone());
        assert_refused(
            dump(doubled.concat(), &sram()),
            &["boot, line 7", "overlaps"],
        );
    }
    for &(name, tool) in ADDRESSED.iter().chain(&PLAIN) {
        let sram = || stated(name);
        let whole = lines(tool, &bytes);
        for at in [0, 7] {
            let (mut cut, mut garbled) = (whole.clone(), whole.clone());
            cut[at] = format!("{}\n", &whole[at][..29]);
            garbled[at].replace_range(25..26, "?");
            for damaged in [cut, garbled] {
                let message = dump(damaged.concat(), &sram()).expect_err(name).to_string();
                assert!(message.contains("boot, line "), "{name}: {message}");
            }
        }
        let uneven = format!(
            "{}reset\n{}",
            whole.concat(),
            lines(tool, &boot(1, 2, 240)).concat()
        );
        assert_refused(dump(uneven, &sram()), &["line ", "240 bytes", "256 bytes"]);
    }
    let mut records = intel(&bytes);
    records.swap(2, 9);
    assert_boots(dump(records.concat(), &sram()), &[&bytes], "unsorted");
    assert_refused(
        dump(records[..17].concat(), &sram()),
        &["line 17", "end record"],
    );
    records[3].replace_range(3..4, "1");
    assert_refused(dump(records.concat(), &sram()), &["line 4", "checksum"]);
}

#[test]
fn a_star_repeats_the_line_above_within_a_limit() {
    let bytes = [&boot(1, 1, 32)[..], &[0; 64]].concat();
    let start = lines(ADDRESSED[3].1, &bytes)[..3].concat() + "*\n";
    assert_boots(
        dump(format!("{start}00000060\n"), &sram()),
        &[bytes],
        "star",
    );
    assert_refused(dump(&start, &sram()), &["line 4", "cut short"]);
    assert_refused(
        dump(format!("{start}00000061\n"), &sram()),
        &["whole lines"],
    );
    assert_refused(dump(format!("{start}fffffff0\n"), &sram()), &["limit"]);
}

#[test]
fn a_raw_dump_may_begin_like_any_format() {
    let marks: [&[u8]; 9] = [
        b"",
        b"\xff\xfe",
        b"\xef\xbb\xbf",
        b"\x80\x02",
        b"\xff\xd8\xff",
        b"\x1f\x8b\x08",
        b"PK\x03\x04",
        b"\x93NUMPY",
        b"\x89PNG\r\n\x1a\n",
    ];
    for (at, mark) in marks.into_iter().enumerate() {
        let bytes = [mark, &random(7, 200, [18, 50, 80][at % 3])].concat();
        assert_boots(
            pufkit_data::parse("boot.bin", &bytes, &sram()),
            &[&bytes],
            "named",
        );
        assert_boots(dump(&bytes, &sram().binary("u8")), &[&bytes], "stated");
        match at {
            ..4 => assert_boots(dump(&bytes, &sram()), &[&bytes], "weak mark"),
            _ => assert_refused(dump(&bytes, &sram()), &["`binary = u8`"]),
        }
    }
    let prose = "The board did not answer, so there is no dump.\n";
    assert!(pufkit_data::parse("boot.bin", prose.as_bytes(), &sram()).is_err());
}

#[test]
fn the_window_is_an_offset_or_an_address_and_lies_within_the_dump() {
    let bytes = boot(1, 1, 256);
    let text = intel(&bytes).concat();
    for offset in [16, BASE + 16] {
        assert_boots(
            dump(&text, &sram().bytes((offset, 240))),
            &[&bytes[16..]],
            "window",
        );
    }
    for window in [(16, 241), (BASE + 256, 1), (usize::MAX, 2), (0, 0)] {
        assert_refused(dump(&text, &sram().bytes(window)), &["`bytes`"]);
    }
    assert_refused(
        dump(&text, &ReadOptions::default().bytes((0, 1))),
        &["`sram`"],
    );
    let halves = sram().shape("2x*").bytes((1, 2));
    assert_boots(
        dump(&bytes, &halves),
        &[&bytes[1..3], &bytes[129..131]],
        "shape",
    );
    assert!(ReadOptions::parse_bytes("16").is_err() && ReadOptions::parse_bytes("1:-2").is_err());
}

#[test]
fn lines_are_boots_if_they_are_alike_and_a_doubt_is_refused() {
    let boots = [1, 2, 3].map(|number| boot(1, number, 128));
    let devices = [1, 2, 3].map(|chip| boot(chip, 1, 128));
    for (name, tool) in [PLAIN[0], PLAIN[2], PLAIN[7]] {
        let write = |all: &[Vec<u8>; 3]| {
            all.each_ref()
                .map(|boot| tool(0, boot).replace(' ', "") + "\n")
                .concat()
        };
        assert_boots(dump(write(&boots), &sram()), &boots, name);
        assert_refused(dump(write(&devices), &sram()), &["`axes = device,node`"]);
        assert_boots(
            dump(write(&devices), &sram().axes("device,node")),
            &devices,
            name,
        );
        assert_boots(
            dump(write(&devices), &sram().nodes_in(NodesIn::Columns)),
            &devices,
            name,
        );
        let spaced = boots
            .each_ref()
            .map(|boot| lines(tool, boot).concat())
            .join("\n");
        assert_boots(dump(spaced, &sram()), &boots, name);
        let mut halved = lines(tool, &boots[0]);
        halved.insert(4, "watchdog\n".into());
        assert_refused(dump(halved.concat(), &sram()), &["`shape = 1x1024`"]);
        // Neither cleared memory nor rare ones make the lines of one boot alike.
        let sparse = [vec![0; 512], random(3, 256, 10)].concat();
        assert_boots(
            dump(lines(tool, &sparse).concat(), &sram()),
            &[sparse],
            name,
        );
    }
}

#[test]
fn tables_of_bits_need_no_option_and_tables_of_bytes_are_expanded() {
    for (count, percent) in [(2, 50), (3, 5), (20, 5), (20, 50), (20, 95)] {
        let cells = random(1, 64, percent);
        let noisy = |seed| -> Vec<u8> {
            let noise = random(seed + 9, 64, 1);
            // The first nodes are stuck, but for one that makes the first row of two read 0,1.
            let flipped = cells.iter().zip(noise).map(|(a, b)| a ^ b);
            [0xf0 + u8::from(seed == 1)]
                .into_iter()
                .chain(flipped.skip(1))
                .collect()
        };
        let boots: Vec<_> = (0..count as u64).map(noisy).collect();
        let all = bits(&boots.concat());
        let header: Vec<_> = (0..512).map(|node| format!("b{node}")).collect();
        let wide = table(count, 512, |row, column| all[512 * row + column]);
        let as_u8: Vec<_> = all.iter().map(|&bit| bit as u8).collect();
        let files = [
            format!("{}\n{wide}", header.join(",")).into_bytes(),
            wide.into_bytes(),
            table(512, count, |row, column| all[512 * column + row]).into_bytes(),
            npy("'|b1'", &format!("({count}, 512)"), &as_u8),
            npy("'|u1'", &format!("(1, {count}, 512)"), &as_u8),
            mat5(512, &all, true),
        ];
        let window: Vec<_> = boots.iter().map(|boot| &boot[2..7]).collect();
        for (at, file) in files.iter().enumerate() {
            let what = format!("form {at}, {count} boots, {percent} %");
            assert_boots(parse(file), &boots, &what);
            assert_boots(dump(file, &sram()), &boots, &what);
            assert_boots(dump(file, &sram().bytes((2, 5))), &window, &what);
        }
    }
    let boots = [1, 2, 3].map(|number| boot(1, number, 64));
    let cell = |boot: usize, at: usize| f64::from(boots[boot][at]);
    assert_boots(
        dump(npy("'|u1'", "(3, 64)", &boots.concat()), &sram()),
        &boots,
        "npy",
    );
    assert_boots(dump(table(3, 64, cell), &sram()), &boots, "rows");
    assert_boots(
        dump(table(64, 3, |at, boot| cell(boot, at)), &sram()),
        &boots,
        "columns",
    );
    assert_refused(
        dump(table(3, 64, |row, node| count(0, row, node)), &sram()),
        &["0 to 255"],
    );
}

#[test]
fn a_table_may_hold_each_boot_as_a_string() {
    let boots = [(1, 1), (1, 2), (2, 1), (2, 2)].map(|(chip, number)| boot(chip, number, 32));
    for (name, tool) in [PLAIN[0], PLAIN[7]] {
        let row = |(at, boot): (usize, &Vec<u8>)| {
            format!("{},{}\n", at / 2, tool(0, boot).trim().replace(' ', ""))
        };
        let rows: String = boots.iter().enumerate().map(row).collect();
        let dataset = dump(format!("chip,response\n{rows}"), &sram()).expect(name);
        assert_eq!(dataset.shape().unwrap(), [2, 2, 256]);
        assert_boots(Ok(dataset), &boots, name);
    }
}

#[test]
fn binary_digits_are_not_decimal() {
    for content in [
        "0110\n1011\n",
        "10110100\n",
        "7 01101001\n7 01101011\n7 01101001\n",
    ] {
        assert_refused(parse(content), &["only the digits 0 and 1"]);
    }
}

#[test]
fn folders_of_boots_are_a_batch_and_files_in_order_are_one_device() {
    let mut files = Vec::new();
    for chip in 1..=2 {
        for condition in ["-15C", "25C"] {
            for number in [1, 10, 2] {
                files.push((
                    format!("chip{chip}/{condition}/boot{number}.bin"),
                    boot(chip, number, 32),
                ));
            }
        }
    }
    let (root, paths) = folder(
        &files
            .iter()
            .map(|(name, bytes)| (&name[..], bytes))
            .collect::<Vec<_>>(),
    );
    let dataset = read(&[root.path()], &sram()).unwrap();
    assert_eq!(dataset.shape().unwrap(), [2, 2, 3, 256]);
    assert_eq!(conditions(&dataset), ["25C", "-15C"]);
    assert!(
        values(&dataset)[..768] == bits(&[1, 2, 10].map(|number| boot(1, number, 32)).concat())
    );

    let (readouts, _) = read_readouts(&paths[..3], 256, &sram().readouts("2-")).unwrap();
    assert!(readouts.values() == bits(&[10, 2].map(|number| boot(1, number, 32)).concat()));
    assert_refused(read_readouts(&paths, 256, &sram()), &["'chip1', 'chip2'"]);
    let one = sram().devices("2").conditions("25C");
    assert_eq!(read_readouts(&paths, 256, &one).unwrap().0.count(), 3);
    assert_refused(
        read_readouts(&paths[..2], 128, &sram()),
        &["boot1.bin", "`bytes`"],
    );
}
