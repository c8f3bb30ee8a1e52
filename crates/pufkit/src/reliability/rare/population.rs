//! One population of words, driven towards failure.
//!
//! A word gives no key only if every rung of the ladder loses it. So a long list, which is slow,
//! need only meet the words that the shorter ones have lost: the population is driven to the failure
//! of one rung after another.

use pufkit_coding::multistage::ladder;
use pufkit_coding::polar::list::MAX_LIST;
use pufkit_simd::Random;

use super::words::{Word, WordModel};
use crate::Error;
use crate::reliability::chain::{Chain, Prober};

/// Each stage keeps one word in this many.
const THINNING: usize = 3;
/// The same on the rung of a long list, where a larger share is cheaper to count than to split.
const LONG_THINNING: usize = 50;
/// The moves that each copy tries in a stage.
const MOVES: usize = 8;
/// The list with which the way to a long one begins.
const FIRST_RUNG: usize = 8;
/// The share of moves that should be accepted.
const ACCEPTANCE: f32 = 0.35;
/// The most coordinates that a population holds: 32 MB.
const MOST_COORDINATES: usize = 1 << 23;

/// What one population found.
pub(super) struct Outcome {
    /// Its estimate of the failure rate; 0 if it stopped short of a failure.
    pub(super) rate: f64,
    /// If it stopped short, the rate at which it did.
    pub(super) unexplored: f64,
    pub(super) words: u64,
}

#[derive(Clone)]
struct Member {
    coordinates: Vec<f32>,
    margin: f32,
}

pub(super) struct Population<'a> {
    chain: &'a Chain,
    model: &'a WordModel<'a>,
    list: usize,
    /// The rung that is being driven to failure.
    prober: Prober<'a>,
    /// Those before it, which have lost every member.
    passed: Vec<Prober<'a>>,
    random: Random,
    word: Word,
    words: u64,
}

impl<'a> Population<'a> {
    /// The size with which a population decodes about `words` words on its way to a typical rate,
    /// or to `lowest`.
    pub(super) fn size_for(words: u64, model: &WordModel<'_>, lowest: f64) -> usize {
        let stages = -lowest.max(1e-10).ln() / (THINNING as f64).ln();
        let size = (words as f64 / stages.max(1.0) / MOVES as f64) as usize;
        size.min(MOST_COORDINATES / model.dimensions())
            .max(8 * THINNING)
    }

    pub(super) fn new(
        chain: &'a Chain,
        model: &'a WordModel<'a>,
        list: usize,
        seed: [u64; 2],
    ) -> Self {
        let prober = chain.prober(if list > MAX_LIST { FIRST_RUNG } else { list });
        Self {
            chain,
            model,
            list,
            prober,
            passed: Vec::new(),
            random: Random::new(model.backend, &seed),
            word: Word::default(),
            words: 0,
        }
    }

    /// The margin on the present rung, which is infinite if a rung that is passed finds the word.
    fn margin(&mut self, coordinates: &[f32]) -> f32 {
        self.words += 1;
        self.model.realise(coordinates, &mut self.word);
        let word = &self.word;
        let margin = |rung: &mut Prober<'_>| rung.margin(&word.cells, &word.noisy) + word.tie_break;
        match self.passed.iter_mut().all(|rung| margin(rung) < 0.0) {
            true => margin(&mut self.prober),
            false => f32::INFINITY,
        }
    }

    /// `report` gets the words decoded since it was last called, and returns `false` to stop.
    pub(super) fn run(
        mut self,
        size: usize,
        lowest: f64,
        report: &impl Fn(u64) -> bool,
    ) -> Result<Outcome, Error> {
        let mut members: Vec<Member> = (0..size).map(|_| self.fresh()).collect();
        let (mut rate, mut stride) = (1.0, 0.6);
        loop {
            let mut margins: Vec<f32> = members.iter().map(|member| member.margin).collect();
            margins.sort_by(f32::total_cmp);
            let kept = match self.prober.list() {
                ..=MAX_LIST => size / THINNING,
                _ => (size / LONG_THINNING).max(2),
            };
            let ceiling = margins[kept].max(0.0);
            members.retain(|member| member.margin < ceiling);
            if members.is_empty() || rate < lowest {
                return Ok(Outcome {
                    rate: 0.0,
                    unexplored: rate,
                    words: self.words,
                });
            }
            if ceiling == 0.0 && self.prober.list() == self.list {
                let lost = self.lost_to_shorter_lists_too(&members);
                return Ok(Outcome {
                    rate: rate * lost as f64 / size as f64,
                    unexplored: 0.0,
                    words: self.words,
                });
            }
            let survivors = members.len();
            rate *= survivors as f64 / size as f64;
            // The order of the members says nothing of their margins, so this copies them fairly.
            (survivors..size).for_each(|index| members.push(members[index % survivors].clone()));
            let mut accepted = 0;
            for member in &mut members {
                accepted += self.wander(member, ceiling, stride);
                if !report(MOVES as u64) {
                    return Err(Error::Interrupted);
                }
            }
            let acceptance = accepted as f32 / (size * MOVES) as f32;
            stride = (stride * (2.0 * (acceptance - ACCEPTANCE)).exp()).min(1.0);
            if ceiling == 0.0 {
                self.climb(&mut members, report)?;
            }
        }
    }

    /// Goes on to the next rung, with `members` that the present one loses.
    fn climb(
        &mut self,
        members: &mut [Member],
        report: &impl Fn(u64) -> bool,
    ) -> Result<(), Error> {
        let next = ladder(self.list).find(|&list| list > self.prober.list());
        let next = self.chain.prober(next.unwrap_or(self.list));
        self.passed.push(std::mem::replace(&mut self.prober, next));
        for member in members {
            member.margin = self.margin(&member.coordinates);
            if !report(1) {
                return Err(Error::Interrupted);
            }
        }
        Ok(())
    }

    fn fresh(&mut self) -> Member {
        let mut coordinates = vec![0.0; self.model.dimensions()];
        self.random.fill_normal(&mut coordinates);
        Member {
            margin: self.margin(&coordinates),
            coordinates,
        }
    }

    /// Moves `member` among the words with a margin below `ceiling`, and counts its moves. Each
    /// blends in fresh normal values, which leaves the normal distribution as it is.
    fn wander(&mut self, member: &mut Member, ceiling: f32, stride: f32) -> usize {
        let keep = (1.0 - stride * stride).sqrt();
        let mut proposal = vec![0.0; member.coordinates.len()];
        let mut accepted = 0;
        for _ in 0..MOVES {
            self.random.fill_normal(&mut proposal);
            proposal
                .iter_mut()
                .zip(&member.coordinates)
                .for_each(|(new, old)| *new = keep * old + stride * *new);
            let margin = self.margin(&proposal);
            if margin < ceiling {
                std::mem::swap(&mut member.coordinates, &mut proposal);
                member.margin = margin;
                accepted += 1;
            }
        }
        accepted
    }

    /// Reproduction tries shorter lists first, and now and then one of them keeps the true path.
    fn lost_to_shorter_lists_too(&mut self, lost: &[Member]) -> usize {
        let mut lost: Vec<&Member> = lost.iter().collect();
        let first = self.passed.first().unwrap_or(&self.prober).list();
        self.passed.clear();
        for list in ladder(first).filter(|&list| list < first) {
            self.prober = self.chain.prober(list);
            lost.retain(|member| self.margin(&member.coordinates) < 0.0);
        }
        lost.len()
    }
}
