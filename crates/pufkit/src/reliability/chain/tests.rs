//! The vector chain against the plain one, on every kind of source and noise.

use std::ops::ControlFlow;

use pufkit_coding::channel::{Channel, Metric, Seen};
use pufkit_coding::noise::Noise;
use pufkit_coding::polar::{LLR_UNITS, Llr};
use pufkit_coding::regions::Labelling;
use pufkit_coding::source::Source;
use pufkit_simd::{Backend, BatchDecoder, PolarCode, Random, Sampler, Tag};

use super::Chain;
use super::tables::{Located, Tables};
use crate::design::Ranking;
use crate::numerics::binomial_interval;
use crate::reliability::{BATCH, Job, JobOptions, Point, Simulator, Tally};
use crate::scheme::{Coding, Labels};
use crate::{DesignOptions, HelperScheme, Profile, Regions, Snr};

const NODES: usize = 45;
type Change = fn(&mut Channel<Vec<f32>>);

const MODELS: [(&str, Change); 4] = [
    ("the paper's", |_| {}),
    ("centroids and Gray labels", |channel| {
        (channel.metric, channel.regions.labelling) = (Metric::Centroid, Labelling::Gray);
    }),
    ("uneven noise", uneven_noise),
    ("piecewise source", |channel| {
        uneven_noise(channel);
        channel.regions.source = Source::Piecewise {
            low: -2.4,
            high: 3.5,
        };
    }),
];

fn uneven_noise(channel: &mut Channel<Vec<f32>>) {
    channel.noise = Noise {
        sigma: channel.noise.sigma,
        part_weights: vec![0.85, 0.13, 0.02],
        part_scales: vec![0.7, 1.4, 3.0],
        node_scales: (0..NODES).map(|node| [0.6, 1.3, 1.0][node % 3]).collect(),
        region_scales: vec![1.5, 1.2, 1.0, 0.8, 0.7, 0.8, 0.9, 1.0],
    };
}

fn snr(db: f64) -> Snr {
    Snr::from_db(db).unwrap()
}

fn profile(change: Change, list: usize) -> Profile {
    let options = DesignOptions {
        bits: Some(72),
        regions: Some(8),
        subregions: Some(3),
        ..Default::default()
    };
    let mut spec = crate::design(snr(13.0), NODES, &options)
        .unwrap()
        .profile
        .spec()
        .clone();
    // Named in the options, the list would have its failure rate estimated, which takes long.
    spec.list = list;
    change(&mut spec.channel);
    let frozen = Ranking::new(&spec.channel, NODES).frozen(72);
    spec.coding = Coding::Multilevel {
        helper_scheme: HelperScheme::Syndrome,
        frozen,
    };
    Profile::new(spec).unwrap()
}

fn count(simulator: &Simulator, profile: &Profile, db: f64, words: u64) -> Point {
    let options = JobOptions {
        words: Some(words),
        errors: None,
        seed: 1,
        integer: false,
    };
    let mut tally = Tally::new(Job::new(profile, snr(db), &options).unwrap());
    simulator
        .run(&mut tally, Some(1), |_| ControlFlow::Continue(()))
        .unwrap();
    tally.point()
}

/// An SNR at which a good quarter of the words fail, so that few words make a sharp test.
fn testing_snr(simulator: &Simulator, profile: &Profile) -> f64 {
    let mut falling = (0..40).map(|step| 15.0 - 0.5 * f64::from(step));
    falling
        .find(|&db| count(simulator, profile, db, 500).wer > 0.25)
        .unwrap()
}

/// Asserts that two counts are within 3.5 deviations of one rate, and able to show otherwise.
#[track_caller]
fn assert_same_rate(what: &str, (errors, words): (u64, u64), other: &Point) {
    let pooled = (errors + other.errors) as f64 / (words + other.words) as f64;
    let deviation =
        (pooled * (1.0 - pooled) * (1.0 / words as f64 + 1.0 / other.words as f64)).sqrt();
    let rate = errors as f64 / words as f64;
    assert!(
        deviation < 0.05 * pooled.min(1.0 - pooled),
        "{what}: {rate} is too extreme to compare"
    );
    assert!(
        (rate - other.wer).abs() < 3.5 * deviation,
        "{what}: {rate} for {}",
        other.wer
    );
}

/// A batch of devices: their tags, their nodes, and those under noise.
fn draw(sampler: &Sampler, random: &mut Random, sigma: f32) -> (Vec<Tag>, Vec<f32>, Vec<f32>) {
    let (mut tags, mut values) = (
        vec![Tag::default(); BATCH * NODES],
        vec![0.0; BATCH * NODES],
    );
    sampler.enrol(random, &mut values, &mut tags);
    let mut noisy = values.clone();
    sampler.perturb(random, sigma, &tags, &mut noisy);
    (tags, values, noisy)
}

fn multistage(channel: &Channel<Vec<f32>>, seen: Seen, level: usize, lower: u8) -> f32 {
    channel.llr(seen, level, (1 << level) - 1, lower)
}

fn best_backend() -> Backend {
    Backend::available()[0]
}

#[test]
#[ignore = "slow"]
fn the_fast_chain_has_the_plain_chains_error_rate() {
    for (name, change) in MODELS {
        for (list, words) in [(1, 6000), (12, 2500)] {
            let profile = profile(change, list);
            let simulator = Simulator::new(&profile).unwrap();
            let db = testing_snr(&simulator, &profile);
            let plain = count(&Simulator::plain(&profile).unwrap(), &profile, db, words);
            let fast = count(&simulator, &profile, db, 20_000);
            assert_same_rate(
                &format!("{name}, list {list}"),
                (plain.errors, plain.words),
                &fast,
            );
        }
    }
}

#[test]
#[ignore = "slow"]
fn every_back_end_gives_the_same_counts() {
    for (name, change) in MODELS {
        let profile = profile(change, 40);
        let errors = |backend| {
            count(
                &Simulator::on(&profile, backend).unwrap(),
                &profile,
                8.0,
                400,
            )
            .errors
        };
        let all: Vec<_> = Backend::available().into_iter().map(errors).collect();
        assert!(
            all[0] > 10 && all.iter().all(|&errors| errors == all[0]),
            "{name}: {all:?}"
        );
    }
}

#[test]
fn sampled_nodes_follow_the_source_and_the_noise_model() {
    for (name, change) in MODELS {
        let channel = profile(change, 1).spec().channel.clone();
        let (regions, noise) = (&channel.regions, &channel.noise);
        let (sampler, mut random) = (
            Sampler::new(best_backend(), &channel, NODES),
            Random::new(best_backend(), &[1]),
        );
        // Counts of the cells, and of the noise beyond 1, 2 and 3 of its node's and region's scale.
        let (mut cells, mut beyond, mut total) = (vec![0; regions.cells()], [0; 3], 0);
        for _ in 0..200 {
            let (tags, values, noisy) = draw(&sampler, &mut random, 0.5);
            for (index, (&value, noisy)) in values.iter().zip(noisy).enumerate() {
                let (node, cell) = (index / BATCH, regions.cell_of(value));
                // Rounding may put a value of a flat cell on its upper limit.
                assert!(tags[index] == sampler.tag(node, cell) || value == regions.ends(cell).0);
                let scale =
                    |scales: &[f32], index: usize| scales.get(index).copied().unwrap_or(1.0);
                let scale =
                    0.5 * scale(&noise.node_scales, node) * scale(&noise.region_scales, cell / 3);
                (0..3).for_each(|limit| {
                    beyond[limit] += u64::from((noisy - value).abs() > scale * (limit + 1) as f32)
                });
                cells[cell] += 1;
                total += 1;
            }
        }
        let tail = |limit: usize| -> f64 {
            let parts = noise.parts().map(|(weight, scale)| {
                weight * libm::erfcf((limit + 1) as f32 / scale / 2f32.sqrt())
            });
            parts.sum::<f32>().into()
        };
        let expected = cells
            .into_iter()
            .map(|count| (count, 1.0 / 24.0))
            .chain((0..3).map(|limit| (beyond[limit], tail(limit))));
        for (count, probability) in expected {
            // Twice the reach of a 95 % interval is about four deviations.
            let [low, high] = binomial_interval(count, total);
            assert!(
                (count as f64 / total as f64 - probability).abs() < high - low,
                "{name}: {count} of {total} for {probability}"
            );
        }
    }
}

/// Compares the tables with the demapper, on nodes under noise of this `sigma`.
fn check_tables(name: &str, channel: &Channel<Vec<f32>>, sigma: f32) {
    let sampler = Sampler::new(best_backend(), channel, NODES);
    let tables = Tables::new(
        best_backend(),
        channel,
        Labels::multilevel(&channel.regions),
        &sampler,
    );
    let (tags, values, noisy) = draw(&sampler, &mut Random::new(best_backend(), &[2]), sigma);
    let mut located = Located::default();
    tables.locate(&noisy, &tags, &mut located);
    let helper: Vec<_> = (0..tags.len())
        .map(|index| (index * 37 % channel.regions.count) as u8)
        .collect();
    let decided: Vec<_> = (0..8 * tags.len())
        .map(|index| (index % channel.regions.count) as i16)
        .collect();
    for level in 0..channel.regions.levels() {
        let (mut llrs, mut path_llrs) = (vec![0; tags.len()], vec![0; decided.len()]);
        tables.look_up(level, &located, &tags, &mut llrs);
        tables.look_up_paths(level, &located, &helper, (&decided, &mut path_llrs));
        let check = |found: i16, index: usize, label: u8, flip: u8| {
            let subregion = channel.regions.cell_of(values[index]) % channel.regions.subregions;
            let seen = Seen {
                node: index / BATCH,
                value: noisy[index],
                subregion,
            };
            // Beyond this a bit is certain, and interpolation meets the saturation of 16 bits.
            let capped = |nats: f32| nats.clamp(-100.0, 100.0);
            let at = |value| {
                capped(multistage(
                    channel,
                    Seen { value, ..seen },
                    level,
                    label % (1 << level),
                ))
            };
            let exact = at(seen.value);
            let error = (capped(found.nats()) - if flip & 1 == 0 { exact } else { -exact }).abs();
            // Rounding and bending, the loss at a peak, and the resolution of a place in the table.
            let allowed = 3.0 / LLR_UNITS
                + 0.02 * exact.abs()
                + (at(seen.value + channel.noise.sigma / 512.0) - exact).abs();
            assert!(
                error <= allowed,
                "{name}, level {level} at {}: {} for {exact}",
                seen.value,
                found.nats()
            );
        };
        (0..tags.len()).for_each(|index| check(llrs[index], index, tags[index].label(), 0));
        for (lane, (&llr, &bits)) in path_llrs.iter().zip(&decided).enumerate() {
            check(
                llr,
                lane / 8,
                bits as u8 ^ helper[lane / 8],
                helper[lane / 8] >> level,
            );
        }
    }
}

#[test]
#[ignore = "slow"]
fn tables_hold_the_demappers_llrs_on_and_off_their_grid() {
    for (name, change) in MODELS {
        let channel = profile(change, 1).spec().channel.clone();
        check_tables(name, &channel, channel.noise.sigma);
        // This noise throws a tenth of the nodes off the grid.
        check_tables(name, &channel, 3.0);
    }
}

#[test]
fn tables_stay_right_at_high_snr() {
    // At 80 dB the grid can cover only part of the source.
    for (regions, db) in [(64, 30.0), (8, 60.0), (4, 80.0)] {
        let channel = Regions::uniform(regions, 1).unwrap().channel(snr(db));
        check_tables(&format!("{db} dB"), &channel, channel.noise.sigma);
    }
}

/// On the same devices and noise, a far smaller difference shows than between two runs.
#[test]
#[ignore = "slow"]
fn tables_lose_the_same_words_as_the_demapper() {
    let profile = profile(|_| {}, 1);
    let (channel, core) = (&profile.spec().channel, profile.core());
    let (sampler, mut random) = (
        Sampler::new(best_backend(), channel, NODES),
        Random::new(best_backend(), &[4]),
    );
    let tables = Tables::new(
        best_backend(),
        channel,
        Labels::multilevel(&channel.regions),
        &sampler,
    );
    let (mut decoder, mut located) = (BatchDecoder::new(best_backend(), NODES), Located::default());
    let (mut errors, mut differing) = (0, 0);
    for _ in 0..400 {
        let (tags, _, noisy) = draw(&sampler, &mut random, snr(11.0).sigma() as f32);
        tables.locate(&noisy, &tags, &mut located);
        let mut lost = [0u64; 2];
        for (level, code) in core.description().code().unwrap().levels().enumerate() {
            let code = PolarCode::new(NODES, |input| code.is_frozen(input)).unwrap();
            let (mut tabulated, mut exact) = (vec![0; tags.len()], Vec::new());
            tables.look_up(level, &located, &tags, &mut tabulated);
            for (index, (tag, &value)) in tags.iter().zip(&noisy).enumerate() {
                let seen = Seen {
                    node: index / BATCH,
                    value,
                    subregion: tag.channel().into(),
                };
                exact.push(i16::from_nats(multistage(
                    channel,
                    seen,
                    level,
                    tag.label() % (1 << level),
                )));
            }
            for (lost, llrs) in lost.iter_mut().zip([exact, tabulated]) {
                decoder.llrs_mut().copy_from_slice(&llrs);
                tables.convert(level, &tags, &[0; NODES], decoder.llrs_mut());
                *lost |= decoder.decode(&code).iter().fold(0, |any, bits| any | bits);
            }
        }
        errors += lost[0].count_ones();
        differing += (lost[0] ^ lost[1]).count_ones();
    }
    println!("{differing} words differ, and {errors} are lost");
    assert!(errors > 500 && differing < errors / 50);
}

#[test]
fn negative_margins_are_as_frequent_as_errors() {
    for list in [1, 8] {
        let profile = profile(uneven_noise, list);
        let simulator = Simulator::new(&profile).unwrap();
        let db = testing_snr(&simulator, &profile);
        let (channel, chain) = (
            &profile.spec().channel,
            Chain::new(&profile, best_backend()),
        );
        let (sampler, mut random) = (
            Sampler::new(best_backend(), channel, NODES),
            Random::new(best_backend(), &[3]),
        );
        let (mut prober, mut lost) = (chain.prober(list), 0);
        for _ in 0..300 {
            let (_, values, noisy) = draw(&sampler, &mut random, snr(db).sigma() as f32);
            for word in 0..BATCH {
                let of_word = |all: &[f32]| {
                    all.iter()
                        .skip(word)
                        .step_by(BATCH)
                        .copied()
                        .collect::<Vec<_>>()
                };
                let cells: Vec<_> = of_word(&values)
                    .iter()
                    .map(|&value| channel.regions.cell_of(value) as u16)
                    .collect();
                lost += u64::from(prober.margin(&cells, &of_word(&noisy)) < 0.0);
            }
        }
        let counted = count(&simulator, &profile, db, 20_000);
        assert_same_rate(
            &format!("list {list}"),
            (lost, 300 * BATCH as u64),
            &counted,
        );
    }
}
