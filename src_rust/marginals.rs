//! One pass over a forecast that checks its rates and sums them by cell and by magnitude.

use rayon::prelude::*;

use crate::control::Control;
use crate::error::{Result, ensure};
use crate::sample::prefetch;

/// Bins in one parallel task. Fixed, so that the sums do not depend on the number of threads.
const TASK_BINS: usize = 1 << 18;
/// Rows added plainly before their sums join the compensated ones.
const PLAIN_ROWS: usize = 64;
/// Running sums of one row, so that an addition need not wait for the last.
const LANES: usize = 4;
/// How many rates ahead the memory is asked for: one small page.
const AHEAD: usize = 512;

/// A running sum that keeps what rounding drops (Neumaier 1974).
#[derive(Clone, Copy, Debug, Default)]
pub struct CompensatedSum {
    sum: f64,
    dropped: f64,
}

impl CompensatedSum {
    /// Adds a term.
    #[inline]
    pub fn add(&mut self, term: f64) {
        let sum = self.sum + term;
        let kept = sum - self.sum;
        self.dropped += (self.sum - (sum - kept)) + (term - kept);
        self.sum = sum;
    }

    /// The sum so far.
    pub fn value(self) -> f64 {
        if self.sum.is_finite() { self.sum + self.dropped } else { self.sum }
    }

    /// The sum of all `terms`.
    pub fn of(terms: impl IntoIterator<Item = f64>) -> f64 {
        let mut sum = Self::default();
        terms.into_iter().for_each(|term| sum.add(term));
        sum.value()
    }
}

/// Writes each cell's total rate to `by_cell` and returns each magnitude's.
///
/// `rates` is laid out as (cells, magnitudes, further axes). The answer is `None` if a rate is
/// negative, NaN or infinite, or if a sum overflows.
pub fn marginals(
    rates: &[f64],
    magnitudes: usize,
    by_cell: &mut [f64],
    control: &Control,
) -> Result<Option<Vec<f64>>> {
    let width = rates.len().checked_div(by_cell.len()).unwrap_or(0);
    ensure!(
        width > 0 && width * by_cell.len() == rates.len() && width.is_multiple_of(magnitudes),
        "{} rates do not fill {} cells of {magnitudes} magnitudes",
        rates.len(),
        by_cell.len()
    );
    let rows = TASK_BINS.div_ceil(width);
    let parts = rates
        .par_chunks(rows * width)
        .zip(by_cell.par_chunks_mut(rows))
        .map(|(rates, by_cell)| control.check().map(|()| sum_rows(rates, magnitudes, by_cell)))
        .collect::<Result<Option<Vec<_>>>>()?;
    Ok(parts
        .map(|parts| {
            let column = |m| CompensatedSum::of(parts.iter().map(|part: &Vec<f64>| part[m]));
            (0..magnitudes).map(column).collect::<Vec<_>>()
        })
        .filter(|sums| sums.iter().sum::<f64>().is_finite()))
}

fn sum_rows(rates: &[f64], magnitudes: usize, by_cell: &mut [f64]) -> Option<Vec<f64>> {
    let width = rates.len() / by_cell.len();
    let mut sums = vec![CompensatedSum::default(); magnitudes];
    let mut columns = vec![0.0; width];
    for (block, by_cell) in rates.chunks(PLAIN_ROWS * width).zip(by_cell.chunks_mut(PLAIN_ROWS)) {
        columns.fill(0.0);
        let mut least = [0.0; LANES];
        for (row, cell) in block.chunks_exact(width).zip(by_cell) {
            *cell = add_row(row, &mut columns, &mut least);
        }
        if least.iter().any(|&rate| rate < 0.0) {
            return None;
        }
        for (sum, columns) in sums.iter_mut().zip(columns.chunks(width / magnitudes)) {
            columns.iter().for_each(|&column| sum.add(column));
        }
    }
    Some(sums.into_iter().map(CompensatedSum::value).collect())
}

/// Adds a row to `columns`, lowers `least` to its smallest rates, and returns its sum.
#[inline]
fn add_row(row: &[f64], columns: &mut [f64], least: &mut [f64; LANES]) -> f64 {
    let mut sums = [0.0; LANES];
    let mut add = |lane: usize, column: &mut f64, rate: f64| {
        *column += rate;
        sums[lane] += rate;
        least[lane] = if rate < least[lane] { rate } else { least[lane] };
    };
    let (groups, rest) = row.as_chunks::<LANES>();
    let (column_groups, column_rest) = columns.as_chunks_mut::<LANES>();
    for (columns, rates) in column_groups.iter_mut().zip(groups) {
        prefetch(rates, AHEAD);
        (0..LANES).for_each(|lane| add(lane, &mut columns[lane], rates[lane]));
    }
    column_rest.iter_mut().zip(rest).for_each(|(column, &rate)| add(0, column, rate));
    sums.iter().sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_terms_survive_beside_a_large_one() {
        let terms = std::iter::once(1e3).chain(std::iter::repeat_n(1e-15, 1_000_000));
        assert_eq!(CompensatedSum::of(terms), 1e3 + 1e-9);
    }

    #[test]
    fn further_axes_are_summed_into_their_magnitude() {
        let rates: Vec<f64> = (0..8).map(f64::from).collect();
        let mut by_cell = [0.0; 2];
        let by_magnitude = marginals(&rates, 2, &mut by_cell, &Control::default()).unwrap();
        assert_eq!((by_cell, by_magnitude), ([6.0, 22.0], Some(vec![10.0, 18.0])));
    }

    #[test]
    fn bad_rates_give_no_sums() {
        for bad in [-1e-300, f64::NAN, f64::INFINITY] {
            for place in 0..=2 * LANES {
                let mut rates = [1.0; 2 * LANES + 1];
                rates[place] = bad;
                let sums = marginals(&rates, rates.len(), &mut [0.0], &Control::default()).unwrap();
                assert_eq!(sums, None);
            }
        }
    }
}
