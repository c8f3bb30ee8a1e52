//! Judges whether the readouts of one device resemble each other.
//!
//! Every figure here is a distance of [`Signs`]: 0 for copies and 1 for unrelated readouts. Two
//! readouts of Gaussian nodes are 0.09 apart at 20 dB and 0.67 at 0 dB. Two boots that differ in a
//! share p of their bits are 2p apart.

use std::{fmt, iter::Sum};

use super::signs::Signs;
use crate::{
    error::Result,
    orientation::{CLOSER, FEWEST_NODES, cycle},
    readouts::Readouts,
};

/// Readouts that are nearer than this correlate by over 7/8, and count as one device's.
const DISTINCT: f64 = 0.32;
/// Readouts that are usually nearer than this (4 dB) are sorted into groups.
const NEAR: f64 = 0.5;
/// Readouts that are further apart than this (−3.5 dB) are unrelated, if chance does not explain it.
const FAR: f64 = 0.8;

/// Why a readout is not one of its device's.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stray {
    /// It is constant.
    Blank,
    /// It repeats one byte from the first of these places to the second, and the others do not.
    Cleared(usize, usize),
    /// It is that of the others, moved by this many bytes.
    Shifted(usize),
    /// It is something else.
    Foreign,
}

impl fmt::Display for Stray {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Blank => f.write_str("holds only zeros or only ones"),
            Self::Cleared(first, last) => {
                write!(
                    f,
                    "is cleared from byte {first} to {last}, unlike the others"
                )
            }
            Self::Shifted(bytes) => {
                let bytes = crate::label::counted(*bytes, "byte");
                write!(f, "is shifted by {bytes} against the others")
            }
            Self::Foreign => f.write_str("does not resemble the others"),
        }
    }
}

/// Distances, as their sum weighted by the independent nodes behind each, and the sum of the weights.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Chance {
    sum: f64,
    nodes: f64,
}

impl Chance {
    fn of(one: &Signs, other: &Signs) -> Self {
        // The median takes up one node.
        let nodes = (one.len() - 1) as f64;
        let of = |distance| Self {
            sum: distance * nodes,
            nodes,
        };
        one.distance(other).map(of).unwrap_or_default()
    }

    fn mean(self) -> f64 {
        self.sum / self.nodes.max(1.0)
    }

    /// Whether the mean is far, and three standard errors beyond that of readouts at 0 dB.
    pub(super) fn is_evident(self) -> bool {
        const NOISIEST: f64 = 2.0 / 3.0;
        self.mean() > FAR && self.mean() - 3.0 / self.nodes.sqrt() > NOISIEST
    }
}

impl Sum for Chance {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |total, one| Self {
            sum: total.sum + one.sum,
            nodes: total.nodes + one.nodes,
        })
    }
}

#[derive(PartialEq)]
pub(super) enum Verdict {
    /// There is nothing to compare.
    Open,
    /// Every boot is constant.
    Blank,
    /// Most resemble each other, but not these.
    Alike(Vec<(usize, Stray)>),
    /// They fall into groups of which none has most. The second begins with this readout.
    Groups(usize),
    /// Several analog readouts, from this one on, resemble each other and not the first.
    SecondDevice(usize),
    Unrelated(Chance),
    /// They are far more like those some rows on than like the next.
    Wrapped,
}

pub(super) struct Judged {
    pub(super) verdict: Verdict,
    /// One of the readouts that is no stray.
    example: Option<Signs>,
    /// How far a readout usually is from its nearer neighbour.
    usual: Option<f64>,
}

impl Judged {
    pub(super) fn is_unrelated(&self, other: &Self) -> bool {
        let examples = self.example.as_ref().zip(other.example.as_ref());
        examples.is_some_and(|(one, other)| Chance::of(one, other).is_evident())
    }

    pub(super) fn is_another_device(&self, other: &Self) -> bool {
        match (self.usual, &self.example, &other.example) {
            (Some(usual), Some(one), Some(other)) => !are_alike(one, other, usual),
            _ => false,
        }
    }
}

/// Whether two readouts are of one device, whose readouts are a `usual` distance apart.
fn are_alike(one: &Signs, other: &Signs, usual: f64) -> bool {
    // Analog devices may share most of their pattern, and then differ by far less than chance.
    let (towards_chance, beyond_noise) = (0.6 + 0.4 * usual, (6.0 * usual).max(DISTINCT));
    let limit = match one.are_cells {
        true => towards_chance,
        false => towards_chance.min(beyond_noise),
    };
    // The variance of a count of differing nodes, with one to spare for a usual count of none.
    let nodes = one.len() as f64;
    let deviation = ((usual * (2.0 - usual) + 4.0 / nodes) / nodes).sqrt();
    let limit = limit.max(usual + 5.0 * deviation);
    one.distance(other).is_none_or(|distance| distance <= limit) && one.shift(other).is_none()
}

pub(super) fn judge(readouts: &Readouts) -> Result<Judged> {
    /// A constant row of fewer bits may be chance, or a word of a table.
    const SHORTEST_BOOT: usize = 64;
    let mut signs = Signs::of_each(readouts)?;
    let (live, mut blank): (Vec<_>, Vec<_>) =
        (0..signs.len()).partition(|&at| signs[at].minority() > 0);
    // The models name a constant analog readout, and so many rare bits do not vanish by noise.
    let are_boots = signs[0].are_cells && signs[0].len() >= SHORTEST_BOOT;
    let is_blank = are_boots && live.is_empty();
    blank.retain(|_| are_boots && signs.iter().any(|boot| boot.minority() >= FEWEST_NODES));
    let blank = blank.into_iter().map(|at| (at, Stray::Blank));

    let usual = usual_distance(&signs, &live);
    let mut verdict = match usual {
        _ if is_blank => Verdict::Blank,
        _ if is_wrapped(readouts, &signs, &live) => Verdict::Wrapped,
        None if live.is_empty() || blank.len() == 0 => Verdict::Open,
        None => Verdict::Alike(Vec::new()),
        Some(usual) if usual < NEAR && readouts.nodes() >= FEWEST_NODES => {
            in_groups(&signs, &live, usual)
        }
        Some(_) => on_average(&signs, &live),
    };
    let mut sound = live;
    if let Verdict::Alike(strays) = &mut verdict {
        sound.retain(|at| strays.iter().all(|(stray, _)| stray != at));
        let cleared = Vec::from_iter(sound.iter().filter_map(|&at| {
            let others = sound.iter().filter(|&&other| other != at);
            let bytes = signs[at].cleared(others.map(|&other| &signs[other]))?;
            Some((at, Stray::Cleared(bytes.start, bytes.end - 1)))
        }));
        sound.retain(|at| cleared.iter().all(|(stray, _)| stray != at));
        strays.extend(blank.chain(cleared));
        strays.sort_by_key(|&(at, _)| at);
    }
    let example = sound.first().map(|&at| signs.swap_remove(at));
    Ok(Judged {
        verdict,
        example,
        usual,
    })
}

/// The median distance of a readout from the nearer of the next two, which a stray does not raise.
fn usual_distance(signs: &[Signs], live: &[usize]) -> Option<f64> {
    let nearer = |at: usize| {
        let next = (1..live.len().min(3)).map(|by| live[(at + by) % live.len()]);
        next.filter_map(|next| signs[live[at]].distance(&signs[next]))
            .reduce(f64::min)
    };
    let mut distances = Vec::from_iter((0..live.len()).filter_map(nearer));
    distances.sort_unstable_by(f64::total_cmp);
    distances
        .get(distances.len().saturating_sub(1) / 2)
        .copied()
}

/// The distance of each of the `live` readouts from the one so many `places` on.
fn mean_distance(signs: &[Signs], live: &[usize], places: usize) -> Chance {
    let pairs = live.iter().zip(live.iter().skip(places));
    pairs
        .map(|(&one, &other)| Chance::of(&signs[one], &signs[other]))
        .sum()
}

/// Compares neighbours, and readouts that lie far apart: the rows of a smooth map are like the next.
fn on_average(signs: &[Signs], live: &[usize]) -> Verdict {
    let mut both = [1, live.len() / 2]
        .into_iter()
        .map(|places| mean_distance(signs, live, places));
    match both.find(|chance| chance.mean() > FAR) {
        Some(chance) => Verdict::Unrelated(chance),
        None => Verdict::Alike(Vec::new()),
    }
}

/// Puts each readout with those whose first or latest it resembles, so that drift divides none.
fn in_groups(signs: &[Signs], live: &[usize], usual: f64) -> Verdict {
    /// Only so many groups take further readouts, which bounds the time.
    const OPEN_GROUPS: usize = 32;
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for &at in live {
        let resembles = |other: usize| are_alike(&signs[at], &signs[other], usual);
        let mut open = groups.iter_mut().take(OPEN_GROUPS);
        match open.find(|group| resembles(group[group.len() - 1]) || resembles(group[0])) {
            Some(group) => group.push(at),
            None => groups.push(vec![at]),
        }
    }
    let Some(second) = groups.get(1).map(|group| group[0]) else {
        return on_average(signs, live);
    };
    let mut repeated = groups.iter().filter(|group| group.len() > 1);
    if let (false, Some(other)) = (signs[0].are_cells, repeated.nth(1)) {
        return Verdict::SecondDevice(other[0]);
    }
    let Some(most) = groups.iter().find(|group| 2 * group.len() > live.len()) else {
        return Verdict::Groups(second);
    };
    let stray = |&at: &usize| {
        (
            at,
            signs[at]
                .shift(&signs[most[0]])
                .map_or(Stray::Foreign, Stray::Shifted),
        )
    };
    let others = live.iter().filter(|at| most.binary_search(at).is_err());
    Verdict::Alike(others.map(stray).collect())
}

/// Whether the readouts are far more like those some rows on than like the next.
fn is_wrapped(readouts: &Readouts, signs: &[Signs], live: &[usize]) -> bool {
    // The signs of a few nodes say too little.
    if readouts.nodes() < FEWEST_NODES {
        return rows_a_readout(readouts).is_some();
    }
    let apart = |rows: usize| mean_distance(signs, live, rows).mean();
    let (next, mut cycles) = (
        apart(1),
        (2..=live.len() / 2).filter(|&rows| live.len().is_multiple_of(rows)),
    );
    next > DISTINCT && cycles.any(|rows| CLOSER * apart(rows) < next)
}

/// The number of rows after which the same nodes come again, if that is more than one.
pub(super) fn rows_a_readout(rows: &Readouts) -> Option<usize> {
    let width = rows.nodes();
    Some(cycle(rows.count() * width, &|at| rows.value(at), width)? / width)
}

/// The row of a table with which the readouts of another device begin.
pub(crate) fn second_device(rows: &Readouts) -> Option<usize> {
    match judge(rows).ok()?.verdict {
        Verdict::SecondDevice(at) => Some(at),
        _ => None,
    }
}

impl Readouts {
    /// The readouts, counted from 0, that do not resemble most of the others.
    ///
    /// # Errors
    /// If memory runs out.
    #[doc(hidden)]
    pub fn strays(&self) -> Result<Vec<(usize, Stray)>> {
        Ok(match judge(self)?.verdict {
            Verdict::Alike(strays) => strays,
            _ => Vec::new(),
        })
    }
}
