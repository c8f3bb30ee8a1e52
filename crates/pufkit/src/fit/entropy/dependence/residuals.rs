//! What is not yet explained of each node, and the steps that explain it.
//!
//! Every step takes a combination of other nodes off a node, and books the share of the node's
//! variance that this leaves.

use statrs::function::beta::beta_reg;

use super::bits;
use super::filter::Filter;
use crate::fit::MIN_DEVICES;
use crate::numerics::eigen::leading;
use crate::numerics::regression::Series;
use crate::numerics::statistics::mean;
use crate::numerics::{Table, dot, parallel};

/// The most filters and sets of factors that are removed one after another.
const MOST_STEPS: usize = 4;
const MOST_FACTORS: usize = 64;
/// The share of partners that may be chance. A false one only overcharges.
const FALSE_PARTNERS: f64 = 0.05;
/// With fewer degrees of freedom, nothing can be learnt about a single node.
const ENOUGH_FOR_A_NODE: f64 = 4.0;

/// Where the nodes lie in the array.
#[derive(Clone)]
pub(crate) struct Grid {
    /// The place of each node, ascending.
    pub(crate) places: Vec<usize>,
    /// The number of places, with those of skipped nodes.
    pub(crate) size: usize,
}

impl Grid {
    /// An array of `size` nodes with none skipped.
    pub(crate) fn full(size: usize) -> Self {
        let places = (0..size).collect();
        Self { places, size }
    }

    /// A row for each place, from `values` with a column for each node. Skipped nodes are zero.
    fn lay_out(&self, values: &Table) -> Table {
        let mut table = Table::zeros(self.size, values.height().max(1));
        for (column, row) in values.rows().enumerate() {
            for (&place, &value) in self.places.iter().zip(row) {
                table.row_mut(place)[column] = value;
            }
        }
        table
    }
}

/// One place a row and one device a column.
#[derive(Clone)]
pub(super) struct Residuals {
    pub(super) table: Table,
    /// Further columns, which go through every step and have no say in any.
    pub(super) riders: Table,
    /// Projects on the combinations of devices that centring and factors have left in the rows.
    pub(super) projector: Table,
    /// The rank of the projector.
    pub(super) freedom: f64,
    /// The loadings of each factor that has been removed.
    pub(super) factors: Vec<Series>,
    /// Whether a place holds a node.
    pub(super) alive: Vec<bool>,
    /// The share of each place's variance that is left.
    left: Vec<f64>,
}

impl Residuals {
    /// `values` has a row for each device. Each node is centred if `centre` says so, or if the
    /// devices show a common part.
    pub(super) fn new(values: &Table, grid: &Grid, centre: bool) -> Self {
        let devices = values.height();
        let mut table = grid.lay_out(values);
        let centre = devices > 1 && (centre || have_a_common_part(&table));
        if centre {
            table.rows_mut().for_each(subtract_mean);
        }
        let mut alive = vec![false; grid.size];
        grid.places.iter().for_each(|&place| alive[place] = true);
        let mean = f64::from(centre) / devices as f64;
        Self {
            table,
            riders: Table::zeros(grid.size, 1),
            projector: Table::from_fn(devices, devices, |a, b| f64::from(a == b) - mean),
            freedom: (devices - usize::from(centre)) as f64,
            factors: Vec::new(),
            alive,
            left: vec![1.0; grid.size],
        }
    }

    /// Takes along the rows of `others`.
    pub(super) fn with_riders(mut self, others: &Table, grid: &Grid) -> Self {
        self.riders = grid.lay_out(others);
        self
    }

    /// The places that hold a node.
    pub(super) fn places(&self) -> impl Iterator<Item = usize> {
        (0..self.alive.len()).filter(|&place| self.alive[place])
    }

    /// What the steps so far cost each node, in bits.
    pub(super) fn losses(&self) -> Vec<f64> {
        self.places().map(|place| bits(self.left[place])).collect()
    }

    pub(super) fn energies(&self) -> Vec<f64> {
        self.table.rows().map(|row| dot(row, row)).collect()
    }

    /// The inner products between devices.
    pub(super) fn gram(&self) -> Table {
        self.table.transposed().gram()
    }

    /// Takes `factor` times the row of an `earlier` place off that of `place`.
    pub(super) fn subtract(&mut self, place: usize, factor: f64, earlier: usize) {
        self.table.subtract_row(place, factor, earlier);
        self.riders.subtract_row(place, factor, earlier);
    }

    /// Books what a step left of the energies `before` it, and returns its gain in log-likelihood,
    /// doubled. With few devices, all places of a `class` are booked together.
    fn book(&mut self, before: &[f64], class: impl Fn(usize) -> usize) -> f64 {
        let after = self.energies();
        let mut sums = vec![(0.0, 0.0); after.len()];
        for place in 0..after.len() {
            sums[class(place)].0 += after[place];
            sums[class(place)].1 += before[place];
        }
        let share = |(after, before): (f64, f64)| if before > 0.0 { after / before } else { 1.0 };
        let mut gain = 0.0;
        for place in (0..after.len()).filter(|&place| self.alive[place]) {
            let pooled = share(sums[class(place)]);
            gain += self.freedom * Filter::gain(pooled);
            self.left[place] *= match self.freedom > ENOUGH_FOR_A_NODE {
                true => share((after[place], before[place])),
                false => pooled,
            };
        }
        gain
    }

    /// Applies filters and removes factors, the step that gains most beyond its cost first. Returns
    /// the bits a node that the best filter alone would have taken.
    pub(super) fn remove_patterns(&mut self, reach: usize) -> f64 {
        let mut by_place = None;
        for _ in 0..MOST_STEPS {
            let before = self.energies();
            let filtered = Filter::candidates(self, reach).into_iter().map(|filter| {
                let mut after = self.clone();
                filter.apply(&mut after);
                let gain = after.book(&before, |place| filter.position(place));
                (gain - filter.cost(), after)
            });
            let filtered = filtered.filter(|step| step.0 > 0.0);
            let filtered = filtered.max_by(|a, b| a.0.total_cmp(&b.0));
            by_place.get_or_insert(filtered.as_ref().map_or(0.0, |step| mean(&step.1.losses())));
            let steps = filtered
                .into_iter()
                .chain(self.without_factors(MIN_DEVICES));
            match steps.max_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((_, after)) => *self = after,
                None => break,
            }
        }
        by_place.unwrap_or(0.0)
    }

    /// Takes off each node the one of `reach` earlier nodes that it is correlated with, if that is
    /// beyond chance. `excess` is the sum of a node's squared correlations with all others.
    /// Returns whether any node had a partner.
    pub(super) fn remove_partners(&mut self, reach: usize, excess: f64) -> bool {
        if self.freedom < ENOUGH_FOR_A_NODE {
            return false;
        }
        let before = self.energies();
        let places = Vec::from_iter(self.places().filter(|&place| before[place] > 1e-12));
        let unit = self.table.select(&places).with_unit_rows();
        // Factors widen the spread of all correlations; a partner must stand out from that.
        let freedom = 1.0 / (1.0 / self.freedom + excess.max(0.0) / places.len() as f64);
        let best_partner = |node: usize| {
            let (mut best, mut strongest) = (0, 0.0_f64);
            for other in node.saturating_sub(reach)..node {
                let correlation = dot(unit.row(node), unit.row(other));
                if correlation.abs() > strongest.abs() {
                    (best, strongest) = (other, correlation);
                }
            }
            let chance = chance_of_share(1.0 - strongest * strongest, 1, freedom.max(2.0));
            let (place, partner) = (places[node], places[best]);
            let factor = strongest * (before[place] / before[partner]).sqrt();
            (chance * node.min(reach) as f64, place, factor, partner)
        };
        let nodes = places.len();
        let found = parallel::map(1..nodes, best_partner);

        let mut chances = Vec::from_iter(found.iter().map(|pair| pair.0));
        chances.sort_by(f64::total_cmp);
        // Benjamini and Hochberg's step-up rule.
        let allowed = |rank: usize| FALSE_PARTNERS * (rank + 1) as f64 / nodes as f64;
        let Some(last) = (0..chances.len()).rfind(|&rank| chances[rank] <= allowed(rank)) else {
            return false;
        };
        // Last node first, so that each partner is still as it was measured.
        for &(_, place, factor, partner) in found.iter().rev().filter(|p| p.0 <= chances[last]) {
            self.subtract(place, factor, partner);
        }
        self.book(&before, |place| place);
        true
    }

    /// These residuals without what moves many nodes together, if there is any such factor, and
    /// what that gains beyond the cost of a loading for each node. None is sought in fewer than `enough` devices.
    pub(super) fn without_factors(&self, enough: usize) -> Option<(f64, Self)> {
        let devices = self.table.width();
        let fewest = (devices - (devices / 3).min(MOST_FACTORS)) as f64;
        if devices < enough {
            return None;
        }
        let (mut gram, mut after) = (self.gram(), self.clone());
        while after.freedom >= fewest
            && let Some(direction) = take_outstanding(&mut gram, after.freedom)
        {
            let loadings = Vec::from_iter(after.table.rows().map(|row| dot(row, &direction)));
            // The projection on the loadings gives each rider's factor.
            let norm = dot(&loadings, &loadings);
            let riders = after.riders.transposed();
            let strengths = Vec::from_iter(riders.rows().map(|row| dot(row, &loadings) / norm));
            after.riders.subtract_outer(&loadings, &strengths);
            after.table.subtract_outer(&loadings, &direction);
            after.projector.subtract_outer(&direction, &direction);
            after.freedom -= 1.0;
            after.factors.push(loadings.into());
        }
        let loadings = (self.freedom - after.freedom) * self.places().count() as f64;
        let gain = after.book(&self.energies(), |_| 0) * self.freedom / after.freedom;
        (loadings > 0.0).then_some((gain - 2.0 * loadings, after))
    }
}

/// The probability that `regressors` unrelated nodes leave at most this `share` of a node's energy.
pub(super) fn chance_of_share(share: f64, regressors: usize, freedom: f64) -> f64 {
    let regressors = regressors as f64;
    match regressors > 0.0 && freedom > regressors && share < 1.0 {
        true => beta_reg(
            0.5 * (freedom - regressors),
            0.5 * regressors,
            share.max(1e-12),
        ),
        false => 1.0,
    }
}

fn subtract_mean(row: &mut [f64]) {
    let centre = mean(row);
    row.iter_mut().for_each(|value| *value -= centre);
}

/// Whether the inner products between devices are above zero on average, by two deviations.
fn have_a_common_part(table: &Table) -> bool {
    let products = |row: &[f64]| row.iter().sum::<f64>().powi(2) - dot(row, row);
    let products = Vec::from_iter(table.rows().map(products));
    products.iter().sum::<f64>() > 2.0 * dot(&products, &products).sqrt()
}

/// The leading eigenvector, removed from `gram`, if its eigenvalue lies beyond the edge of the
/// Marchenko-Pastur law with the mean and variance of the other `freedom - 1` eigenvalues.
fn take_outstanding(gram: &mut Table, freedom: f64) -> Option<Vec<f64>> {
    let size = gram.height();
    let (value, direction) = leading(gram)?;
    let others = freedom - 1.0;
    let centre = ((0..size).map(|d| gram.row(d)[d]).sum::<f64>() - value) / others;
    let squares = (dot(gram.values(), gram.values()) - value * value) / others;
    let spread = (squares - centre * centre).max(0.0).sqrt();
    let edge = centre + 2.0 * spread + spread * spread / centre.max(1e-9);
    // The largest eigenvalue of pure noise scatters by this much (Tracy and Widom).
    if value <= edge + 3.0 * spread * others.powf(-2.0 / 3.0) + 1e-6 {
        return None;
    }
    let scaled = Vec::from_iter(direction.iter().map(|entry| value * entry));
    gram.subtract_outer(&scaled, &direction);
    Some(direction)
}
