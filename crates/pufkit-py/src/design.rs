//! Design, and the judgement of measurements and profiles.

use numpy::PyReadonlyArray2;
use pufkit::analysis::{self, EvaluateOptions};
use pufkit::fit::{self, Challenges, FitOptions};
use pufkit::paper::{self, PresetOptions};
use pufkit::{Design, DesignOptions};
use pyo3::prelude::*;

use crate::failure::{Failure, Result};
use crate::measurements::{Dataset, copied};
use crate::options::Options;
use crate::profile::Profile;
use crate::regions::Regions;
use crate::report;
use crate::waiting::in_background;

fn design_options(keywords: &Options<'_>) -> Result<DesignOptions> {
    let mut options = DesignOptions::default();
    options.failure = keywords.take("failure")?;
    options.bits = keywords.take("bits")?;
    options.key_bits = keywords.take("key_bits")?;
    options.regions = keywords.take("regions")?;
    options.subregions = keywords.take("subregions")?;
    options.list = keywords.take("list")?;
    options.helper_scheme = keywords.choice("helper_scheme")?;
    options.tight = keywords.flag("tight")?;
    options.hardware = keywords.flag("hardware")?;
    Ok(options)
}

fn fit_options(keywords: &Options<'_>) -> Result<FitOptions> {
    let mut options = FitOptions::default();
    options.transform = keywords.choice("transform")?;
    options.pair_stride = keywords.take("pair")?;
    options.margin_db = keywords.take("margin")?;
    options.ageing = keywords.take("ageing")?;
    options.enrol_readouts = keywords.take("enrol_readouts")?;
    options.assume_independent = keywords.flag("assume_independent")?;
    options.dump_offset = keywords.take("dump_offset")?;
    options.locate(keywords.take("dump_address")?, keywords.take("address")?)?;
    keywords.update("enrol_conditions", &mut options.enrol_conditions)?;
    if let Some(table) = keywords.take::<PyReadonlyArray2<'_, f64>>("challenges")? {
        let (entries, elements) = (copied(table.as_slice()?)?, table.as_array().ncols());
        options.challenges = Some(Challenges::new(entries, elements)?);
    }
    Ok(options)
}

fn preset_options(keywords: &Options<'_>) -> Result<PresetOptions> {
    let mut options = PresetOptions::default();
    options.coding = keywords.choice("coding")?.unwrap_or_default();
    options.rate_rule = keywords.choice("rate_rule")?;
    options.region_width = keywords.take("region_width")?;
    options.outer_code = keywords.take("outer_code")?;
    options.centroids = keywords.flag("centroids")?;
    options.snr = keywords.snr()?;
    options.nodes = keywords.take("nodes")?;
    Ok(options)
}

/// A profile, its warnings, and remarks for the log.
type Designed = (Profile, Vec<String>, Vec<String>);

fn designed(design: Design, mut remarks: Vec<String>) -> Designed {
    remarks.push(format!(
        "The design is {:.1} dB from the finite-length limit, which is {:.0} bits at its SNR.",
        design.limit.gap_db, design.limit.bits
    ));
    (design.profile.into(), design.warnings, remarks)
}

#[pyfunction]
pub fn design(py: Python<'_>, data: Option<&Dataset>, keywords: Options<'_>) -> Result<Designed> {
    let options = design_options(&keywords)?;
    if let Some(Dataset(data)) = data {
        let (data, fit) = (data.clone(), fit_options(&keywords)?);
        keywords.finish("a design from measurements")?;
        let found = in_background(py, None, move || Ok(fit::design(&data, &fit, &options)?))?;
        return Ok(designed(found.design, found.remarks));
    }
    let design = if let Some(preset) = keywords.choice("preset")? {
        let choices = preset_options(&keywords)?;
        keywords.finish("a preset")?;
        in_background(py, None, move || {
            Ok(paper::design(preset, &choices, &options)?)
        })
    } else if let Some(bit_error) = keywords.take("bit_error")? {
        let cells = keywords.take("nodes")?;
        keywords.finish("a design for ideal one-bit cells")?;
        in_background(py, None, move || {
            Ok(pufkit::design_one_bit(bit_error, cells, &options)?)
        })
    } else {
        let bits = options.bits.or(options.key_bits);
        let given = (keywords.snr()?, keywords.take("nodes")?, bits);
        keywords.finish("a design for Gaussian nodes")?;
        in_background(py, None, move || match given {
            (Some(snr), Some(nodes), _) => Ok(pufkit::design(snr, nodes, &options)?),
            (Some(snr), None, Some(bits)) => Ok(pufkit::fewest_nodes(snr, bits, &options)?),
            (None, Some(nodes), Some(bits)) => Ok(pufkit::lowest_snr(nodes, bits, &options)?),
            _ => Err(Failure::input(
                "give measurements, a preset, or two of snr, nodes and bits",
            )),
        })
    };
    Ok(designed(design?, Vec::new()))
}

#[pyfunction]
pub fn design_own(py: Python<'_>, regions: &Regions, keywords: Options<'_>) -> Result<Designed> {
    let (regions, options) = (regions.0.clone(), design_options(&keywords)?);
    let frozen: Option<Vec<Vec<bool>>> = keywords.take("frozen")?;
    let width = frozen.as_ref().and_then(|masks| Some(masks.first()?.len()));
    let (Some(snr), Some(nodes)) = (keywords.snr()?, keywords.take("nodes")?.or(width)) else {
        return Err(Failure::input(
            "a scheme of your own needs snr, and nodes or frozen",
        ));
    };
    keywords.finish("a scheme of your own")?;
    let design = move || {
        Ok(pufkit::design_own(
            snr,
            nodes,
            &regions,
            frozen.as_deref(),
            &options,
        )?)
    };
    Ok(designed(in_background(py, None, design)?, Vec::new()))
}

#[pyfunction]
pub fn analyze(py: Python<'_>, data: &Dataset, keywords: Options<'_>) -> Result<String> {
    let (fit, options) = (fit_options(&keywords)?, design_options(&keywords)?);
    keywords.finish("analyze")?;
    let data = data.0.clone();
    in_background(py, None, move || {
        Ok(report(&analysis::analyze(&data, &fit, &options)?))
    })
}

#[pyfunction]
pub fn evaluate(
    py: Python<'_>,
    profile: &Profile,
    data: &Dataset,
    keywords: Options<'_>,
) -> Result<String> {
    let mut options = EvaluateOptions::default();
    options.enrol_readouts = keywords.take("enrol_readouts")?;
    options.impostors = keywords.take("impostors")?;
    options.dump_address = keywords.take("dump_address")?;
    options.dump_offset = keywords.take("dump_offset")?;
    keywords.update("enrol_conditions", &mut options.enrol_conditions)?;
    let (profile, data) = (profile.0.clone(), data.0.clone());
    in_background(py, None, move || {
        Ok(report(&analysis::evaluate(&profile, &data, &options)?))
    })
}
