//! A refusal names an option that works: each test runs what the message suggests.

use crate::harness::{Folder, Run, around, finish};

const READOUTS: usize = 6;
const NODES: usize = 32;

/// Simulated counts, a readout a row.
fn counts() -> Vec<Vec<f64>> {
    let device = around(&[50_000.0; NODES], 200.0, 1);
    let readout = |seed| {
        around(&device, 4.0, seed)
            .iter()
            .map(|count| count.round())
            .collect()
    };
    (2..).take(READOUTS).map(readout).collect()
}

fn joined(values: &[f64], separator: &str) -> String {
    Vec::from_iter(values.iter().map(f64::to_string)).join(separator)
}

/// A line for each readout, from its number and its counts with commas between.
fn wide(line: impl Fn(usize, String) -> String) -> String {
    let rows = counts().into_iter().enumerate();
    rows.map(|(at, row)| line(at, joined(&row, ",")) + "\n")
        .collect()
}

/// A line for each count, from its readout, its node and the count.
fn long(line: impl Fn(usize, usize, u32) -> String) -> String {
    let all = counts().concat().into_iter().enumerate();
    all.map(|(at, count)| line(at / NODES, at % NODES, count as u32) + "\n")
        .collect()
}

/// The first run of options in a message, split as a shell would.
fn suggested(message: &str) -> Vec<String> {
    let mut rest = &message[message.find(" --").expect(message)..];
    let mut words = Vec::new();
    while let Some(option) = rest.strip_prefix(' ').filter(|rest| rest.starts_with("--")) {
        let (name, after) = option.split_at(option.find([' ', ',', ';']).expect(message));
        words.push(name.to_owned());
        if name == "--drop-incomplete" {
            rest = after;
            continue;
        }
        let (value, after) = match after.strip_prefix(" '") {
            Some(quoted) => quoted.split_once('\'').expect(message),
            None => after[1..].split_at(after[1..].find([' ', ';', '\n']).expect(message)),
        };
        words.push(value.trim_end_matches(',').to_owned());
        rest = after;
    }
    words
}

fn convert(folder: &Folder, options: &[String]) -> Run {
    finish(folder.command("convert lab.txt -o out.npy").args(options))
}

/// Asserts that `content` is refused, and that the first suggestion then reads its last device as
/// `expected`.
#[track_caller]
fn assert_advice_works(content: &str, given: &str, expected: &[Vec<f64>]) {
    let folder = Folder::new();
    folder.write("lab.txt", content);
    let mut options = Vec::from_iter(given.split_whitespace().map(str::to_owned));
    let refusal = convert(&folder, &options);
    refusal.fails(2, "lab.txt");
    options.extend(suggested(&refusal.stderr));
    let run = convert(&folder, &options);
    assert!(!refusal.stderr.contains('`'), "{}", refusal.stderr);
    let shape = format!("{} x {} (", expected.len(), expected[0].len());
    assert!(
        run.stdout.contains(&shape),
        "{}{options:?}\n{}{}",
        refusal.stderr,
        run.stderr,
        run.stdout
    );
    let bytes = Vec::from_iter(expected.concat().into_iter().flat_map(f64::to_le_bytes));
    assert!(
        folder.read("out.npy").ends_with(&bytes),
        "{options:?} gave other values"
    );
}

#[test]
fn for_values_with_text_attached() {
    for content in [
        wide(|_, row| format!("counts: {row}")),
        wide(|at, row| format!("10:15:0{at}.123 -> {row}")),
        wide(|at, row| format!("Run {at}: {row}")),
        wide(|_, row| format!("{row};")),
        wide(|_, row| format!("({row}),")),
        wide(|_, row| format!("{};", row.replace(',', " "))),
        format!(
            "x = [{}];",
            wide(|_, row| row.replace(',', " ") + ";").trim_end_matches([';', '\n'])
        ),
    ] {
        assert_advice_works(&content, "", &counts());
    }
}

#[test]
fn for_rows_and_columns_that_are_no_values() {
    let plain = wide(|_, row| row);
    let names = String::from_iter((0..NODES).map(|node| format!("ro{node},")));
    for content in [
        wide(|at, row| format!("{},{row}", 1_700_000_000 + 60 * at)),
        wide(|at, row| format!("{row},{}", 1003 * at)),
        wide(|at, row| format!("{},{},{}", &row[..95], 1_700_000_000 + at, &row[96..])),
        wide(|at, row| format!("7,{at},{row}")),
        format!("{READOUTS},{NODES}\n{plain}"),
        format!("{names}ro32,ro33\n{plain}"),
        format!("{}\n{plain}", names.replace("ro7,", "r07,")),
        format!("{plain}{}\n", joined(&[300_000.0; NODES], ",")),
        format!("{names}{names}\n{}", wide(|_, row| format!("{row},{row}"))),
    ] {
        assert_advice_works(&content, "", &counts());
    }
    let series = format!("0\n{}\n", joined(&counts()[0], "\n"));
    assert_advice_works(&series, "", &counts()[..1]);
}

#[test]
fn for_a_length_among_values_of_its_size() {
    let small = Vec::from_iter(
        counts()[0]
            .iter()
            .map(|count| (count / 8.0).round() - 6250.0),
    );
    let (row, column) = (joined(&small, ","), joined(&small, "\n"));
    for content in [
        format!("{NODES},{row}\n"),
        format!("{NODES}\n{column}\n"),
        format!("{column}\n{NODES}\n"),
        format!("[{NODES},{row}]"),
    ] {
        assert_advice_works(&content, "", std::slice::from_ref(&small));
    }
}

#[test]
fn for_footers_and_summaries() {
    let plain = wide(|_, row| row);
    let means = (0..NODES).map(|node| counts().iter().map(|row| row[node]).sum::<f64>() / 6.0);
    let rounded = Vec::from_iter(means.map(|mean| (10.0 * mean).round() / 10.0));
    let node = |at: usize| joined(&Vec::from_iter(counts().iter().map(|row| row[at])), ",");
    for content in [
        format!("{plain}{}", &plain[..40]),
        format!("{plain}6 rows written\ndone\n"),
        wide(|at, row| format!("{},{row}", 1_700_000_000 + 60 * at)) + "done\n",
        format!("{plain}{}\n", joined(&rounded, ",")),
        format!(
            "{plain}{}\n{}\n",
            joined(&rounded, ","),
            joined(&[3.5; NODES], ",")
        ),
        String::from_iter((0..NODES).map(|at| format!("{},{}\n", node(at), rounded[at]))),
    ] {
        assert_advice_works(&content, "", &counts());
    }
}

#[test]
fn for_readouts_that_run_into_one_another() {
    let all = counts().concat();
    let by_node = Vec::from_iter((0..all.len()).map(|at| counts()[at % READOUTS][at / READOUTS]));
    for content in [
        joined(&all, "\n"),
        joined(&by_node, ","),
        format!("{all:?}"),
        long(|_, _, count| format!("Counter: {count}")),
        String::from_iter(all.chunks(8).map(|part| joined(part, " ") + "\n")),
    ] {
        assert_advice_works(&content, "", &counts());
    }
}

#[test]
fn for_logs_with_names_and_marks() {
    for content in [
        long(|run, node, count| format!("run={run} ro={node} count={count}")),
        long(|run, node, count| match node {
            0 => format!("Run {run}\nRO {node}: {count}"),
            _ => format!("RO {node}: {count}"),
        }),
        long(|_, _, count| format!("{count}Hz")),
        wide(|at, row| format!("INFO boot {at}\nINFO data: {at},{row} OK")),
        wide(|at, row| format!(r#"{{"t": {at}, "counts": [{row}]}}"#)),
        format!(r#"{{"stamps": [1, 2, 3], "counts": {:?}}}"#, counts()),
    ] {
        assert_advice_works(&content, "", &counts());
    }
}

/// A pattern for each value needs a shape, under which a time stamp would pass as a node.
#[test]
fn values_that_each_have_a_mark_get_no_pattern_and_are_read_with_the_users() {
    let each = |cell: fn(usize, u32) -> String| {
        let line = |row: &Vec<f64>| {
            Vec::from_iter((0..NODES).map(|at| cell(at, row[at] as u32))).join(" ") + "\n"
        };
        String::from_iter(counts().iter().map(line))
    };
    let wrapped = |_, row: String| {
        let cells = Vec::from_iter(row.split(','));
        format!("[{}\n {}]", cells[..20].join(" "), cells[20..].join(" "))
    };
    let stamped = each(|node, count| format!("ro{node}={count}")).replace("ro0=", "t=9 ro0=");
    let bytes = Vec::from_iter(counts().concat().into_iter().flat_map(f64::to_le_bytes));
    for (content, options) in [
        (stamped, r"ro\d+=(\d+)"),
        (each(|node, count| format!("{node}:{count}")), r":(\d+)"),
        (each(|_, count| format!("${count:04X}")), r"\w+ --hex"),
        (each(|_, count| format!("{count}Hz,")), r"\d+"),
        (wide(wrapped), r"\d+"),
    ] {
        let folder = Folder::new();
        folder.write("lab.txt", content);
        let refusal = convert(&folder, &[]);
        refusal.fails(2, "--pattern");
        assert!(
            !refusal.stderr.contains("--pattern '"),
            "{}",
            refusal.stderr
        );
        folder.ok(&format!(
            "convert lab.txt -o out.npy --shape *x{NODES} --pattern {options}"
        ));
        assert!(folder.read("out.npy").ends_with(&bytes), "{options}");
    }
}

#[test]
fn for_devices_that_would_pass_as_readouts_conditions_or_nodes() {
    let device = |number: usize| {
        let turned = |mut row: Vec<f64>| {
            row.rotate_left(7 * (2 - number));
            row
        };
        Vec::from_iter(counts().into_iter().map(turned))
    };
    let rows = |line: &dyn Fn(usize, usize, &[f64]) -> String| {
        let all = (0..3 * READOUTS).map(|at| (at / READOUTS, at % READOUTS));
        String::from_iter(all.map(|(number, run)| line(number, run, &device(number)[run])))
    };
    let cells = |number, run, row: &[f64]| {
        String::from_iter((0..NODES).map(|node| format!("{number},{run},{node},{}\n", row[node])))
    };
    let by_readout =
        Vec::from_iter((0..READOUTS).map(|run| [0, 1, 2].map(|number| device(number).remove(run))));
    let by_node = |number| {
        Vec::from_iter(
            (0..NODES).map(|node| Vec::from_iter(device(number).iter().map(|row| row[node]))),
        )
    };
    for content in [
        rows(&|number, run, row| format!("{number},{run},{}\n", joined(row, ","))),
        rows(&|number, _, row| format!("{},{}\n", ["A", "B", "C"][number], joined(row, ","))),
        rows(&cells),
        format!("id,n,k,f\n{}", rows(&cells)),
        format!("{by_readout:?}"),
        format!("{:?}", [0, 1, 2].map(by_node)),
    ] {
        assert_advice_works(&content, "", &counts());
    }
}

#[test]
fn for_long_tables() {
    let row = |run, node| run * NODES + node;
    for content in [
        long(|run, node, count| format!("{node}\t{}\t{count}", row(run, node))),
        long(|_, node, count| format!("{node},{count}")),
        long(|_, node, count| format!("{node:02X}\t{count}")),
        ",,0\n".to_owned() + &long(|run, node, count| format!("{run},{node},{count}")),
        "addr,count\n".to_owned() + &long(|_, node, count| format!("{},{count}", 4 * node)),
        "x,y,count\n".to_owned()
            + &long(|_, node, count| format!("{},{},{count}", node / 8, node % 8)),
        "iteration,cell,count\n".to_owned()
            + &long(|run, node, count| format!("{},{node},{count}", row(run, node))),
        "temp,cell,count\n".to_owned()
            + &long(|run, node, count| format!("25.{},{node},{count}", row(run, node) / 3)),
    ] {
        assert_advice_works(&content, "", &counts());
    }
    let unknown = "a,b,c\n".to_owned() + &long(|run, node, count| format!("{run},{node},{count}"));
    assert_advice_works(&unknown, "--value-columns c", &counts());
    assert_advice_works(&unknown, "", &counts());
}

#[test]
fn for_a_batch_with_a_label_or_without_one() {
    let labelled =
        |device| Vec::from_iter(counts().iter().map(|row| [&[device], &row[..]].concat()));
    let content = format!("{:?}", [labelled(1.0), labelled(2.0)]);
    assert_advice_works(&content, "", &counts());

    let reversed = |row: &Vec<f64>| Vec::from_iter(row.iter().rev().copied());
    let second = Vec::from_iter(counts().iter().map(reversed));
    let lines = String::from_iter(second.iter().map(|row| joined(row, ",") + "\n"));
    assert_advice_works(&(wide(|_, row| row) + &lines), "", &second);
}

#[test]
fn for_gaps() {
    let mut expected = counts();
    expected.iter_mut().for_each(|row| _ = row.remove(5));
    let rows = long(|run, node, count| match (run, node) {
        (1, 5) => String::new(),
        _ => format!("{run},{node},{count}"),
    });
    assert_advice_works(&format!("run,cell,count\n{rows}"), "", &expected);
    let rows = long(|run, node, count| match (run, node) {
        (0, 0) => "B,0,0,".into(),
        _ => format!("B,{run},{node},{count}"),
    });
    let rest = Vec::from_iter(counts().iter().map(|row| row[1..].to_vec()));
    assert_advice_works(&format!("board,run,cell,count\n{rows}"), "", &rest);
    let holed = wide(|at, row| format!("{}{}", &row[..30], &row[if at == 2 { 35 } else { 30 }..]));
    assert_advice_works(&holed, "", &expected);
}

#[test]
fn for_binary_digits_maps_and_several_variables() {
    let first = &counts()[..1];
    let binary = String::from_iter(
        first[0]
            .iter()
            .map(|&count| format!("{:016b}\n", count as u16)),
    );
    assert_advice_works(&binary, "", first);
    let map = around(&[50_000.0; 64], 200.0, 9);
    let lines = String::from_iter(map.chunks(8).map(|row| joined(row, ",") + "\n"));
    assert_advice_works(&lines, "", &[map]);
    let matrix = |name, rows, values: String| {
        format!("# name: {name}\n# type: matrix\n# rows: {rows}\n# columns: {NODES}\n{values}")
    };
    let two = matrix("t", 1, "1 ".repeat(NODES) + "\n")
        + &matrix("x", READOUTS, wide(|_, row| row.replace(',', " ")));
    assert_advice_works(&two, "", &counts());
}

#[test]
fn for_traces() {
    let end = |seed| {
        Vec::from_iter(
            around(&[-60.0; 100], 5.0, seed)
                .iter()
                .map(|rssi| rssi.round()),
        )
    };
    let (alice, bob) = (end(1), end(2));
    let lines =
        |line: &dyn Fn(usize) -> String| String::from_iter((0..100).map(|at| line(at) + "\n"));
    let expected = Vec::from_iter(alice.iter().map(|&rssi| vec![rssi]));
    for content in [
        lines(&|at| format!("{}\t{}", alice[at], bob[at])),
        lines(&|at| format!("{at},{},{}", alice[at], bob[at])),
        "rssi1,rssi2\n".to_owned() + &lines(&|at| format!("{},{}", alice[at], bob[at])),
        lines(&|at| format!("{}\t{}", 1_700_000_000 + at, alice[at])),
    ] {
        assert_advice_works(&content, "--trace", &expected);
    }
}

/// Where nothing shows which is right, a refusal lists the choices without trying them.
#[test]
fn each_of_several_choices_reads_the_file() {
    let map = around(&[1000.0; 800], 50.0, 3);
    let table = String::from_iter(map.chunks(40).map(|row| joined(row, ",") + "\n"));
    let bytes = |row: &[f64]| {
        hex::encode(Vec::from_iter(
            row.iter().map(|own| (own * 1e3) as u32 as u8),
        ))
    };
    let dump = String::from_iter(map.chunks(100).map(|row| bytes(row) + "\n"));
    let tagged = long(|run, node, count| format!("x{},{node},{count}", 7919 * run + 31 * node));
    let tagged = format!("foo,cell,count\n{tagged}");
    for (content, given, option, value, shape) in [
        (&table, "", "--nodes-in", "rows", "1 x 40 x 20"),
        (&table, "", "--nodes-in", "columns", "1 x 20 x 40"),
        (&table, "", "--axes", "device,node", "20 x 1 x 40"),
        (&dump, "--sram", "--nodes-in", "columns", "1 x 8 x 800"),
        (&dump, "--sram", "--shape", "1x6400", "1 x 1 x 6400"),
        (&tagged, "", "--ignore-columns", "foo", "1 x 6 x 32"),
    ] {
        let (folder, line) = (Folder::new(), format!("convert lab.txt -o out.npy {given}"));
        folder.write("lab.txt", content);
        folder.run(&line).fails(2, option);
        assert!(
            folder
                .ok(&format!("{line} {option} {value}"))
                .contains(shape)
        );
    }
}

#[test]
fn a_key_from_a_file_in_the_released_order_needs_the_option_that_the_note_names() {
    let folder = Folder::new();
    folder.ok("design --snr 25 --nodes 128 -o profile.json");
    let device = around(&[0.0; 128], 1.0, 1);
    let rows = device
        .iter()
        .enumerate()
        .map(|(node, value)| format!("{node:02x},{value}\n"));
    folder.write(
        "hex.csv",
        format!("cell,count\n{}", String::from_iter(rows)),
    );
    folder.write_values("plain.txt", &device);
    let reproduce = |rest| folder.run(&format!("reproduce --profile profile.json --helper {rest}"));

    folder.ok("enroll --profile profile.json hex.csv -o new.bin");
    assert_eq!(reproduce("new.bin plain.txt").status, 0);
    folder.ok("enroll --profile profile.json hex.csv --legacy-reading -o old.bin");
    reproduce("old.bin hex.csv").fails(1, "give --legacy-reading");
    assert_eq!(reproduce("old.bin hex.csv --legacy-reading").status, 0);
}

#[cfg(target_os = "linux")]
#[test]
fn oversized_files_are_refused_within_a_cap_on_memory() {
    let header = |shape: &str| {
        let text = format!("{{'descr': '|u1', 'fortran_order': True, 'shape': {shape}, }}\n");
        [
            b"\x93NUMPY\x01\x00",
            &[text.len() as u8, 0][..],
            text.as_bytes(),
        ]
        .concat()
    };
    let mat = format!("{:124}\0\x01IM", "MATLAB 5.0 MAT-file").into_bytes();
    let array = header("(2, 4, 1500000)");
    // Each row is another device with another node, so room for all pairs would be 3.6 GB.
    let rows = (0..30_000).map(|row| format!("{row},{row},7\n"));
    let diagonal = format!("chip,cell,count\n{}", String::from_iter(rows));
    for (start, length, options, cause) in [
        (
            diagonal.as_bytes(),
            diagonal.len() as u64,
            "",
            "ever new values",
        ),
        (&mat, 3 << 30, "", "which is the limit"),
        (b"PK\x03\x04", 3 << 30, "", "which is the limit"),
        (b"\x89HDF\r\n\x1a\n", 3 << 30, "", "which is the limit"),
        (
            b"[[1, 2], [3, 4]]",
            3 << 30,
            "--binary u8",
            "which is the limit",
        ),
        (&header("(3, 100000000)"), 1 << 29, "", "which is the limit"),
        // These are within the limits, and beyond the memory that there is.
        (&mat, 1 << 30, "", "out of memory"),
        (&header("(2, 100000000)"), 1 << 28, "", "out of memory"),
        (&array, array.len() as u64 + 12_000_000, "", "out of memory"),
    ] {
        let folder = Folder::new();
        folder.write("big", start);
        let file = std::fs::File::options()
            .write(true)
            .open(folder.path("big"));
        file.unwrap().set_len(length).unwrap();
        let line = format!("ulimit -v 160000 && exec \"$0\" convert big -o out.npy {options}");
        let mut shell = std::process::Command::new("sh");
        shell
            .args(["-c", &line, env!("CARGO_BIN_EXE_pufkit")])
            .current_dir(folder.path(""));
        finish(&mut shell).fails(2, cause);
    }
}

#[cfg(unix)]
#[test]
fn a_pipe_is_not_read_again_to_try_advice() {
    let folder = Folder::new();
    folder.write("lab.txt", wide(|_, row| row) + "done\n");
    let line = "cat lab.txt | \"$0\" convert - -o out.npy";
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", line, env!("CARGO_BIN_EXE_pufkit")]);
    finish(shell.current_dir(folder.path(""))).fails(2, "but not for a pipe");
    convert(&folder, &[]).fails(2, "--skip-last 1");
}
