//! ForecastML, the XML of the CSEP testing centres.

use std::collections::HashMap;
use std::io::BufRead;

use super::bins::{Assembled, Bins};
use super::{at_line, xml};
use crate::error::Result;

/// The elements that describe the whole forecast.
const FACTS: [&str; 5] = [
    "modelName",
    "forecastStartDate",
    "forecastEndDate",
    "defaultMagBinDimension",
    "lastMagBinOpen",
];

/// The rates, and the text of the descriptive elements and of `lonRange` and `latRange`.
///
/// A cell's key is its centre (lon, lat, 0, 0), and a bin's is (magnitude, 0, top, bottom).
pub fn read(source: impl BufRead) -> Result<(Assembled, HashMap<String, String>)> {
    let (mut bins, mut facts) = (Bins::default(), HashMap::new());
    xml::walk(source, |element, ancestors| {
        match (element.name.as_str(), ancestors) {
            ("bin", [.., layer, cell]) if cell.name == "cell" && layer.name == "depthLayer" => {
                let centre = [cell.number_in("lon", None)?, cell.number_in("lat", None)?, 0.0, 0.0];
                let bin = [
                    element.number_in("m", None)?,
                    0.0,
                    layer.number_in("min", None)?,
                    layer.number_in("max", None)?,
                ];
                let mask =
                    element.number_in("mask", Some(1.0))? * cell.number_in("mask", Some(1.0))?;
                bins.push(centre, bin, element.number()?, mask, element.line)?;
            }
            ("bin", _) => {
                return Err(at_line(element.line, "a <bin> is not in a <cell> of a <depthLayer>"));
            }
            ("cellDimension", _) => {
                return Err(at_line(element.line, "cells of their own size are not supported"));
            }
            ("defaultCellDimension", _) => facts.extend(
                element.attributes.iter().filter(|(name, _)| name.ends_with("Range")).cloned(),
            ),
            (name, _) if FACTS.contains(&name) => {
                drop(facts.insert(name.to_owned(), element.text.clone()))
            }
            _ => {}
        }
        Ok(())
    })?;
    Ok((bins.finish()?, facts))
}
