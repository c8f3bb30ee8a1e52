//! Regions and LLRs, as building blocks for trying other schemes.

use pufkit_coding::channel::{Channel, Metric};
use pufkit_coding::noise::Noise;
use pufkit_coding::regions::{self, Labelling, MAX_CELLS, MAX_REGIONS, MAX_SUBREGIONS};
use pufkit_coding::source::Source;
use pufkit_simd::Demapper;

use super::{Shape, Signalling};
use crate::numerics::{BACKEND, gaussian};
use crate::{Error, Snr};

/// A partition of the real line into M labelled regions, each with S equally likely subregions.
/// Nodes are Gaussian, with mean 0 and variance 1, unless it is [of another source](Self::of_source).
/// [`design_own`](crate::design_own) makes a profile of it.
///
/// ```
/// use pufkit::{Regions, Snr};
///
/// let regions = Regions::uniform(4, 2)?;
/// let (label, subregion) = regions.quantise(0.4)?;
/// assert_eq!((label, subregion), (2, 1));
/// // Level 1 of label 2 is a 1, so its LLR is negative.
/// let llrs = regions.llrs(Snr::from_db(15.0)?, 1, &[0.45], &[subregion], Some(&[label]))?;
/// assert!(llrs[0] < 0.0);
/// # Ok::<(), pufkit::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Regions {
    /// Its own labels are the natural ones.
    pub(crate) cells: regions::Regions<Vec<f32>>,
    /// The label of each region.
    pub(crate) labels: Vec<u8>,
    /// The probability of each.
    pub(crate) probabilities: Vec<f64>,
}

/// Refuses numbers of regions and subregions that no profile can have.
pub(crate) fn check_counts(regions: usize, subregions: usize) -> Result<(), Error> {
    if !Error::unless_in("regions", regions, 2..=MAX_REGIONS)?.is_power_of_two() {
        return Err(Error::parameter(
            "regions",
            format!("{regions} is not a power of two"),
        ));
    }
    Error::unless_in(
        "subregions",
        subregions,
        1..=MAX_SUBREGIONS.min(MAX_CELLS / regions),
    )?;
    Ok(())
}

/// Whether `labels` has each number below its length once.
pub(crate) fn is_permutation(labels: &[u8]) -> bool {
    (0..labels.len()).all(|own| labels.iter().any(|&label| usize::from(label) == own))
}

/// Refuses `values` unless they ascend strictly within ± this `reach`.
fn check_ascending(name: &'static str, values: &[f64], reach: f64) -> Result<(), Error> {
    if values.is_sorted_by(|a, b| a < b) && values.iter().all(|value| value.abs() <= reach) {
        return Ok(());
    }
    let problem = format!("each must be above the one before, and within ±{reach}");
    Err(Error::parameter(name, problem))
}

impl Regions {
    /// Equally likely regions. `regions` is a power of two from 2 to 256; `subregions` is at most
    /// 256, and their product at most 8,192.
    pub fn uniform(regions: usize, subregions: usize) -> Result<Self, Error> {
        Self::new(
            Signalling {
                regions,
                width: None,
            },
            subregions,
        )
    }

    /// Regions whose limits lie `width` apart, symmetric about zero: the paper's shaped ones. The
    /// outermost limits must lie within ±30.
    pub fn equidistant(regions: usize, subregions: usize, width: f64) -> Result<Self, Error> {
        let widest = 30.0 / (regions / 2).saturating_sub(1).max(1) as f64;
        let width = Some(Error::unless_in("region width", width, 1e-3..=widest)?);
        Self::new(Signalling { regions, width }, subregions)
    }

    /// The regions between these M − 1 ascending `limits`, which lie within ±6.
    pub fn between(limits: &[f64], subregions: usize) -> Result<Self, Error> {
        if !(2..=MAX_REGIONS).contains(&(limits.len() + 1)) || !(limits.len() + 1).is_power_of_two()
        {
            let problem = format!(
                "there are {}; give 1, 3, 7 and so on, up to 255",
                limits.len()
            );
            return Err(Error::parameter("limits", problem));
        }
        check_counts(limits.len() + 1, subregions)?;
        check_ascending("limits", limits, 6.0)?;
        let ranks = limits.iter().map(|&limit| gaussian::cdf(limit));
        let ranks = Vec::from_iter([0.0].into_iter().chain(ranks).chain([1.0]));
        let probabilities = Vec::from_iter(ranks.windows(2).map(|ends| ends[1] - ends[0]));
        let limit = |cell: usize| {
            let (region, share) = (
                cell / subregions,
                (cell % subregions) as f64 / subregions as f64,
            );
            gaussian::quantile(ranks[region] + share * probabilities[region])
        };
        let limits = Vec::from_iter((1..probabilities.len() * subregions).map(limit));
        Self::gaussian(&limits, probabilities)
    }

    /// Equally likely regions of a source with these `quantiles`, at evenly spaced probabilities from
    /// 0 to 1 with both included. The source is flat between them. A profile holds only the limits of
    /// its cells, so the steps between the quantiles must divide `regions` times `subregions`.
    /// The noise at an SNR of x dB has the variance 10^(−x/10), whatever the source's variance is.
    pub fn of_source(quantiles: &[f64], regions: usize, subregions: usize) -> Result<Self, Error> {
        check_counts(regions, subregions)?;
        if quantiles.len() < 2 {
            return Err(Error::parameter(
                "quantiles",
                "give at least the two ends of the source",
            ));
        }
        let (steps, cells) = (quantiles.len() - 1, regions * subregions);
        if !cells.is_multiple_of(steps) {
            let problem = format!(
                "{cells} cells cannot hold a source in {steps} steps, so no bound would be true of it; give {} quantiles, or more subregions",
                cells + 1
            );
            return Err(Error::parameter("quantiles", problem));
        }
        check_ascending("quantiles", quantiles, regions::MAX_VALUE.into())?;
        let cells = Shape::Fitted(quantiles.to_vec()).regions(regions, subregions)?;
        Self::checked(cells, vec![1.0 / regions as f64; regions])
    }

    pub(crate) fn new(signalling: Signalling, subregions: usize) -> Result<Self, Error> {
        check_counts(signalling.regions, subregions)?;
        Self::gaussian(&signalling.limits(subregions), signalling.probabilities())
    }

    /// From the `limits` between all cells.
    fn gaussian(limits: &[f64], probabilities: Vec<f64>) -> Result<Self, Error> {
        let cells = regions::Regions {
            count: probabilities.len(),
            subregions: (limits.len() + 1) / probabilities.len(),
            labelling: Labelling::Natural,
            source: Source::Gaussian,
            limits: limits.iter().map(|&limit| limit as f32).collect(),
        };
        Self::checked(cells, probabilities)
    }

    fn checked(cells: regions::Regions<Vec<f32>>, probabilities: Vec<f64>) -> Result<Self, Error> {
        cells.check()?;
        Ok(Self {
            labels: (0..cells.count).map(|region| region as u8).collect(),
            cells,
            probabilities,
        })
    }

    /// The same regions with another labelling. They start with the natural one.
    pub fn with_labelling(mut self, labelling: Labelling) -> Self {
        self.labels = (0..self.cells.count)
            .map(|own| labelling.label(own))
            .collect();
        self
    }

    /// The same regions with these `labels`, from the lowest region on: each of 0 to M − 1 once.
    pub fn with_labels(mut self, labels: &[u8]) -> Result<Self, Error> {
        if labels.len() != self.cells.count || !is_permutation(labels) {
            let problem = format!("give each of 0 to {} once", self.cells.count - 1);
            return Err(Error::parameter("labelling", problem));
        }
        self.labels = labels.to_vec();
        Ok(self)
    }

    /// The M·S − 1 limits between subregions, ascending.
    pub fn limits(&self) -> &[f32] {
        &self.cells.limits
    }

    /// The label and the subregion of `value`, which must be finite.
    pub fn quantise(&self, value: f64) -> Result<(u8, u8), Error> {
        check_finite(&[value])?;
        let (region, subregion) = self.cells.split(self.cells.cell_of(value as f32));
        Ok((self.labels[usize::from(region)], subregion as u8))
    }

    /// The exact LLRs of label bit `level` for noisy `values` whose `subregions` are known. They
    /// are positive for 0. Given `labels`, they are conditional on the bits of those below `level`.
    pub fn llrs(
        &self,
        snr: Snr,
        level: usize,
        values: &[f64],
        subregions: &[u8],
        labels: Option<&[u8]>,
    ) -> Result<Vec<f32>, Error> {
        Error::unless_in("level", level, 0..=self.cells.levels() - 1)?;
        if subregions.len() != values.len() || labels.is_some_and(|all| all.len() != values.len()) {
            return Err(Error::parameter(
                "values",
                "each needs one subregion, and one label if any has",
            ));
        }
        let highest = subregions.iter().fold(0, |most, &own| own.max(most));
        Error::unless_in("subregion", highest.into(), 0..=self.cells.subregions - 1)?;
        check_finite(values)?;
        let (labelled, sigma) = ((&self.cells, &self.labels[..]), snr.sigma() as f32);
        let mut llrs = vec![0.0; values.len()];
        // Without labels no bit is known, and any bytes will do.
        Demapper::new(*BACKEND, labelled, sigma, level, labels.is_some()).llrs(
            values,
            subregions,
            labels.unwrap_or(subregions),
            &mut llrs,
        );
        Ok(llrs)
    }

    /// These regions under Gaussian noise, with natural labels.
    pub(crate) fn channel(&self, snr: Snr) -> Channel<Vec<f32>> {
        let noise = Noise::gaussian(snr.sigma() as f32);
        Channel {
            regions: self.cells.clone(),
            noise,
            metric: Metric::Exact,
        }
    }
}

fn check_finite(values: &[f64]) -> Result<(), Error> {
    // Without an early exit, the loop is vectorised.
    match values
        .iter()
        .fold(true, |all, value| all & value.is_finite())
    {
        true => Ok(()),
        false => Err(Error::parameter("values", "one is not finite")),
    }
}
