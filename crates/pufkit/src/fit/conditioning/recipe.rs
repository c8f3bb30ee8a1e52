//! Fits the conditioning: which nodes to keep, their common part and their scales.

use pufkit_core::host::{MIN_NODES, Scaling};

use super::candidate::Candidate;
use super::cosines;
use super::drift;
use crate::fit::copies::refuse_copies;
use crate::fit::entropy::clusters::Clusters;
use crate::fit::entropy::dependence::{Grid, redundant};
use crate::fit::pattern::Pattern;
use crate::fit::sample::{Recipe, Sample, Shot, enrolled, reproduced};
use crate::fit::{FitError, MIN_DEVICES};
use crate::numerics::Table;
use crate::numerics::regression::{series, zeros};
use crate::numerics::statistics::{mean, mean_square, median, sorted, variance};

/// A node with less than this share of the median variance between devices is dead.
const DEAD: f64 = 0.05;
/// The most devices whose correlations are examined: the work grows with the square.
pub(crate) const MOST_DEVICES: usize = 1024;

/// The nodes that are worth keeping, with each readout's offset and gain removed.
pub(crate) struct Selection {
    pub(crate) recipe: Recipe,
    pub(crate) dead: Vec<usize>,
    /// The places of the nodes that others determine.
    pub(crate) duplicated: Vec<usize>,
    /// One device a row.
    pub(crate) values: Table,
    /// The same without a cosine transform or the removal of drift, if the recipe has either.
    pub(crate) unsmeared: Option<Table>,
    pub(crate) clusters: Clusters,
    /// The nodes that follow from the others because of those steps.
    pub(crate) determined: usize,
    /// The factor on the noise variance by which other devices do worse than those fitted to.
    pub(crate) flattery: f64,
}

impl Selection {
    /// Duplicates are sought up to `reach` nodes back.
    pub(crate) fn fit(
        sample: &Sample<'_>,
        candidate: Candidate,
        reach: usize,
    ) -> Result<Self, FitError> {
        let mut recipe = candidate.recipe(sample)?;
        let stuck = stuck_values(sample);
        let is_stuck =
            |&node: &usize| !candidate.elements && recipe.operands(node).any(|index| stuck[index]);
        let stuck_nodes = Vec::from_iter((0..recipe.nodes()).filter(is_stuck));
        let mut dead = remove(&mut recipe, &stuck_nodes)?;
        // Gradients make devices and neighbours alike, but are gone from cosine components.
        if candidate.cosines.is_none() {
            refuse_copies(sample, &recipe)?;
        }

        let judged = &sample.references[..sample.references.len().min(MOST_DEVICES)];
        if judged.len() >= MIN_DEVICES {
            let columns = reproduced(&recipe, judged)?.transposed();
            let spreads = Vec::from_iter(columns.rows().map(variance));
            let least = DEAD * median(&spreads);
            let weak = Vec::from_iter((0..spreads.len()).filter(|&node| spreads[node] <= least));
            dead.extend(remove(&mut recipe, &weak)?);
            dead.sort_unstable();
        }
        if candidate.fixed {
            recipe.scaling = fixed_scaling(&recipe, judged)?;
        }
        let components = candidate
            .cosines
            .map(|loud| cosines::fit(sample, &recipe, loud));
        let components = components.transpose()?;
        let determined = match &components {
            None => redundant(&clipped(&recipe, judged)?, &grid(&recipe), reach),
            Some(components) => {
                refuse_copies(sample, components)?;
                redundant_without_gradients(&recipe, components, judged, reach)?
            }
        };
        let duplicated = remove(&mut recipe, &determined)?;
        let (mut plain, mut determined, mut flattery) = (recipe.clone(), 0, 1.0);
        if let Some((loud, components)) = candidate.cosines.zip(components) {
            recipe = match duplicated.is_empty() {
                true => components,
                false => cosines::fit(sample, &plain, loud)?,
            };
            determined = dead.len() + duplicated.len();
        }
        if candidate.drift {
            flattery = drift::fit(sample, &mut recipe)?.ok_or(FitError::NoDrift)?;
            determined += recipe.drift.len() / recipe.nodes();
        }
        if candidate.spread {
            super::saturation::fit(&mut recipe, judged)?;
        }
        plain.saturation = recipe.saturation;
        Ok(Self {
            unsmeared: (plain != recipe)
                .then(|| enrolled(&plain, judged))
                .transpose()?,
            clusters: Clusters::of(&plain, judged)?,
            determined,
            flattery,
            values: enrolled(&recipe, &sample.references)?,
            recipe,
            dead,
            duplicated,
        })
    }
}

/// The nodes of `plain` that others determine, once all is taken off that `components` leaves out.
fn redundant_without_gradients(
    plain: &Recipe,
    components: &Recipe,
    shots: &[Shot<'_>],
    reach: usize,
) -> Result<Vec<usize>, FitError> {
    let even = Standardised::fit(components, &reproduced(components, shots)?).recipe;
    let values = cosines::undone(components, &clipped(&even, shots)?, 1.0);
    let (found, places) = (
        redundant(&values, &Grid::full(values.width()), reach),
        places(plain),
    );
    Ok(found
        .iter()
        .filter_map(|place| places.binary_search(place).ok())
        .collect())
}

/// The mean offset and gain of the `shots`.
fn fixed_scaling(recipe: &Recipe, shots: &[Shot<'_>]) -> Result<Scaling, FitError> {
    let (mut offsets, mut squares) = (Vec::new(), Vec::new());
    let scratch = &mut zeros(recipe.scratch_len());
    for shot in shots {
        let nodes = shot.nodes(recipe, scratch)?;
        let levels = series(nodes.count(), |node| nodes.level(node));
        offsets.push(mean(&levels));
        squares.push(variance(&levels));
    }
    Ok(Scaling::Fixed {
        offset: mean(&offsets),
        gain: mean(&squares).sqrt(),
    })
}

/// The place of each node in the array.
pub(crate) fn places(recipe: &Recipe) -> Vec<usize> {
    (0..recipe.nodes()).map(|node| recipe.place(node)).collect()
}

/// Where the nodes of `recipe` lie.
pub(crate) fn grid(recipe: &Recipe) -> Grid {
    Grid {
        places: places(recipe),
        size: recipe.places(),
    }
}

/// Takes the ascending `nodes` out of `recipe`, and returns their places in the array.
fn remove(recipe: &mut Recipe, nodes: &[usize]) -> Result<Vec<usize>, FitError> {
    let places = nodes.iter().map(|&node| recipe.place(node)).collect();
    if !nodes.is_empty() {
        let stay = (0..recipe.nodes()).filter(|node| nodes.binary_search(node).is_err());
        let kept = Vec::from_iter(stay.map(|node| recipe.place(node) as f32));
        if kept.len() < MIN_NODES {
            return Err(FitError::NoVariation(kept.len()));
        }
        recipe.kept = kept;
    }
    Ok(places)
}

/// Which raw values never change. Among few devices that can be chance, so it then counts only at
/// the ends of the range.
fn stuck_values(sample: &Sample<'_>) -> Vec<bool> {
    let first = sample.references[0].first_values();
    let mut stuck = vec![true; first.len()];
    for readout in sample.shots().flat_map(|s| s.values().chunks(first.len())) {
        for ((stuck, value), first) in stuck.iter_mut().zip(readout).zip(first) {
            *stuck &= value == first;
        }
    }
    if sample.references.len() < MIN_DEVICES {
        let order = sorted(first);
        for (stuck, value) in stuck.iter_mut().zip(first) {
            *stuck &= [order[0], order[order.len() - 1]].contains(value);
        }
    }
    stuck
}

/// The nodes of each shot, limited so that outliers do not decide a distance or a correlation.
pub(crate) fn clipped(recipe: &Recipe, shots: &[Shot<'_>]) -> Result<Table, FitError> {
    Ok(reproduced(recipe, shots)?.map(|value| value.clamp(-5.0, 5.0)))
}

/// A recipe whose nodes have zero mean and unit variance over devices.
pub(crate) struct Standardised {
    pub(crate) recipe: Recipe,
    /// The share of the variance that all devices have in common.
    pub(crate) common_share: f64,
    /// The share of each node's own mean that the common part has.
    pub(crate) common_kept: f64,
    /// The parameters that were fitted to each node, counting a shrunk one in part.
    pub(crate) parameters: f64,
    /// Whether the common part differs between nodes.
    pub(crate) centred: bool,
    /// Whether nodes have scales of their own.
    pub(crate) evened: bool,
}

impl Standardised {
    /// Adds the common part and scales of `values`, which `recipe` gave.
    pub(crate) fn fit(recipe: &Recipe, values: &Table) -> Self {
        let devices = values.height() as f64;
        let places = places(recipe);
        let mut columns = values.transposed();
        let own = mean(&Vec::from_iter(columns.rows().map(variance)));
        // Among few devices, an estimate for each node would publish too much of them.
        let noise = |noise: f64| match values.height() >= MIN_DEVICES {
            true => noise,
            false => f64::INFINITY,
        };
        let means = Vec::from_iter(columns.rows().map(mean));
        let common = Pattern::fit(&means, &places, noise(own / devices));
        for (column, common) in columns.rows_mut().zip(&common.values) {
            column.iter_mut().for_each(|value| *value -= common);
        }
        // Fitting a mean to each node has taken a share of the variance with it.
        let unseen = 1.0 + common.kept * 2.0 / devices;

        let mut sizes = columns.map(f64::abs);
        let levels = Vec::from_iter(sizes.rows().map(|row| mean(row).max(1e-9)));
        for (row, level) in sizes.rows_mut().zip(&levels) {
            row.iter_mut().for_each(|size| *size /= level);
        }
        let scatter = mean(&Vec::from_iter(sizes.rows().map(variance))) / devices;
        let logs = Vec::from_iter(levels.iter().map(|level| -level.ln()));
        let scales = Pattern::fit(&logs, &places, noise(scatter));
        let factors = scales.factors();
        let energy = |(column, factor): (&[f64], &f64)| mean_square(column) * factor * factor;
        let spread = (unseen * mean(&Vec::from_iter(columns.rows().zip(&factors).map(energy))))
            .max(1e-18)
            .sqrt();

        let mut recipe = recipe.clone();
        if !common.is_flat() || common.values[0].abs() > 0.005 * spread {
            recipe.common = common.values.iter().map(|&value| value as f32).collect();
        }
        if !scales.is_flat() || (spread - 1.0).abs() > 0.005 {
            recipe.scales = factors.iter().map(|f| (f / spread) as f32).collect();
        }
        let shared = match values.height() {
            1 => variance(&common.values),
            _ => (variance(&means) - own / devices).max(0.0),
        };
        Self {
            recipe,
            common_share: shared / variance(values.values()).max(shared).max(1e-18),
            common_kept: common.kept,
            parameters: common.kept + scales.kept,
            centred: !common.is_flat(),
            evened: scales.kept > 0.0,
        }
    }
}
