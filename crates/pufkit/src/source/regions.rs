//! Regions and LLRs for Gaussian nodes, as building blocks for trying other schemes.

use pufkit_coding::channel::{Channel, Metric, Seen};
use pufkit_coding::noise::Noise;
use pufkit_coding::regions::{self, Labelling, MAX_CELLS, MAX_REGIONS, MAX_SUBREGIONS};
use pufkit_coding::source::Source;

use crate::source::Signalling;
use crate::{Error, Snr};

/// A partition of the real line into M labelled regions, each with S equally likely subregions.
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
pub struct Regions(pub(crate) regions::Regions<Vec<f32>>);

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

    pub(crate) fn new(signalling: Signalling, subregions: usize) -> Result<Self, Error> {
        check_counts(signalling.regions, subregions)?;
        let regions = regions::Regions {
            count: signalling.regions,
            subregions,
            labelling: Labelling::Natural,
            source: Source::Gaussian,
            limits: signalling
                .limits(subregions)
                .iter()
                .map(|&limit| limit as f32)
                .collect(),
        };
        regions.check()?;
        Ok(Self(regions))
    }

    /// The same regions with another labelling. They start with the natural one.
    pub fn with_labelling(mut self, labelling: Labelling) -> Self {
        self.0.labelling = labelling;
        self
    }

    /// The M·S − 1 limits between subregions, ascending.
    pub fn limits(&self) -> &[f32] {
        &self.0.limits
    }

    /// The label and the subregion of `value`, which must be finite.
    pub fn quantise(&self, value: f64) -> Result<(u8, u8), Error> {
        let (label, subregion) = self.0.split(self.0.cell_of(finite(value)?));
        Ok((label, subregion as u8))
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
        Error::unless_in("level", level, 0..=self.0.levels() - 1)?;
        if subregions.len() != values.len() || labels.is_some_and(|all| all.len() != values.len()) {
            return Err(Error::parameter(
                "values",
                "each needs one subregion, and one label if any has",
            ));
        }
        let channel = self.channel(snr);
        let llr = |(node, (&value, &subregion)): (usize, (&f64, &u8))| {
            let subregion =
                Error::unless_in("subregion", subregion.into(), 0..=self.0.subregions - 1)?;
            let (mask, bits) = labels.map_or((0, 0), |labels| ((1 << level) - 1, labels[node]));
            Ok(channel.llr(
                Seen {
                    node,
                    value: finite(value)?,
                    subregion,
                },
                level,
                mask,
                bits,
            ))
        };
        values.iter().zip(subregions).enumerate().map(llr).collect()
    }

    /// These regions under Gaussian noise.
    pub(crate) fn channel(&self, snr: Snr) -> Channel<Vec<f32>> {
        let noise = Noise::gaussian(snr.sigma() as f32);
        Channel {
            regions: self.0.clone(),
            noise,
            metric: Metric::Exact,
        }
    }
}

fn finite(value: f64) -> Result<f32, Error> {
    if value.is_finite() {
        Ok(value as f32)
    } else {
        Err(Error::parameter("values", "one is not finite"))
    }
}
