//! A certificate, and its check.

use crate::convert::{Error, open, raise};
use crate::instance::Instance;
use crate::job;
use cachemip::Source;
use cachemip::binding::verify;
use pyo3::prelude::*;
use std::path::PathBuf;
use std::sync::Arc;

#[pyclass(frozen, module = "cachemip._native")]
pub(crate) struct Certificate(pub Arc<cachemip::Certificate>);

#[pymethods]
impl Certificate {
    /// Also checks it, so that no bound from a file is believed as it stands.
    #[staticmethod]
    fn read(py: Python<'_>, instance: &Instance, path: PathBuf) -> PyResult<Self> {
        let instance = instance.shared();
        job::run(py, move |stop| {
            let certificate = cachemip::Certificate::read(&instance, open(&path)?).map_err(raise)?;
            verify(&instance, &certificate, &stop)
                .map_err(|error| Error::new_err(format!("{}: {error}", path.display())))?;
            Ok(Self(certificate.into()))
        })
    }

    /// For unpickling one that has been checked.
    #[staticmethod]
    fn parse(py: Python<'_>, instance: &Instance, text: String) -> PyResult<Self> {
        let instance = instance.shared();
        job::run(py, move |_| {
            let source = Source::reader("the text", text.as_bytes());
            Ok(Self(cachemip::Certificate::read(&instance, source).map_err(raise)?.into()))
        })
    }

    fn verify(&self, py: Python<'_>, instance: &Instance) -> PyResult<u64> {
        let (instance, certificate) = (instance.shared(), self.0.clone());
        job::run(py, move |stop| verify(&instance, &certificate, &stop).map_err(raise))
    }

    fn text(&self, py: Python<'_>) -> String {
        py.detach(|| self.0.to_string())
    }

    fn bound(&self) -> u64 {
        self.0.bound()
    }

    fn version(&self) -> u32 {
        self.0.version()
    }
}
