//! Bindings of [`crate::catalogs`].

use numpy::IntoPyArray;
use pyo3::prelude::*;

use super::kernel::{Bins, Request, Sampler, Sizes};
use super::run::{Options, run};
use super::space::{Array, Floats};
use crate::catalogs::{Magnitudes, Misfit};

/// In Python `(union histogram, observed events, multinomial)`.
#[derive(FromPyObject)]
struct Statistic<'py>(Floats<'py>, usize, bool);

impl Statistic<'_> {
    fn get(&self) -> PyResult<Magnitudes<'_>> {
        let misfit = if self.2 { Misfit::Multinomial } else { Misfit::Squares };
        Ok(Magnitudes::new(misfit, self.0.as_slice()?, self.1))
    }
}

#[pyfunction]
fn misfits<'py>(
    py: Python<'py>,
    statistic: Statistic,
    sizes: Sizes,
    bins: Bins,
    options: Options,
) -> PyResult<Array<'py, f64>> {
    let (statistic, sizes, bins) = (statistic.get()?, sizes.as_slice()?, bins.as_slice()?);
    Ok(run(py, options, |control| statistic.of_catalogs(bins, sizes, control))?.into_pyarray(py))
}

#[pyfunction]
fn resampled_misfits<'py>(
    py: Python<'py>,
    statistic: Statistic,
    request: Request,
    options: Options,
) -> PyResult<Array<'py, f64>> {
    let (sampler, statistic) =
        (Sampler::new(py, statistic.0.clone(), None, None)?, statistic.get()?);
    let misfits = sampler.simulate(py, request, options, |simulation, control| {
        statistic.resample(simulation, control)
    })?;
    Ok(misfits.into_pyarray(py))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(misfits, module)?)?;
    module.add_function(wrap_pyfunction!(resampled_misfits, module)?)
}
