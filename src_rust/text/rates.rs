//! Writes rates as text, each in the shortest form that reads back to the same number.

use std::fmt::Write;

use rayon::prelude::*;

/// The text around a cell's rates.
#[derive(Debug)]
pub struct Layout {
    /// What comes before and after the rate of each bin.
    pub around: Vec<(String, String)>,
    /// Whether a cell's head comes before each of its bins, or only before the first.
    pub repeat_head: bool,
    /// What ends a cell.
    pub tail: String,
}

/// The text of cells with the given `heads` and a row each of `rates`.
pub fn write(layout: &Layout, heads: &[String], rates: &[f64]) -> String {
    let cell = |(head, rates): (&String, &[f64])| {
        let mut text = String::new();
        for (bin, (rate, (before, after))) in rates.iter().zip(&layout.around).enumerate() {
            let head = if layout.repeat_head || bin == 0 { head } else { "" };
            // Writing to a string cannot fail.
            let _ = write!(text, "{head}{before}{rate:e}{after}");
        }
        text + &layout.tail
    };
    heads.par_iter().zip(rates.par_chunks(layout.around.len().max(1))).map(cell).collect()
}
