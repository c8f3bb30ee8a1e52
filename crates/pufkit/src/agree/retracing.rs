//! Finding a path that the radios have taken before, at any pace and in either direction.
//!
//! A radio that comes back to a place measures the same fading again, so the trace holds far less
//! than its length suggests. A change of pace hides this from every correlation at a fixed lag.
//!
//! At many places, the earlier stretches that best match the last steps are followed onward, and
//! bets are laid on the innovations that they foretell. If nothing repeats, the signs of the
//! innovations are fair coins and no way of betting can expect a gain. By Ville's inequality a stake
//! then grows by t bits with probability at most 2^−t, however the stretches were chosen.
//!
//! The best of 8 tracks therefore wins x bits beyond a toll of 8 with probability at most 2^−x/32,
//! and the mean of 2^(0.8·x) is at most 9/8. A fee of 0.25 bits a place brings that mean under 1, so
//! the evidence climbs from 0 to 40 bits with probability at most 2^−32. The filter is only fitted,
//! so the coins are not quite fair; the calibration counts how often a fresh path is refused.

use pufkit_simd::correlate;

use super::conditioning::normal_scores;
use super::predictors::{RUN, run_with};
use crate::numerics::regression::{Series, correlation, delayed, least_squares, series, zeros};
use crate::numerics::{BACKEND, dot, parallel};

/// The evidence that shows a retraced path.
const EVIDENCE_BITS: f64 = 40.0;
/// The winnings of a place count beyond this,
const TOLL_BITS: f64 = 8.0;
/// and each place takes this off the evidence.
const FEE_BITS: f64 = 0.25;
/// The best matches that are followed from a place.
const TRACKS: usize = 8;
/// The fewest places of a scale, however long the log is.
const FEWEST_PLACES: usize = 32;
/// The fewest steps of a match, and between two places.
const FEWEST_STEPS: usize = 8;
/// A track is given up once it has lost this much.
const LOST_BITS: f64 = 10.0;
/// The largest share of the stake that one bet risks.
const RISK: f64 = 0.9;
/// The filter is fitted on this many steps to either side of a place, and no track goes further.
const REACH: usize = 96;
const ORDER: usize = 6;
/// Where successive steps correlate by more, any two stretches look alike. The next coarser scale
/// deals with such a place.
const SMOOTH: f64 = 0.7;
/// What is slower than this many steps to either side is left to the coarser scales too.
const SLOW: usize = 16;
/// The tracker expects two passes to differ by this share of their variance.
const UNLIKE: f64 = 0.15;

/// A way of moving, and the search that suits it.
struct Gait {
    /// The values that are matched at a place.
    matched: usize,
    /// The share by which the pace wanders in a step.
    wander: f64,
    /// How many steps back earlier stretches are sought. The coarser scales see further.
    horizon: usize,
    /// About how many stretches are compared at one scale, which sets the number of places.
    effort: usize,
}

/// A steady pace allows long matches, which stand out even of a long or noisy log. A jerky one
/// allows only short ones, of which many are needed.
const GAITS: [Gait; 2] = [
    Gait {
        matched: 32,
        wander: 0.015,
        horizon: 1 << 17,
        effort: 1 << 19,
    },
    Gait {
        matched: 16,
        wander: 0.04,
        horizon: 1 << 12,
        effort: 1 << 20,
    },
];

/// A step of the uncorrelated `components` that repeats an earlier one, and that earlier step.
/// The last `apart` steps before a stretch are not searched.
pub(super) fn find(components: &[Series], apart: usize) -> Option<(usize, usize)> {
    let (width, mut steps) = (components.len(), components.first()?.len());
    let held = vec![true; steps];
    let scores = Vec::from_iter(components.iter().map(|own| normal_scores(own, &held)));
    let mut grid = series(steps * width, |place| scores[place % width][place / width]);
    let mut spacing = 1;
    while steps > 3 * FEWEST_STEPS {
        let search = |gait| Scale::new(&grid, width, gait, apart / spacing).search();
        if let Some((step, earlier)) = GAITS.iter().find_map(search) {
            return Some((step * spacing, earlier * spacing));
        }
        (steps, spacing) = ((steps - 1) / 2, 2 * spacing);
        grid = series(steps * width, |place| {
            let at = |later| grid[(place / width * 2 + later) * width + place % width];
            0.25 * (at(0) + 2.0 * at(1) + at(2))
        });
    }
    find_echoes(&scores[0], apart)
}

/// The same where probes lie so far apart that there is no shape between them to follow. Two passes
/// then meet the same values only now and then, for a few probes. So each step gets a small bet on
/// what followed the earlier stretch that is nearest to its own past, read in either direction.
fn find_echoes(scores: &[f64], apart: usize) -> Option<(usize, usize)> {
    /// The steps that are searched, and the share of the stake that a bet risks.
    const STEPS: usize = 1 << 13;
    const RISK: f64 = 0.25;
    /// Probes are far apart if their past leaves this share of the variance.
    const UNRELATED: f64 = 0.8;
    let scores = &scores[..scores.len().min(STEPS)];
    let filter = (scores.len() > REACH).then(|| Filter::fit(scores, 1))?;
    if filter.innovation < UNRELATED * filter.power {
        return None;
    }
    let values = series(scores.len() - ORDER, |step| {
        filter.apply(|lag| scores[step + ORDER - lag])
    });
    let stretch = |start: usize| &values[start..][..FEWEST_STEPS];
    let starts = values.len() - FEWEST_STEPS;
    let energies = series(starts, |start| dot(stretch(start), stretch(start)));
    let nearest = |start: usize| {
        let mut best = (f64::MIN, 0);
        for backwards in [false, true] {
            let mut taps = series(FEWEST_STEPS, |lag| values[start + lag]);
            if backwards {
                taps.reverse();
            }
            let mut sums = series(start - FEWEST_STEPS - apart, |earlier| {
                -0.5 * energies[earlier]
            });
            correlate(*BACKEND, &taps, &values, &mut sums);
            if let Some((sum, at)) = highest(&sums[1..], best.0) {
                best = (sum, if backwards { at } else { at + 1 + FEWEST_STEPS });
            }
        }
        best.1
    };
    let first = 2 * FEWEST_STEPS + apart;
    let echoes = parallel::map(first..starts, nearest);
    let mut bits = 0f64;
    (first + FEWEST_STEPS..)
        .zip(echoes)
        .find_map(|(step, echo)| {
            let agreement = (values[step] * values[echo] / filter.innovation).tanh();
            bits = (bits + (1.0 + RISK * agreement).log2()).max(0.0);
            (bits >= EVIDENCE_BITS).then_some((step + ORDER, echo + ORDER))
        })
}

/// The highest of `values` and its first place, if it is above `least`.
fn highest(values: &[f64], mut least: f64) -> Option<(f64, usize)> {
    let mut found = None;
    for run in 0..values.len().div_ceil(RUN) {
        for (at, &value) in run_with(values, run, |value| value > least) {
            if value > least {
                (least, found) = (value, Some((value, at)));
            }
        }
    }
    found
}

/// The components at one spacing of the steps, without their slow part.
struct Scale {
    /// Step after step, and within a step over the components.
    grid: Series,
    width: usize,
    steps: usize,
    gait: &'static Gait,
    /// The steps of a match,
    matched: usize,
    /// and those before it that are not searched.
    apart: usize,
}

/// Where an earlier pass was at the same point of the path, and how fast that moves a step.
#[derive(Clone, Copy)]
struct Pass {
    position: f64,
    pace: f64,
}

/// What the recent past alone predicts near a place.
struct Filter {
    lags: Series,
    /// The variances of a value and of its innovation.
    power: f64,
    innovation: f64,
}

impl Filter {
    fn fit(values: &[f64], width: usize) -> Self {
        let columns = Vec::from_iter((1..=ORDER).map(|lag| delayed(values, lag * width)));
        let lags = least_squares(&columns, values, &vec![1.0; values.len()]);
        let explained = series(ORDER, |lag| dot(&columns[lag], values));
        let variance = |energy: f64| (energy / values.len() as f64).max(1e-12);
        Self {
            power: variance(dot(values, values)),
            innovation: variance(dot(values, values) - dot(&lags, &explained)),
            lags,
        }
    }

    /// The innovation of a value, where `before` gives it and those so many steps before it.
    fn apply(&self, before: impl Fn(usize) -> f64) -> f64 {
        let predicted = (0..ORDER).map(|lag| self.lags[lag] * before(lag + 1));
        before(0) - predicted.sum::<f64>()
    }
}

impl Scale {
    fn new(grid: &[f64], width: usize, gait: &'static Gait, apart: usize) -> Self {
        let steps = grid.len() / width;
        let fast = |place: usize| {
            let near = (place / width).saturating_sub(SLOW)..(place / width + SLOW + 1).min(steps);
            let sum: f64 = near
                .clone()
                .map(|at| grid[at * width + place % width])
                .sum();
            grid[place] - sum / near.len() as f64
        };
        Self {
            grid: series(grid.len(), fast),
            width,
            steps,
            gait,
            apart,
            matched: (gait.matched / width).max(FEWEST_STEPS).next_multiple_of(4),
        }
    }

    /// The `component` at a `position` between steps, by a Catmull–Rom spline through the steps up
    /// to `last`.
    #[inline]
    fn at(&self, position: f64, component: usize, last: usize) -> f64 {
        // Rounded down, which `floor` would do by a call.
        let step =
            (position as isize).saturating_sub(((position as isize) as f64 > position).into());
        let f = position - step as f64;
        let value = |step: usize| self.grid[step * self.width + component];
        let near = |offset: isize| value((step.saturating_add(offset).max(0) as usize).min(last));
        let (a, b, c, d) = match step.cast_unsigned() {
            at if step > 0 && at + 2 <= last => {
                (value(at - 1), value(at), value(at + 1), value(at + 2))
            }
            _ => (near(-1), near(0), near(1), near(2)),
        };
        let cubic = 3.0 * (b - c) + d - a;
        b + 0.5 * f * (c - a + f * (2.0 * a - 5.0 * b + 4.0 * c - d + f * cubic))
    }

    fn search(&self) -> Option<(usize, usize)> {
        let (width, len) = (self.width, self.matched * self.width);
        let weights = series(self.steps.checked_sub(self.matched)?, |step| {
            let stretch = &self.grid[step * width..][..len];
            (dot(stretch, stretch) + 1e-12).sqrt().recip()
        });
        let column = |index| series(self.steps, |step| self.grid[step * width + index]);
        let columns = Vec::from_iter((0..width).map(column));
        let places = (self.gait.effort / self.steps.min(self.gait.horizon)).max(FEWEST_PLACES);
        let (mut step, mut bits) = (2 * self.matched + self.apart, 0f64);
        while step < self.steps {
            let (from, to) = (step.saturating_sub(REACH), (step + REACH).min(self.steps));
            let near = &self.grid[from * width..to * width];
            let mut next = step + (self.steps / places).max(FEWEST_STEPS);
            if correlation(&near[width..], &near[..near.len() - width]) <= SMOOTH {
                let filter = Filter::fit(near, width);
                let passes = self.matches(step, &columns, &weights).into_iter();
                let tracks = passes.map(|pass| (self.follow(step..to, pass, &filter), pass));
                let ((won, end), pass) = tracks.max_by(|a, b| a.0.0.total_cmp(&b.0.0))?;
                bits = (bits + (won - TOLL_BITS).max(0.0) - FEE_BITS).max(0.0);
                if bits >= EVIDENCE_BITS {
                    return Some((step, pass.position as usize));
                }
                // A lead is followed up at once, and no innovation is won twice.
                if won > TOLL_BITS {
                    next = end;
                }
            }
            step = next;
        }
        None
    }

    /// The earlier passes that best match the steps up to `step`, at half to twice their pace.
    /// `columns` holds each component, and `weights` the inverse norm of the stretch that starts at
    /// each step.
    fn matches(&self, step: usize, columns: &[Series], weights: &[f64]) -> Vec<Pass> {
        /// The stretches that are compared at once, whose sums stay in the cache.
        const BLOCK: usize = 1024;
        let (width, matched) = (self.width, self.matched);
        // From one pace to the next, the ends of a stretch move by under a step.
        let paces = (0..=matched).map(|index| (2.0 * index as f64 / matched as f64 - 1.0).exp2());
        let paces = Vec::from_iter(paces.flat_map(|pace| [pace, -pace]));
        let latest = step - self.apart;
        let starts = latest.saturating_sub(self.gait.horizon)..latest - matched - ORDER;
        let best_at = |&pace: &f64| {
            let recent = series(matched * width, |place| {
                let back = match pace > 0.0 {
                    true => matched - 1 - place % matched,
                    false => place % matched,
                };
                self.at(
                    step as f64 - back as f64 / pace.abs(),
                    place / matched,
                    step,
                )
            });
            let (mut best, mut block) = ((f64::MIN, 0), zeros(BLOCK.min(starts.len())));
            for first in starts.clone().step_by(BLOCK) {
                let sums = &mut block[..BLOCK.min(starts.end - first)];
                sums.fill(0.0);
                for (taps, column) in recent.chunks(matched).zip(columns) {
                    correlate(*BACKEND, taps, &column[first..], sums);
                }
                for (sum, weight) in sums.iter_mut().zip(&weights[first..]) {
                    *sum *= weight;
                }
                best = highest(sums, best.0).map_or(best, |(sum, at)| (sum, first + at));
            }
            let position = (best.1 + if pace > 0.0 { matched - 1 } else { 0 }) as f64;
            let norm = (dot(&recent, &recent) + 1e-12).sqrt();
            (best.0 / norm, Pass { position, pace })
        };
        let mut found = parallel::map(&paces, best_at);
        found.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut passes = Vec::<Pass>::new();
        for (_, pass) in found {
            let same = |other: &Pass| {
                (other.position - pass.position).abs() < 3.0 && other.pace * pass.pace > 0.0
            };
            if passes.len() < TRACKS && !passes.iter().any(same) {
                passes.push(pass);
            }
        }
        passes
    }

    /// Bets on the `steps` after the first, at which `pass` matches. Gives the most bits that the
    /// stake gains, and the step at which it has them. A Kalman filter on position and pace keeps
    /// the track, and starts within the match so that it has settled by the first bet.
    fn follow(&self, steps: std::ops::Range<usize>, pass: Pass, filter: &Filter) -> (f64, usize) {
        let (settling, mut pace) = (self.matched / 2, pass.pace);
        let mut position = pass.position - pace * settling as f64;
        // The variances of position and pace, from the grid of the search, and their covariance.
        let (mut unsure, mut unsteady, mut both) =
            (0.25, (pace / self.matched as f64).powi(2), 0.0);
        let (mut bits, mut best) = (0.0, (0.0, steps.start));
        for step in steps.start - settling + 1..steps.end {
            position += pace;
            unsure += 2.0 * both + unsteady;
            both += unsteady;
            unsteady += (self.gait.wander * pass.pace).powi(2);
            if !(0.0..step as f64 - 3.0).contains(&position) || bits < best.0 - LOST_BITS {
                break;
            }
            let earlier = |position: f64, component| self.at(position, component, step - 1);
            let now = |lag: usize, component| self.grid[(step - lag) * self.width + component];
            for component in (0..self.width).filter(|_| step > steps.start) {
                let foretold = filter.apply(|lag| earlier(position - pace * lag as f64, component));
                let came = filter.apply(|lag| now(lag, component));
                bits += (1.0 + RISK * (foretold * came / filter.innovation).tanh()).log2();
            }
            if bits > best.0 {
                best = (bits, step);
            }
            for component in 0..self.width {
                let slope = earlier(position + 0.5, component) - earlier(position - 0.5, component);
                let share = slope / (slope * slope * unsure + UNLIKE * filter.power);
                let error = now(0, component) - earlier(position, component);
                position += share * unsure * error;
                pace += share * both * error;
                unsteady -= share * slope * both * both;
                both -= share * slope * unsure * both;
                unsure -= share * slope * unsure * unsure;
            }
        }
        best
    }
}
