use pufkit_coding::multistage::{self, Demapper, Memory, Multilevel};
use pufkit_coding::polar::{LLR_UNITS, Llr};
use pufkit_simd::{Backend, ListDecoder, Output};
use rand::RngExt;

use crate::cases::{Case, LENGTHS, noisy, seeded};

/// The LLR of each node, at index `2^level + lower bits`.
struct Rows(Vec<[i16; 8]>);

impl Demapper for Rows {
    type Node = [i16; 8];

    fn node(&self, index: usize) -> [i16; 8] {
        self.0[index]
    }

    fn llr(&self, node: [i16; 8], level: usize, lower: u8) -> f32 {
        node[(1 << level) + usize::from(lower)].nats()
    }
}

impl Rows {
    /// The all-zero word sent through noise. After a wrong lower bit the LLRs are weak.
    fn draw(length: usize, sigma: f32, rng: &mut impl RngExt) -> Self {
        let mut row = || {
            let llrs = noisy(&[0; 8], sigma, rng);
            std::array::from_fn(|i| {
                i16::from_nats(if i.is_power_of_two() {
                    llrs[i]
                } else {
                    llrs[i] / 3.0
                })
            })
        };
        Self((0..length).map(|_| row()).collect())
    }

    fn plain(&self, levels: &[Case], list: usize) -> Vec<Vec<u8>> {
        let length = self.0.len();
        let frozen: Vec<u8> = levels.iter().flat_map(|case| case.frozen.clone()).collect();
        let mut llrs = vec![0i16; Memory::<i16>::llr_len(length, list)];
        let mut bytes = vec![0; Memory::<i16>::byte_len(length, list)];
        let mut memory = Memory {
            llrs: &mut llrs,
            bytes: &mut bytes,
        };
        let mut words = Vec::new();
        let mut keep = |labels: &[u8], _: &mut [u8]| {
            words.push(labels.to_vec());
            None::<()>
        };
        let code = Multilevel::new(length, &frozen).unwrap();
        multistage::decode_long(code, self, &vec![0; length], list, &mut memory, &mut keep);
        words
    }

    fn fast(&self, levels: &[Case], decoder: &mut ListDecoder) {
        let lanes = decoder.lanes();
        for (level, case) in levels.iter().enumerate() {
            let (decided, llrs) = decoder.paths_mut();
            for (index, (llr, &bits)) in llrs.iter_mut().zip(decided).enumerate() {
                *llr = self.0[index / lanes][(1 << level) + bits as usize % (1 << level)];
            }
            decoder.decode_level(&case.fast());
        }
    }

    /// Decodes on every back end, which must all agree.
    fn fast_everywhere(&self, levels: &[Case], list: usize) -> Vec<Vec<u8>> {
        let mut results = Backend::available().into_iter().map(|backend| {
            let mut decoder = ListDecoder::new(backend, self.0.len(), list).unwrap();
            self.fast(levels, &mut decoder);
            decoder
                .paths()
                .into_iter()
                .map(|path| decoder.word(path).collect())
                .collect::<Vec<Vec<u8>>>()
        });
        let first = results.next().unwrap();
        assert!(results.all(|words| words == first), "back ends differ");
        first
    }
}

/// The share of the plain decoder's candidates that the fast one has too. Ties between metrics,
/// which the two break differently, keep it a little below 1.
fn agreement(levels: &[Vec<Case>], list: usize) -> f64 {
    let (mut rng, mut shared, mut total) = (seeded(list), 0, 0);
    for levels in levels {
        for _ in 0..4 {
            let rows = Rows::draw(levels[0].length, 0.7, &mut rng);
            let (plain, fast) = (rows.plain(levels, list), rows.fast_everywhere(levels, list));
            assert_eq!(plain.len(), fast.len());
            shared += plain.iter().filter(|word| fast.contains(word)).count();
            total += plain.len();
        }
    }
    shared as f64 / total as f64
}

#[test]
fn one_level_gives_the_plain_decoders_list() {
    let codes = LENGTHS[..9].iter().flat_map(|&length| Case::all_of(length));
    let codes: Vec<_> = codes.map(|case| vec![case]).collect();
    for list in [1, 2, 8, 13, 32, 50, 128] {
        let share = agreement(&codes, list);
        assert!(share > 0.97, "list {list}: {share}");
    }
}

#[test]
fn three_levels_give_the_plain_decoders_list() {
    let codes = [17, 64, 100, 333].map(|n| {
        [n / 8, n / 3, n * 2 / 3]
            .map(|k| Case::designed(n, k))
            .into()
    });
    for list in [4, 8, 32, 128, 200] {
        let share = agreement(&codes, list);
        assert!(share > 0.95, "list {list}: {share}");
    }
}

#[test]
fn the_longest_list_is_the_plain_decoders() {
    let codes = [[(37, 9), (37, 25)], [(90, 20), (90, 60)]];
    let codes = codes.map(|levels| levels.map(|(n, k)| Case::designed(n, k)).into());
    let share = agreement(&codes, 1024);
    assert!(share > 0.95, "{share}");
}

#[test]
fn a_full_list_ranks_all_words_by_likelihood() {
    ranks_all_words(5);
    ranks_all_words(8);
}

/// With two bits on the lower level and `upper` on the other.
fn ranks_all_words(upper: usize) {
    let levels = [Case::designed(11, 2), Case::designed(11, upper)];
    let rows = Rows::draw(11, 1.0, &mut seeded(5));
    let minus_ln_p = |word: &[u8]| -> f32 {
        let bit = |row, level: usize, label: u8| {
            let llr = rows.llr(row, level, label % (1 << level));
            (if label >> level & 1 == 0 { -llr } else { llr })
                .exp()
                .ln_1p()
        };
        rows.0
            .iter()
            .zip(word)
            .map(|(&row, &label)| bit(row, 0, label) + bit(row, 1, label))
            .sum()
    };
    for backend in Backend::available() {
        let mut decoder = ListDecoder::new(backend, 11, 4 << upper).unwrap();
        rows.fast(&levels, &mut decoder);
        let paths = decoder.paths();
        let word = |path| decoder.word(path).collect::<Vec<_>>();
        for message in 0..4 << upper {
            let bits: Vec<u8> = (0..2 + upper).map(|i| (message >> i & 1) as u8).collect();
            let (low, high) = (levels[0].encode(&bits[..2]), levels[1].encode(&bits[2..]));
            let labels: Vec<_> = low
                .iter()
                .zip(high)
                .map(|(low, high)| low | high << 1)
                .collect();
            assert!(decoder.contains(&labels));
        }
        for &path in &paths {
            let exact = minus_ln_p(&word(path)) - minus_ln_p(&word(paths[0]));
            let found = (path.metric - paths[0].metric) as f32 / LLR_UNITS;
            // Each of 11 terms is rounded to a unit.
            assert!(
                (found - exact).abs() < 11.0 / LLR_UNITS,
                "{found} for {exact}"
            );
        }
    }
}

#[test]
fn the_margin_is_negative_exactly_if_the_word_is_lost() {
    let levels = [Case::designed(100, 30), Case::designed(100, 60)];
    let mut rng = seeded(7);
    for list in [1, 8, 20, 128, 129] {
        let mut decoder = ListDecoder::new(Backend::available()[0], 100, list).unwrap();
        let mut lost = 0;
        for _ in 0..200 {
            let rows = Rows::draw(100, 0.95, &mut rng);
            decoder.reset();
            rows.fast(&levels, &mut decoder);
            let kept = decoder.contains(&[0; 100]);
            decoder.reset_watching_zero();
            rows.fast(&levels, &mut decoder);
            assert_eq!(decoder.margin().unwrap() > 0.0, kept);
            lost += usize::from(!kept);
        }
        assert!(
            (5..195).contains(&lost),
            "list {list} lost {lost}: both outcomes must occur"
        );
    }
}

/// With nothing frozen the rivals are the subsets of positions, each at the sum of its LLRs.
#[test]
fn the_margin_is_the_distance_to_the_best_pruned_rival() {
    let code = Case::designed(4, 4).fast();
    for (list, rival) in [(1, 100), (2, 250), (3, 350), (4, 600), (8, 1500)] {
        let mut decoder = ListDecoder::new(Backend::available()[0], 4, list).unwrap();
        decoder.reset_watching_zero();
        for (row, llr) in decoder
            .paths_mut()
            .1
            .chunks_mut(8)
            .zip([600, 100, 1500, 250])
        {
            row.fill(llr);
        }
        decoder.decode_level(&code);
        assert_eq!(decoder.margin(), Some((rival as f32 + 0.5) / LLR_UNITS));
    }
}

/// Subsets of LLRs that are powers of two cost each whole number once, so the L-th rival costs L.
#[test]
fn the_margin_of_a_long_list_is_that_of_its_last_rival() {
    let llrs = [32, 1, 1024, 8, 256, 2, 64, 512, 4, 128, 16];
    for list in [128, 129, 700, 1024] {
        let mut decoder = ListDecoder::new(Backend::available()[0], 11, list).unwrap();
        let lanes = decoder.lanes();
        decoder.reset_watching_zero();
        for (row, llr) in decoder.paths_mut().1.chunks_mut(lanes).zip(llrs) {
            row.fill(llr);
        }
        decoder.decode_level(&Case::designed(11, 11).fast());
        assert_eq!(decoder.margin(), Some((list as f32 + 0.5) / LLR_UNITS));
    }
}

#[test]
fn long_codes_and_wild_llrs_still_give_codewords() {
    let mut rng = seeded(9);
    let case = Case::new(20_000, |input| input < 19_000 || input % 7 == 0);
    let message = case.random_message(&mut rng);
    let clean = case
        .encode(&message)
        .into_iter()
        .map(|bit| [i16::MAX, i16::MIN][usize::from(bit)]);
    let llrs: Vec<i16> = clean.chain((0..20_000).map(|_| rng.random())).collect();
    let mut decoder = ListDecoder::new(Backend::available()[0], 20_000, 8).unwrap();
    let (mut messages, mut words) = (vec![0; 2 * message.len()], vec![0; 40_000]);
    decoder
        .decode_words(&case.fast(), &llrs, Output::Message, &mut messages)
        .unwrap();
    decoder
        .decode_words(&case.fast(), &llrs, Output::Codeword, &mut words)
        .unwrap();
    assert_eq!(messages[..message.len()], message);
    assert_eq!(words[20_000..], case.encode(&messages[message.len()..]));
}
