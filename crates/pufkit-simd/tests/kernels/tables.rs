use pufkit_simd::{Backend, Grid, LlrTable, Place, Quantiser, Tag};
use rand::RngExt;

use crate::cases::seeded;

#[test]
fn the_quantiser_equals_a_search() {
    let mut rng = seeded(1);
    let even: Vec<f32> = (0..63).map(|i| i as f32 / 10.0 - 3.0).collect();
    // Limits that crowd around zero overflow their bins.
    let crowded: Vec<f32> = (-200..200).map(|i| (i as f32 / 130.0).powi(5)).collect();
    for limits in [vec![0.0], even, crowded] {
        let tags: Vec<_> = (0..=limits.len())
            .map(|cell| Tag::new(cell as u8, cell as u16))
            .collect();
        let mut nodes: Vec<f32> = (0..5000)
            .map(|_| rng.random_range(-2.0f32..2.0).powi(5))
            .collect();
        nodes.extend(
            limits
                .iter()
                .flat_map(|limit| [limit.next_down(), *limit, limit.next_up()]),
        );
        let expected: Vec<_> = nodes
            .iter()
            .map(|x| tags[limits.iter().filter(|&limit| limit <= x).count()])
            .collect();
        for backend in Backend::available() {
            let mut found = vec![Tag::default(); nodes.len()];
            Quantiser::new(backend, &limits, &tags).quantise(&nodes, &mut found);
            assert_eq!(found, expected);
        }
    }
}

/// A straight line for each channel and column, which interpolation must reproduce.
fn line(channel: u16, column: usize, y: f32) -> f32 {
    (f32::from(channel) * 7.0 - 5.0) * column as f32 + (column as f32 - 20.0) * 3.0 * y
}

#[test]
fn look_ups_interpolate_the_right_entry() {
    const LEVELS: u32 = 6;
    let grid = Grid {
        start: -3.0,
        step: 0.25,
        knots: 25,
    };
    let mut rows = Vec::new();
    for (channel, knot) in (0..3).flat_map(|channel| (0..25).map(move |knot| (channel, knot))) {
        rows.extend(
            (0..64).map(|column| line(channel, column, -3.0 + 0.25 * knot as f32).round() as i16),
        );
    }
    let mut rng = seeded(2);
    let noisy: Vec<f32> = (0..608).map(|_| rng.random_range(-3.2..3.2)).collect();
    let tags: Vec<_> = (0..608)
        .map(|_| Tag::new(rng.random_range(0..64), rng.random_range(0..3)))
        .collect();
    let helper: Vec<u8> = (0..608).map(|_| rng.random_range(0..64)).collect();
    let decided: Vec<i16> = (0..608 * 256).map(|_| rng.random_range(0..64)).collect();
    let codewords: Vec<u64> = (0..19).map(|_| rng.random()).collect();
    let check = |found: i16, node: usize, level: u32, lower: u8, flip: u8| {
        let column = (1 << level) + usize::from(lower) % (1 << level);
        let exact = line(tags[node].channel(), column, noisy[node].clamp(-3.0, 3.0));
        let exact = if flip & 1 == 0 { exact } else { -exact };
        assert!(
            (f32::from(found) - exact).abs() < 1.2,
            "{found} for {exact} at level {level}"
        );
    };
    for backend in Backend::available() {
        let table = LlrTable::new(backend, LEVELS, grid, &rows);
        let (mut places, mut outside) = (vec![Place::default(); 608], Vec::new());
        table.locate(&noisy, &tags, &mut places, &mut outside);
        assert_eq!(
            outside,
            (0..608)
                .filter(|&i| noisy[i].abs() > 3.0)
                .collect::<Vec<_>>()
        );
        for level in 0..LEVELS {
            let mut llrs = vec![0; 608];
            table.look_up(level, &places, &tags, &mut llrs);
            (0..608).for_each(|i| check(llrs[i], i, level, tags[i].label(), 0));

            table.convert(level, &tags, &codewords, &mut llrs);
            let flip = |i: usize| tags[i].label() >> level ^ (codewords[i / 32] >> (i % 32)) as u8;
            (0..608).for_each(|i| check(llrs[i], i, level, tags[i].label(), flip(i)));

            for lanes in [8, 32, 256] {
                let (decided, mut llrs) = (&decided[..608 * lanes], vec![0; 608 * lanes]);
                table.look_up_paths(level, &places, &helper, decided, &mut llrs);
                for (i, (&llr, &bits)) in llrs.iter().zip(decided).enumerate() {
                    let helper = helper[i / lanes];
                    check(llr, i / lanes, level, bits as u8 ^ helper, helper >> level);
                }
            }
        }
    }
}
