//! Inversion of cumulative weights through a guide table (Chen and Asau 1974).

use bytemuck::{Pod, Zeroable};

use super::memory::{Table, prefetch};
use crate::error::{Result, ensure};
use crate::limits::{self, MAX_BINS};

/// A weight beside the sum up to and including it, so that one read of memory gives both.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Entry {
    pub upper: f64,
    pub weight: f64,
}

/// Maps a uniform number u to the first index whose cumulative weight is above u × total.
///
/// An index of weight zero is never the first, so it is never drawn.
#[derive(Debug)]
pub struct Cdf {
    entries: Table<Entry>,
    /// For each equal slice of the total, the first index that reaches into it.
    guide: Table<u32>,
    slices: Slices,
    total: f64,
}

/// Cuts the total into equal slices. Building and searching share it, and so agree on rounding.
#[derive(Clone, Copy, Debug)]
struct Slices {
    scale: f64,
    last: u32,
}

impl Slices {
    #[inline]
    fn of(self, position: f64) -> usize {
        ((position * self.scale) as u32).min(self.last) as usize
    }
}

impl Cdf {
    /// The table of finite weights that are not negative. If all are zero it must not be drawn from.
    pub fn new(weights: &[f64]) -> Result<Self> {
        limits::check("bins", weights.len() as f64, MAX_BINS)?;
        let mut entries = Table::<Entry>::zeroed(weights.len())?;
        let (mut total, mut negative) = (0.0, false);
        for (entry, &weight) in entries.iter_mut().zip(weights) {
            total += weight;
            negative |= weight < 0.0;
            *entry = Entry { upper: total, weight };
        }
        ensure!(
            !weights.is_empty() && !negative && total.is_finite(),
            "rates must be finite and not negative"
        );
        // More slices than entries shorten the search, for as long as they stay in the cache.
        let count = weights.len().max((8 * weights.len()).min(1 << 15));
        let slices = Slices { scale: count as f64 / total, last: count as u32 - 1 };
        let mut guide = Table::<u32>::zeroed(count + 1)?;
        let firsts = &mut *guide;
        for (entry, next) in entries[..weights.len() - 1].iter().zip(1..) {
            firsts[slices.of(entry.upper) + 1] = next;
        }
        let mut highest = 0;
        for first in firsts {
            highest = highest.max(*first);
            *first = highest;
        }
        Ok(Self { entries, guide, slices, total })
    }

    /// The number of weights.
    pub fn size(&self) -> usize {
        self.entries.len()
    }

    /// The sum of the weights, added in their order.
    pub fn total(&self) -> f64 {
        self.total
    }

    pub(super) fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// The index that a uniform number in [0, 1) picks.
    #[inline]
    pub fn invert(&self, uniform: f64) -> usize {
        let position = self.position(uniform);
        search(&self.entries, self.guide[self.slices.of(position)] as usize, position)
    }

    /// Inverts many uniform numbers, and leaves in their place their positions within the total.
    ///
    /// Each stage asks for the memory that the next will read, so that the waits overlap.
    pub(super) fn invert_all(&self, uniforms: &mut [f64], indices: &mut [u32]) {
        let (entries, guide) = (&*self.entries, &*self.guide);
        for (value, index) in uniforms.iter_mut().zip(&mut *indices) {
            *value = self.position(*value);
            *index = self.slices.of(*value) as u32;
            prefetch(guide, *index as usize);
        }
        for index in &mut *indices {
            *index = guide[*index as usize];
            prefetch(entries, *index as usize);
        }
        for (&position, index) in uniforms.iter().zip(indices) {
            *index = search(entries, *index as usize, position) as u32;
        }
    }

    #[inline]
    fn position(&self, uniform: f64) -> f64 {
        let position = uniform * self.total;
        if position < self.total { position } else { self.total.next_down() }
    }
}

/// The first entry from `index` on whose upper end is above `position`.
#[inline]
fn search(entries: &[Entry], mut index: usize, position: f64) -> usize {
    // One step is common and cannot be predicted, so it takes no branch.
    index += usize::from(entries[index].upper <= position);
    while entries[index].upper <= position {
        index += 1;
    }
    index
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_binary_search_and_skips_zeros() {
        let weights: Vec<f64> =
            (0..5000).map(|i| if i % 7 < 3 { 0.0 } else { f64::from(i % 11).powi(6) }).collect();
        let cdf = Cdf::new(&weights).unwrap();
        let uniforms = (0..100_000).map(|i| f64::from(i) / 1e5).chain([1.0_f64.next_down()]);
        for uniform in uniforms {
            let expected = cdf.entries().partition_point(|e| e.upper <= uniform * cdf.total());
            assert_eq!(cdf.invert(uniform), expected);
            assert!(weights[expected] > 0.0);
        }
    }

    #[test]
    fn subnormal_totals_work() {
        let cdf = Cdf::new(&[0.0, 5e-324, 0.0]).unwrap();
        assert_eq!([0.0, 0.4, 0.999].map(|uniform| cdf.invert(uniform)), [1; 3]);
    }
}
