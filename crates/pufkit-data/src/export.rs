//! Writes measurements as `.npy`.

use std::io::Write;

use crate::{
    dataset::{Condition, Dataset, Device},
    error::{Error, Result},
    format::npy,
    label::{counted, shown},
    spelling::Opt::*,
    trace::Trace,
};

impl Dataset {
    /// The shape as one array: (device, readout, node), after the condition if there are several.
    ///
    /// # Errors
    /// If a device is absent under a condition, or the numbers of readouts differ.
    pub fn shape(&self) -> Result<Vec<usize>> {
        let labels = self.device_labels();
        let first = &self.enrolment().devices()[0];
        let count = |device: &Device| device.readouts().count();
        let all = || self.conditions().iter().flat_map(Condition::devices);
        for condition in self.conditions() {
            let (devices, under) = (condition.devices(), shown(condition.label()));
            let place = |device| format!("condition {under}, device {}", shown(device));
            let is_absent = |&at: &usize| devices.get(at).map(Device::label) != Some(labels[at]);
            if let Some(absent) = (0..labels.len()).find(is_absent) {
                let cause = format!(
                    "it was not measured, and an array has no gaps; select with {DEVICES} or {CONDITIONS}"
                );
                return Err(Error::malformed(place(labels[absent]), cause));
            }
            if let Some(device) = devices.iter().find(|own| count(own) != count(first)) {
                let (own, usual) = (counted(count(device), "readout"), count(first));
                let fewest = all().map(count).min().unwrap_or(1);
                let (other, option) = (shown(first.label()), READOUTS.with(format!("1-{fewest}")));
                let cause = format!(
                    "it has {own} and device {other} has {usual}, but an array has no gaps; give {option}"
                );
                return Err(Error::malformed(place(device.label()), cause));
            }
        }
        let conditions = self.conditions().len();
        let shape = [conditions, labels.len(), count(first), self.nodes()];
        Ok(shape[usize::from(shape[0] == 1)..].to_vec())
    }

    /// Writes the values as a `.npy` array of `f64` with that [`shape`](Self::shape). Labels are
    /// not stored.
    ///
    /// ```
    /// let dataset = pufkit_data::parse("chip.csv", b"510,720,330\n", &Default::default())?;
    /// let mut npy = Vec::new();
    /// dataset.write_npy(&mut npy)?;
    /// assert_eq!(pufkit_data::parse("chip.npy", &npy, &Default::default())?.shape()?, [1, 1, 3]);
    /// # Ok::<(), pufkit_data::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`shape`](Self::shape), before anything is written; or if writing fails.
    pub fn write_npy(&self, out: impl Write) -> Result<()> {
        let devices = self.conditions().iter().flat_map(Condition::devices);
        let values = devices.flat_map(|device| device.readouts().each_value());
        npy::write(out, &self.shape()?, false, values).map_err(unwritten)
    }
}

impl Trace {
    /// The shape as one array: (probe, subcarrier).
    pub fn shape(&self) -> Vec<usize> {
        vec![self.probes(), self.subcarriers()]
    }

    /// Writes the values as a `.npy` array of float64 or complex128 with that
    /// [`shape`](Self::shape). Sequence numbers and channels are not stored.
    ///
    /// # Errors
    /// If writing fails.
    pub fn write_npy(&self, out: impl Write) -> Result<()> {
        let values = self.probes.each_value();
        npy::write(out, &self.shape(), self.is_complex(), values).map_err(unwritten)
    }
}

fn unwritten(cause: std::io::Error) -> Error {
    Error::Io {
        place: "the .npy output".into(),
        cause,
    }
}
