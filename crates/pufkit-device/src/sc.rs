//! Successive cancellation (SC) with the min-sum rule, in place.
//!
//! A word is (left ⊕ right) ‖ right, where left has the larger half of its bits. The way through a
//! code depends only on its frozen set.

use pufkit_coding::bits::bit;
use pufkit_coding::polar::transform;

use crate::fixed::Fixed;
use crate::mask::{Mask, positive_part, signed_15_bits};
use crate::twos;

/// A log-likelihood ratio in 64ths of a nat. It is negative if the bit is more likely 1.
pub type Llr = Fixed<6, 14>;

/// A place in the decoder's memory. It holds an LLR, and later the bit that was decided from it.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Slot(i16);

impl Slot {
    /// A slot that holds `llr`.
    #[inline(always)]
    pub fn of_llr(llr: Llr) -> Self {
        Self(llr.units() as i16)
    }

    /// A slot that holds a bit.
    #[inline(always)]
    pub fn of_bit(is_one: Mask) -> Self {
        Self(is_one.bits() as i16)
    }

    /// The LLR that it holds.
    #[inline(always)]
    pub fn llr(self) -> Llr {
        Llr::new(self.0.into())
    }

    /// Whether the bit that it holds is 1.
    #[inline(always)]
    pub fn bit(self) -> Mask {
        Mask::from_bits(self.0.into())
    }
}

/// Is shown the LLRs that are decided, run by run, for test vectors. A device has none.
pub type Observer<'a> = Option<&'a dyn Fn(&[Slot])>;

/// The LLR of the XOR of two bits: the smaller size, with the product of the signs.
#[inline(always)]
pub fn of_left(first: Llr, second: Llr) -> Llr {
    let (a, b) = (first.units(), second.units());
    // That is (|a + b| − |a − b|)/2, and |x| is 2·max(x, 0) − x.
    Llr::new(positive_part(a + b) - positive_part(a - b) - b)
}

/// The LLR of the second bit, once the XOR of the two is known.
#[inline(always)]
pub fn of_right(first: Llr, second: Llr, left: Mask) -> Llr {
    Llr::new(signed_15_bits(second.units() + left.negate(first.units())))
}

/// What the inputs of a part of a code are.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Inputs {
    Frozen,
    Free,
    Mixed,
}

/// The bits of an LLR's size on a processor.
const FULL_WIDTH: u32 = 14;

/// The walk through one polar code after another.
///
/// The model of the core in `rtl/` has fewer `BITS`. Like that core it then saturates at one size for both
/// signs, and decides each input by itself. Those ways differ from a processor's only in ties.
pub struct Walk<'a, const BITS: u32 = FULL_WIDTH> {
    /// The mask of the code at hand. A set bit is a frozen input.
    frozen: &'a [u8],
    /// The latest run of inputs that are alike, and where it ends.
    run: Inputs,
    run_end: usize,
    /// The values of the frozen inputs of all codes, from bit `position` on. Without them they are 0.
    syndrome: Option<&'a [u8]>,
    position: usize,
    observer: Observer<'a>,
}

impl<'a> Walk<'a> {
    /// A walk whose frozen inputs are the bits of `syndrome` from `position` on, or else 0.
    #[inline(always)]
    pub fn new(syndrome: Option<&'a [u8]>, position: usize, observer: Observer<'a>) -> Self {
        Self {
            frozen: &[],
            run: Inputs::Mixed,
            run_end: 0,
            syndrome,
            position,
            observer,
        }
    }

    /// The same walk, before it has started, for LLRs whose size has so many `BITS`.
    pub fn narrowed<const BITS: u32>(self) -> Walk<'a, BITS> {
        Walk {
            frozen: self.frozen,
            run: self.run,
            run_end: self.run_end,
            syndrome: self.syndrome,
            position: self.position,
            observer: self.observer,
        }
    }
}

impl<'a, const BITS: u32> Walk<'a, BITS> {
    /// Turns to the code with this `frozen` mask.
    #[inline(always)]
    pub fn start(&mut self, frozen: &'a [u8]) {
        self.frozen = frozen;
        self.run_end = 0;
    }

    /// Whether the `len` inputs from `start` on are all frozen, so that their LLRs are not read.
    #[inline(always)]
    pub fn is_known(&mut self, start: usize, len: usize) -> bool {
        self.inputs(start, len) == Inputs::Frozen
    }

    /// What the `len` inputs from `start` on are. Within a code, `start` never falls.
    #[inline(always)]
    fn inputs(&mut self, start: usize, len: usize) -> Inputs {
        if start >= self.run_end {
            self.find_run(start);
        }
        match start + len <= self.run_end {
            true => self.run,
            false => Inputs::Mixed,
        }
    }

    #[inline(never)]
    fn find_run(&mut self, start: usize) {
        let (run, alike) = match bit(self.frozen, start) {
            1 => (Inputs::Frozen, 0xff),
            _ => (Inputs::Free, 0),
        };
        let mut end = start;
        while let Some(&byte) = self.frozen.get(end / 8) {
            let differing = (byte ^ alike) >> (end % 8);
            if differing != 0 {
                end += differing.trailing_zeros() as usize;
                break;
            }
            end = (end | 7) + 1;
        }
        self.run = run;
        self.run_end = end;
    }

    /// Replaces the LLRs in `slots` by the bits of their word, whose inputs begin at `start`.
    /// `scratch` has a slot for each of the halves, quarters and so on of them, each rounded up.
    pub fn decode(&mut self, start: usize, slots: &mut [Slot], scratch: &mut [Slot]) {
        match self.inputs(start, slots.len()) {
            Inputs::Frozen => return self.encode_frozen(slots, scratch),
            Inputs::Free if BITS == FULL_WIDTH || slots.len() == 1 => return self.decide(slots),
            Inputs::Free | Inputs::Mixed => {}
        }
        let (pairs, half) = (slots.len() / 2, slots.len() - slots.len() / 2);
        let (first, second) = slots.split_at_mut(half);
        let (left, scratch) = scratch.split_at_mut(half);
        assert!(pairs == second.len() && pairs <= half);

        // The last bit of a longer first half has no partner, and passes through.
        left[half - 1] = first[half - 1];
        if !self.is_known(start, half) {
            let mut at = twos::of_left(pairs, left, first, second);
            while at < pairs {
                left[at] = Slot::of_llr(of_left(first[at].llr(), second[at].llr()));
                at += 1;
            }
        }
        self.decode(start, left, scratch);

        let mut at = twos::of_right(pairs, second, first, left);
        while at < pairs {
            second[at] = Slot::of_llr(of_right(first[at].llr(), second[at].llr(), left[at].bit()));
            at += 1;
        }
        if BITS < FULL_WIDTH {
            let most = (1 << BITS) - 1;
            second
                .iter_mut()
                .for_each(|slot| slot.0 = slot.0.clamp(-most, most));
        }
        self.decode(start + half, second, scratch);

        first[half - 1] = left[half - 1];
        let mut at = twos::xor(pairs, first, left, second);
        while at < pairs {
            first[at] = Slot(left[at].0 ^ second[at].0);
            at += 1;
        }
    }

    /// Without frozen inputs any word will do, so each bit is 1 if its LLR is negative.
    #[inline(always)]
    fn decide(&self, slots: &mut [Slot]) {
        if let Some(observer) = self.observer {
            observer(slots);
        }
        for slot in slots {
            *slot = Slot::of_bit(Mask::negative(slot.llr().units()));
        }
    }

    /// With frozen inputs alone, the word follows from them.
    #[inline(never)]
    fn encode_frozen(&mut self, slots: &mut [Slot], scratch: &mut [Slot]) {
        let Some(syndrome) = self.syndrome else {
            return slots.fill(Slot::of_bit(Mask::FALSE));
        };
        let bits = &mut bytemuck::cast_slice_mut::<_, u8>(scratch)[..slots.len()];
        let mut position = self.position;
        for input in bits.iter_mut() {
            *input = syndrome[position / 8] >> (position % 8) & 1;
            position += 1;
        }
        self.position = position;
        transform(bits);
        let mut at = 0;
        while at < slots.len() {
            slots[at] = Slot::of_bit(Mask::from_bits(-i32::from(bits[at])));
            at += 1;
        }
    }
}
