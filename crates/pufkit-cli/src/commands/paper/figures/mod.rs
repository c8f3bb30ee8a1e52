//! The numbers behind every figure of the paper, for the `paper` command to draw.

mod claims;
mod devices;
mod error_rates;
mod figure;
mod lists;
mod rate_design;
mod signalling;
mod study;

use pufkit::data::Dataset;

pub use figure::{Curve, Exhibit, Figure, Quantity, Shape, Table};
use pufkit::paper::Preset;
use pufkit::{Error, Profile};
pub use study::{Effort, Study};

/// The family of marks that belong to no curve in particular.
pub const NEUTRAL: usize = usize::MAX;

const SNR: Quantity = Quantity::new("SNR (dB)");

/// Measured devices, with a profile whose conditioning turns their readouts into nodes.
pub type Measurements<'a> = (&'a Dataset, &'a Profile);

type Maker = Box<dyn Fn(&mut Study<'_>) -> Result<Exhibit, Error>>;

/// One figure or table that is still to be worked out.
pub struct Task {
    /// Its file name without an ending.
    pub name: String,
    /// Whether it gives a table and no plot.
    pub is_table: bool,
    pub make: Maker,
}

/// All figures and tables, in the paper's order.
pub fn tasks() -> Vec<Task> {
    let each = |name: &'static str, make: fn(&mut Study<'_>, Preset) -> Result<Figure, Error>| {
        Preset::ALL.map(|preset| {
            plot(&format!("{name}-{preset}"), move |study| {
                make(study, preset)
            })
        })
    };
    let mut tasks = Vec::new();
    tasks.extend(each("regions", |_, preset| Ok(signalling::regions(preset))));
    tasks.push(plot("region-frequencies", signalling::region_frequencies));
    tasks.push(plot("subregions", |_| Ok(signalling::subregions())));
    tasks.extend(each("constellations", |_, preset| {
        Ok(signalling::constellations(preset))
    }));
    tasks.push(plot("asymptotic-capacity", |_| {
        Ok(rate_design::asymptotic_capacity())
    }));
    tasks.push(plot("rate-design", |_| Ok(rate_design::design())));
    tasks.push(plot("capacity-gap", |_| Ok(rate_design::gap())));
    tasks.push(table("rate-table", |_| Ok(rate_design::table())));
    tasks.extend(each(
        "permutation-vs-conversion",
        error_rates::helper_schemes,
    ));
    tasks.extend(each("s-metric", error_rates::subregions));
    tasks.push(plot("codings", error_rates::codings));
    tasks.push(plot("helper-bits-vs-snr", error_rates::helper_bits));
    tasks.extend(each("device-errors", devices::errors));
    tasks.push(plot("list-decoding", lists::beside_the_paper));
    tasks.push(table("claims", claims::table));
    tasks
}

fn plot(name: &str, make: impl Fn(&mut Study<'_>) -> Result<Figure, Error> + 'static) -> Task {
    Task {
        name: name.into(),
        is_table: false,
        make: Box::new(move |study| make(study).map(Exhibit::Figure)),
    }
}

fn table(name: &str, make: fn(&mut Study<'_>) -> Result<Table, Error>) -> Task {
    Task {
        name: name.into(),
        is_table: true,
        make: Box::new(move |study| make(study).map(Exhibit::Table)),
    }
}
