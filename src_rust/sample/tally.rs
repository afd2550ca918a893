//! Counts the events in each bin of one catalog after another, at a cost set by the events.

/// Up to this many bins, each has a place of its own.
const DIRECT_BINS: usize = 1 << 15;

/// A bin's mark is its count plus the `base` of the catalog that last had it.
#[derive(Clone, Copy, Debug, Default)]
struct Slot {
    bin: u32,
    mark: u32,
}

/// Marks by bin, all of which are wiped by raising `base` above them.
#[derive(Debug, Default)]
pub struct Tally {
    /// The marks of few bins, or else an open-addressed hash table of them.
    marks: Vec<u32>,
    slots: Vec<Slot>,
    direct: bool,
    base: u32,
    ceiling: u32,
}

impl Tally {
    /// Starts a catalog of at most `events`, in at most `active` of the bins below `bins`.
    #[inline]
    pub fn begin(&mut self, events: usize, active: usize, bins: usize) {
        let events = u32::try_from(events).unwrap_or(u32::MAX);
        if self.ceiling.checked_add(events).is_none() {
            *self = Self::default();
        }
        (self.base, self.ceiling, self.direct) =
            (self.ceiling, self.ceiling + events, bins <= DIRECT_BINS);
        // Nearly empty while it fits the cache, since a collision costs a mispredicted branch.
        let slots = (2 * active.min(bins)).max((8 * active).clamp(1 << 11, 1 << 15));
        if self.direct && bins > self.marks.len() {
            self.marks = vec![0; bins];
        } else if !self.direct && slots > self.slots.len() {
            self.slots = vec![Slot::default(); slots.next_power_of_two()];
        }
    }

    /// Adds events, and calls `counted(bin, k)` for each, the k-th in its bin.
    #[inline]
    pub fn add(&mut self, bins: &[u32], mut counted: impl FnMut(u32, u32)) {
        let (marks, slots, base) = (&mut self.marks[..], &mut self.slots[..], self.base);
        let mut count = |bin, mark: &mut u32| {
            *mark = base.max(*mark) + 1;
            counted(bin, *mark - base);
        };
        if self.direct {
            return bins.iter().for_each(|&bin| count(bin, &mut marks[bin as usize]));
        }
        for &bin in bins {
            let slot = &mut slots[find(slots, base, bin)];
            slot.bin = bin;
            count(bin, &mut slot.mark);
        }
    }

    /// Whether a bin has an event.
    pub fn contains(&self, bin: u32) -> bool {
        let hashed = || self.slots[find(&self.slots, self.base, bin)].mark;
        self.base < if self.direct { self.marks[bin as usize] } else { hashed() }
    }
}

#[inline]
fn find(slots: &[Slot], base: u32, bin: u32) -> usize {
    let mask = slots.len() - 1;
    let mut index = (u64::from(bin).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as usize & mask;
    // One branch, rarely taken: the slot is in use and holds another bin.
    while slots[index].mark.saturating_sub(base).min(slots[index].bin ^ bin) != 0 {
        index = (index + 1) & mask;
    }
    index
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_start_afresh_for_each_catalog_even_when_marks_overflow() {
        for step in [2, 4096] {
            let mut tally = Tally::default();
            for events in [3000, 3000, u32::MAX as usize - 6000, 3000] {
                tally.begin(events, 1000, 1000 * step as usize);
                for i in 0..3000_u32 {
                    tally.add(&[i % 1000 * step], |_, count| assert_eq!(count, i / 1000 + 1));
                }
                assert!(tally.contains(step) && !tally.contains(1));
            }
        }
    }
}
