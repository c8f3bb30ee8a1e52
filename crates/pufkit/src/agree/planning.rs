//! Choosing a recipe from the offerer's own trace, and predicting how well the two ends will agree.
//!
//! Each end is taken to see the channel through white noise of its own, of variance N. Whitening
//! leaves an innovation of variance P, of which the noise makes up N·G/t, for a filter with the
//! power gain G and t averaged probes. The innovations of the two ends then correlate by
//! 1 − N·G/(t·P).
//!
//! N follows from the SNR and the variance of the trace as logged, with the levels of any channels.
//! Set against what is left without them, an SNR would pass the noise of a still room off as fading.

use pufkit_data::Trace;

use super::alignment::{MAX_PROBES, Numbering, Span};
use super::conditioning::whiten;
use super::hopping::Hops;
use super::projection::{Components, Excerpt};
use super::recipe::{
    Axis, Filter, MAX_COLUMNS, MAX_COMPONENTS, MAX_GRID, MAX_NEIGHBOURS, MAX_ORDER,
    MAX_SUBCARRIERS, MAX_THINNING, Recipe,
};
use super::screening::{is_flat, refuse_degenerate};
use crate::error::agreement::Error;
use crate::numerics::dot;
use crate::numerics::regression::Series;

/// The fewest steps of a series, and the fewest probes that are read along time.
const MIN_STEPS: usize = 16;
/// With fewer probes than this and more subcarriers, the series runs along frequency.
const FEW_PROBES: usize = 64;
/// The fewest nodes of an offer.
const MIN_NODES: usize = 64;
/// The values that are searched for a recipe.
const SEARCHED_VALUES: usize = 1 << 19;
/// A component is dropped if the ends' innovations correlate by less than this.
const USELESS: f64 = 0.3;
/// More thinning must promise this many times the bits, because the promise rests on the SNR.
const CLEARLY_MORE: f64 = 1.25;
/// A coefficient must gain this many bits to be worth fitting.
const COEFFICIENT_BITS: f64 = 3.0;

/// How the agreement of the nodes follows from the SNR.
pub(super) struct Reciprocity {
    /// For each component: the trace's variance times G/(t·P).
    exposures: Vec<f64>,
}

impl Reciprocity {
    /// The correlation between the two ends' innovations, for each component.
    pub fn correlations(&self, snr_db: f64) -> impl Iterator<Item = f64> {
        self.exposures
            .iter()
            .map(move |&exposure| agreement(exposure, snr_db))
    }

    /// The SNR at which the nodes of the two ends have this mean `correlation`, from −10 to 60 dB.
    pub fn snr_db(&self, correlation: f64) -> f64 {
        let exposure = self.exposures.iter().sum::<f64>() / self.exposures.len() as f64;
        10.0 * (exposure / (1.0 - correlation).max(1e-12) - 1.0)
            .clamp(0.1, 1e6)
            .log10()
    }
}

fn agreement(exposure: f64, snr_db: f64) -> f64 {
    (1.0 - exposure / (1.0 + 10f64.powf(0.1 * snr_db))).max(0.0)
}

/// A recipe, with what it was chosen from.
pub(super) struct Plan {
    /// The recipe.
    pub recipe: Recipe,
    /// The offerer's values that it spans.
    pub excerpt: Excerpt,
    /// How well its nodes will agree.
    pub reciprocity: Reciprocity,
}

impl Plan {
    /// The recipe that promises the most bits from the probes `log` of `trace` at `snr_db`.
    pub fn choose(trace: &Trace, log: &Numbering, snr_db: f64) -> Result<Self, Error> {
        let subcarriers = trace.subcarriers();
        if subcarriers > MAX_SUBCARRIERS {
            return Err(Error::TooWide(subcarriers));
        }
        let width = trace.values().len() / trace.probes();
        if log.len() * width < MIN_NODES {
            return Err(Error::TooShort(log.len() * width));
        }
        let mut most = match subcarriers {
            ..=MAX_COLUMNS => (SEARCHED_VALUES / width).min(MAX_PROBES),
            _ => FEW_PROBES - 1,
        };
        // A trace that gives too many nodes is cut, and the choice made again for what is left.
        loop {
            let plan = Self::for_span(trace, log, Span::first_of(log, most), snr_db)?;
            let steps = MAX_GRID / plan.recipe.components.len();
            if plan.recipe.steps().len() <= steps {
                return Ok(plan);
            }
            most = steps * plan.recipe.thinning;
        }
    }

    fn for_span(trace: &Trace, log: &Numbering, span: Span, snr_db: f64) -> Result<Self, Error> {
        let channels = Hops::count(Hops::of(trace, &span.rows(log)?).as_ref());
        if channels > 1 && trace.subcarriers() > MAX_COLUMNS {
            return Err(Error::Option(
                "a radio that hops may have at most 2,048 subcarriers a probe",
            ));
        }
        let few = channels == 1 && span.count() < FEW_PROBES.min(trace.subcarriers());
        let mut recipe = Recipe {
            subcarriers: trace.subcarriers(),
            complex: trace.is_complex(),
            span,
            channels,
            axis: if few { Axis::Frequency } else { Axis::Time },
            thinning: 1,
            filter: Filter {
                order: 0,
                neighbours: 0,
            },
            components: Vec::new(),
        };
        recipe.components = (0..recipe.columns() * recipe.parts()).collect();
        let excerpt = Excerpt::of(trace, log, &recipe)?;
        let all = excerpt.project(&recipe);
        let search = Search::new(&all, &recipe, &excerpt, snr_db)?;

        let thinnings = (0..).flat_map(|doublings| [2 << doublings, 3 << doublings]);
        let mut best = search.candidate(1);
        for thinning in thinnings.take_while(|&t| t <= MAX_THINNING.min(all.held.len() / MIN_STEPS))
        {
            let candidate = search.candidate(thinning);
            let hurdle = if best.thinning == 1 {
                CLEARLY_MORE
            } else {
                1.0
            };
            if candidate.bits > hurdle * best.bits {
                best = candidate;
            }
        }
        if best.bits <= 0.0 {
            return Err(search.diagnosis());
        }
        let (filter, exposures) = search.smallest_filter(&best);
        (recipe.thinning, recipe.filter, recipe.components) = (best.thinning, filter, best.kept);
        Ok(Self {
            recipe,
            excerpt,
            reciprocity: Reciprocity { exposures },
        })
    }
}

/// The best that one thinning can do.
struct Candidate {
    thinning: usize,
    kept: Vec<usize>,
    /// The mutual information of the two ends' nodes; 0 if there are too few.
    bits: f64,
}

/// What whitening leaves of one component.
struct Innovation {
    component: usize,
    /// P.
    variance: f64,
    /// G.
    gain: f64,
    exposure: f64,
    flat: bool,
}

/// The search for a recipe among all components of a trace.
struct Search<'a> {
    all: &'a Components,
    /// The mean variance of a value as logged.
    power: f64,
    step: f64,
    snr_db: f64,
    /// Whether the series can be cut short, if it gives too many nodes.
    can_cut: bool,
}

impl<'a> Search<'a> {
    fn new(
        all: &'a Components,
        recipe: &Recipe,
        excerpt: &Excerpt,
        snr_db: f64,
    ) -> Result<Self, Error> {
        let (centred, count) = (all.thinned(1), all.series.len());
        if all.count() < MIN_STEPS {
            return Err(Error::TooShort(all.count() * count));
        }
        refuse_degenerate(&centred, excerpt)?;
        let power = (0..count)
            .map(|component| centred.variance(component))
            .sum::<f64>()
            / count as f64;
        Ok(Self {
            all,
            power: power + excerpt.level_power,
            step: excerpt.step,
            snr_db,
            can_cut: recipe.axis == Axis::Time,
        })
    }

    /// The largest filter that `steps` can support.
    fn full_filter(steps: usize) -> Filter {
        Filter {
            order: (steps / 16).min(MAX_ORDER),
            neighbours: (steps / 16).min(MAX_NEIGHBOURS),
        }
    }

    /// Whitens the `components` in turn, and returns those that `keep` takes. Only they serve as
    /// neighbours of later ones.
    fn innovations(
        &self,
        thinned: &Components,
        thinning: usize,
        filter: Filter,
        components: &[usize],
        keep: impl Fn(&Innovation) -> bool,
    ) -> Vec<Innovation> {
        let (mut kept, mut earlier) = (Vec::<Innovation>::new(), Vec::<Series>::new());
        for &component in components {
            // Lost steps are filled in the second round.
            let rounds = 1 + usize::from(thinned.held.contains(&false));
            let fit = whiten(
                &thinned.series[component],
                &thinned.held,
                filter,
                &earlier,
                rounds,
            );
            let freedom = thinned
                .count()
                .saturating_sub(1 + filter.order + fit.neighbours.len());
            let variance =
                dot(&fit.innovation, &fit.innovation).max(1e-100) / freedom.max(1) as f64;
            let inherited = fit.neighbours.iter().zip(kept.iter().rev());
            let gain = 1.0
                + dot(&fit.lags, &fit.lags)
                + inherited.map(|(b, other)| b * b * other.gain).sum::<f64>();
            let innovation = Innovation {
                component,
                variance,
                gain,
                exposure: self.power * gain / (thinning as f64 * variance),
                flat: is_flat(&fit.innovation, thinned.count(), self.step),
            };
            if keep(&innovation) {
                kept.push(innovation);
                earlier.push(fit.innovation);
            }
        }
        kept
    }

    fn candidate(&self, thinning: usize) -> Candidate {
        let thinned = self.all.thinned(thinning);
        let steps = thinned.count();
        let useful = |exposure: f64| agreement(exposure, self.snr_db) > USELESS;
        let mut strong: Vec<_> = (0..thinned.series.len())
            .map(|component| (thinned.variance(component), component))
            .filter(|(variance, _)| useful(self.power / (thinning as f64 * variance)))
            .collect();
        strong.sort_by(|a, b| b.0.total_cmp(&a.0));
        let shortest = if self.can_cut {
            thinned.held.len().min(2 * FEW_PROBES)
        } else {
            thinned.held.len()
        };
        let room = (MAX_GRID / shortest).min(MAX_COMPONENTS);
        let mut strong: Vec<_> = strong.iter().take(room).map(|pair| pair.1).collect();
        strong.sort_unstable();

        let information = |innovation: &Innovation| {
            -0.5 * (1.0 - agreement(innovation.exposure, self.snr_db).powi(2)).log2()
        };
        let filter = Self::full_filter(steps);
        let keep = |innovation: &Innovation| {
            let pays = steps as f64 * information(innovation)
                > COEFFICIENT_BITS * filter.parameters() as f64;
            pays && !innovation.flat && useful(innovation.exposure)
        };
        let kept = self.innovations(&thinned, thinning, filter, &strong, keep);
        let enough = steps >= MIN_STEPS && steps * kept.len() >= MIN_NODES;
        Candidate {
            thinning,
            bits: if enough {
                steps as f64 * kept.iter().map(information).sum::<f64>()
            } else {
                0.0
            },
            kept: kept.iter().map(|innovation| innovation.component).collect(),
        }
    }

    /// The filter that leaves the least memory for the numbers it fits, with its exposures.
    fn smallest_filter(&self, candidate: &Candidate) -> (Filter, Vec<f64>) {
        let thinned = self.all.thinned(candidate.thinning);
        let (steps, full) = (thinned.count(), Self::full_filter(thinned.count()));
        let run = |filter| {
            self.innovations(
                &thinned,
                candidate.thinning,
                filter,
                &candidate.kept,
                |_| true,
            )
        };
        let cheapest = |filters: &mut dyn Iterator<Item = Filter>| {
            let cost = |filter: Filter| {
                let each = |innovation: &Innovation| {
                    0.5 * steps as f64 * innovation.variance.log2()
                        + COEFFICIENT_BITS * filter.parameters() as f64
                };
                (run(filter).iter().map(each).sum::<f64>(), filter)
            };
            filters
                .map(cost)
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .map_or(full, |best| best.1)
        };
        let sizes = |most: usize| {
            [0, 1, 2, 4, 8, 12, 16]
                .into_iter()
                .filter(move |&size| size <= most)
        };
        let filter = cheapest(&mut sizes(full.order).map(|order| Filter { order, ..full }));
        let most = full.neighbours.min(candidate.kept.len() - 1);
        let filter = cheapest(&mut sizes(most).map(|neighbours| Filter {
            neighbours,
            ..filter
        }));
        (
            filter,
            run(filter)
                .iter()
                .map(|innovation| innovation.exposure)
                .collect(),
        )
    }

    /// Why no thinning gives any nodes.
    fn diagnosis(&self) -> Error {
        let centred = self.all.thinned(1);
        let (filter, all) = (
            Self::full_filter(centred.count()),
            Vec::from_iter(0..centred.series.len()),
        );
        let moving = self.innovations(
            &centred,
            1,
            Filter {
                neighbours: 0,
                ..filter
            },
            &all,
            |innovation| !innovation.flat,
        );
        if moving.is_empty() && self.step > 0.0 {
            Error::Flat
        } else {
            Error::Predictable
        }
    }
}
