//! `pufkit._native`, the compiled half of the Python package.
//!
//! Nothing here is public to Python's users. The modules in `python/pufkit` hold the documented
//! interface, and bring arrays into the one type and layout that these functions take.

mod agree;
mod design;
mod failure;
mod keys;
mod measurements;
mod options;
mod polar;
mod profile;
mod regions;
mod simulate;
mod waiting;

use pyo3::prelude::*;

/// The compiled half of pufkit.
#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        agree::{
            Trace, accept, evaluate_link, fading, offer, offer_terms, probes_needed, read_trace,
            screen_log,
        },
        design::{analyze, design, design_own, evaluate},
        keys::{Secret, enroll, renew, reproduce},
        measurements::{Dataset, parse, read, read_challenges, read_readout},
        polar::PolarCode,
        profile::Profile,
        regions::Regions,
        simulate::{Simulator, Tally, rare},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init(_module: &pyo3::Bound<'_, pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        pufkit::data::spell_options(crate::options::keyword);
        Ok(())
    }
}

/// A result as JSON, which Python turns into a `Report`.
fn report(result: &impl serde::Serialize) -> String {
    serde_json::to_string(result).expect("results have no map with keys other than text")
}
