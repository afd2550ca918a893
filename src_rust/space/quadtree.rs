//! Quadtree grids of Web Mercator tiles (Asim et al. 2023, doi:10.1785/0120220028).
//!
//! A tile's quadkey has one digit a zoom level: 0 north-west, 1 north-east, 2 south-west and
//! 3 south-east. Its code is that key padded with zeros to [`MAX_ZOOM`] digits and read in base 4,
//! so a tile is a range of codes, and sorting codes walks the tree depth first.

use std::f64::consts::PI;

use super::edges::{reaches, whole_turns};
use super::rect::{Parallel, Rect};
use crate::error::{Error, Result, ensure};
use crate::limits::{self, MAX_CELLS, MAX_ZOOM};

/// One node of the tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tile {
    code: u64,
    zoom: u8,
}

impl Tile {
    const ROOT: Self = Self { code: 0, zoom: 0 };

    /// The tile that a quadkey names.
    pub fn parse(key: &str) -> Result<Self> {
        let digits = !key.is_empty() && key.bytes().all(|digit| matches!(digit, b'0'..=b'3'));
        ensure!(digits, "quadkey {key:?} is malformed: it must be digits from 0 to 3");
        limits::check("zoom levels in a quadkey", key.len() as f64, MAX_ZOOM.into())?;
        Ok(key.bytes().fold(Self::ROOT, |tile, digit| tile.child(u64::from(digit - b'0'))))
    }

    /// The tile's quadkey.
    pub fn key(self) -> String {
        let digit = |zoom| char::from(b'0' + (self.code >> shift(zoom) & 3) as u8);
        (1..=self.zoom).map(digit).collect()
    }

    /// The tile of `zoom` that holds a point; `None` beyond the Mercator limit of 85.05°.
    fn at(lon: f64, lat: f64, zoom: u8) -> Option<Self> {
        if !(lon.is_finite() && lat.abs() < 86.0) {
            return None;
        }
        let side = 1_u64 << zoom;
        let nearest = |fraction: f64| ((fraction * side as f64 + 0.5) as u64).min(side);
        let turns = whole_turns(lon, -180.0, 360.0);
        let x = nearest((lon - turns + 180.0) / 360.0);
        let x = (x + u64::from(reaches(lon, meridian(x, zoom) + turns))).checked_sub(1)?;
        let y = nearest(0.5 - lat.to_radians().tan().asinh() / (2.0 * PI));
        let y = y.checked_sub(u64::from(reaches(lat, parallel(y, zoom).degrees)))?;
        let code = (spread(x) | spread(y) << 1) << shift(zoom);
        (x < side && y < side).then_some(Self { code, zoom })
    }

    fn child(self, digit: u64) -> Self {
        Self { code: self.code | digit << shift(self.zoom + 1), zoom: self.zoom + 1 }
    }

    /// The first code after this tile's range.
    fn end(self) -> u64 {
        self.code + (1 << shift(self.zoom))
    }

    fn rect(self) -> Rect {
        let bits = self.code >> shift(self.zoom);
        let (x, y) = (gather(bits), gather(bits >> 1));
        Rect {
            west: meridian(x, self.zoom),
            east: meridian(x + 1, self.zoom),
            south: parallel(y + 1, self.zoom),
            north: parallel(y, self.zoom),
        }
    }
}

fn shift(zoom: u8) -> u8 {
    2 * (MAX_ZOOM - zoom)
}

fn meridian(x: u64, zoom: u8) -> f64 {
    x as f64 / (1_u64 << zoom) as f64 * 360.0 - 180.0
}

fn parallel(y: u64, zoom: u8) -> Parallel {
    let tangent = (PI * (1.0 - 2.0 * y as f64 / (1_u64 << zoom) as f64)).sinh();
    Parallel {
        degrees: tangent.atan().to_degrees(),
        sine: tangent / (1.0 + tangent * tangent).sqrt(),
    }
}

/// Moves bit i to bit 2i.
fn spread(value: u64) -> u64 {
    (0..MAX_ZOOM).fold(0, |bits, i| bits | (value >> i & 1) << (2 * i))
}

/// Moves bit 2i to bit i.
fn gather(bits: u64) -> u64 {
    (0..MAX_ZOOM).fold(0, |value, i| value | (bits >> (2 * i) & 1) << i)
}

/// Tiles that do not overlap and cover the globe or a part of it.
#[derive(Debug)]
pub struct Quadtree {
    /// The deepest zoom of any tile.
    zoom: u8,
    /// Empty when every tile of `zoom` is present, in the order of their keys.
    tiles: Vec<Tile>,
    /// The cells by increasing code.
    sorted: Vec<u32>,
}

impl Quadtree {
    /// Every tile of one zoom, or those that overlap `within`.
    pub fn uniform(zoom: u8, within: Option<&Rect>) -> Result<Self> {
        check_zoom(zoom)?;
        let Some(rect) = within else {
            limits::check("cells", 4_f64.powi(zoom.into()), MAX_CELLS)?;
            return Ok(Self { zoom, tiles: Vec::new(), sorted: Vec::new() });
        };
        let height = |lat: f64| lat.clamp(-85.06, 85.06).to_radians().tan().asinh() / (2.0 * PI);
        let tiles = |fraction: f64| fraction * f64::from(1_u32 << zoom) + 2.0;
        let rows = tiles(height(rect.north.degrees) - height(rect.south.degrees));
        limits::check("cells", rows * tiles((rect.east - rect.west) / 360.0), MAX_CELLS)?;
        Self::grow(within, |tile| tile.zoom < zoom)
    }

    /// Splits every tile that holds more than `max_events` of the points, down to `max_zoom`.
    pub fn from_points(
        points: impl Iterator<Item = (f64, f64)>,
        max_events: usize,
        max_zoom: u8,
        within: Option<&Rect>,
    ) -> Result<Self> {
        check_zoom(max_zoom)?;
        let mut codes: Vec<u64> =
            points.filter_map(|(lon, lat)| Some(Tile::at(lon, lat, max_zoom)?.code)).collect();
        codes.sort_unstable();
        let before = |code: u64| codes.partition_point(|&other| other < code);
        Self::grow(within, |tile| {
            tile.zoom < max_zoom && before(tile.end()) - before(tile.code) > max_events
        })
    }

    fn grow(within: Option<&Rect>, split: impl Fn(Tile) -> bool) -> Result<Self> {
        let wanted = |tile: &Tile| {
            within.is_none_or(|rect| {
                let outline = tile.rect();
                rect.turns().any(|rect| outline.intersect(&rect).is_some())
            })
        };
        let (mut tiles, mut pending) = (Vec::new(), vec![Tile::ROOT]);
        while let Some(tile) = pending.pop() {
            if tile == Tile::ROOT || split(tile) {
                pending.extend((0..4).rev().map(|digit| tile.child(digit)).filter(wanted));
            } else {
                limits::check("cells", tiles.len() as f64 + 1.0, MAX_CELLS)?;
                tiles.push(tile);
            }
        }
        Self::from_tiles(tiles)
    }

    /// The grid of the given tiles, in their order.
    pub fn from_tiles(tiles: Vec<Tile>) -> Result<Self> {
        limits::check("cells", tiles.len() as f64, MAX_CELLS)?;
        let Some(zoom) = tiles.iter().map(|tile| tile.zoom).max() else {
            return Err(Error::Input("a grid needs at least one cell".into()));
        };
        let mut sorted: Vec<u32> = (0..tiles.len() as u32).collect();
        sorted.sort_unstable_by_key(|&cell| tiles[cell as usize]);
        for pair in sorted.windows(2) {
            let (first, second) = (tiles[pair[0] as usize], tiles[pair[1] as usize]);
            ensure!(first != second, "quadkey {:?} overlaps its duplicate", first.key());
            let apart = first.end() <= second.code;
            ensure!(apart, "quadkeys {:?} and {:?} overlap", first.key(), second.key());
        }
        Ok(Self { zoom, tiles, sorted })
    }

    /// The number of cells.
    pub fn cells(&self) -> usize {
        if self.tiles.is_empty() { 1 << (2 * self.zoom) } else { self.tiles.len() }
    }

    /// The tile of a cell.
    pub fn tile(&self, cell: usize) -> Tile {
        let implied = Tile { code: (cell as u64) << shift(self.zoom), zoom: self.zoom };
        self.tiles.get(cell).copied().unwrap_or(implied)
    }

    /// The outline of a cell.
    pub fn rect(&self, cell: usize) -> Rect {
        self.tile(cell).rect()
    }

    /// The cell that holds a point.
    pub fn locate(&self, lon: f64, lat: f64) -> Option<usize> {
        self.first_in(Tile::at(lon, lat, self.zoom)?)
    }

    /// The first cell, by code, that holds `node` or lies in it.
    fn first_in(&self, node: Tile) -> Option<usize> {
        if self.tiles.is_empty() {
            return Some((node.code >> shift(self.zoom)) as usize);
        }
        let rank =
            self.sorted.partition_point(|&cell| self.tiles[cell as usize].end() <= node.code);
        let cell = *self.sorted.get(rank)? as usize;
        (self.tiles[cell].code < node.end()).then_some(cell)
    }

    pub(super) fn overlaps(&self, rect: &Rect, visit: &mut impl FnMut(usize, &Rect, &Rect)) {
        if rect.east <= -180.0 || rect.west >= 180.0 {
            return;
        }
        // Start from the smallest node that holds two opposite corners, not from the root.
        let corner = |across, up| {
            let (lon, lat) = rect.point(across, up);
            Tile::at(lon, lat, self.zoom).filter(|_| rect.west >= -180.0 && rect.east <= 180.0)
        };
        let start = corner(0.0, 0.0).zip(corner(1.0, 1.0)).map_or(Tile::ROOT, |(a, b)| {
            let common = ((a.code ^ b.code).leading_zeros() as u8 - (64 - shift(0))) / 2;
            let zoom = common.min(self.zoom);
            Tile { code: a.code >> shift(zoom) << shift(zoom), zoom }
        });
        self.descend(start, rect, visit);
    }

    fn descend(&self, node: Tile, rect: &Rect, visit: &mut impl FnMut(usize, &Rect, &Rect)) {
        let Some(cell) = self.first_in(node) else { return };
        let tile = self.tile(cell);
        let leaf = tile.zoom <= node.zoom;
        let outline = if leaf { tile.rect() } else { node.rect() };
        match outline.intersect(rect) {
            Some(shared) if leaf => visit(cell, &outline, &shared),
            Some(_) => (0..4).for_each(|digit| self.descend(node.child(digit), rect, visit)),
            None => {}
        }
    }
}

fn check_zoom(zoom: u8) -> Result<()> {
    ensure!(zoom > 0, "zoom must be at least 1");
    limits::check("zoom levels", zoom.into(), MAX_ZOOM.into())
}
