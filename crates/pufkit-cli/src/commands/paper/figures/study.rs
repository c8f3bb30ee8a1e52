//! The schemes that the figures compare, each designed, bounded and counted once.

use std::fmt;
use std::rc::Rc;

use pufkit::paper::parts::{draft, union};
use pufkit::paper::{Coding, Preset, PresetOptions, RateRule};
use pufkit::simulate::{Point, Simulator};
use pufkit::{DesignOptions, Error, HelperScheme, Profile, Snr};

use super::Measurements;
use super::devices::Devices;

/// The paper's target error rate.
pub(super) const TARGET: f64 = 1e-6;
/// A point is counted to this many errors, if the words allow.
const ERRORS: u64 = 100;

/// How far down error rates are counted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    /// To 1e-2, for a first look.
    Quick,
    /// To 1e-4.
    Standard,
    /// To 1e-6.
    Full,
}

impl Effort {
    /// The error rate down to which every curve is counted.
    pub(super) fn depth(self) -> f64 {
        match self {
            Self::Quick => 1e-2,
            Self::Standard => 1e-4,
            Self::Full => TARGET,
        }
    }

    /// The most words for one point: 40 errors at the depth.
    fn words(self) -> u64 {
        (40.0 / self.depth()).round() as u64
    }
}

/// One scheme at the paper's length and rate.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Case {
    pub(super) preset: Preset,
    pub(super) coding: Coding,
    pub(super) rule: RateRule,
    pub(super) permutation: bool,
    pub(super) subregions: usize,
    pub(super) centroids: bool,
}

impl Case {
    /// The preset as the paper proposes it, with this many `subregions`.
    pub(super) fn new(preset: Preset, subregions: usize) -> Self {
        Self {
            preset,
            coding: Coding::Multilevel,
            rule: RateRule::Gap,
            permutation: false,
            subregions,
            centroids: false,
        }
    }

    /// Every preset with every coding that it allows, without subregions.
    pub(super) fn codings() -> impl Iterator<Item = Self> {
        let codings = [Coding::Multilevel, Coding::Bicm, Coding::Matcher];
        let all = Preset::ALL.map(|preset| {
            codings.map(|coding| Self {
                coding,
                ..Self::new(preset, 1)
            })
        });
        let allowed =
            |case: &Self| case.coding != Coding::Matcher || case.preset == Preset::EightShaped;
        all.into_iter().flatten().filter(allowed)
    }

    fn helper_scheme(self) -> HelperScheme {
        match self.permutation {
            true => HelperScheme::Permutation,
            false => HelperScheme::Conversion,
        }
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (preset, coding, subregions) = (self.preset, self.coding, self.subregions);
        write!(
            f,
            "{preset}, {coding}, {}, S = {subregions}",
            self.helper_scheme()
        )
    }
}

type Cache<T> = Vec<(Case, Rc<T>)>;

fn cached<T>(cache: &Cache<T>, case: Case) -> Option<Rc<T>> {
    cache
        .iter()
        .find(|entry| entry.0 == case)
        .map(|entry| Rc::clone(&entry.1))
}

fn store<T>(cache: &mut Cache<T>, case: Case, value: T) -> Rc<T> {
    let value = Rc::new(value);
    cache.push((case, Rc::clone(&value)));
    value
}

/// Works out tasks, and keeps what later ones can use again.
pub struct Study<'a> {
    pub(super) effort: Effort,
    pub(super) devices: Devices,
    pub(super) progress: &'a dyn Fn(&str),
    designs: Cache<Profile>,
    bounds: Cache<Vec<(f64, f64)>>,
    counts: Cache<Vec<Point>>,
}

impl<'a> Study<'a> {
    /// Without `measurements` the errors per device are those of simulated devices. `progress`
    /// hears of each scheme as work on it starts.
    pub fn new(
        effort: Effort,
        measurements: Option<Measurements<'_>>,
        progress: &'a dyn Fn(&str),
    ) -> Result<Self, Error> {
        Ok(Self {
            effort,
            devices: Devices::new(measurements, effort)?,
            progress,
            designs: Vec::new(),
            bounds: Vec::new(),
            counts: Vec::new(),
        })
    }

    /// The scheme, with a decoder that assumes the SNR at which its bound is [`TARGET`].
    pub(super) fn design(&mut self, case: Case) -> Result<Rc<Profile>, Error> {
        if let Some(known) = cached(&self.designs, case) {
            return Ok(known);
        }
        (self.progress)(&format!("designing {case}"));
        let mut choices = PresetOptions::default()
            .coding(case.coding)
            .centroids(case.centroids);
        choices.rate_rule = (case.coding == Coding::Multilevel).then_some(case.rule);
        let options = DesignOptions::default()
            .subregions(case.subregions)
            .helper_scheme(case.helper_scheme());
        Ok(store(
            &mut self.designs,
            case,
            draft(case.preset, &choices, &options)?,
        ))
    }

    /// The SNR at which the bound, or for one code over several levels the estimate, is [`TARGET`].
    pub(super) fn required_db(&mut self, case: Case) -> Result<f64, Error> {
        Ok(self.design(case)?.snr().db())
    }

    /// The union bound under conversion, by rising SNR, from 1 to below [`TARGET`].
    pub(super) fn bound(&mut self, case: Case) -> Result<Rc<Vec<(f64, f64)>>, Error> {
        let case = Case {
            permutation: false,
            ..case
        };
        if let Some(known) = cached(&self.bounds, case) {
            return Ok(known);
        }
        let design = self.design(case)?;
        let step = if case.coding == Coding::Multilevel {
            0.5
        } else {
            1.0
        };
        let mut db = (design.snr().db() / step + 1.0).round() * step;
        let mut points: Vec<(f64, f64)> = Vec::new();
        while points.first().is_none_or(|point| point.1 < 1.0) {
            let union = union(&design, Snr::from_db(db)?);
            points.insert(0, (db, union));
            db -= step;
        }
        Ok(store(&mut self.bounds, case, points))
    }

    /// Counts in steps of 0.5 dB, from where most words fail to below the effort's depth.
    pub(super) fn counts(&mut self, case: Case) -> Result<Rc<Vec<Point>>, Error> {
        if let Some(known) = cached(&self.counts, case) {
            return Ok(known);
        }
        let (profile, db) = (self.design(case)?, self.bound(case)?[0].0);
        (self.progress)(&format!("counting {case}"));
        let points = self.count_from(&profile, db, 0.5)?;
        Ok(store(&mut self.counts, case, points))
    }

    /// Counts at `db` and then every `step` further, to below the effort's depth.
    pub(super) fn count_from(
        &self,
        profile: &Profile,
        mut db: f64,
        step: f64,
    ) -> Result<Vec<Point>, Error> {
        let simulator = Simulator::new(profile)?;
        let mut points: Vec<Point> = Vec::new();
        let (last_db, deep) = (profile.snr().db() + 10.0, self.effort.depth() / 2.0);
        while db <= last_db && points.last().is_none_or(|last| last.wer >= deep) {
            points.push(simulator.count(
                profile,
                Snr::from_db(db)?,
                self.effort.words(),
                ERRORS,
            )?);
            db += step;
        }
        Ok(points)
    }

    /// The SNR at which the counted error rate falls through the effort's depth, if it does.
    pub(super) fn counted_db(&mut self, case: Case) -> Result<Option<f64>, Error> {
        let (counts, depth) = (self.counts(case)?, self.effort.depth());
        let pair = counts
            .windows(2)
            .find(|pair| pair[0].wer >= depth && pair[1].wer < depth);
        Ok(pair.map(|pair| {
            // A point without errors stands at its upper limit.
            let below = if pair[1].errors == 0 {
                pair[1].ci95[1]
            } else {
                pair[1].wer
            };
            let share = (pair[0].wer / depth).ln() / (pair[0].wer / below).ln();
            pair[0].snr_db + share * (pair[1].snr_db - pair[0].snr_db)
        }))
    }
}
