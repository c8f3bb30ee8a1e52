//! Fits the cause of a refusal to the kind of data, where the usual advice would mislead.

use pufkit_data::Dataset;

use super::FitError;

/// Values that correlate more with the next are blurred. Two pairs that share an oscillator reach 0.5.
const BLURRED: f64 = 0.7;
/// A block reaches as far as values correlate by this much.
const APART: f64 = 0.5;
/// The longest side of a block that is advised.
const LONGEST_SIDE: usize = 64;

/// `error`, with a cause that suits pixels if `data` is of such.
pub(super) fn suited(error: FitError, data: &Dataset) -> FitError {
    let are_blurred = || data.is_of_frames() || correlations(data).next() > Some(BLURRED);
    match error {
        FitError::Unexplained(_) if are_blurred() => {
            let side = 1 + correlations(data).take_while(|&own| own > APART).count();
            FitError::Blurred {
                side: side.max(2),
                frames: data.is_of_frames(),
            }
        }
        FitError::Folded(_) if data.is_of_frames() => FitError::Intensities,
        other => other,
    }
}

/// The correlation of raw values 1, 2, 3, … places apart, without what two devices share.
fn correlations(data: &Dataset) -> impl Iterator<Item = f64> {
    let mut firsts = data
        .enrolment()
        .devices()
        .iter()
        .filter_map(|device| device.readouts().get(0));
    let (one, other) = (firsts.next().unwrap_or_default(), firsts.next());
    let own = move |at: usize| one[at] - other.map_or(0.0, |other| other[at]);
    let centre = (0..one.len()).map(own).sum::<f64>() / one.len() as f64;
    let product = move |lag: usize| {
        let products = (lag..one.len()).map(|at| (own(at) - centre) * (own(at - lag) - centre));
        products.sum::<f64>()
    };
    (1..LONGEST_SIDE).map(move |lag| product(lag) / product(0))
}
