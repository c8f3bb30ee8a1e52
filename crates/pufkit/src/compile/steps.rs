//! The steps that version 2 of the profile adds to the conditioning.

use std::f64::consts::FRAC_PI_2;

use libm::{cos, sqrt};
use pufkit_coding::Table;
use pufkit_core::host::most_far;
use pufkit_device::analog::fields::{ColumnCosine, Pattern, RowCosine, Term};

use super::{Builder, Part, fixed};

impl Builder<'_> {
    pub(super) fn add_steps(&mut self) {
        let recipe = &self.profile.conditioning;
        let (mixing, mut terms, mut cosines) =
            (&recipe.mixing, Vec::new(), [Vec::new(), Vec::new()]);
        let (raw_values, nodes) = match mixing.is_none() {
            true => (0, 0),
            false => (recipe.raw_values, recipe.nodes()),
        };
        for index in 0..raw_values {
            let mut own = Vec::from_iter(mixing.terms(index));
            let last = own.pop().unwrap_or((0, 0));
            let term = |(target, weight), is_last| Term::new(target as u16, weight, is_last).bits();
            terms.extend(own.into_iter().map(|own| term(own, false)));
            terms.push(term(last, true));
        }
        if let Some(height) = mixing.sums.checked_div(mixing.width) {
            let sides = [mixing.width, height]
                .into_iter()
                .zip([RowCosine::PLACES, ColumnCosine::PLACES]);
            for ((side, point), cosines) in sides.zip(&mut cosines) {
                let (unit, angle) = (sqrt(1.0 / side as f64), FRAC_PI_2 / side as f64);
                let each = (0..4 * side).map(|at| sqrt(2.0) * unit * cos(angle * at as f64));
                cosines.extend(each.chain([unit]).map(|cosine| fixed(cosine, point)));
            }
        }
        let [rows, columns] = cosines;
        let far = most_far(&self.profile.channel.noise, recipe.nodes()).min(recipe.nodes());
        let sizes = [recipe.spikes as usize, mixing.sums, mixing.width, far];
        for list in [
            sizes.map(|size| size as i32).into(),
            Vec::from_iter(
                recipe
                    .drift
                    .values()
                    .map(|value| fixed(value, Pattern::PLACES)),
            ),
            terms,
            rows,
            columns,
            Vec::from_iter((0..nodes).map(|node| recipe.place(node) as i32)),
        ] {
            self.push(Part::Steps, [list.len() as i32]);
            self.push(Part::Steps, list);
        }
    }
}
