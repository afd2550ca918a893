//! Bindings of [`crate::process`].

use numpy::IntoPyArray;
use pyo3::prelude::*;

use super::run::{Options, run};
use super::space::{Array, Floats, Grid};
use crate::control::Control;
use crate::error::Result;
use crate::process::{Event, Model, Parameters, Simulator, Window};

/// In Python `(days, given events)`. Events are flat rows of (time, lon, lat, magnitude).
#[derive(FromPyObject)]
struct Span<'py>(f64, Floats<'py>);

/// In Python `(catalogs, seed, max_events)`.
type Request = (usize, u64, usize);

fn events(rows: &Floats) -> PyResult<Vec<Event>> {
    let rows = rows.as_slice()?.as_chunks().0.iter();
    Ok(rows.map(|&[time, lon, lat, magnitude]| Event { time, lon, lat, magnitude }).collect())
}

#[pyclass(frozen, module = "quakescore._core")]
struct Process {
    model: Model,
    grid: Py<Grid>,
}

impl Process {
    fn over<T: Send>(
        &self,
        py: Python<'_>,
        Span(days, given): Span,
        options: Options,
        work: impl FnOnce(&Window, &Control) -> Result<T> + Send,
    ) -> PyResult<T> {
        let (grid, given) = (&self.grid.get().0, events(&given)?);
        run(py, options, |control| work(&Window::new(&self.model, grid, days, &given), control))
    }

    fn simulate<T: Send>(
        &self,
        py: Python<'_>,
        span: Span,
        (catalogs, seed, max_events): Request,
        options: Options,
        work: impl FnOnce(&Simulator, &Control) -> Result<T> + Send,
    ) -> PyResult<T> {
        self.over(py, span, options, |window, control| {
            work(&Simulator::new(window, catalogs, seed, max_events)?, control)
        })
    }
}

#[pymethods]
impl Process {
    #[new]
    fn new(
        py: Python<'_>,
        parameters: [f64; 11],
        cascades: bool,
        grid: Py<Grid>,
        shares: Floats,
    ) -> PyResult<Self> {
        let [mu, k, alpha, c, p, d, q, gamma, b, min_magnitude, max_magnitude] = parameters;
        let laws = Parameters { mu, k, alpha, c, p, d, q, gamma, b, min_magnitude, max_magnitude };
        let (cells, shares) = (&grid.get().0, shares.as_slice()?);
        let model = run(py, Options::for_items(shares.len()), |_| {
            Model::new(laws, cascades, cells, shares)
        })?;
        Ok(Self { model, grid })
    }

    fn intensity<'py>(
        &self,
        py: Python<'py>,
        span: Span,
        at: Floats,
        options: Options,
    ) -> PyResult<Array<'py, f64>> {
        let at = events(&at)?;
        Ok(self
            .over(py, span, options, |window, control| window.intensity(&at, control))?
            .into_pyarray(py))
    }

    fn integral(&self, py: Python<'_>, span: Span, options: Options) -> PyResult<f64> {
        self.over(py, span, options, |window, control| window.integral(control))
    }

    fn cell_integrals<'py>(
        &self,
        py: Python<'py>,
        span: Span,
        options: Options,
    ) -> PyResult<Array<'py, f64>> {
        Ok(self
            .over(py, span, options, |window, control| window.cell_integrals(control))?
            .into_pyarray(py))
    }

    fn counts<'py>(
        &self,
        py: Python<'py>,
        span: Span,
        request: Request,
        options: Options,
    ) -> PyResult<Array<'py, u64>> {
        Ok(self
            .simulate(py, span, request, options, |simulator, control| simulator.counts(control))?
            .into_pyarray(py))
    }

    fn log_likelihoods<'py>(
        &self,
        py: Python<'py>,
        span: Span,
        request: Request,
        options: Options,
    ) -> PyResult<Array<'py, f64>> {
        Ok(self
            .simulate(py, span, request, options, |simulator, control| {
                simulator.log_likelihoods(control)
            })?
            .into_pyarray(py))
    }

    fn catalogs<'py>(
        &self,
        py: Python<'py>,
        span: Span,
        request: Request,
        options: Options,
        only_cascades: bool,
    ) -> PyResult<(Array<'py, u64>, Array<'py, f64>)> {
        let (sizes, events) = self.simulate(py, span, request, options, |simulator, control| {
            simulator.catalogs(only_cascades, control)
        })?;
        let rows: Vec<_> =
            events.into_iter().map(|e| [e.time, e.lon, e.lat, e.magnitude]).collect();
        Ok((sizes.into_pyarray(py), rows.into_flattened().into_pyarray(py)))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Process>()
}
