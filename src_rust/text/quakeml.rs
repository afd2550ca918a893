//! QuakeML 1.2: each event's preferred origin and magnitude, or else its first.

use std::io::BufRead;

use super::at_line;
use super::events::Events;
use super::time::{self, Order};
use super::xml::{self, Element};
use crate::error::Result;

/// An origin or a magnitude.
#[derive(Clone, Debug)]
struct Solution {
    id: String,
    time: i64,
    /// Longitude, latitude, depth in km and magnitude.
    numbers: [f64; 4],
    kind: String,
}

impl Default for Solution {
    fn default() -> Self {
        Self { id: String::new(), time: time::UNKNOWN, numbers: [f64::NAN; 4], kind: String::new() }
    }
}

/// The solutions of one kind that an event has.
#[derive(Debug, Default)]
struct Solutions {
    all: Vec<Solution>,
    open: Solution,
    preferred: String,
}

impl Solutions {
    fn close(&mut self, element: &Element) {
        self.open.id = element.attribute("publicID").unwrap_or_default().trim().to_owned();
        self.all.push(std::mem::take(&mut self.open));
    }

    fn choose(&mut self, line: u64) -> Result<Solution> {
        let Self { all, preferred, .. } = std::mem::take(self);
        let found = all.iter().position(|solution| solution.id == preferred);
        if found.is_none() && !preferred.is_empty() && all.len() > 1 {
            return Err(at_line(
                line,
                format!("the event has no solution with its preferred id {preferred:?}"),
            ));
        }
        Ok(all.into_iter().nth(found.unwrap_or(0)).unwrap_or_default())
    }
}

/// The events. Their texts are the id, the type of magnitude and the type of event.
pub fn read(source: impl BufRead) -> Result<Events> {
    let mut events = Events::default();
    let (mut origins, mut magnitudes, mut kind) =
        (Solutions::default(), Solutions::default(), String::new());
    xml::walk(source, |element, ancestors| {
        let up =
            |steps: usize| ancestors.len().checked_sub(steps).map_or("", |i| &ancestors[i].name);
        let text = element.text.trim();
        match (up(2), up(1), element.name.as_str()) {
            ("origin", "time", "value") => {
                let parsed = time::parse(text.as_bytes(), Order::Unknown);
                origins.open.time = parsed.map_err(|message| at_line(element.line, message))?;
            }
            ("origin", "longitude", "value") => origins.open.numbers[0] = element.number()?,
            ("origin", "latitude", "value") => origins.open.numbers[1] = element.number()?,
            ("origin", "depth", "value") => origins.open.numbers[2] = element.number()? / 1000.0,
            ("magnitude", "mag", "value") => magnitudes.open.numbers[3] = element.number()?,
            (_, "magnitude", "type") => magnitudes.open.kind = text.to_owned(),
            (_, "event", "origin") => origins.close(element),
            (_, "event", "magnitude") => magnitudes.close(element),
            (_, "event", "preferredOriginID") => origins.preferred = text.to_owned(),
            (_, "event", "preferredMagnitudeID") => magnitudes.preferred = text.to_owned(),
            (_, "event", "type") => kind = text.to_owned(),
            (.., "event") => {
                let (origin, magnitude) =
                    (origins.choose(element.line)?, magnitudes.choose(element.line)?);
                events.lines.push(element.line);
                events.times.push(origin.time);
                events.numbers.extend(origin.numbers[..3].iter().chain(&magnitude.numbers[3..]));
                events.texts.push(element.attribute("publicID").unwrap_or_default());
                events.texts.push(&magnitude.kind);
                events.texts.push(&std::mem::take(&mut kind));
            }
            _ => {}
        }
        Ok(())
    })?;
    Ok(events)
}
