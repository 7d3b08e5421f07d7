//! The pictures that later ones may refer to.

use std::cmp::Reverse;
use std::io;

use arrayvec::ArrayVec;

use crate::block::{BlockMemory, Reference};
use crate::limits::SLOTS;
use crate::picture::{Geometry, Picture, TrackedPicture};

/// A kept picture. `Extra` is what only the encoder knows of it.
pub struct Slot<Extra> {
    pub reconstruction: TrackedPicture,
    pub memory: BlockMemory,
    /// Its place in display order.
    pub number: u32,
    /// Its place in coding order, from 1.
    pub serial: u64,
    pub extra: Extra,
}

/// The reference slots of one sequence, and a pool of pictures to fill them from.
pub struct References<Extra> {
    geometry: Geometry,
    /// [`SLOTS`] of them, which are too large for a small stack.
    slots: Box<[Option<Slot<Extra>>]>,
    /// Pictures whose memory can be used again. The last is the one that left most recently.
    pool: Vec<Slot<Extra>>,
    serial: u64,
    /// The slot of the picture that was shown last.
    pub shown: usize,
}

impl<Extra> References<Extra> {
    pub fn new(geometry: Geometry) -> Self {
        Self {
            geometry,
            slots: (0..SLOTS).map(|_| None).collect(),
            pool: Vec::new(),
            serial: 0,
            shown: 0,
        }
    }

    pub fn get(&self, index: usize) -> Option<&Slot<Extra>> {
        self.slots.get(index)?.as_ref()
    }

    pub fn get_mut(&mut self, index: usize) -> Option<&mut Slot<Extra>> {
        self.slots.get_mut(index)?.as_mut()
    }

    /// The slots that hold a picture.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &Slot<Extra>)> {
        self.slots.iter().enumerate().filter_map(|(index, slot)| Some((index, slot.as_ref()?)))
    }

    /// The references of a picture: its base, then the others from the newest to the oldest.
    /// Only slots whose bit is set in `kept` count.
    pub fn list(&self, base: usize, kept: u16) -> ArrayVec<&Slot<Extra>, SLOTS> {
        let mut list: ArrayVec<_, SLOTS> =
            self.iter().filter(|(index, _)| kept >> index & 1 != 0).collect();
        list.sort_unstable_by_key(|&(index, slot)| (index != base, Reverse(slot.serial)));
        list.into_iter().map(|(_, slot)| slot).collect()
    }

    /// Memory for the next picture, whose samples are those of some earlier one.
    pub fn begin(
        &mut self,
        number: u32,
        extra: impl FnOnce() -> io::Result<Extra>,
    ) -> io::Result<Slot<Extra>> {
        self.serial += 1;
        let slot = self.pool.pop().map_or_else(|| Slot::new(self.geometry, extra()?), Ok)?;
        Ok(Slot { number, serial: self.serial, ..slot })
    }

    /// The pictures that have memory: those in the slots, and those that wait in the pool.
    pub fn allocated(&self) -> usize {
        self.iter().count() + self.pool.len()
    }

    /// Takes a picture for [`Self::begin`] to give out.
    pub fn recycle(&mut self, slot: Slot<Extra>) {
        self.pool.push(slot);
    }

    /// Empties the slots whose bit is not set in `kept`.
    pub fn retain(&mut self, kept: u16) {
        let dropped = self.slots.iter_mut().enumerate().filter(|(index, _)| kept >> index & 1 == 0);
        self.pool.extend(dropped.filter_map(|(_, slot)| slot.take()));
    }

    pub fn store(&mut self, index: usize, slot: Slot<Extra>) {
        self.pool.extend(self.slots[index].replace(slot));
    }
}

impl<Extra> Slot<Extra> {
    pub fn new(geometry: Geometry, extra: Extra) -> io::Result<Self> {
        let reconstruction = TrackedPicture::new(geometry)?;
        Ok(Self { reconstruction, memory: BlockMemory::default(), number: 0, serial: 0, extra })
    }

    pub fn picture(&self) -> &Picture {
        &self.reconstruction.picture
    }

    /// How many pictures earlier than picture `number` this one is shown.
    pub fn distance_to(&self, number: u32) -> i32 {
        number.wrapping_sub(self.number) as i32
    }

    /// This picture as the block layer of picture `number` sees it.
    pub fn as_reference(&self, number: u32) -> Reference<'_> {
        Reference {
            picture: self.picture(),
            memory: &self.memory,
            distance: self.distance_to(number),
        }
    }
}
