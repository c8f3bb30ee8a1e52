//! Keyword arguments, taken one by one so that an error names its keyword.

use std::fmt::Display;
use std::str::FromStr;

use pufkit::Snr;
use pyo3::conversion::FromPyObjectOwned;
use pyo3::exceptions::PyOverflowError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict};

use crate::failure::{Failure, Result};

/// The library's option `name` as a keyword, with the `value` that a message advises.
pub fn keyword(name: &str, value: Option<&str>) -> String {
    let name = match name {
        "filters" => "where",
        "pair_stride" => "pair",
        _ => name,
    };
    let text = value.map(|word| {
        word.strip_prefix('\'')
            .and_then(|rest| rest.strip_suffix('\''))
            .unwrap_or(word)
    });
    match (name, text) {
        (_, None) => format!("`{name}`"),
        ("skip_lines" | "skip_last" | "radix", Some(number)) => format!("`{name}={number}`"),
        (_, Some(text)) => format!("`{name}={text:?}`"),
    }
}

/// The keywords that have not been taken yet. `None` stands for one that was not given.
pub struct Options<'py>(Bound<'py, PyDict>);

impl<'a, 'py> FromPyObject<'a, 'py> for Options<'py> {
    type Error = PyErr;

    fn extract(keywords: Borrowed<'a, 'py, PyAny>) -> PyResult<Self> {
        Ok(Self(keywords.cast::<PyDict>()?.copy()?))
    }
}

impl<'py> Options<'py> {
    fn remove(&self, name: &str) -> PyResult<Option<Bound<'py, PyAny>>> {
        let value = self.0.get_item(name)?;
        if value.is_some() {
            self.0.del_item(name)?;
        }
        Ok(value.filter(|value| !value.is_none()))
    }

    /// A number, a text or a list of them.
    pub fn take<T: FromPyObjectOwned<'py>>(&self, name: &str) -> Result<Option<T>> {
        let value = self.remove(name)?;
        // Python would let it pass for the number 0 or 1.
        if value.as_ref().is_some_and(|v| v.is_instance_of::<PyBool>()) {
            return Err(Failure::wrong_type(format!("{name}: it cannot be a bool")));
        }
        value.map(|value| convert(name, &value)).transpose()
    }

    pub fn require<T: FromPyObjectOwned<'py>>(&self, name: &str) -> Result<T> {
        self.take(name)?
            .ok_or_else(|| Failure::wrong_type(format!("{name}: it cannot be None")))
    }

    /// Replaces a default with the keyword's value, if it was given.
    pub fn update<T: FromPyObjectOwned<'py>>(&self, name: &str, default: &mut T) -> Result<()> {
        if let Some(value) = self.take(name)? {
            *default = value;
        }
        Ok(())
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        self.remove(name)?
            .map_or(Ok(false), |value| convert(name, &value))
    }

    /// One of the names that the command line takes.
    pub fn choice<T: FromStr<Err: Display>>(&self, name: &str) -> Result<Option<T>> {
        let parse = |text: String| text.parse();
        let choice = self.take(name)?.map(parse).transpose();
        choice.map_err(|error: T::Err| Failure::input(error.to_string()))
    }

    pub fn snr(&self) -> Result<Option<Snr>> {
        Ok(self.take("snr")?.map(Snr::from_db).transpose()?)
    }

    /// Refuses any keyword that was given and not taken, as one that does not go with `purpose`.
    pub fn finish(self, purpose: &str) -> Result<()> {
        let unset =
            |value: &Bound<'_, PyAny>| value.is_none() || value.extract().ok() == Some(false);
        match self.0.iter().find(|(_, value)| !unset(value)) {
            Some((name, _)) => Err(Failure::input(format!(
                "{name}: {purpose} does not take this option; leave it out, or see help(pufkit.design) for what it goes with"
            ))),
            None => Ok(()),
        }
    }
}

fn convert<'py, T: FromPyObjectOwned<'py>>(name: &str, value: &Bound<'py, PyAny>) -> Result<T> {
    value.extract::<T>().map_err(|error| {
        let (error, py): (PyErr, _) = (error.into(), value.py());
        if error.is_instance_of::<PyOverflowError>(py) {
            Failure::input(format!("{name}: it is negative or too large"))
        } else {
            Failure::wrong_type(format!("{name}: {}", error.value(py)))
        }
    })
}
