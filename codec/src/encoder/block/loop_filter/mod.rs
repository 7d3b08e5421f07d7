//! The choice of the loop filters' parameters, one filter after the other.
//!
//! Nothing here is format, so all of it is free to change.

mod alf;
mod deblock;
mod sao;
#[cfg(test)]
mod tests;
mod wiener;

use crate::api::tools::Tools;
use crate::block::loop_filter::{self, FilterInput, FilterUnit, FilterUnits, Filters, Memory};
use crate::dsp;
use crate::entropy::{BIT, Writer};
use crate::picture::{Picture, View};
use crate::workers::Workers;

/// What the filters should come close to, and how hard to try.
#[derive(Clone, Copy)]
pub struct Goal<'a> {
    pub source: &'a Picture,
    /// The squared error that a bit is worth, in 256ths.
    pub lambda: u32,
    /// The filters to try. The layer's others are signalled as off.
    pub tools: Tools,
    pub thorough: bool,
}

impl Goal<'_> {
    /// The cost of a rate in `1 / BIT` bits, as a squared error.
    fn cost(&self, rate: u32) -> f64 {
        f64::from(rate) * f64::from(self.lambda) / f64::from(256 * BIT)
    }

    fn source_of(&self, unit: &FilterUnit, plane: usize) -> View<'_> {
        self.source.planes[plane].view(unit.area(plane).x, unit.area(plane).y)
    }

    /// The squared error of `samples` as one plane of a filter unit.
    fn error(&self, unit: &FilterUnit, plane: usize, samples: View) -> f64 {
        dsp::sse(self.source_of(unit, plane), samples, unit.area(plane).size()).into()
    }

    fn error_in(&self, unit: &FilterUnit, plane: usize, picture: &Picture) -> f64 {
        self.error(unit, plane, picture.planes[plane].view(unit.area(plane).x, unit.area(plane).y))
    }
}

/// Working memory, and the schedule of the adaptive filter's design.
#[derive(Default)]
pub struct FilterSearch {
    filters: Filters,
    schedule: alf::Schedule,
}

impl FilterSearch {
    /// Chooses the parameters of each filter, writes them and applies it.
    pub fn encode(
        &mut self,
        input: &FilterInput,
        goal: &Goal,
        writer: &mut Writer,
        workers: &Workers,
        picture: &mut Picture,
    ) -> Memory {
        let units = FilterUnits::new(input, workers);
        let allowed = input.layer.tools;
        let mut memory = input.previous.clone();
        if units.is_empty() {
            return memory;
        }
        if allowed.contains(Tools::DEBLOCK) {
            let mut level = 0;
            if goal.tools.contains(Tools::DEBLOCK) {
                self.filters.deblocker.find_boundaries(&units, allowed);
                level = deblock::choose_and_apply(&mut self.filters, &units, goal, picture);
            }
            loop_filter::deblock::code(writer, &mut memory.deblock, level);
        }
        let windows = &mut self.filters.windows;
        if allowed.contains(Tools::SAO) {
            let mut parameters = Default::default();
            if goal.tools.contains(Tools::SAO) {
                windows.capture(&units, picture, |_, _| true);
                parameters = sao::choose(&units, windows, goal, &memory.sao);
                loop_filter::sao::apply(&units, windows, &parameters, picture);
            }
            loop_filter::sao::code(writer, &mut memory.sao, &units, &mut parameters);
        }
        if allowed.contains(Tools::ALF) {
            let mut planes = <[_; 3]>::default();
            if goal.tools.contains(Tools::ALF) {
                windows.capture(&units, picture, |_, _| true);
                let designs = self.schedule.is_due(input.qp, input.layer.references.is_empty())
                    || goal.thorough;
                planes = alf::Search { units: &units, windows, goal, qp: input.qp, designs }
                    .choose_and_apply(&memory.alf, picture);
            }
            for (plane, parameters) in planes.iter_mut().enumerate() {
                loop_filter::alf::code(writer, &mut memory.alf[plane], plane, &units, parameters)
                    .expect("coefficients are bytes");
            }
        }
        memory
    }
}
