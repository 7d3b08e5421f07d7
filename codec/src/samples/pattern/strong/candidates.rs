//! The candidates for one sample, and how the table's entries stand to them.

use super::memory::{Entry, GRADES, SLOTS, grade};
use super::neighbourhoods::COUNT;

/// The most candidates that are refused before a sample is coded as a literal.
pub const OFFERS: usize = 3;
/// The number of values that [`CandidateSet::stance`] can have: two grades, two flags and seven
/// pasts.
pub const STANCES: usize = GRADES * GRADES * 4 * 7;

/// The values that the entries of a sample's neighbourhoods vote for, and those refused so far.
pub struct CandidateSet<'a> {
    pub entries: &'a [Entry],
    refused: [u32; OFFERS],
    refusals: usize,
    /// The values that are not refused, each with its score, in the order of their first vote.
    scores: [(u32, u32); COUNT * SLOTS + 2],
    length: usize,
}

impl<'a> CandidateSet<'a> {
    #[inline(always)]
    pub fn new(entries: &'a [Entry], refused: Option<u32>) -> Self {
        Self {
            entries,
            refused: [refused.unwrap_or(u32::MAX), u32::MAX, u32::MAX],
            refusals: refused.is_some().into(),
            scores: [(0, 0); _],
            length: 0,
        }
    }

    #[inline(always)]
    pub fn refused(&self) -> &[u32] {
        &self.refused[..self.refusals]
    }

    #[inline(always)]
    pub fn scores(&self) -> &[(u32, u32)] {
        &self.scores[..self.length]
    }

    #[inline(always)]
    pub fn refuse(&mut self, value: u32) {
        self.refused[self.refusals] = value;
        self.refusals += 1;
        if let Some(index) = self.scores().iter().position(|&(candidate, _)| candidate == value) {
            self.scores[index].1 = 0;
        }
    }

    #[inline(always)]
    fn is_refused(&self, value: u32) -> bool {
        (self.refused[0] == value) | (self.refused[1] == value) | (self.refused[2] == value)
    }

    #[inline(always)]
    pub fn vote(&mut self, value: u32, score: u32) {
        match self.scores().iter().position(|&(candidate, _)| candidate == value) {
            Some(index) => self.scores[index].1 += score,
            None if self.is_refused(value) => {}
            None => {
                self.scores[self.length] = (value, score);
                self.length += 1;
            }
        }
    }

    /// The last of the candidates with the highest score, unless that is zero.
    #[inline(always)]
    pub fn best(&self) -> Option<u32> {
        let &(value, score) = self.scores().iter().max_by_key(|&&(_, score)| score)?;
        (score > 0).then_some(value)
    }

    /// Sums up what `entry` says about `candidate`. The lowest digit in base [`GRADES`] is the
    /// candidate's count and the next is that of its rivals.
    #[inline(always)]
    pub fn stance(&self, entry: &Entry, candidate: u32) -> usize {
        let (mut own, mut refused, mut all) = (0, 0, 0);
        for slot in 0..SLOTS {
            let (value, count) = (entry.value(slot), entry.count(slot));
            own += count * usize::from(value == candidate);
            all += count;
            if self.refusals > 0 {
                refused += count * usize::from(self.is_refused(value));
            }
        }
        let newest = usize::from((entry.value(0) == candidate) & (own > 0));
        let past = match self.refusals {
            0 => usize::from(entry.history % 4),
            _ => 4 + usize::from(refused > 0) + usize::from(refused > 2),
        };
        let circumstances = 4 * past + 2 * newest + usize::from(entry.overflowed);
        (circumstances * GRADES + grade(all.saturating_sub(own + refused))) * GRADES + grade(own)
    }
}
