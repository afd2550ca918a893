//! One pass over a forecast that checks its rates and sums them by cell and by magnitude.

use rayon::prelude::*;

use crate::control::Control;
use crate::error::{Result, ensure};

/// Bins in one parallel task. Fixed, so that the sums do not depend on the number of threads.
const TASK_BINS: usize = 1 << 18;
/// Rows added plainly before their sums join the compensated ones.
const PLAIN_ROWS: usize = 64;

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
        let mut negative = false;
        for (row, cell) in block.chunks_exact(width).zip(by_cell) {
            for (column, &rate) in columns.iter_mut().zip(row) {
                *column += rate;
                negative |= rate < 0.0;
            }
            *cell = row.iter().sum();
        }
        if negative {
            return None;
        }
        for (sum, columns) in sums.iter_mut().zip(columns.chunks(width / magnitudes)) {
            columns.iter().for_each(|&column| sum.add(column));
        }
    }
    Some(sums.into_iter().map(CompensatedSum::value).collect())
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
            let sums = marginals(&[1.0, bad], 2, &mut [0.0], &Control::default()).unwrap();
            assert_eq!(sums, None);
        }
    }
}
