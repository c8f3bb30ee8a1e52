//! What screening finds wrong with a readout.

use crate::Defect;
use crate::mask::Mask;

/// A test that a readout can fail. Each is the [`Defect`] of the same name.
#[derive(Clone, Copy)]
pub(crate) enum Test {
    NotFinite = 1,
    NotPositive,
    Spread,
    Stuck,
    Distribution,
    Pattern,
    Filled,
    Patterned,
    RepeatedBoot,
    Still,
    FewPairs,
    ForeignBoot,
    Leaning,
    Dependent,
    Repeating,
}

/// The first test that a readout failed. It is secret: a device tells only whether there was one.
#[derive(Clone, Copy, Default)]
pub struct Findings {
    /// The number of the test, or 0.
    test: i32,
    /// What the test counted, for those whose defect holds a number.
    detail: i32,
}

impl Findings {
    /// Notes whether the readout has `failed` this `test`.
    pub(crate) fn note(&mut self, failed: Mask, test: Test) {
        self.note_with(failed, test, 0);
    }

    /// The same with a `detail`.
    pub(crate) fn note_with(&mut self, failed: Mask, test: Test, detail: i32) {
        let test = test as i32;
        self.adopt(failed, Self { test, detail });
    }

    /// Takes over `other` findings if they `count`, and none came before.
    #[inline(never)]
    pub(crate) fn adopt(&mut self, count: Mask, other: Self) {
        let is_first = count & !self.any();
        self.test = is_first.select(other.test, self.test);
        self.detail = is_first.select(other.detail, self.detail);
    }

    /// Whether the readout failed a test.
    #[inline(always)]
    pub fn any(&self) -> Mask {
        Mask::nonzero(self.test)
    }

    /// The defect, if there is one. For a value that cannot be read, its index is given as 0.
    pub fn defect_vartime(&self) -> Option<Defect> {
        let detail = self.detail as usize;
        let defects = [
            (Test::NotFinite, Defect::NotFinite(0)),
            (Test::NotPositive, Defect::NotPositive(0)),
            (Test::Spread, Defect::Spread),
            (Test::Stuck, Defect::Stuck(detail)),
            (Test::Distribution, Defect::Distribution),
            (Test::Pattern, Defect::Pattern(detail)),
            (Test::Filled, Defect::Filled),
            (Test::Patterned, Defect::Patterned),
            (Test::RepeatedBoot, Defect::RepeatedBoot(detail)),
            (Test::Still, Defect::Still),
            (Test::FewPairs, Defect::FewPairs),
            (Test::ForeignBoot, Defect::ForeignBoot(detail)),
            (Test::Leaning, Defect::Leaning(detail)),
            (Test::Dependent, Defect::Dependent(detail)),
            (Test::Repeating, Defect::Repeating(detail)),
        ];
        let found = defects.iter().find(|(test, _)| *test as i32 == self.test);
        found.map(|&(_, defect)| defect)
    }
}
