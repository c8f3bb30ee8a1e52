//! Designing for devices and boots whose noise differs.

use super::{Design, DesignOptions};
use crate::hardware::Core;
use crate::reliability::fleet::{Curve, Fleet};
use crate::{Error, HelperScheme, Profile};

/// A design that misses is made again at most this often. Once is usual.
const MOST_STEPS: usize = 4;
/// Each step goes this factor further than its curve asks, since the next code's differs a little.
const OVERSHOOT: f64 = 1.005;
/// A step by less than this factor is not worth another search for the regions.
const SAME_CELLS: f64 = 1.2;
/// The most noise that a profile can have.
pub(crate) const MOST_SIGMA: f64 = 10.0;

/// The design whose failure rate meets the target on average over the `fleet`, and under noise of
/// its own deviation, which is `sigma` or more. It states the higher of those two rates.
///
/// `design_at` makes a design on these `nodes` for noise of one deviation.
pub(crate) fn design_for_fleet(
    fleet: &Fleet,
    (mut sigma, nodes): (f64, usize),
    options: &DesignOptions,
    design_at: &mut dyn FnMut(f64, &DesignOptions) -> Result<Design, Error>,
) -> Result<Design, Error> {
    let target = options.target();
    if options.tight || options.helper_scheme == Some(HelperScheme::Permutation) {
        // Their rates are simulated, which is too slow to do twice.
        sigma = sigma.max(OVERSHOOT * fleet.sigma(Curve::least_width(nodes), target).0);
    }
    let (mut next, mut steps) = (options.clone(), 0);
    loop {
        let design = design_at(sigma.min(MOST_SIGMA), &next)?;
        let core = options
            .hardware
            .then(|| Core::new(&design.profile))
            .transpose()?;
        let (stated, curve) = (
            design.profile.failure(),
            Curve::of(&design.profile, core.as_ref()),
        );
        let failure = fleet.failure(curve, stated);
        if failure <= stated {
            return Ok(design);
        }
        // A given message is no safer for being designed for more noise.
        if failure <= target || stated > target || options.bits.is_some() || steps == MOST_STEPS {
            let mut spec = design.profile.spec().clone();
            spec.assurance.failure = failure;
            return Design::new(spec, design.limit.snr_db + design.limit.gap_db, options);
        }
        let factor = OVERSHOOT * (fleet.sigma(curve.width(), target).0 / sigma).max(1.0);
        next = match factor < SAME_CELLS {
            true => with_cells_of(&design.profile, options),
            false => options.clone(),
        };
        (sigma, steps) = (sigma * factor, steps + 1);
    }
}

/// The `options` for a small step from `profile`, which keeps its regions. A given message might
/// need more of them.
pub(crate) fn with_cells_of(profile: &Profile, options: &DesignOptions) -> DesignOptions {
    match options.bits {
        Some(_) => options.clone(),
        None => (options.clone().regions(profile.regions())).subregions(profile.subregions()),
    }
}
