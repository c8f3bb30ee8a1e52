//! Regions and LLRs over whole arrays.

use numpy::{PyArray1, PyReadonlyArray1};
use pufkit::{Labelling, Snr};
use pyo3::prelude::*;

use crate::failure::{Failure, Result};
use crate::options::Options;
use crate::waiting::Signals;

/// The values between two looks at the signals.
const PIECE: usize = 1 << 15;

type Vector<'py, T> = Bound<'py, PyArray1<T>>;

#[pyclass(frozen, module = "pufkit._native")]
pub struct Regions(pub pufkit::Regions);

#[pymethods]
impl Regions {
    #[new]
    fn new(keywords: Options<'_>) -> Result<Self> {
        let (count, subregions) = (
            keywords.require("regions")?,
            keywords.require("subregions")?,
        );
        let limits: Option<Vec<f64>> = keywords.take("limits")?;
        let quantiles: Option<Vec<f64>> = keywords.take("quantiles")?;
        let regions = match (keywords.take("width")?, limits, quantiles) {
            (None, None, None) => pufkit::Regions::uniform(count, subregions)?,
            (Some(width), None, None) => pufkit::Regions::equidistant(count, subregions, width)?,
            (None, Some(limits), None) if limits.len() + 1 == count => {
                pufkit::Regions::between(&limits, subregions)?
            }
            (None, Some(limits), None) => {
                let problem = format!(
                    "limits: there are {}, which is not one fewer than the {count} regions",
                    limits.len()
                );
                return Err(Failure::input(problem));
            }
            (None, None, Some(quantiles)) => {
                pufkit::Regions::of_source(&quantiles, count, subregions)?
            }
            _ => {
                let problem = "give one of width, limits and quantiles: the first two cut Gaussian nodes, and any other source has equally likely regions";
                return Err(Failure::input(problem));
            }
        };
        if let Some(labels) = keywords.take::<Vec<u8>>("labels")? {
            return Ok(Self(regions.with_labels(&labels)?));
        }
        let labelling = match keywords.require::<String>("labelling")?.as_str() {
            "natural" => Labelling::Natural,
            "gray" => Labelling::Gray,
            other => {
                let problem = format!("labelling: {other:?} is neither natural nor gray");
                return Err(Failure::input(problem));
            }
        };
        Ok(Self(regions.with_labelling(labelling)))
    }

    fn limits<'py>(&self, py: Python<'py>) -> Vector<'py, f32> {
        PyArray1::from_slice(py, self.0.limits())
    }

    fn quantise<'py>(
        &self,
        values: PyReadonlyArray1<'py, f64>,
    ) -> Result<(Vector<'py, u8>, Vector<'py, u8>)> {
        let (py, values) = (values.py(), values.as_slice()?);
        let mut cells = (Vec::new(), Vec::new());
        py.detach(|| -> Result<()> {
            let mut signals = Signals::new();
            for piece in values.chunks(PIECE) {
                signals.check()?;
                for &value in piece {
                    cells.extend([self.0.quantise(value)?]);
                }
            }
            Ok(())
        })?;
        Ok((
            PyArray1::from_vec(py, cells.0),
            PyArray1::from_vec(py, cells.1),
        ))
    }

    /// The three arrays are equally long.
    fn llrs<'py>(
        &self,
        values: PyReadonlyArray1<'py, f64>,
        subregions: PyReadonlyArray1<'py, u8>,
        labels: Option<PyReadonlyArray1<'py, u8>>,
        keywords: Options<'_>,
    ) -> Result<Vector<'py, f32>> {
        let snr = Snr::from_db(keywords.require("snr")?)?;
        let level = keywords.require("level")?;
        let (py, values, subregions) = (values.py(), values.as_slice()?, subregions.as_slice()?);
        let labels = labels.as_ref().map(|all| all.as_slice()).transpose()?;
        let mut llrs = Vec::with_capacity(values.len());
        py.detach(|| -> Result<()> {
            let mut signals = Signals::new();
            for start in (0..values.len()).step_by(PIECE) {
                signals.check()?;
                let piece = start..values.len().min(start + PIECE);
                let labels = labels.map(|all| &all[piece.clone()]);
                let (values, subregions) = (&values[piece.clone()], &subregions[piece]);
                llrs.extend(self.0.llrs(snr, level, values, subregions, labels)?);
            }
            Ok(())
        })?;
        Ok(PyArray1::from_vec(py, llrs))
    }
}
