//! What an attacker gains from correlation between nodes.
//!
//! Gaussian nodes with correlation matrix `R` have `-½ log det R` less entropy than independent
//! ones. With far fewer devices than nodes `R` cannot be estimated, so its structure is peeled off
//! in steps: single partners anywhere in the array, neighbours at fixed distances, and factors that
//! move many nodes. A step that leaves the share `r` of a node's variance costs `-½ log r`. What no
//! step could single out is bounded as a whole by the sum of all squared correlations, which the
//! inner products between devices give to within `2 / devices` a node.

use rayon::prelude::*;

use super::statistics::{CONFIDENCE, mean, variance};
use super::table::Table;
use crate::gaussian;
use crate::inner_product::dot;

const LONGEST_LAG: usize = 256;
const MOST_FACTORS: usize = 64;
/// The share of partners that may be chance. A false one only overcharges.
const FALSE_PARTNERS: f64 = 0.05;
/// From this correlation on, a node costs more than it brings.
const DUPLICATE: f64 = 0.85;

/// The loss to correlation, in bits.
#[derive(Debug, Clone)]
pub(crate) struct Dependence {
    /// What the structure that was found costs each node. Infinite for a determined one.
    pub(crate) found: Vec<f64>,
    /// What the rest costs a node, as estimated.
    pub(crate) diffuse: f64,
    /// The upper confidence limit of `diffuse`.
    pub(crate) diffuse_limit: f64,
}

impl Dependence {
    /// Measures `scores`, the normal scores of one device a row. Partners are sought up to
    /// `reach` nodes back.
    pub(super) fn measure(scores: &Table, reach: usize) -> Self {
        let mut peeled = Residuals::new(scores, scores.height(), true);
        peeled.peel(reach);
        let (excess, error) = peeled.squared_correlation();
        // As if it all lay in pairs of nodes, which costs more than the same sum spread thinly.
        let loss = |excess: f64| 0.5 * bits((1.0 - excess).clamp(0.0, 1.0));
        Self {
            found: peeled.left.iter().map(|&left| bits(left)).collect(),
            diffuse: loss(excess),
            diffuse_limit: loss(excess.max(0.0) + CONFIDENCE * error),
        }
    }

    /// The one step that needs no batch of devices: neighbours.
    pub(super) fn of_neighbours(scores: &Table) -> Self {
        let lags = Residuals::new(scores, scores.height(), false).predictor();
        Self {
            found: vec![bits(lags.left); scores.width()],
            diffuse: 0.0,
            diffuse_limit: 0.0,
        }
    }
}

/// The bits a node that a predictor trained on three quarters of the devices gains on the others.
pub(super) fn gain_on_left_out(scores: &Table) -> Vec<f64> {
    let (trained, left_out): (Vec<usize>, Vec<usize>) =
        (0..scores.height()).partition(|device| device % 4 != 3);
    let order = [trained.as_slice(), &left_out].concat();
    let mut peeled = Residuals::new(&scores.select(&order), trained.len(), true);
    let before = peeled.left_out_energy();
    peeled.peel(usize::MAX);
    let after = peeled.left_out_energy();
    let gain = |(after, before): (&f64, &f64)| bits(after / before.max(f64::MIN_POSITIVE));
    after.iter().zip(&before).map(gain).collect()
}

/// The nodes that all but repeat an earlier one that is not itself in the list.
pub(super) fn duplicates(values: &Table, reach: usize) -> Vec<usize> {
    let nodes = Residuals::new(values, values.height(), true);
    let count = nodes.table.height();
    // One chance in a hundred that any of all the pairs passes by luck: a correlation exceeds r
    // with probability at most (1 − r²) to the power of (freedom − 1)/2.
    let chance = 0.02 / (count * count) as f64;
    let limit = DUPLICATE.max((1.0 - chance.powf(2.0 / (nodes.freedom - 1.0))).sqrt());
    let (mut kept, mut repeated) = (Vec::new(), Vec::new());
    for node in 0..count {
        let repeats = |&other: &usize| dot(nodes.row(node), nodes.row(other)).abs() > limit;
        if kept.iter().rev().take(reach).any(repeats) {
            repeated.push(node);
        } else {
            kept.push(node);
        }
    }
    repeated
}

/// The mean correlation of nodes at each distance from 0 to `longest`.
pub(crate) fn autocorrelation(values: &Table, longest: usize) -> Vec<f64> {
    Residuals::new(values, values.height(), false).autocorrelation(longest)
}

/// The entropy lost when the share `left` of a variance remains.
fn bits(left: f64) -> f64 {
    -0.5 * left.log2()
}

/// A filter that predicts a node from those just before it.
struct Predictor {
    taps: Vec<f64>,
    left: f64,
}

/// What is not yet explained of each node, one node a row and one device a column.
struct Residuals {
    table: Table,
    /// Coefficients come from this many columns, over which each row has unit length.
    trained: usize,
    freedom: f64,
    /// The share of each node's variance that is left.
    left: Vec<f64>,
}

impl Residuals {
    fn new(values: &Table, trained: usize, standardise: bool) -> Self {
        let mut this = Self {
            table: values.transposed(),
            trained,
            freedom: (trained - usize::from(standardise)) as f64,
            left: vec![1.0; values.width()],
        };
        if standardise {
            for row in this.table.rows_mut() {
                let centre = mean(&row[..trained]);
                row.iter_mut().for_each(|value| *value -= centre);
            }
            this.rescale();
            let alive = |left: &mut f64| *left = f64::from(*left > 0.0);
            this.left.iter_mut().for_each(alive);
        }
        this
    }

    fn row(&self, node: usize) -> &[f64] {
        &self.table.row(node)[..self.trained]
    }

    /// Restores unit length after a step, and books what the step removed.
    fn rescale(&mut self) {
        for (row, left) in self.table.rows_mut().zip(&mut self.left) {
            let energy = dot(&row[..self.trained], &row[..self.trained]);
            let energy = if energy > 1e-18 { energy } else { 0.0 };
            let factor = if energy > 0.0 {
                energy.sqrt().recip()
            } else {
                0.0
            };
            row.iter_mut().for_each(|value| *value *= factor);
            *left *= energy;
        }
    }

    fn left_out_energy(&self) -> Vec<f64> {
        let energy = |row: &[f64]| dot(&row[self.trained..], &row[self.trained..]);
        let rows = self.table.rows().zip(&self.left);
        rows.map(|(row, left)| energy(row) * left).collect()
    }

    /// Runs all steps. Each returns the number of partners, lags or factors that it removed.
    fn peel(&mut self, reach: usize) {
        let found = self.remove_partners(reach) + self.remove_neighbours() + self.remove_factors();
        // Strong structure hides partners in the first round.
        if found > 0 {
            self.remove_partners(reach);
        }
    }

    fn remove_partners(&mut self, reach: usize) -> usize {
        let best_partner = |node: usize| {
            let (mut best, mut strongest) = (0, 0.0_f64);
            for other in node.saturating_sub(reach)..node {
                let correlation = dot(self.row(node), self.row(other));
                if correlation.abs() > strongest.abs() {
                    (best, strongest) = (other, correlation);
                }
            }
            (node, best, strongest)
        };
        let nodes = self.table.height();
        let found: Vec<_> = (1..nodes).into_par_iter().map(best_partner).collect();

        // Factors widen the spread of all correlations; a partner must stand out from that.
        let excess = self.squared_correlation().0.max(0.0) / nodes as f64;
        let spread = (1.0 / (self.freedom - 2.0).max(1.0) + excess).sqrt();
        let chance = |&(node, _, correlation): &(usize, usize, f64)| {
            let score = correlation.abs().min(1.0 - 1e-12).atanh() / spread;
            2.0 * gaussian::cdf(-score) * node.min(reach) as f64
        };
        let mut chances: Vec<f64> = found.iter().map(chance).collect();
        chances.sort_by(f64::total_cmp);
        // Benjamini and Hochberg's step-up rule.
        let allowed = |rank: usize| FALSE_PARTNERS * (rank + 1) as f64 / nodes as f64;
        let Some(last) = (0..chances.len()).rfind(|&rank| chances[rank] <= allowed(rank)) else {
            return 0;
        };
        // Last node first, so that each partner is still as it was measured.
        for pair in found.iter().rev().filter(|p| chance(p) <= chances[last]) {
            self.table.subtract_row(pair.0, pair.2, pair.1);
        }
        self.rescale();
        last + 1
    }

    fn autocorrelation(&self, longest: usize) -> Vec<f64> {
        let nodes = self.table.height();
        let sum = |lag: usize| -> f64 {
            let product = |node: usize| dot(self.row(node), self.row(node - lag));
            (lag..nodes).map(product).sum()
        };
        let energy = sum(0).max(f64::MIN_POSITIVE);
        (0..=longest).map(|lag| sum(lag) / energy).collect()
    }

    /// Levinson's recursion, stopped at the order that explains most beyond chance.
    fn predictor(&self) -> Predictor {
        let nodes = self.table.height();
        let correlation = self.autocorrelation((nodes / 4).min(LONGEST_LAG));
        let (mut taps, mut left) = (Vec::<f64>::new(), 1.0);
        let mut best = (0.0, Predictor { taps: vec![], left });
        for order in 1..correlation.len() {
            let earlier = correlation[..order].iter().rev();
            let predicted: f64 = taps.iter().zip(earlier).map(|(t, c)| t * c).sum();
            let reflection = ((correlation[order] - predicted) / left).clamp(-0.999, 0.999);
            let pairs = taps.iter().zip(taps.iter().rev());
            taps = pairs
                .map(|(tap, mirror)| tap - reflection * mirror)
                .collect();
            taps.push(reflection);
            left *= 1.0 - reflection * reflection;
            // A useless tap scores 1 on average.
            let score = -(nodes as f64) * self.freedom * left.ln() - 4.0 * order as f64;
            if score > best.0 {
                let taps = taps.clone();
                best = (score, Predictor { taps, left });
            }
        }
        best.1
    }

    fn remove_neighbours(&mut self) -> usize {
        let taps = self.predictor().taps;
        for node in (1..self.table.height()).rev() {
            for (lag, &tap) in taps.iter().enumerate().take(node) {
                self.table.subtract_row(node, tap, node - 1 - lag);
            }
        }
        self.rescale();
        taps.len()
    }

    /// The inner products between the trained devices.
    fn gram(&self) -> Table {
        let value = |device: usize, node: usize| self.table.row(node)[device];
        Table::from_fn(self.trained, self.table.height(), value).gram()
    }

    fn remove_factors(&mut self) -> usize {
        let mut gram = self.gram();
        let most = (self.trained / 3).min(MOST_FACTORS);
        let mut factors = 0;
        while factors < most {
            let Some(direction) = take_outstanding(&mut gram, self.freedom) else {
                break;
            };
            let loading = |node| dot(self.row(node), &direction);
            let loadings: Vec<f64> = (0..self.table.height()).map(loading).collect();
            // The projection on the loadings gives each device's factor, trained or not.
            let mut strengths = vec![0.0; self.table.width()];
            let norm = dot(&loadings, &loadings);
            for (row, loading) in self.table.rows().zip(&loadings) {
                for (strength, value) in strengths.iter_mut().zip(row) {
                    *strength += loading * value / norm;
                }
            }
            for (row, loading) in self.table.rows_mut().zip(&loadings) {
                for (value, strength) in row.iter_mut().zip(&strengths) {
                    *value -= loading * strength;
                }
            }
            self.freedom -= 1.0;
            factors += 1;
        }
        self.rescale();
        factors
    }

    /// A node's squared correlations with all others, summed, and the standard error of that.
    fn squared_correlation(&self) -> (f64, f64) {
        let gram = self.gram();
        let diagonal: Vec<f64> = (0..self.trained).map(|d| gram.row(d)[d]).collect();
        let (nodes, freedom) = (diagonal.iter().sum::<f64>().max(1.0), self.freedom);
        // Removing each device's gain evens out the diagonal, which would pass for less
        // correlation than none.
        let evened = (2.0 * nodes / freedom - freedom * variance(&diagonal)).max(0.0);
        let sum = dot(gram.values(), gram.values()) + evened - nodes;
        let excess = (sum / nodes - (nodes - 1.0) / freedom) * freedom / (freedom - 1.0);
        (excess, 2.0 * (1.0 + excess.max(0.0)) / freedom)
    }
}

/// The leading eigenvector, removed from `gram`, if its eigenvalue lies beyond the edge of the
/// Marchenko-Pastur law with the mean and variance of the other `freedom - 1` eigenvalues.
fn take_outstanding(gram: &mut Table, freedom: f64) -> Option<Vec<f64>> {
    let size = gram.height();
    let longest = (0..size).max_by(|&a, &b| gram.row(a)[a].total_cmp(&gram.row(b)[b]))?;
    let mut direction = gram.row(longest).to_vec();
    let mut value = 0.0;
    for _ in 0..100 {
        direction = gram.rows().map(|row| dot(row, &direction)).collect();
        value = dot(&direction, &direction).sqrt().max(f64::MIN_POSITIVE);
        direction.iter_mut().for_each(|entry| *entry /= value);
    }
    let others = freedom - 1.0;
    let centre = ((0..size).map(|d| gram.row(d)[d]).sum::<f64>() - value) / others;
    let squares = (dot(gram.values(), gram.values()) - value * value) / others;
    let spread = (squares - centre * centre).max(0.0).sqrt();
    let edge = centre + 2.0 * spread + spread * spread / centre.max(1e-9);
    // The largest eigenvalue of pure noise scatters by this much (Tracy and Widom).
    if value <= edge + 3.0 * spread * others.powf(-2.0 / 3.0) + 1e-6 {
        return None;
    }
    for (row, &a) in gram.rows_mut().zip(&direction) {
        for (entry, &b) in row.iter_mut().zip(&direction) {
            *entry -= value * a * b;
        }
    }
    Some(direction)
}

#[cfg(test)]
mod tests;
