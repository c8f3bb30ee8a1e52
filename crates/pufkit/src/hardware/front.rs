//! From counts to readings, as in `pufkit_front.v` and the modules below it.

use std::f64::consts::PI;

use pufkit_coding::Table;
use pufkit_core::host::mixing::WEIGHT_POINT;
use pufkit_core::host::{Conditioning, Scaling, Spikes, Transform};
use pufkit_data::Opt::HARDWARE;

use super::Demapper;

type Recipe = Conditioning<Vec<f32>>;

/// A value has 24 bits, of which so many are binary places once it is normalised.
const PLACES: i32 = 12;
const VALUE_BITS: u32 = 24;
/// The binary places of a mixer's weight and of the normaliser's factor.
const WEIGHT_PLACES: u32 = 14;
/// The normaliser first finds the offset alone, in so many passes, and then the gain with it.
const OFFSET_PASSES: u32 = 3;
const PASSES: u32 = 12;
/// Those passes reach a gain that lies this factor from the middle of the profile's range.
const MOST_GAIN_FACTOR: f64 = 5.0;
/// The standardiser's 16 bits hold each node's common part, and so many of its own deviations, or the
/// whole range of the readings if that is wider.
const REACH: f32 = 6.0;
/// Two values vote for one centre if their difference fits in so many bits.
const AGREEING_BITS: u32 = 21;
/// Counts that differ by less than this are too coarse to be whole numbers.
const LEAST_SPREAD: f64 = 2.0;

/// One sum of weighted values for each output.
#[derive(Clone, Debug)]
pub(crate) struct Mixer {
    pub(crate) inputs: usize,
    /// The values in a sum, and how far they lie apart.
    pub(crate) terms: usize,
    pub(crate) stride: usize,
    /// For each output, where its values and its weights start.
    pub(crate) starts: Vec<(usize, usize)>,
    pub(crate) weights: Vec<i64>,
}

/// The parameters and memories of the conditioning.
#[derive(Clone, Debug)]
pub(crate) struct Front {
    /// If a value is a reciprocal, it is 2 to this power over the count.
    pub(crate) dividend_bits: Option<u32>,
    /// A value is shifted this far to the left.
    pub(crate) shift: i32,
    /// Up to two.
    pub(crate) mixers: Vec<Mixer>,
    pub(crate) ignores_spikes: bool,
    /// The standardiser drops so many binary places of a value.
    pub(crate) narrow_shift: i32,
    /// The range within which a narrowed value is held.
    pub(crate) least: i64,
    pub(crate) most: i64,
    /// For each node, what all devices have in common, and the factor that makes a reading of the rest.
    pub(crate) standards: Vec<(i64, i64)>,
    pub(crate) scale_places: u32,
    /// The reading of a node of 0, with the same places.
    pub(crate) zero: i64,
    highest_reading: i64,
    /// The deviation that rounding is expected to add to a node.
    pub(super) rounding: f64,
}

/// The values between the stages.
pub(crate) struct Stages {
    pub(crate) centred: Vec<i64>,
    pub(crate) mixed: Vec<i64>,
    pub(crate) normalised: Vec<i64>,
    /// The readings before they are rounded down and held within their range.
    pub(crate) exact: Vec<f64>,
    pub(crate) readings: Vec<i32>,
}

/// A step of `recipe` that the core lacks.
pub(crate) fn missing_step(recipe: &Recipe) -> Option<&'static str> {
    let mixing = &recipe.mixing;
    let is_own_sum = |index: usize| {
        let own = (index < mixing.sums).then_some((index, 1 << WEIGHT_POINT));
        mixing.terms(index).eq(own)
    };
    let is_plain = mixing.is_none() || mixing.width > 0 && (0..recipe.raw_values).all(is_own_sum);
    [
        (recipe.transform == Transform::Log, "logarithms"),
        (!recipe.drift.is_empty(), "a drift to remove"),
        (
            !is_plain,
            "a table of challenges, or skipped values under a cosine transform",
        ),
        (
            matches!(recipe.scaling, Scaling::Fixed { .. }),
            "a fixed offset and gain, as ideal nodes have",
        ),
    ]
    .into_iter()
    .find_map(|(is_missing, name)| is_missing.then_some(name))
}

fn saturated(value: i64, bits: u32) -> i64 {
    value.clamp(-1 << (bits - 1), (1 << (bits - 1)) - 1)
}

fn rounded(value: impl Into<f64>, places: i32) -> i64 {
    libm::ldexp(value.into(), places).round() as i64
}

/// The rows of the orthonormal DCT-II of this `length`, one after another.
fn cosines(length: usize) -> Vec<i64> {
    let weight = |at: usize| {
        let (frequency, place, length) =
            ((at / length) as f64, (at % length) as f64, length as f64);
        let size = (if frequency == 0.0 { 1.0 } else { 2.0 } / length).sqrt();
        rounded(
            size * libm::cos(PI * frequency * (place + 0.5) / length),
            WEIGHT_PLACES as i32,
        )
    };
    (0..length * length).map(weight).collect()
}

fn mixers(recipe: &Recipe) -> Vec<Mixer> {
    let (nodes, width, one) = (0..recipe.nodes(), recipe.mixing.width, 1 << WEIGHT_PLACES);
    if let Some(height) = recipe.mixing.sums.checked_div(width) {
        let rows = Mixer {
            inputs: recipe.raw_values,
            terms: width,
            stride: 1,
            starts: (0..width * height)
                .map(|at| (at - at % width, at % width * width))
                .collect(),
            weights: cosines(width),
        };
        let places = nodes.map(|node| recipe.place(node));
        let columns = Mixer {
            inputs: width * height,
            terms: height,
            stride: width,
            starts: places.map(|at| (at % width, at / width * height)).collect(),
            weights: cosines(height),
        };
        return vec![rows, columns];
    }
    let weights = match recipe.pair_stride {
        0 if recipe.kept.is_empty() => return Vec::new(),
        0 => vec![one],
        _ => vec![one, -one],
    };
    let firsts = nodes.filter_map(|node| recipe.operands(node).next());
    vec![Mixer {
        inputs: recipe.raw_values,
        terms: weights.len(),
        stride: recipe.pair_stride,
        starts: firsts.map(|first| (first, 0)).collect(),
        weights,
    }]
}

impl Mixer {
    fn mix(&self, values: &[i64]) -> Vec<i64> {
        let sum = |&(value, weight): &(usize, usize)| {
            let terms = (0..self.terms)
                .map(|term| values[value + term * self.stride] * self.weights[weight + term]);
            saturated(terms.sum::<i64>() >> WEIGHT_PLACES, VALUE_BITS)
        };
        self.starts.iter().map(sum).collect()
    }
}

impl Front {
    /// The conditioning of `recipe`, which ends in the readings of `demapper`; or why the core cannot run it.
    pub(super) fn new(recipe: &Recipe, demapper: &Demapper) -> Result<Self, String> {
        let (None, Scaling::PerReadout { min_gain, max_gain }) =
            (missing_step(recipe), recipe.scaling)
        else {
            let step = missing_step(recipe).unwrap_or_default();
            return Err(format!(
                "the core does not take {step}; design from measured counts with {HARDWARE}"
            ));
        };
        let gain = (min_gain * max_gain).sqrt();
        if max_gain > MOST_GAIN_FACTOR * gain {
            return Err(format!(
                "it admits readouts whose spreads differ {:.0} times, which is more than was measured, and the core follows {} times; leave out the devices or conditions whose counts spread least or most",
                max_gain / min_gain,
                MOST_GAIN_FACTOR * MOST_GAIN_FACTOR
            ));
        }
        let shift = PLACES - gain.log2().round() as i32;
        let is_reciprocal = recipe.transform == Transform::Reciprocal;
        let is_in_range = match is_reciprocal {
            true => (PLACES + 2..VALUE_BITS as i32 + 31).contains(&shift),
            false => gain >= LEAST_SPREAD && shift > PLACES - 30,
        };
        if !is_in_range {
            return Err(format!(
                "its raw values are no whole counts of 32 bits; design with {HARDWARE} from the counts that the core will get"
            ));
        }

        let each = || 0..recipe.nodes();
        let factor = |node| f64::from(recipe.scales.at_or(node, 1.0) * demapper.unit);
        let largest = each().map(|node| factor(node).abs()).fold(0.0, f64::max);
        let highest = demapper.lowest + demapper.highest_reading as f32 / demapper.unit;
        let own = REACH.max(highest).max(-demapper.lowest);
        let reach = |node| {
            recipe.common.at_or(node, 0.0).abs() + own / recipe.scales.at_or(node, 1.0).abs()
        };
        let whole_bits = each().map(reach).fold(1.0, f32::max).log2().ceil() as i32;
        let narrow = (15 - whole_bits).clamp(PLACES / 2, PLACES);
        // The largest factor has 15 bits.
        let places = 14 - largest.log2().floor() as i32;
        if !(1..=30).contains(&(narrow + places)) {
            return Err("the scales of its nodes are beyond the range of the core".into());
        }
        let standard = |node| {
            let common = rounded(recipe.common.at_or(node, 0.0), narrow);
            (
                saturated(common, 16),
                saturated(rounded(factor(node), places), 16),
            )
        };
        let [least, most] = recipe.saturation.map(|end| match end.width > 0.0 {
            true => saturated(rounded(end.limit + 0.5 * end.width, narrow), 16),
            false => i16::MAX.into(),
        });
        // The passes that scale add up to about one last place, and narrowing rounds down.
        let step = |places: i32| libm::ldexp(1.0, -places);
        let dropped = (step(narrow) - step(PLACES)) / 3f64.sqrt();
        let scales = each().map(|node| f64::from(recipe.scales.at_or(node, 1.0)).powi(2));
        let scale = (scales.sum::<f64>() / recipe.nodes() as f64).sqrt();
        Ok(Self {
            rounding: scale * step(PLACES).hypot(dropped),
            dividend_bits: is_reciprocal.then_some(shift as u32),
            shift: if is_reciprocal { 0 } else { shift },
            mixers: mixers(recipe),
            ignores_spikes: recipe.spikes != Spikes::Clipped,
            narrow_shift: PLACES - narrow,
            least: saturated(-least, 16),
            most,
            standards: each().map(standard).collect(),
            scale_places: (narrow + places) as u32,
            zero: rounded(-demapper.lowest * demapper.unit, narrow + places),
            highest_reading: demapper.highest_reading.into(),
        })
    }

    /// All stages for one readout of `counts`.
    pub(crate) fn stages(&self, counts: &[u32]) -> Stages {
        let centred = self.centred(counts);
        let mixed = (self.mixers.iter()).fold(centred.clone(), |values, mixer| mixer.mix(&values));
        let normalised = self.normalised(mixed.clone());
        let scaled = normalised
            .iter()
            .zip(&self.standards)
            .map(|(value, (common, scale))| {
                let narrowed = (value >> self.narrow_shift).max(self.least).min(self.most);
                saturated(narrowed - common, 16) * scale + self.zero
            });
        let exact = |scaled| libm::ldexp(scaled as f64, -(self.scale_places as i32));
        let reading =
            |scaled: i64| (scaled >> self.scale_places).clamp(0, self.highest_reading) as i32;
        Stages {
            exact: scaled.clone().map(exact).collect(),
            readings: scaled.map(reading).collect(),
            centred,
            mixed,
            normalised,
        }
    }

    /// Each value less the winner of a majority vote, in the units of the profile's usual gain.
    fn centred(&self, counts: &[u32]) -> Vec<i64> {
        let value = |count: u32| match self.dividend_bits {
            Some(bits) => {
                let most = (1 << (bits + 1).min(VALUE_BITS - 1)) - 1;
                (1u64 << bits)
                    .checked_div(count.into())
                    .unwrap_or(most)
                    .min(most) as u32
            }
            None => count,
        };
        let centred = |count: u32, centre: u32| {
            let difference = i64::from(value(count).wrapping_sub(value(centre)) as i32);
            saturated(
                difference << self.shift.max(0) >> (-self.shift).max(0),
                VALUE_BITS,
            )
        };
        let (centre, _) = counts.iter().fold((0, 0), |(centre, votes), &count| {
            let own = centred(count, centre);
            match votes {
                0 => (count, 1),
                _ if own == saturated(own, AGREEING_BITS) => (centre, votes + 1),
                _ => (centre, votes - 1),
            }
        });
        Vec::from_iter(counts.iter().map(|&count| centred(count, centre)))
    }

    /// Moves and scales the `values` until, held within ±3, they have the mean 0 and the mean square 1.
    fn normalised(&self, mut values: Vec<i64>) -> Vec<i64> {
        const ONE: i64 = 1 << WEIGHT_PLACES;
        // Five bits of 1/n do, since the next pass corrects what this one misses.
        let places = values.len().next_power_of_two().ilog2() + 4;
        let share = ((2 << places) / values.len() as i64 + 1) / 2;
        for pass in 0..PASSES {
            let limit = (3 << PLACES) << (3 * OFFSET_PASSES.saturating_sub(pass));
            let (mut sum, mut shortfall) = (0, 0);
            for &value in &values {
                let mut held = value.clamp(-limit, limit);
                if self.ignores_spikes && pass >= OFFSET_PASSES {
                    held -= (value - held).clamp(-limit, limit);
                }
                sum += held;
                shortfall += ONE - ((held * held) >> (2 * PLACES as u32 - WEIGHT_PLACES));
            }
            let mean = (sum * share) >> places;
            // Newton's step towards one over the root of the mean square.
            let factor = match pass < OFFSET_PASSES {
                true => ONE,
                false => ONE + ((shortfall * share) >> (places + 1)).max(-ONE / 2),
            };
            for value in &mut values {
                *value = saturated(
                    (saturated(*value - mean, VALUE_BITS) * factor) >> WEIGHT_PLACES,
                    VALUE_BITS,
                );
            }
        }
        values
    }
}
