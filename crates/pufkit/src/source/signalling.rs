//! The paper's two ways to cut a unit Gaussian into regions, and their subregions.

use crate::numerics::gaussian;

/// Uniform or shaped signalling.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Signalling {
    /// The number of regions `M`, a power of two.
    pub regions: usize,
    /// The width `λ` of the inner regions, or none for equally likely regions.
    pub(crate) width: Option<f64>,
}

impl Signalling {
    /// The bits of a label.
    pub fn levels(self) -> usize {
        self.regions.ilog2() as usize
    }

    /// The probability that a node lies below region `region`.
    fn mass_below(self, region: usize) -> f64 {
        match self.width {
            Some(width) if (1..self.regions).contains(&region) => {
                gaussian::cdf(width * (region as f64 - self.regions as f64 / 2.0))
            }
            _ => region as f64 / self.regions as f64,
        }
    }

    /// The probability of each region.
    pub fn probabilities(self) -> Vec<f64> {
        let mass = |region| self.mass_below(region + 1) - self.mass_below(region);
        (0..self.regions).map(mass).collect()
    }

    /// The entropy of a node's region, in bits.
    pub fn entropy(self) -> f64 {
        self.probabilities().iter().map(|p| -p * p.log2()).sum()
    }

    /// The point that has the share `fraction` of its region's probability below it.
    pub(crate) fn point(self, region: usize, fraction: f64) -> f64 {
        if 2 * region >= self.regions {
            // Mirroring keeps the upper tail as accurate as the lower, and the limits symmetric.
            return 0.0 - self.point(self.regions - 1 - region, 1.0 - fraction);
        }
        let (low, high) = (self.mass_below(region), self.mass_below(region + 1));
        gaussian::quantile(low + fraction * (high - low))
    }

    /// The inner limits of the cells when each region has equally likely `subregions`.
    pub fn limits(self, subregions: usize) -> Vec<f64> {
        let limit = |cell| {
            let fraction = (cell % subregions) as f64 / subregions as f64;
            self.point(cell / subregions, fraction)
        };
        (1..self.regions * subregions).map(limit).collect()
    }

    /// How often each amplitude, innermost first, occurs in a typical word of `nodes` symbols.
    pub(crate) fn composition(self, nodes: usize) -> Vec<usize> {
        let upper = &self.probabilities()[self.regions / 2..];
        let shares: Vec<f64> = upper.iter().map(|p| 2.0 * p * nodes as f64).collect();
        apportion(&shares, nodes, nodes)
    }
}

/// Rounds `shares` to whole numbers up to `most` that sum to `total`, by largest remainder.
pub(crate) fn apportion(shares: &[f64], total: usize, most: usize) -> Vec<usize> {
    let mut counts = vec![0; shares.len()];
    for _ in 0..total {
        let owed = |&index: &usize| shares[index] - counts[index] as f64;
        let open = (0..shares.len()).filter(|&index| counts[index] < most);
        if let Some(index) = open.max_by(|a, b| owed(a).total_cmp(&owed(b))) {
            counts[index] += 1;
        }
    }
    counts
}

#[cfg(test)]
mod tests {
    use super::*;

    const SHAPED: Signalling = Signalling {
        regions: 8,
        width: Some(0.7),
    };

    #[test]
    fn shaped_limits_are_equally_spaced_and_subregions_equally_likely() {
        let limits = SHAPED.limits(3);
        for (index, limit) in limits.iter().skip(2).step_by(3).enumerate() {
            assert!((limit - 0.7 * (index as f64 - 3.0)).abs() < 1e-9);
        }
        let mass = |cell: usize| gaussian::cdf(limits[cell]) - gaussian::cdf(limits[cell - 1]);
        assert!((mass(15) - mass(17)).abs() < 1e-9 && (mass(15) - 0.1612 / 3.0).abs() < 1e-4);
    }

    #[test]
    fn rounding_gives_the_papers_composition_within_two() {
        let counts = SHAPED.composition(1024);
        assert_eq!(counts.iter().sum::<usize>(), 1024);
        for (count, printed) in counts.iter().zip([530, 330, 128, 36]) {
            assert!(count.abs_diff(printed) <= 2, "{counts:?}");
        }
    }
}
