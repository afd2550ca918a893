//! How a long call reports progress and learns that it should stop.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::error::{Error, Result};

/// Shared between the workers of a call and the thread that watches them.
#[derive(Debug, Default)]
pub struct Control {
    stopped: AtomicBool,
    done: AtomicU64,
}

impl Control {
    /// Asks the workers to stop.
    pub fn stop(&self) {
        self.stopped.store(true, Relaxed);
    }

    /// Fails once a stop was asked for. Workers call it several times a second.
    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.stopped.load(Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// Records finished units of work, such as simulations.
    pub fn advance(&self, units: usize) {
        self.done.fetch_add(units as u64, Relaxed);
    }

    /// The units finished so far.
    pub fn done(&self) -> u64 {
        self.done.load(Relaxed)
    }
}
