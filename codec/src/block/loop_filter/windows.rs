//! Copies of the filter units as they were before a filter, so that it can work in place.

use super::{FilterUnit, FilterUnits};
use crate::dsp::{self, Window};
use crate::picture::{Picture, Plane, Rect, Rows};

#[derive(Default)]
pub struct Windows(Vec<[Option<Box<Window>>; 3]>);

impl Windows {
    /// Copies the planes of the filter units that are `needed`.
    pub fn capture(
        &mut self,
        units: &FilterUnits,
        picture: &Picture,
        needed: impl Fn(&FilterUnit, usize) -> bool + Sync + Send,
    ) {
        if !units.iter().any(|unit| (0..3).any(|plane| needed(unit, plane))) {
            return;
        }
        units.update(&mut self.0, |unit, windows| {
            for (plane, window) in
                windows.iter_mut().enumerate().filter(|&(plane, _)| needed(unit, plane))
            {
                copy(
                    window.get_or_insert_with(|| Box::new(Window::EMPTY)),
                    &picture.planes[plane],
                    unit.area(plane),
                );
            }
        });
    }

    pub fn get(&self, unit: &FilterUnit, plane: usize) -> &Window {
        self.0[unit.index][plane].as_ref().expect("the window has been captured")
    }

    /// Undoes whatever has changed one plane of a filter unit since it was captured.
    pub fn restore(&self, unit: &FilterUnit, plane: usize, rows: &mut Rows) {
        let area = unit.area(plane);
        dsp::copy(rows.view_mut(area.x, area.y), self.get(unit, plane).view(), area.size());
    }
}

/// Outside the picture, its edge samples repeat.
fn copy(window: &mut Window, plane: &Plane, area: Rect) {
    const MARGIN: usize = Window::MARGIN;
    for (index, output) in window.0[..area.height + 2 * MARGIN].iter_mut().enumerate() {
        let row = plane.row((area.y + index).saturating_sub(MARGIN).min(plane.height - 1));
        if let Some(whole) = row.get(area.x.wrapping_sub(MARGIN)..).and_then(<[u8]>::first_chunk) {
            *output = *whole;
            continue;
        }
        output[MARGIN..][..area.width].copy_from_slice(&row[area.x..area.right()]);
        for offset in 0..MARGIN {
            output[offset] = row[(area.x + offset).saturating_sub(MARGIN)];
            output[MARGIN + area.width + offset] =
                row[(area.right() + offset).min(plane.width - 1)];
        }
    }
}
