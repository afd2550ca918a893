//! The big-endian catalogs of UCERF3-ETAS (Field et al. 2017), versions 1 to 3.
//!
//! A merged file starts with its number of catalogs in 32 bits; a single catalog's file does not.
//! A catalog is its version in 16 bits, 72 bytes about the simulation from version 3 on, its number
//! of events in 32 bits, and the events.

use std::io::{ErrorKind, Read};

use super::events::Events;
use super::in_file;
use crate::error::Result;
use crate::limits::{self, MAX_SIMULATIONS};

/// An event's bytes in version 1. Later versions add 8.
const EVENT_BYTES: usize = 70;
/// What version 3 says about the simulation.
const METADATA_BYTES: usize = 72;

/// Reads a file a batch of events at a time.
#[derive(Debug)]
pub struct Reader<R> {
    source: R,
    count_unread: bool,
    catalogs: usize,
    begun: usize,
    events_left: usize,
    event_bytes: usize,
}

impl<R: Read> Reader<R> {
    /// Starts on a `merged` file, or on that of a single catalog.
    pub fn new(source: R, merged: bool) -> Self {
        Self { source, count_unread: merged, catalogs: 1, begun: 0, events_left: 0, event_bytes: 0 }
    }

    /// What the file is read from.
    pub fn source(&mut self) -> &mut R {
        &mut self.source
    }

    /// The number of catalogs in the file, once a batch was read.
    pub fn catalogs(&self) -> usize {
        self.catalogs
    }

    /// The next events, at most `most`; none at the end. `lines` holds the catalog of each.
    pub fn batch(&mut self, most: usize) -> Result<Events> {
        if std::mem::take(&mut self.count_unread) {
            self.catalogs = self.count()?;
            limits::check("catalogs", self.catalogs as f64, MAX_SIMULATIONS)?;
        }
        let mut events = Events::default();
        while events.lines.len() < most {
            if self.events_left > 0 {
                self.event(&mut events)?;
            } else if self.begun < self.catalogs {
                self.header()?;
            } else if self.source.read(&mut [0])? > 0 {
                return Err(in_file(format!(
                    "more data follows the {} catalogs that the file states",
                    self.catalogs
                )));
            } else {
                break;
            }
        }
        Ok(events)
    }

    fn header(&mut self) -> Result<()> {
        let mut version = [0; 2];
        self.begun += 1;
        self.fill(&mut version)?;
        let version = i16::from_be_bytes(version);
        if !(1..=3).contains(&version) {
            return Err(in_file(format!(
                "catalog {} has version {version}, and only 1 to 3 are known",
                self.begun - 1
            )));
        }
        self.fill(&mut [0; METADATA_BYTES][..if version == 3 { METADATA_BYTES } else { 0 }])?;
        self.event_bytes = EVENT_BYTES + if version > 1 { 8 } else { 0 };
        self.events_left = self.count()?;
        Ok(())
    }

    fn event(&mut self, events: &mut Events) -> Result<()> {
        let mut bytes = [0; EVENT_BYTES + 8];
        self.fill(&mut bytes[..self.event_bytes])?;
        // After two ids and a generation come the time in ms, latitude, longitude, depth and magnitude.
        let (words, _) = bytes[10..].as_chunks::<8>();
        events.times.push(i64::from_be_bytes(words[0]).saturating_mul(1000));
        events.numbers.extend([2, 1, 3, 4].map(|i| f64::from_be_bytes(words[i])));
        events.lines.push(self.begun as u64 - 1);
        self.events_left -= 1;
        Ok(())
    }

    fn count(&mut self) -> Result<usize> {
        let mut bytes = [0; 4];
        self.fill(&mut bytes)?;
        let count = i32::from_be_bytes(bytes);
        usize::try_from(count)
            .map_err(|_| in_file(format!("a count of catalogs or events is {count}")))
    }

    fn fill(&mut self, bytes: &mut [u8]) -> Result<()> {
        self.source.read_exact(bytes).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => in_file(format!(
                "the file ends within catalog {} of {}; is it truncated?",
                self.begun, self.catalogs
            )),
            _ => error.into(),
        })
    }
}
