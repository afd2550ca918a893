//! Moving rates between grids by spherical overlap area (Khawaja et al. 2023, section 5).

use rayon::prelude::*;

use super::Grid;
use super::rect::Rect;
use crate::control::Control;
use crate::error::{Result, ensure};
use crate::limits::{self, MAX_CELLS};

/// Adds to each `target` cell's row of `out` its share of each `source` cell's row of `rates`.
pub fn regrid(
    source: &Grid,
    rates: &[f64],
    target: &Grid,
    out: &mut [f64],
    control: &Control,
) -> Result<()> {
    let width = rates.len() / source.cells();
    ensure!(
        width > 0 && rates.len() == width * source.cells() && out.len() == width * target.cells(),
        "the rates do not fit the grids"
    );
    // Cells differ vastly in size, so each may be a task of its own.
    let rows = out.par_chunks_mut(width).enumerate().with_max_len(target.cells().div_ceil(1024));
    rows.try_for_each(|(cell, row)| {
        control.check()?;
        source.overlaps(&target.rect(cell), |from, outline, shared| {
            let share = shared.area() / outline.area();
            for (sum, rate) in row.iter_mut().zip(&rates[from * width..]) {
                *sum += share * rate;
            }
        });
        Ok(())
    })
}

/// The pieces into which several grids cut the area that they all cover.
#[derive(Debug, Default)]
pub struct Overlay {
    /// Each piece's area in km².
    pub areas: Vec<f64>,
    /// Piece after piece, the cell of each grid that holds it.
    pub cells: Vec<u32>,
}

/// Cuts the shared area of `grids` into pieces that each lie in one cell of every grid.
pub fn overlay(grids: &[&Grid], control: &Control) -> Result<Overlay> {
    fn cut(grids: &[&Grid], rect: &Rect, path: &mut Vec<u32>, pieces: &mut Overlay) {
        let Some((grid, rest)) = grids.split_first() else {
            pieces.areas.push(rect.area());
            return pieces.cells.extend_from_slice(path);
        };
        grid.overlaps(rect, |cell, _, shared| {
            path.push(cell as u32);
            cut(rest, shared, path, pieces);
            path.pop();
        });
    }
    let mut pieces = Overlay::default();
    if let Some((first, rest)) = grids.split_first() {
        for cell in 0..first.cells() {
            control.check()?;
            limits::check("pieces of cells", pieces.areas.len() as f64, MAX_CELLS)?;
            cut(rest, &first.rect(cell), &mut vec![cell as u32], &mut pieces);
        }
    }
    Ok(pieces)
}
