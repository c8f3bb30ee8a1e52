//! What a design starts from: a model of the nodes and their noise.

use pufkit_core::channel::{Channel, Metric};
use pufkit_core::conditioning::Conditioning;
use pufkit_core::noise::Noise;
use pufkit_core::regions::{self, Labelling, Source};
use pufkit_core::screening::Screening;

use crate::{Error, Regions, Snr};

/// The distribution of a node.
#[derive(Clone, Debug)]
pub(crate) enum Shape {
    /// Zero mean and unit variance.
    Gaussian,
    /// Strictly ascending quantiles at evenly spaced probabilities from 0 to 1, both included.
    Fitted(Vec<f64>),
}

/// The label bits that are not secret, for these numbers of regions and subregions: n·log2 M
/// less the smooth min-entropy of the labels, given the subregions and the profile.
pub(crate) type Charge<'a> = Box<dyn Fn(usize, usize) -> f64 + Send + Sync + 'a>;

/// A source of nodes, before regions and a code are chosen for it.
pub(crate) struct Model<'a> {
    pub(crate) conditioning: Conditioning<Vec<f32>>,
    pub(crate) screening: Screening,
    pub(crate) shape: Shape,
    /// The noise to design for, with any margin. Its region scales are a curve over any power of
    /// two of equally likely bins, and are resampled to the regions.
    pub(crate) noise: Noise<Vec<f32>>,
    pub(crate) charge: Charge<'a>,
    /// The assumptions, which the profile records.
    pub(crate) notes: Vec<String>,
}

impl Model<'_> {
    /// The paper's model: independent Gaussian nodes under Gaussian noise.
    pub(crate) fn gaussian(snr: Snr, nodes: usize) -> Self {
        Self {
            conditioning: Conditioning::identity(nodes),
            screening: Screening::independent(nodes),
            shape: Shape::Gaussian,
            noise: Noise::gaussian(snr.sigma() as f32),
            charge: Box::new(|_, _| 0.0),
            notes: vec![
                "Assumed, not measured: independent Gaussian nodes of mean 0 and variance 1, under \
                 independent Gaussian noise."
                    .into(),
            ],
        }
    }

    /// The channel with this many equally likely `regions` and `subregions`.
    pub(crate) fn channel(
        &self,
        regions: usize,
        subregions: usize,
    ) -> Result<Channel<Vec<f32>>, Error> {
        let mut noise = self.noise.clone();
        let bins = &self.noise.region_scales;
        if !bins.is_empty() {
            let scale = |region: usize| {
                let own = &bins[region * bins.len() / regions..][..(bins.len() / regions).max(1)];
                (own.iter().map(|scale| scale * scale).sum::<f32>() / own.len() as f32).sqrt()
            };
            noise.region_scales = (0..regions).map(scale).collect();
        }
        let regions = match &self.shape {
            Shape::Gaussian => Regions::uniform(regions, subregions)?.0,
            Shape::Fitted(quantiles) => fitted_regions(quantiles, regions, subregions),
        };
        let channel = Channel {
            regions,
            noise,
            metric: Metric::Exact,
        };
        channel.check(self.conditioning.nodes())?;
        Ok(channel)
    }
}

fn fitted_regions(
    quantiles: &[f64],
    count: usize,
    subregions: usize,
) -> regions::Regions<Vec<f32>> {
    let (cells, spans) = (count * subregions, quantiles.len() - 1);
    let limit = |cell: usize| {
        let (knot, fraction) = (
            cell * spans / cells,
            (cell * spans % cells) as f64 / cells as f64,
        );
        (quantiles[knot] + fraction * (quantiles[spans.min(knot + 1)] - quantiles[knot])) as f32
    };
    regions::Regions {
        count,
        subregions,
        labelling: Labelling::Natural,
        source: Source::Piecewise {
            low: limit(0),
            high: limit(cells),
        },
        limits: (1..cells).map(limit).collect(),
    }
}
