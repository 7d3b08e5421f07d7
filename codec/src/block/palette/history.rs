//! The colours of earlier palettes, from which the next one is predicted.

use super::{Colour, Palette, Shape};

const CAPACITY: usize = 48;

#[derive(Clone, Debug, PartialEq, Eq)]
struct List {
    colours: [Colour; CAPACITY],
    length: u8,
}

impl Default for List {
    fn default() -> Self {
        Self { colours: [[0; 3]; CAPACITY], length: 0 }
    }
}

/// A list for each range of planes, most recent colours first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct History([List; 3]);

impl History {
    pub fn colours(&self, shape: &Shape) -> &[Colour] {
        let list = &self.0[shape.kind()];
        &list.colours[..list.length.into()]
    }

    /// Puts the colours of `palette`, which was coded against this history, in front.
    pub fn update(&mut self, shape: &Shape, palette: &Palette) {
        let unused = self
            .colours(shape)
            .iter()
            .enumerate()
            .filter(|(index, _)| palette.reused >> index & 1 == 0);
        let mut list = List::default();
        for (slot, colour) in
            list.colours.iter_mut().zip(palette.colours.iter().chain(unused.map(|entry| entry.1)))
        {
            *slot = *colour;
            list.length += 1;
        }
        self.0[shape.kind()] = list;
    }
}
