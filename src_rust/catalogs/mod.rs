//! Magnitude statistics of forecasts that are made of simulated catalogs.
//!
//! The spatial and pseudo-likelihood statistics are sums in [`crate::score::additive`].

use rayon::prelude::*;

use crate::control::Control;
use crate::error::Result;
use crate::sample::Simulation;
use crate::score::{check_bins, split};

/// Counts a bin whose terms are computed ahead when resampling.
const TABULATED_COUNTS: usize = 256;

/// How a catalog's magnitudes are compared with those of the union of all simulated catalogs.
#[derive(Clone, Copy, Debug)]
pub enum Misfit {
    /// D = Σ (log₁₀(Λ + 1) − log₁₀(Ω + 1))², with the union Λ and the catalog Ω both scaled to the
    /// observed number of events (Savran et al. 2020).
    Squares,
    /// 2 ln(L(Λ′ + Ω′) / L(Λ′) L(Ω′)), with Λ′ = Λ + N_Λ / N, Ω′ = Ω + 1 and L the multinomial
    /// likelihood of a histogram under its own proportions (Serafini et al., the MLL test).
    Multinomial,
}

/// A misfit from one union histogram.
#[derive(Debug)]
pub struct Magnitudes<'a> {
    misfit: Misfit,
    union: &'a [f64],
    total: f64,
    observed: f64,
}

impl<'a> Magnitudes<'a> {
    /// The misfit from the histogram `union`, where `observed` events occurred.
    pub fn new(misfit: Misfit, union: &'a [f64], observed: usize) -> Self {
        Self { misfit, union, total: union.iter().sum(), observed: observed as f64 }
    }

    /// What a bin with `count` of a catalog's `events` adds.
    fn term(&self, bin: usize, count: u32, events: f64) -> f64 {
        let (union, count) = (self.union[bin], f64::from(count));
        match self.misfit {
            Misfit::Squares => {
                let level = |part: f64, whole: f64| (part * self.observed / whole + 1.0).log10();
                (level(union, self.total) - level(count, events)).powi(2)
            }
            Misfit::Multinomial => merging(union + self.total / events, count + 1.0),
        }
    }

    /// What every catalog of this many `events` adds.
    fn constant(&self, events: f64) -> f64 {
        let bins = self.union.len() as f64;
        match self.misfit {
            Misfit::Squares => 0.0,
            Misfit::Multinomial => -merging(self.total + bins * self.total / events, events + bins),
        }
    }

    /// The misfits of catalogs, none empty, whose events' magnitude `bins` follow one another.
    pub fn of_catalogs(&self, bins: &[u32], sizes: &[u64], control: &Control) -> Result<Vec<f64>> {
        check_bins(bins, self.union.len())?;
        let score = |counts: &mut Vec<u32>, bins: &[u32]| {
            control.check()?;
            self.clear(counts);
            bins.iter().for_each(|&bin| counts[bin as usize] += 1);
            let events = bins.len() as f64;
            let terms = counts.iter().enumerate().map(|(bin, &n)| self.term(bin, n, events));
            Ok(terms.sum::<f64>() + self.constant(events))
        };
        split(bins, sizes)?.into_par_iter().map_init(Vec::new, score).collect()
    }

    /// The misfits of catalogs of the observed size, drawn from the union by `simulation`.
    pub fn resample(&self, simulation: &Simulation, control: &Control) -> Result<Vec<f64>> {
        let events = self.observed;
        let row = |bin| (0..TABULATED_COUNTS as u32).map(|n| self.term(bin, n, events)).collect();
        let table: Vec<Vec<f64>> = (0..self.union.len()).map(row).collect();
        let constant = self.constant(events);
        simulation.run(1, control, |counts: &mut Vec<u32>, task, score| {
            self.clear(counts);
            let tally =
                |bins: &[u32], _: &[f64]| bins.iter().for_each(|&bin| counts[bin as usize] += 1);
            task.draws.take(events as usize, tally);
            let terms = counts.iter().enumerate().map(|(bin, &n)| {
                table[bin].get(n as usize).copied().unwrap_or_else(|| self.term(bin, n, events))
            });
            score[0] = terms.sum::<f64>() + constant;
        })
    }

    fn clear(&self, counts: &mut Vec<u32>) {
        counts.clear();
        counts.resize(self.union.len(), 0);
    }
}

/// ln L of a histogram x is Σ g(x) − g(Σ x) with g(x) = x ln x − ln x!, so each bin, and the sum
/// with the other sign, adds this to the ratio.
fn merging(a: f64, b: f64) -> f64 {
    // The part x of g cancels, and is left out. Stirling's series keeps the digits of large x.
    let g = |x: f64| match x {
        ..100.0 => x * x.ln() - libm::lgamma(x + 1.0) - x,
        _ => {
            let series = (1.0 / 12.0 - (1.0 / 360.0 - 1.0 / (1260.0 * x * x)) / (x * x)) / x;
            -0.5 * (std::f64::consts::TAU * x).ln() - series
        }
    };
    2.0 * (g(a + b) - g(a) - g(b))
}
