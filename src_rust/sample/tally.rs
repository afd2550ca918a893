//! Counts the events in each bin of one catalog after another, at a cost set by the events.

/// `mark` is the slot's count plus the `base` of the catalog that last used it.
#[derive(Clone, Copy, Debug, Default)]
struct Slot {
    bin: u32,
    mark: u32,
}

/// An open-addressed hash table that is emptied by raising `base` above every mark.
#[derive(Debug, Default)]
pub struct Tally {
    slots: Vec<Slot>,
    base: u32,
    ceiling: u32,
}

impl Tally {
    /// Starts a catalog of at most `events` additions to at most `bins` different bins.
    #[inline]
    pub fn begin(&mut self, events: usize, bins: usize) {
        // Nearly empty while it fits the cache, since a collision costs a mispredicted branch.
        let bins = bins.min(events);
        let wanted = (2 * bins).max((8 * bins).clamp(1 << 11, 1 << 15));
        let events = u32::try_from(events).unwrap_or(u32::MAX);
        if wanted > self.slots.len() || self.ceiling.checked_add(events).is_none() {
            self.slots = vec![Slot::default(); wanted.next_power_of_two()];
            self.ceiling = 0;
        }
        self.base = self.ceiling;
        self.ceiling += events;
    }

    /// Adds an event and returns its bin's count, which is 1 for the first.
    #[inline]
    pub fn add(&mut self, bin: u32) -> u32 {
        let index = self.find(bin);
        let slot = &mut self.slots[index];
        *slot = Slot { bin, mark: slot.mark.max(self.base) + 1 };
        slot.mark - self.base
    }

    /// Whether a bin has an event.
    pub fn contains(&self, bin: u32) -> bool {
        self.slots[self.find(bin)].mark > self.base
    }

    #[inline]
    fn find(&self, bin: u32) -> usize {
        let mask = self.slots.len() - 1;
        let mut index = (u64::from(bin).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as usize & mask;
        loop {
            let slot = self.slots[index];
            // One branch, rarely taken: the slot is in use and holds another bin.
            if slot.mark.saturating_sub(self.base).min(slot.bin ^ bin) == 0 {
                return index;
            }
            index = (index + 1) & mask;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_start_afresh_for_each_catalog_even_when_marks_overflow() {
        let mut tally = Tally::default();
        for events in [3000, 3000, u32::MAX as usize - 6000, 3000] {
            tally.begin(events, 1000);
            for i in 0..3000_u32 {
                assert_eq!(tally.add(i % 1000 * 4096), i / 1000 + 1);
            }
            assert!(tally.contains(4096) && !tally.contains(1));
        }
    }
}
