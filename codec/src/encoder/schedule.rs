//! Decides which pictures are key frames and which are repairs.

use crate::api::recovery::{Recovery, is_after};

#[derive(Clone, Copy, Debug, Default)]
pub struct Schedule {
    last_key: Option<u32>,
    /// The number of the last repair, and of the picture that it started from.
    last_repair: Option<(u32, u32)>,
    /// What satisfies every request since the last picture.
    wanted: Option<Recovery>,
}

impl Schedule {
    pub fn request(&mut self, request: Recovery) {
        self.wanted = match (request, self.wanted) {
            (Recovery::Repair { last_good, last_seen: Some(seen) }, _)
                if self.is_answered(last_good, seen) =>
            {
                return;
            }
            (
                Recovery::Repair { last_good, .. },
                Some(Recovery::Repair { last_good: other, .. }),
            ) => {
                if is_after(last_good, other) {
                    self.wanted
                } else {
                    Some(request)
                }
            }
            (_, None) => Some(request),
            _ => Some(Recovery::KeyFrame),
        };
    }

    /// Whether a picture that this receiver can decode has been sent and has not reached it yet.
    fn is_answered(&self, last_good: u32, last_seen: u32) -> bool {
        self.last_key.is_some_and(|key| is_after(key, last_seen))
            || self.last_repair.is_some_and(|(repair, from)| {
                is_after(repair, last_seen) && !is_after(from, last_good)
            })
    }

    /// What picture `number` must be, or `None` if it may build on the one before.
    pub fn next(
        &mut self,
        number: u32,
        key_interval: u32,
        can_repair_from: impl Fn(u32) -> bool,
    ) -> Option<Recovery> {
        let due = self
            .last_key
            .is_none_or(|key| key_interval != 0 && number.wrapping_sub(key) >= key_interval);
        match self.wanted.take() {
            None if !due => None,
            Some(repair @ Recovery::Repair { last_good, .. })
                if !due && is_after(number, last_good) && can_repair_from(last_good) =>
            {
                self.last_repair = Some((number, last_good));
                Some(repair)
            }
            _ => {
                self.last_key = Some(number);
                self.last_repair = None;
                Some(Recovery::KeyFrame)
            }
        }
    }
}
