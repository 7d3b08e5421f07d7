//! The adaptive probability of one binary decision.

const ONE: i32 = 1 << 15;
/// Once a context is old, a decision moves each estimate by `2^-shift` of the way.
const FAST_SHIFT: u32 = 5;
const SLOW_SHIFT: u32 = 8;
/// The first decision moves both estimates half of the way.
const FIRST_AGE: u16 = 3;

/// The logarithm of each age. The instruction for it is slow on some CPUs.
static SHIFTS: [u8; 2 << SLOW_SHIFT] = {
    let mut shifts = [0; 2 << SLOW_SHIFT];
    let mut age = 1;
    while age < shifts.len() {
        shifts[age] = age.ilog2() as u8;
        age += 1;
    }
    shifts
};

/// Two 15-bit estimates that forget at different rates. Both learn quickly while the context is
/// young.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Context {
    fast: u16,
    slow: u16,
    /// Decisions seen, plus the weight of the starting guess.
    age: u16,
}

impl Context {
    /// Knows nothing.
    pub const NEW: Self = Self { fast: 1 << 14, slow: 1 << 14, age: FIRST_AGE };

    /// Expects true with probability `guess / 256`, as firmly as if it had seen `weight` decisions.
    pub const fn primed(guess: u8, weight: u8) -> Self {
        let estimate = (guess as u16) << 7 | 1 << 6;
        Self { fast: estimate, slow: estimate, age: weight as u16 + FIRST_AGE }
    }

    /// The probability of true, in units of `1 / CERTAIN`.
    #[inline(always)]
    pub fn probability(self) -> u32 {
        u32::from(self.fast) + u32::from(self.slow)
    }

    #[inline(always)]
    pub fn update(&mut self, value: bool) {
        let shift = u32::from(SHIFTS[usize::from(self.age) % SHIFTS.len()]);
        self.age += u16::from(shift < SLOW_SHIFT);
        self.fast = approach(self.fast, value, shift.min(FAST_SHIFT));
        self.slow = approach(self.slow, value, shift);
    }
}

impl Default for Context {
    fn default() -> Self {
        Self::NEW
    }
}

/// Steps round away from the estimate, so that it can reach 1 and `ONE - 1` but never pass them.
#[inline(always)]
fn approach(estimate: u16, value: bool, shift: u32) -> u16 {
    let target = std::hint::select_unpredictable(value, ONE - 2 + (1 << shift), 1);
    (i32::from(estimate) + ((target - i32::from(estimate)) >> shift)) as u16
}
