//! Wide and long tables, orientation, labels from paths, and selections.

use crate::harness::*;
use proptest::prelude::*;
use pufkit_data::{Condition, Dataset, Device, NodesIn, Readouts, read, read_readout};

fn batch(devices: usize, readouts: usize, nodes: usize) -> Vec<f64> {
    (0..devices * readouts * nodes)
        .map(|at| count(at / (readouts * nodes), at / nodes % readouts, at % nodes))
        .collect()
}

fn long_rows() -> Vec<String> {
    let row = |at: usize| {
        let (device, readout, node) = (at / 36, at / 12 % 3, at % 12);
        format!(
            "ro{node},chip{device},{},{readout}\n",
            count(device, readout, node)
        )
    };
    (0..11 * 36).map(row).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 16, rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn the_rows_of_a_long_table_may_come_in_any_order(rows in Just(long_rows()).prop_shuffle()) {
        let dataset = parse(format!("Cell,Chip ID,Count (Hz),Run\n{}", rows.concat())).unwrap();
        prop_assert_eq!(dataset.shape().unwrap(), [11, 3, 12]);
        prop_assert_eq!(values(&dataset), batch(11, 3, 12));
    }
}

#[test]
fn every_layout_gives_the_same_batch() {
    let layouts = [
        "board,ro0,ro1\nA,10,50\nA,11,51\nB,30,20\nB,31,21\n",
        "board,ro1,ro0\nA,50,10\nA,51,11\nB,20,30\nB,21,31\n",
        "board,cell,run1,run2\nA,0,10,11\nA,1,50,51\nB,1,20,21\nB,0,30,31\n",
        "board,cell,0,1\nA,0,10,11\nA,1,50,51\nB,0,30,31\nB,1,20,21\n",
        "board,cell,count\nA,0,10\nA,0,11\nA,1,50\nA,1,51\nB,0,30\nb,1,20\nB,0,31\nB,01,21\n",
        "board,run,count\nA,1,10\nA,1,50\nA,2,11\nA,2,51\nB,1,30\nB,1,20\nB,2,31\nB,2,21\n",
        "cell,chip1,chip2\n0,10,30\n1,50,20\n0,11,31\n1,51,21\n",
        "chip1,10,50\nchip1,11,51\nchip2,30,20\nchip2,31,21\n",
    ];
    for layout in layouts {
        let dataset = parse(layout).unwrap_or_else(|error| panic!("{layout}{error}"));
        assert_eq!(dataset.shape().unwrap(), [2, 2, 2], "{layout}");
        assert_eq!(
            values(&dataset),
            [10.0, 50.0, 11.0, 51.0, 30.0, 20.0, 31.0, 21.0],
            "{layout}"
        );
    }
}

#[test]
fn unknown_columns_are_named_by_options() {
    let content = "Platine;Zelle;Grad;Wert\nP;1;25;10\nP;2;25;50\nP;1;85;9\nP;2;85;48\n";
    assert_refused(parse(content), &["'Wert'", "`value_columns"]);
    let dataset = parse_with(content, |options| {
        (
            options.device_column,
            options.node_column,
            options.condition_columns,
        ) = (text("platine"), text("2"), text("GRAD"));
    })
    .unwrap();
    assert_eq!(
        (conditions(&dataset), values(&dataset)),
        (vec!["Grad=25", "Grad=85"], vec![10.0, 50.0, 9.0, 48.0])
    );
    assert_refused(
        parse_with(content, |options| options.value_columns = text("count")),
        &["no column 'count'", "'Zelle'"],
    );
}

#[test]
fn long_tables_with_holes_or_doubles_are_refused() {
    assert_refused(
        parse("chip,cell,count\n1,0,5\n1,1,9\n2,0,7\n"),
        &["device 2", "no row for node 1"],
    );
    assert_refused(
        parse("cell,count\n0,5\n1,9\n1,7\n3,4\n"),
        &["line 4", "repeating node 1"],
    );
    assert_refused(
        parse("cell,run,count\n0,1,5\n1,1,9\n1,1,7\n"),
        &["line 4", "second time"],
    );
}

#[test]
fn rows_that_differ_in_a_setting_are_not_mixed() {
    let content = "board,command,ro0,ro1\n1,00,10,50\n1,80,14,58\n2,00,30,20\n2,80,36,23\n";
    let dataset = parse(content).unwrap();
    assert_eq!(conditions(&dataset), ["lab/command=00", "lab/command=80"]);
    assert_noted(dataset.notes(), "separate conditions");
    for filter in ["Command=0", "command!=80"] {
        let plain = parse_with(content, |options| options.filters = vec![filter.into()]).unwrap();
        assert_eq!(
            (plain.shape().unwrap(), values(&plain)),
            (vec![2, 1, 2], vec![10.0, 50.0, 30.0, 20.0])
        );
    }
    assert_eq!(
        parse_with(content, |options| options.ignore_columns = text("command"))
            .unwrap()
            .shape()
            .unwrap(),
        [2, 2, 2]
    );
    assert_refused(
        parse_with(content, |options| {
            options.filters = vec!["command=7".into()]
        }),
        &["`filters", "no row"],
    );

    // A column that goes with the device or with the node divides nothing.
    let described = "board,lot,cell,kind,count\n1,x,0,a,10\n1,x,1,b,50\n2,y,0,a,30\n2,y,1,b,20\n";
    assert_eq!(parse(described).unwrap().shape().unwrap(), [2, 1, 2]);
}

#[test]
fn orientation_comes_from_the_values_and_not_from_the_shape() {
    for (readouts, nodes) in [(5, 40), (40, 20), (30, 30)] {
        let spiked = |readout, node| {
            if (readout, node) == (2, 3) {
                4e6
            } else {
                count(0, readout, node)
            }
        };
        let expected: Vec<_> = (0..readouts * nodes)
            .map(|at| spiked(at / nodes, at % nodes))
            .collect();
        let forms = [
            (table(readouts, nodes, spiked), "each column as a node"),
            (
                table(nodes, readouts, |node, readout| spiked(readout, node)),
                "each row as a node",
            ),
        ];
        for (content, note) in forms {
            let dataset = parse(content).unwrap();
            assert_eq!(
                (dataset.nodes(), values(&dataset)),
                (nodes, expected.clone())
            );
            assert_noted(dataset.notes(), note);
        }
    }
}

#[test]
fn a_table_without_a_direction_needs_an_option_or_its_batch() {
    let devices_by_nodes = table(30, 20, |device, node| count(device * (node + 1), 0, node));
    assert_refused(parse(&devices_by_nodes), &["`nodes_in", "`axes"]);
    assert_eq!(
        parse_with(&devices_by_nodes, |options| options.nodes_in =
            Some(NodesIn::Rows))
        .unwrap()
        .shape()
        .unwrap(),
        [1, 20, 30]
    );
    assert_eq!(
        parse_with(&devices_by_nodes, |options| options.axes =
            text("device,node"))
        .unwrap()
        .shape()
        .unwrap(),
        [30, 1, 20]
    );

    let (_folder, paths) = folder(&[
        ("dead.csv", table(20, 5, |_, _| 7.0)),
        (
            "good.csv",
            table(20, 5, |node, readout| count(0, readout, node)),
        ),
    ]);
    assert_eq!(
        read(&paths, &Default::default()).unwrap().shape().unwrap(),
        [2, 5, 20]
    );
}

#[test]
fn a_readout_is_turned_by_its_length() {
    let (_folder, paths) = folder(&[
        ("row", "5,9,7\n"),
        ("column", "5\n9\n7\n"),
        ("flat", "4,4\n4,4\n4,4\n"),
        ("batch", "chip,a1,a2,a3\n1,1,8,3\n2,5,9,7\n"),
    ]);
    let read = |at: usize, nodes| {
        read_readout(&paths[at], nodes, &Default::default()).map(|(readouts, _)| readouts)
    };
    assert_eq!(read(0, 3).unwrap().values(), [5.0, 9.0, 7.0]);
    assert_eq!(read(1, 3).unwrap().values(), [5.0, 9.0, 7.0]);
    assert_eq!(
        (read(2, 3).unwrap().count(), read(2, 2).unwrap().count()),
        (2, 3)
    );
    assert_refused(read(0, 512), &["3 values", "512 are expected"]);
    assert_refused(read(2, 512), &["3 rows", "512 are expected"]);
    assert_refused(read(3, 3), &["'1', '2'", "`devices"]);
    let second = read_readout(&paths[3], 3, &with(|options| options.devices = text("2")))
        .unwrap()
        .0;
    assert_eq!(second.values(), [5.0, 9.0, 7.0]);
}

/// Reads files of one readout each, whose first value is the file's position.
fn by_paths(names: &[&str], template: Option<&str>) -> Result<Dataset, pufkit_data::Error> {
    let files: Vec<_> = names
        .iter()
        .enumerate()
        .map(|(at, &name)| (name, format!("{at},90\n")))
        .collect();
    read(
        &folder(&files).1,
        &with(|options| options.path_labels = template.map(Into::into)),
    )
}

fn files_in_order(dataset: &Dataset) -> Vec<f64> {
    values(dataset).into_iter().step_by(2).collect()
}

#[test]
fn paths_name_devices_conditions_and_runs() {
    let dataset = by_paths(&["chip10.csv", "chip2.csv"], None).unwrap();
    assert_eq!(
        (dataset.device_labels(), files_in_order(&dataset)),
        (vec!["chip2", "chip10"], vec![1.0, 0.0])
    );

    for names in [
        ["25C/a.csv", "-10C/a.csv", "25C/b.csv"],
        ["a_25C.csv", "a_-10C.csv", "b_25C.csv"],
        ["a/25C.csv", "a/-10C.csv", "b/25C.csv"],
    ] {
        let dataset = by_paths(&names, None).unwrap();
        assert_eq!(
            (conditions(&dataset), dataset.device_labels()),
            (vec!["25C", "-10C"], vec!["a", "b"])
        );
        assert_eq!(files_in_order(&dataset), [0.0, 2.0, 1.0]);
        assert_noted(dataset.notes(), "not all of the 2 devices");
        assert_refused(dataset.shape(), &["-10C", "device b", "`devices"]);
    }

    let dataset = by_paths(&["chip1_run10.csv", "chip1_run2.csv"], None).unwrap();
    assert_eq!(
        (dataset.shape().unwrap(), files_in_order(&dataset)),
        (vec![1, 2, 2], vec![1.0, 0.0])
    );
}

#[test]
fn doubtful_paths_need_a_template() {
    let names = ["room/chip1.csv", "hot/chip1.csv"];
    assert_refused(
        by_paths(&names, None),
        &["one device or two", "`path_labels"],
    );
    assert_refused(
        by_paths(&["chip1_room.csv", "chip1_hot.csv"], None),
        &["`path_labels"],
    );
    let dataset = by_paths(&names, Some("{condition}/chip{device}.csv")).unwrap();
    assert_eq!(
        (conditions(&dataset), dataset.device_labels()),
        (vec!["room", "hot"], vec!["1"])
    );
    assert_eq!(
        by_paths(&names, Some("{device}/{device}.*"))
            .unwrap()
            .device_labels(),
        ["hot/chip1", "room/chip1"]
    );
    assert_refused(
        by_paths(&names, Some("board{device}.csv")),
        &["does not match"],
    );
}

#[test]
fn files_with_a_device_column_are_conditions_or_parts_of_one() {
    let of = |chip| format!("chip,ro1,ro2\n{chip},5,9\n");
    let (_folder, paths) = folder(&[
        ("log_room.csv", of("1")),
        ("log_oven.csv", of("01")),
        ("log_more.csv", of("2")),
    ]);
    let dataset = read(&paths[..2], &Default::default()).unwrap();
    assert_eq!(
        (conditions(&dataset), dataset.device_labels()),
        (vec!["room", "oven"], vec!["1"])
    );
    assert_eq!(
        read(&paths[1..], &Default::default())
            .unwrap()
            .shape()
            .unwrap(),
        [2, 1, 2]
    );
    assert_refused(
        read(&[&paths[0], &paths[0]], &Default::default()),
        &["twice"],
    );
}

#[test]
fn the_files_of_a_batch_must_have_the_same_nodes() {
    let (folder, paths) = folder(&[
        ("a.csv", "x1,x2\n5,9\n"),
        ("b.csv", "x1,x3\n5,9\n"),
        ("c.csv", "5,9,7\n"),
        ("README.md", "notes"),
    ]);
    assert_refused(
        read(&paths[..2], &Default::default()),
        &["b.csv", "'x3'", "'x2'"],
    );
    assert_refused(
        read(&[folder.path()], &Default::default()),
        &["c.csv", "3 values", "2 are expected", "a.csv"],
    );
    assert_refused(
        read(&[folder.path().join("d.csv")], &Default::default()),
        &["d.csv"],
    );
}

#[test]
fn selections_keep_what_they_name() {
    let rows = (0..24).map(|at| {
        format!(
            "rev2_chip{},{},{at},99\n",
            [3, 10, 20][at / 8],
            ["-20", "20"][at / 4 % 2]
        )
    });
    let content = format!("chip,temp,ro1,ro2\n{}", rows.collect::<String>());
    let select = |devices, conditions, readouts| {
        parse_with(&content, |options| {
            (options.devices, options.conditions, options.readouts) =
                (text(devices), text(conditions), text(readouts))
        })
    };
    assert_eq!(
        files_in_order(&select("4-", "20", "2,4-").unwrap()),
        [13.0, 15.0, 21.0, 23.0]
    );
    assert_eq!(
        files_in_order(&select("REV2_CHIP3", "20,-20", "1").unwrap()),
        [4.0, 0.0]
    );
    assert_refused(select("4-9", "20", "1"), &["`devices", "'rev2_chip3'"]);
    assert_refused(select("3", "85", "1"), &["`conditions", "'temp=-20'"]);
    assert_refused(select("3", "20", "5-"), &["`readouts", "only 4 readouts"]);
    assert_refused(select("3", "20", "0-3"), &["`readouts"]);
}

#[test]
fn arrays_from_memory_are_checked() {
    assert_refused(Readouts::new(vec![1.0; 5], 2), &["5 values", "2 nodes"]);
    assert_refused(Readouts::new(vec![1.0], 0), &["0 nodes"]);
    assert_refused(
        Condition::from_array("hot", vec![1.0, 2.0, 3.0, f64::NAN], [2, 1, 2]),
        &["hot, device 2, readout 1, node 2"],
    );
    let device = |label, nodes| Device::new(label, Readouts::new(vec![1.0; nodes], nodes).unwrap());
    assert_refused(
        Dataset::new(vec![Condition::new(
            "room",
            vec![device("a", 2), device("a", 2)],
        )]),
        &["twice"],
    );
    assert_refused(
        Dataset::new(vec![Condition::new(
            "room",
            vec![device("a", 2), device("b", 3)],
        )]),
        &["3 values", "2 are"],
    );
    assert_refused(Dataset::new(Vec::new()), &["no device"]);
}

#[test]
fn a_dead_node_at_the_edge_is_kept_if_the_batch_the_profile_or_an_option_vouches_for_it() {
    let healthy = table(6, 32, |readout, node| count(0, readout, node));
    let dead = table(6, 32, |readout, node| {
        count(1, readout, node) * f64::from(node > 0)
    });
    assert_refused(parse(&dead), &["column 1", "`all_values"]);
    assert_eq!(
        parse_with(&dead, |options| options.all_values = true)
            .unwrap()
            .nodes(),
        32
    );
    let (_folder, paths) = folder(&[("chip1.csv", healthy), ("chip2.csv", dead)]);
    assert_eq!(
        pufkit_data::read(&paths, &Default::default())
            .unwrap()
            .nodes(),
        32
    );
    assert!(pufkit_data::read_readout(&paths[1], 32, &Default::default()).is_ok());
    assert_refused(
        pufkit_data::read_readout(&paths[1], 31, &Default::default()),
        &["`ignore_columns = 1`"],
    );
}

#[test]
fn a_noisy_node_at_the_edge_is_a_node() {
    let noisy = table(32, 40, |node, readout| match node {
        0 => count(1, 0, readout),
        _ => count(0, 0, node) + ((readout * readout + 3 * node * readout) % 7) as f64,
    });
    assert_eq!(parse(noisy).unwrap().nodes(), 32);
}

#[test]
fn a_clock_on_the_node_axis_of_a_batch_is_refused() {
    let mut all = batch(2, 6, 32);
    let file = |all: &[f64]| writers::npy("'<f8'", "(2, 6, 32)", &writers::doubles(all));
    assert!(parse(file(&all)).is_ok());
    (0..12).for_each(|readout| all[32 * readout] = 1.7e9 + readout as f64);
    assert_refused(parse(file(&all)), &["place 1 of the last axis counts"]);
}

#[test]
fn a_first_row_without_its_value_is_a_gap_and_no_header() {
    let table = "board,cell,count\nA,0,\nA,1,9\nA,2,7\nB,0,3\nB,1,4\nB,2,8\n";
    assert_refused(parse(table), &["line 2", "`drop_incomplete"]);
    let dataset = parse_with(table, |options| options.drop_incomplete = true).unwrap();
    assert_eq!(values(&dataset), [9.0, 7.0, 4.0, 8.0]);
    let titled = "Board,Date,Place\n17,1 May,lab\ncell,run,count\n0,1,5\n1,1,9\n2,1,7\n";
    assert_eq!(values(&parse(titled).unwrap()), [5.0, 9.0, 7.0]);
}

#[test]
fn a_node_that_one_file_lacks_is_dropped_from_all() {
    let (_folder, paths) = folder(&[
        ("chip1.csv", "ro1,ro2,ro3\n5,9,7\n"),
        ("chip2.csv", "ro1,ro3\n4,8\n"),
    ]);
    assert_refused(
        pufkit_data::read(&paths, &Default::default()),
        &["`drop_incomplete"],
    );
    let dataset =
        pufkit_data::read(&paths, &with(|options| options.drop_incomplete = true)).unwrap();
    assert_eq!(values(&dataset), [5.0, 7.0, 4.0, 8.0]);
    assert_noted(dataset.notes(), "1 incomplete node: 'ro2'");
}
