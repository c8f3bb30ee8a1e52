//! A polar code of any length, with its decoding trees pruned and flattened into lists of steps.
//!
//! A node of size n has a left child of size ⌈n/2⌉ and a right child of size ⌊n/2⌋. Its word is
//! `left ^ right` followed by `right`; if n is odd, the last bit of `left` has no partner.

use crate::error::{Error, MAX_LENGTH, check_length};

/// What a decoder writes for each word.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Output {
    /// The unfrozen inputs of the code, in order.
    Message,
    /// The whole codeword.
    Codeword,
}

/// What one step of decoding does at its node.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Action {
    /// Computes the left child's LLRs.
    Left,
    /// Computes the right child's LLRs from the left child's word.
    Right,
    /// Joins the children's words.
    Join,
    /// `Right`, where the left child is wholly frozen and was never visited.
    RightOfFrozen,
    /// `Join`, where the left child is wholly frozen.
    Repeat,
    /// Every input is frozen.
    Frozen,
    /// No input is frozen. A list decoder may have to descend: the node's own steps follow.
    Free,
    /// Only the first input is frozen: a single parity check.
    Parity,
}

/// A step of decoding. A node's children keep their LLRs directly after its own.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Step {
    pub(crate) action: Action,
    pub(crate) size: u32,
    /// Where the node's LLRs start in the stack.
    pub(crate) stack: u32,
    /// Where the node's word starts in the codeword.
    pub(crate) start: u32,
    /// How many steps lie below a `Free` node.
    pub(crate) below: u32,
}

/// The rows that the LLR stack of a code of this length needs: each depth rounds up by at most one.
pub(crate) fn stack_rows(length: usize) -> usize {
    2 * length + MAX_LENGTH.ilog2() as usize
}

/// A polar code, prepared for the vector encoder and decoders.
#[derive(Debug, Clone)]
pub struct PolarCode {
    length: usize,
    free: Vec<u32>,
    pub(crate) sc_steps: Vec<Step>,
    pub(crate) list_steps: Vec<Step>,
}

impl PolarCode {
    /// The code whose input `i` is frozen to zero if `is_frozen(i)`.
    ///
    /// # Errors
    /// The length is not from 1 to 262,144.
    pub fn new(length: usize, is_frozen: impl Fn(usize) -> bool) -> Result<Self, Error> {
        if !(1..=MAX_LENGTH).contains(&length) {
            return Err(Error::CodeLength(length));
        }
        let free: Vec<u32> = (0..length as u32)
            .filter(|&i| !is_frozen(i as usize))
            .collect();
        let steps = |for_list| {
            let mut tree = Tree {
                free: &free,
                for_list,
                steps: Vec::new(),
            };
            tree.visit(0, length as u32, 0);
            tree.steps
        };
        Ok(Self {
            length,
            sc_steps: steps(false),
            list_steps: steps(true),
            free,
        })
    }

    /// The number of bits in a codeword.
    pub fn length(&self) -> usize {
        self.length
    }

    /// The number of bits in a message.
    pub fn message_bits(&self) -> usize {
        self.free.len()
    }

    /// The inputs that carry the message, in ascending order.
    pub(crate) fn free_inputs(&self) -> &[u32] {
        &self.free
    }

    /// Checks a decoder's `length` and its row-major input and output against the code, and returns
    /// the bits a word of output.
    pub(crate) fn output_bits(
        &self,
        length: usize,
        llrs: usize,
        output: Output,
        out: usize,
    ) -> Result<usize, Error> {
        check_length("code", length, self.length)?;
        let words = llrs.div_ceil(self.length);
        let bits = match output {
            Output::Message => self.message_bits(),
            Output::Codeword => self.length,
        };
        check_length("LLRs", words * self.length, llrs)?;
        check_length("output", words * bits, out)?;
        Ok(bits)
    }
}

struct Tree<'a> {
    free: &'a [u32],
    for_list: bool,
    steps: Vec<Step>,
}

impl Tree<'_> {
    fn free_in(&self, start: u32, size: u32) -> u32 {
        let before = |end| self.free.partition_point(|&input| input < end);
        (before(start + size) - before(start)) as u32
    }

    fn visit(&mut self, start: u32, size: u32, stack: u32) {
        let step = |action| Step {
            action,
            size,
            stack,
            start,
            below: 0,
        };
        let free = self.free_in(start, size);
        let is_parity = size > 2 && free == size - 1 && self.free_in(start, 1) == 0;
        if free == 0 {
            self.steps.push(step(Action::Frozen));
        } else if free == size {
            let own = self.steps.len();
            self.steps.push(step(Action::Free));
            if self.for_list && size > 1 {
                self.split(step(Action::Left));
                self.steps[own].below = (self.steps.len() - own - 1) as u32;
            }
        } else if is_parity && !self.for_list {
            self.steps.push(step(Action::Parity));
        } else {
            self.split(step(Action::Left));
        }
    }

    fn split(&mut self, node: Step) {
        let step = |action| Step { action, ..node };
        let (half, children) = (node.size.div_ceil(2), node.stack + node.size);
        let (enter, leave) = if self.free_in(node.start, half) == 0 {
            (Action::RightOfFrozen, Action::Repeat)
        } else {
            self.steps.push(step(Action::Left));
            self.visit(node.start, half, children);
            (Action::Right, Action::Join)
        };
        self.steps.push(step(enter));
        self.visit(node.start + half, node.size - half, children);
        self.steps.push(step(leave));
    }
}
