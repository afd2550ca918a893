//! Stated limits on size, checked before anything is allocated.

use crate::error::{Error, Result};

/// Most cells in a grid: the single-resolution quadtree of zoom 14.
pub const MAX_CELLS: usize = 1 << 28;
/// Most bins in a forecast, so that a bin's index fits 32 bits.
pub const MAX_BINS: usize = 4_000_000_000;
/// Most simulations in one test.
pub const MAX_SIMULATIONS: usize = 100_000_000;
/// Most events, counted or expected, in one simulated catalog.
pub const MAX_EVENTS: usize = 10_000_000;
/// Deepest quadtree zoom; its cells are 2.4 m wide at the equator.
pub const MAX_ZOOM: u8 = 24;

/// Refuses a `count` of `what` above `limit`.
pub fn check(what: &str, count: f64, limit: usize) -> Result<()> {
    if count <= limit as f64 {
        return Ok(());
    }
    let count = if count < 1e15 { format!("{count:.0}") } else { format!("{count:.3e}") };
    Err(Error::Limit(format!("{count} {what} are more than the limit of {limit}")))
}
