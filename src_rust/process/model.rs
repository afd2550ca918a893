//! A model's intensity, its integral and the continuous log-likelihood.

use rayon::prelude::*;

use super::region::{Cell, Point, Region};
use super::{Parameters, Spread};
use crate::control::Control;
use crate::error::{Result, ensure};
use crate::sample::Cdf;
use crate::space::Grid;

/// An earthquake. Its time is in days from the start of the window.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    /// Days from the start of the window.
    pub time: f64,
    /// Degrees east.
    pub lon: f64,
    /// Degrees north.
    pub lat: f64,
    /// Its magnitude.
    pub magnitude: f64,
}

/// An event with what it needs to trigger others.
#[derive(Clone, Copy, Debug)]
pub(super) struct Parent {
    pub event: Event,
    pub point: Point,
    pub spread: Spread,
    pub productivity: f64,
}

/// What a model holds from one window to the next.
#[derive(Debug)]
pub struct Model {
    pub(super) laws: Parameters,
    /// Whether the events in a window trigger others, as in ETAS.
    pub(super) cascades: bool,
    /// Each cell's share of the background, with its table.
    pub(super) shares: Vec<f64>,
    pub(super) background: Cdf,
    region: Region,
}

impl Model {
    /// The model on `grid`, where `shares` of the background sum to 1.
    pub fn new(laws: Parameters, cascades: bool, grid: &Grid, shares: &[f64]) -> Result<Self> {
        ensure!(shares.len() == grid.cells(), "the background does not fit its grid");
        let (background, region) = (Cdf::new(shares)?, Region::of_grid(grid));
        Ok(Self { laws, cascades, shares: shares.to_vec(), background, region })
    }

    pub(super) fn parent(&self, event: Event) -> Parent {
        Parent {
            event,
            point: Point::new(event.lon, event.lat),
            spread: self.laws.spread(event.magnitude),
            productivity: self.laws.productivity(event.magnitude),
        }
    }
}

/// A model over the days [0, `days`), given some events that trigger.
#[derive(Debug)]
pub struct Window<'a> {
    pub(super) model: &'a Model,
    pub(super) grid: &'a Grid,
    pub(super) days: f64,
    pub(super) given: Vec<Parent>,
}

impl<'a> Window<'a> {
    /// `grid` is the one that the model was built on.
    pub fn new(model: &'a Model, grid: &'a Grid, days: f64, given: &[Event]) -> Self {
        Self { model, grid, days, given: given.iter().map(|&event| model.parent(event)).collect() }
    }

    /// The delays after an event that lie in the window.
    pub(super) fn delays(&self, parent: &Parent) -> (f64, f64) {
        ((-parent.event.time).max(0.0), (self.days - parent.event.time).max(0.0))
    }

    /// An event's expected direct aftershocks in the window, wherever they fall.
    pub(super) fn offspring(&self, parent: &Parent) -> f64 {
        let (from, to) = self.delays(parent);
        parent.productivity * self.model.laws.omori_integral(from, to)
    }

    fn offspring_inside(&self, parent: &Parent) -> f64 {
        self.offspring(parent) * self.model.region.share(parent.point, parent.spread)
    }

    /// λ at an event, from the background and from the earlier of the given events and `others`.
    fn intensity_with(&self, at: &Parent, others: &[Parent]) -> f64 {
        let (laws, event) = (&self.model.laws, at.event);
        let Some(cell) = self.grid.locate(event.lon, event.lat) else { return 0.0 };
        let earlier =
            self.given.iter().chain(others).filter(|parent| parent.event.time < event.time);
        let triggered = earlier.map(|parent| {
            let density = parent.spread.density(parent.point.squared(at.point));
            parent.productivity * laws.omori(event.time - parent.event.time) * density
        });
        let background = laws.mu * self.model.shares[cell] / self.grid.rect(cell).area();
        (background + triggered.sum::<f64>()) * laws.magnitude_density(event.magnitude)
    }

    /// λ at each of `events`, which do not trigger one another.
    pub fn intensity(&self, events: &[Event], control: &Control) -> Result<Vec<f64>> {
        let at =
            |&event| control.check().map(|()| self.intensity_with(&self.model.parent(event), &[]));
        events.par_iter().map(at).collect()
    }

    /// The integral of λ over the window, the grid and all magnitudes.
    pub fn integral(&self, control: &Control) -> Result<f64> {
        let inside = |parent| control.check().map(|()| self.offspring_inside(parent));
        let triggered = self.given.par_iter().map(inside).collect::<Result<Vec<_>>>()?;
        Ok(self.model.laws.mu * self.days + triggered.iter().sum::<f64>())
    }

    /// The same integral for each cell.
    pub fn cell_integrals(&self, control: &Control) -> Result<Vec<f64>> {
        let sources: Vec<_> =
            self.given.iter().map(|p| (p.point, p.spread, self.offspring(p))).collect();
        let integral = |(cell, share): (usize, &f64)| {
            control.check()?;
            let triggered = Cell::new(self.grid.rect(cell)).gather(sources.iter().copied());
            Ok(self.model.laws.mu * self.days * share + triggered)
        };
        self.model.shares.par_iter().enumerate().map(integral).collect()
    }

    /// Lombardi's equation 8, Σ ln λ − ∫ λ, for a window's events, but for [`Self::integral`],
    /// which every catalog shares.
    pub(super) fn own_log_likelihood(&self, events: &[Parent], control: &Control) -> Result<f64> {
        let triggering = if self.model.cascades { events } else { &[] };
        let mut sum = 0.0;
        for event in events {
            control.check()?;
            sum += self.intensity_with(event, triggering).ln();
            sum -= if self.model.cascades { self.offspring_inside(event) } else { 0.0 };
        }
        Ok(sum)
    }
}
