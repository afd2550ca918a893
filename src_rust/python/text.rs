//! Bindings of the tables in [`crate::text`].

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use super::errors::guard;
use super::run::{Options, run};
use super::space::{Array, Floats, slices};
use crate::error::{Error, Result};
use crate::limits;
use crate::text::bins::{self, Assembled};
use crate::text::table::{self, Column, Dialect};
use crate::text::time::{self, Order};
use crate::text::{fields, number, rates};

/// The most characters in a column of text, once all are padded to the longest.
const MAX_CHARACTERS: usize = 1 << 30;

pub type Forecast<'py> = (Array<'py, f64>, Array<'py, u64>, Array<'py, f64>, Array<'py, f64>);

pub fn forecast(
    py: Python<'_>,
    Assembled { cells, lines, bins, rates }: Assembled,
) -> Forecast<'_> {
    let flat = |keys: Vec<bins::Key>| keys.into_flattened().into_pyarray(py);
    (flat(cells), lines.into_pyarray(py), flat(bins), rates.into_pyarray(py))
}

/// A column of text, kept in Rust until it is known what it holds.
#[pyclass(frozen, module = "quakescore._core")]
pub struct Texts(pub table::Texts);

#[pymethods]
impl Texts {
    #[new]
    fn new(values: Vec<String>) -> Self {
        let mut texts = table::Texts::default();
        values.iter().for_each(|value| texts.push(value));
        Self(texts)
    }

    fn characters<'py>(&self, py: Python<'py>) -> PyResult<(Array<'py, u32>, usize)> {
        let width = self.0.iter().map(|text| text.chars().count()).max().unwrap_or(0).max(1);
        let size = self.0.iter().len() as f64 * width as f64;
        limits::check("characters in a column, padded to its longest text,", size, MAX_CHARACTERS)?;
        let padded = self
            .0
            .iter()
            .flat_map(|text| text.chars().map(u32::from).chain(std::iter::repeat(0)).take(width));
        Ok((padded.collect::<Vec<_>>().into_pyarray(py), width))
    }

    fn numbers<'py>(&self, py: Python<'py>, decimal_comma: bool) -> Option<Array<'py, f64>> {
        let numbers = self.0.iter().map(|text| number::parse(text.as_bytes(), decimal_comma).ok());
        Some(numbers.collect::<Option<Vec<_>>>()?.into_pyarray(py))
    }

    fn times<'py>(
        &self,
        py: Python<'py>,
        day_first: bool,
        clocks: Option<&Self>,
    ) -> PyResult<Array<'py, i64>> {
        let order = if day_first { Order::DayFirst } else { Order::MonthFirst };
        let mut clocks = clocks.into_iter().flat_map(|clocks| clocks.0.iter());
        let parse = |(date, row): (&str, u64)| {
            let text = format!("{date} {}", clocks.next().unwrap_or_default());
            time::parse(text.trim().as_bytes(), order).map_err(|message| Error::Format {
                message,
                line: Some(row),
                column: None,
            })
        };
        Ok(guard(|| self.0.iter().zip(0..).map(parse).collect::<Result<Vec<_>>>())?
            .into_pyarray(py))
    }
}

#[pyclass(module = "quakescore._core")]
struct Table(table::Table);

#[pymethods]
impl Table {
    #[new]
    fn new(dialect: (Option<char>, bool, bool), kinds: &str, line: u64) -> Self {
        let (delimiter, decimal_comma, free_first_column) =
            (dialect.0.map(|c| c as u8), dialect.1, dialect.2);
        let column = |kind| match kind {
            'n' => Column::Numbers(Vec::new()),
            'q' => Column::Quadkeys(Vec::new()),
            't' => Column::Times(Vec::new()),
            's' => Column::Texts(table::Texts::default()),
            _ => Column::Skipped,
        };
        let dialect = Dialect { delimiter, decimal_comma, free_first_column };
        Self(table::Table::new(dialect, kinds.chars().map(column).collect(), line))
    }

    fn feed(&mut self, py: Python<'_>, text: &[u8]) -> PyResult<()> {
        run(py, Options::for_items(text.len()), |_| self.0.feed(text))
    }

    fn take<'py>(&mut self, py: Python<'py>) -> PyResult<(Array<'py, u64>, Vec<Py<PyAny>>)> {
        let rows = self.0.take();
        let convert = |column| match column {
            Column::Skipped => Ok(py.None()),
            Column::Numbers(values) | Column::Quadkeys(values) => {
                values.into_pyarray(py).into_py_any(py)
            }
            Column::Times(values) => values.into_pyarray(py).into_py_any(py),
            Column::Texts(texts) => Texts(texts).into_py_any(py),
        };
        Ok((
            rows.lines.into_pyarray(py),
            rows.columns.into_iter().map(convert).collect::<PyResult<_>>()?,
        ))
    }
}

#[pyclass(module = "quakescore._core")]
struct Bins(bins::Bins);

#[pymethods]
impl Bins {
    #[new]
    fn new() -> Self {
        Self(bins::Bins::default())
    }

    fn add(
        &mut self,
        py: Python<'_>,
        lines: PyReadonlyArray1<u64>,
        columns: Vec<Floats>,
    ) -> PyResult<()> {
        let columns =
            columns.iter().map(|column| Ok(column.as_slice()?)).collect::<PyResult<Vec<_>>>()?;
        let lines = lines.as_slice()?;
        let push = |(row, &line): (usize, &u64)| {
            let key = |first: usize| std::array::from_fn(|i| columns[first + i][row]);
            self.0.push(key(0), key(4), columns[8][row], columns[9][row], line)
        };
        py.detach(|| guard(|| lines.iter().enumerate().try_for_each(push)))
    }

    fn add_rows(
        &mut self,
        py: Python<'_>,
        lines: PyReadonlyArray1<u64>,
        columns: Vec<Floats>,
        magnitudes: Vec<f64>,
        rates: Vec<Floats>,
    ) -> PyResult<()> {
        let (lines, columns, rates) = (lines.as_slice()?, slices(&columns)?, slices(&rates)?);
        let push = |(row, &line): (usize, &u64)| {
            let [cell @ .., top, bottom, mask]: [f64; 7] = std::array::from_fn(|i| columns[i][row]);
            magnitudes.iter().zip(&rates).try_for_each(|(&magnitude, rates)| {
                self.0.push(cell, [magnitude, 0.0, top, bottom], rates[row], mask, line)
            })
        };
        py.detach(|| guard(|| lines.iter().enumerate().try_for_each(push)))
    }

    fn finish<'py>(&mut self, py: Python<'py>) -> PyResult<Forecast<'py>> {
        let bins = std::mem::take(&mut self.0);
        Ok(forecast(py, py.detach(|| guard(|| bins.finish()))?))
    }
}

#[pyfunction]
fn split_row(row: &str, delimiter: Option<char>) -> Vec<String> {
    let mut fields = Vec::new();
    fields::split(row.as_bytes(), delimiter.map(|c| c as u8), &mut fields);
    fields.iter().map(|field| field.text().into_owned()).collect()
}

#[pyfunction]
fn is_comment(row: &str) -> bool {
    fields::is_comment(row.as_bytes())
}

#[pyfunction]
fn parse_number(field: &str) -> Option<f64> {
    number::parse(field.as_bytes(), true).ok()
}

#[pyfunction]
fn write_rates(
    py: Python<'_>,
    layout: (Vec<(String, String)>, bool, String),
    heads: Vec<String>,
    rates: Floats,
) -> PyResult<String> {
    let ((around, repeat_head, tail), rates) = (layout, rates.as_slice()?);
    let layout = rates::Layout { around, repeat_head, tail };
    run(py, Options::default(), |_| Ok(rates::write(&layout, &heads, rates)))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("MAX_LINE", fields::MAX_LINE)?;
    module.add_class::<Bins>()?;
    module.add_class::<Table>()?;
    module.add_class::<Texts>()?;
    module.add_function(wrap_pyfunction!(is_comment, module)?)?;
    module.add_function(wrap_pyfunction!(parse_number, module)?)?;
    module.add_function(wrap_pyfunction!(split_row, module)?)?;
    module.add_function(wrap_pyfunction!(write_rates, module)?)
}
