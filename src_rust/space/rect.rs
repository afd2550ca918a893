//! The part of a sphere between two meridians and two parallels.

/// The mean radius of the Earth in km.
pub const EARTH_RADIUS: f64 = 6371.0;

/// Degrees by which two outlines may differ through rounding alone; 0.1 mm on the ground.
pub const TOLERANCE: f64 = 1e-9;

/// A latitude with its sine, in which areas are linear.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Parallel {
    /// Degrees north.
    pub degrees: f64,
    /// The sine of the latitude.
    pub sine: f64,
}

impl Parallel {
    /// The parallel at a latitude.
    pub fn new(degrees: f64) -> Self {
        Self { degrees, sine: degrees.to_radians().sin() }
    }
}

/// A cell's outline. `east` is above `west`, and so above 180 across the antimeridian.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rect {
    /// Degrees east of the western edge.
    pub west: f64,
    /// Degrees east of the eastern edge.
    pub east: f64,
    /// The southern edge.
    pub south: Parallel,
    /// The northern edge.
    pub north: Parallel,
}

impl Rect {
    /// The outline with the given west, south, east and north edges.
    pub fn new([west, south, east, north]: [f64; 4]) -> Self {
        Self { west, east, south: Parallel::new(south), north: Parallel::new(north) }
    }

    /// The west, south, east and north edges.
    pub fn bounds(&self) -> [f64; 4] {
        [self.west, self.south.degrees, self.east, self.north.degrees]
    }

    /// The area in km².
    #[inline]
    pub fn area(&self) -> f64 {
        const SCALE: f64 = EARTH_RADIUS * EARTH_RADIUS * std::f64::consts::PI / 180.0;
        SCALE * (self.east - self.west) * (self.north.sine - self.south.sine)
    }

    /// The same place under each of the longitudes that a grid may give it.
    pub fn turns(&self) -> impl Iterator<Item = Self> {
        [0.0, -360.0, 360.0].into_iter().map(|turn| Self {
            west: self.west + turn,
            east: self.east + turn,
            ..*self
        })
    }

    /// The part shared with `other`. Slivers that only rounding makes are no overlap.
    #[inline]
    pub fn intersect(&self, other: &Self) -> Option<Self> {
        let (west, east) = (self.west.max(other.west), self.east.min(other.east));
        let south = if self.south.degrees > other.south.degrees { self.south } else { other.south };
        let north = if self.north.degrees < other.north.degrees { self.north } else { other.north };
        (east - west > TOLERANCE && north.degrees - south.degrees > TOLERANCE).then_some(Self {
            west,
            east,
            south,
            north,
        })
    }

    /// The (lon, lat) that two uniform numbers pick, evenly by area.
    ///
    /// It keeps clear of the upper edges, which belong to the neighbours.
    pub fn point(&self, across: f64, up: f64) -> (f64, f64) {
        let lon = self.west + across * (self.east - self.west);
        let sine = self.south.sine + up * (self.north.sine - self.south.sine);
        let lat = sine.asin().to_degrees().max(self.south.degrees);
        (lon.min(self.east - 4.0 * TOLERANCE), lat.min(self.north.degrees - 4.0 * TOLERANCE))
    }
}
