//! Key agreement over a radio channel.

use std::path::PathBuf;

use numpy::{PyReadonlyArray2, PyUntypedArrayMethods};
use pufkit::agree::{self, Fading, Offer, OfferOptions, Policy};
use pufkit::data;
use pyo3::prelude::*;

use crate::failure::Result;
use crate::keys::Secret;
use crate::measurements::{Matrix, copied, matrix, read_options};
use crate::options::Options;
use crate::report;
use crate::waiting::in_background;

#[pyclass(frozen, module = "pufkit._native")]
pub struct Trace(data::Trace);

#[pymethods]
impl Trace {
    /// A row is a probe. If `complex`, it alternates real and imaginary parts.
    #[new]
    fn new(
        values: PyReadonlyArray2<'_, f64>,
        complex: bool,
        keywords: Options<'_>,
    ) -> Result<Self> {
        let subcarriers = values.shape()[1] / (1 + usize::from(complex));
        let trace = data::Trace::new(copied(values.as_slice()?)?, subcarriers, complex)?;
        let trace = match keywords.take("sequence")? {
            Some(sequence) => trace.with_sequence(sequence)?,
            None => trace,
        };
        Ok(Self(match keywords.take("channels")? {
            Some(channels) => trace.with_channels(channels)?,
            None => trace,
        }))
    }

    /// What [`Self::new`] takes, and the reader's notes.
    fn parts<'py>(&self, py: Python<'py>) -> PyResult<Parts<'py>> {
        let trace = &self.0;
        let values = matrix(py, trace.values(), trace.probes())?;
        let sequence = trace.sequence().map(<[u64]>::to_vec);
        let (channels, notes) = (
            trace.channels().map(<[f64]>::to_vec),
            trace.notes().to_vec(),
        );
        Ok((values, trace.is_complex(), sequence, channels, notes))
    }
}

type Parts<'py> = (
    Matrix<'py>,
    bool,
    Option<Vec<u64>>,
    Option<Vec<f64>>,
    Vec<String>,
);

#[pyfunction]
pub fn read_trace(py: Python<'_>, path: PathBuf, keywords: Options<'_>) -> Result<Trace> {
    let options = read_options(keywords)?;
    in_background(py, None, move || {
        Ok(Trace(data::read_trace(path, &options)?))
    })
}

fn offer_options(keywords: &Options<'_>) -> Result<OfferOptions> {
    let mut options = OfferOptions::default();
    options.snr_db = keywords.take("snr")?;
    options.peer_sequence = keywords.take("peer_sequence")?;
    keywords.update("eve_correlation", &mut options.eve_correlation)?;
    Ok(options)
}

#[pyfunction]
pub fn offer(py: Python<'_>, trace: &Trace, keywords: Options<'_>) -> Result<(Vec<u8>, Secret)> {
    let (trace, options) = (trace.0.clone(), offer_options(&keywords)?);
    let offered = in_background(py, None, move || Ok(agree::offer(&trace, &options)?))?;
    Ok((offered.offer.as_bytes().to_vec(), Secret(offered.secret)))
}

#[pyfunction]
pub fn screen_log(py: Python<'_>, log: &Trace) -> Result<()> {
    let log = log.0.clone();
    in_background(py, None, move || Ok(agree::screen(&log)?))
}

#[pyfunction]
pub fn probes_needed(
    py: Python<'_>,
    trace: &Trace,
    keywords: Options<'_>,
) -> Result<Option<usize>> {
    let (trace, options) = (trace.0.clone(), offer_options(&keywords)?);
    in_background(py, None, move || {
        Ok(agree::probes_needed(&trace, &options)?)
    })
}

#[pyfunction]
pub fn accept(
    py: Python<'_>,
    trace: &Trace,
    offer: &[u8],
    keywords: Options<'_>,
) -> Result<Secret> {
    let mut policy = Policy::default();
    keywords.update("min_secure_bits", &mut policy.min_secure_bits)?;
    keywords.update("eve_correlation", &mut policy.eve_correlation)?;
    let (trace, offer) = (trace.0.clone(), Offer::from_bytes(offer)?);
    in_background(py, None, move || {
        Ok(Secret(agree::accept(&trace, &offer, &policy)?.secret))
    })
}

#[pyfunction]
pub fn offer_terms(offer: &[u8]) -> Result<String> {
    let offer = Offer::from_bytes(offer)?;
    let mut terms = serde_json::json!(offer.terms());
    terms["warnings"] = Vec::from_iter(offer.terms().digest_warning()).into();
    Ok(report(&terms))
}

#[pyfunction]
pub fn evaluate_link(
    py: Python<'_>,
    offerer: &Trace,
    acceptor: &Trace,
    eavesdropper: Option<&Trace>,
    keywords: Options<'_>,
) -> Result<String> {
    let (window, options) = (keywords.require("window")?, offer_options(&keywords)?);
    let (offerer, acceptor) = (offerer.0.clone(), acceptor.0.clone());
    let eve = eavesdropper.map(|trace| trace.0.clone());
    in_background(py, None, move || {
        let found = agree::evaluate(&offerer, &acceptor, eve.as_ref(), window, &options)?;
        Ok(report(&found))
    })
}

/// The simulated traces of offerer, acceptor and eavesdropper.
#[pyfunction]
pub fn fading(py: Python<'_>, keywords: Options<'_>) -> Result<[Trace; 3]> {
    let mut channel = Fading::default();
    keywords.update("subcarriers", &mut channel.subcarriers)?;
    keywords.update("paths", &mut channel.paths)?;
    keywords.update("spacing", &mut channel.spacing)?;
    keywords.update("decay", &mut channel.decay_db)?;
    keywords.update("memory", &mut channel.memory)?;
    keywords.update("snr", &mut channel.snr_db)?;
    keywords.update("eve_correlation", &mut channel.eve_correlation)?;
    let (probes, seed) = (keywords.require("probes")?, keywords.require("seed")?);
    let traces = in_background(py, Some(1), move || Ok(channel.simulate(probes, seed)?))?;
    Ok([traces.offerer, traces.acceptor, traces.eavesdropper].map(Trace))
}
