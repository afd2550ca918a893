//! Draws bins in two levels, the cell and then the bin within its row.
//!
//! The second level reads the forecast's own array, so no table of its size is ever built. One
//! uniform number serves both levels, which makes this the inverse of the flattened rates.

use rand::RngExt;

use super::memory::prefetch;
use super::{Cdf, Stream};
use crate::error::{Result, ensure};
use crate::limits::{self, MAX_BINS};

/// Events drawn at a time: enough to overlap their reads of memory, few enough to stay in cache.
pub const BATCH: usize = 256;
/// Bins of a row that are searched without a branch. By Gutenberg-Richter, most events end there.
const LANES: usize = 8;

/// A source of uniform numbers in [0, 1).
pub trait Uniforms {
    /// Fills `out` with the next numbers.
    fn fill_uniform(&mut self, out: &mut [f64]);
}

impl Uniforms for Stream {
    #[inline]
    fn fill_uniform(&mut self, out: &mut [f64]) {
        let mut stream = self.clone();
        out.iter_mut().for_each(|value| *value = stream.random());
        *self = stream;
    }
}

/// The caller's own numbers. A last batch is padded with zeros, which nothing reads.
impl Uniforms for &[f64] {
    fn fill_uniform(&mut self, out: &mut [f64]) {
        let (head, rest) = self.split_at(out.len().min(self.len()));
        out[..head.len()].copy_from_slice(head);
        out[head.len()..].fill(0.0);
        *self = rest;
    }
}

/// A forecast's rates with the table of its cells' totals.
#[derive(Clone, Copy, Debug)]
pub struct Sampler<'a> {
    cdf: &'a Cdf,
    rates: &'a [f64],
    width: usize,
}

impl<'a> Sampler<'a> {
    /// `rates` holds one row for each weight of `cdf`, and each row sums to that weight.
    pub fn new(cdf: &'a Cdf, rates: &'a [f64]) -> Result<Self> {
        limits::check("bins", rates.len() as f64, MAX_BINS)?;
        let width = rates.len() / cdf.size();
        ensure!(width > 0 && width * cdf.size() == rates.len(), "the rates do not fit their table");
        Ok(Self { cdf, rates, width })
    }

    /// The rate of every bin.
    pub fn rates(&self) -> &'a [f64] {
        self.rates
    }

    /// Refuses to draw `events` from rates that are all zero.
    pub(super) fn check_events(&self, events: f64) -> Result<()> {
        ensure!(
            events == 0.0 || self.cdf.total() > 0.0,
            "every rate is zero, so no event can be drawn"
        );
        Ok(())
    }

    /// Checks the caller's own uniform numbers before they are drawn with.
    pub fn check_uniforms(&self, uniforms: &[f64]) -> Result<()> {
        let inside = uniforms.iter().fold(true, |inside, &u| inside & (0.0..=1.0).contains(&u));
        ensure!(inside, "uniform numbers must be from 0 to 1");
        self.check_events(uniforms.len() as f64)
    }

    /// Turns uniform numbers into `bins`, and leaves those bins' rates in their place.
    fn invert(&self, values: &mut [f64; BATCH], bins: &mut [u32; BATCH]) {
        self.cdf.invert_all(values, bins);
        let entries = self.cdf.entries();
        if self.width == 1 {
            for (value, &bin) in values.iter_mut().zip(&*bins) {
                *value = entries[bin as usize].weight;
            }
            return;
        }
        for (value, bin) in values.iter_mut().zip(&mut *bins) {
            let cell = entries[*bin as usize];
            *value = (*value - (cell.upper - cell.weight)).max(0.0);
            *bin *= self.width as u32;
            prefetch(self.rates, *bin as usize);
            prefetch(self.rates, *bin as usize + LANES - 1);
        }
        for (value, bin) in values.iter_mut().zip(bins) {
            let row = &self.rates[*bin as usize..][..self.width];
            let column = search_row(row, *value);
            *value = row[column];
            *bin += column as u32;
        }
    }
}

/// The first bin of `row` whose cumulative rate is above `position`.
#[inline]
fn search_row(row: &[f64], position: f64) -> usize {
    let (mut sum, mut column) = (0.0, 0);
    let (groups, rest) = row.as_chunks::<LANES>();
    for group in groups {
        for rate in group {
            sum += rate;
            column += usize::from(sum <= position);
        }
        if sum > position {
            return column;
        }
    }
    for rate in rest {
        sum += rate;
        column += usize::from(sum <= position);
    }
    if column < row.len() {
        return column;
    }
    // Rounding left the position just past the end of the row.
    row.iter().rposition(|&rate| rate > 0.0).unwrap_or(0)
}

/// An endless run of independent events.
#[derive(Debug)]
pub struct Draws<'a, U> {
    sampler: Sampler<'a>,
    uniforms: U,
    bins: [u32; BATCH],
    rates: [f64; BATCH],
    used: usize,
}

impl<'a, U: Uniforms> Draws<'a, U> {
    /// The events that `uniforms` pick, one number each.
    pub fn new(sampler: Sampler<'a>, uniforms: U) -> Self {
        Self { sampler, uniforms, bins: [0; BATCH], rates: [0.0; BATCH], used: BATCH }
    }

    /// Hands the next `events` to `visit(bins, rates)`, at most [`BATCH`] at a time.
    #[inline]
    pub fn take(&mut self, mut events: usize, mut visit: impl FnMut(&[u32], &[f64])) {
        while events > 0 {
            if self.used == BATCH {
                self.refill();
            }
            let range = self.used..BATCH.min(self.used + events);
            events -= range.len();
            self.used = range.end;
            visit(&self.bins[range.clone()], &self.rates[range]);
        }
    }

    fn refill(&mut self) {
        self.uniforms.fill_uniform(&mut self.rates);
        self.sampler.invert(&mut self.rates, &mut self.bins);
        self.used = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_levels_invert_the_flattened_rates() {
        for width in [1, 3, 8, 19] {
            let rates: Vec<f64> = (0..40 * width).map(|i| (i * i % 5) as f64).collect();
            let totals: Vec<f64> = rates.chunks(width).map(|row| row.iter().sum()).collect();
            let (cells, flat) = (Cdf::new(&totals).unwrap(), Cdf::new(&rates).unwrap());
            let uniforms: Vec<f64> = (0..4096).map(|i| f64::from(i) / 4096.0).collect();
            let mut drawn = Vec::new();
            Draws::new(Sampler::new(&cells, &rates).unwrap(), &uniforms[..])
                .take(uniforms.len(), |bins, _| drawn.extend_from_slice(bins));
            assert!(drawn.iter().zip(&uniforms).all(|(&bin, &u)| bin as usize == flat.invert(u)));
        }
    }

    #[test]
    fn a_position_past_the_row_takes_its_last_positive_bin() {
        assert_eq!(search_row(&[0.5, 0.5, 0.0], 1.0), 1);
    }
}
