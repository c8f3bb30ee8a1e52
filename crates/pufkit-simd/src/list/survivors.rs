//! The metrics of a list, and the choice of the paths that survive a fork.
//!
//! Metrics are kept relative to the best path, so 16 bits hold them at any length of code. A path
//! that falls 512 nats behind is dropped.

use fearless_simd::Simd;

use super::row::{Part, Row, source};
use super::{DEAD, Ledger, MAX_LIST, Watch};

/// Each lane's own source.
const IDENTITY: [i16; MAX_LIST] = {
    let mut sources = [0; MAX_LIST];
    let mut lane = 0;
    while lane < MAX_LIST {
        sources[lane] = source(lane);
        lane += 1;
    }
    sources
};

/// The [`Ledger`] of a list, held in vectors while a level is decoded.
pub(super) struct Survivors<S, V, const K: usize> {
    simd: S,
    metrics: Row<S, V, K>,
    /// −1 in the lanes that the size of the list allows, and 0 in the others, which stay dead.
    allowed: Row<S, V, K>,
    base: i64,
    watch: Option<Watch>,
}

/// What a fork decided: the bit of each path, and the path it descends from if any has changed.
pub(super) type Fork<S, V, const K: usize> = (Row<S, V, K>, Option<Row<S, V, K>>);

impl<S: Simd, V: Part<S>, const K: usize> Survivors<S, V, K> {
    #[inline(always)]
    pub(super) fn load(simd: S, ledger: &Ledger) -> Self {
        let mut allowed = [0; MAX_LIST];
        allowed[..ledger.list].fill(-1);
        let (metrics, allowed) = (Row::load(simd, &ledger.metrics), Row::load(simd, &allowed));
        Self {
            simd,
            metrics,
            allowed,
            base: ledger.base,
            watch: ledger.watch,
        }
    }

    #[inline(always)]
    pub(super) fn store(self, ledger: &mut Ledger) {
        self.metrics.store(&mut ledger.metrics);
        (ledger.base, ledger.watch) = (self.base, self.watch);
    }

    #[inline(always)]
    pub(super) fn identity(&self) -> Row<S, V, K> {
        Row::load(self.simd, &IDENTITY)
    }

    #[inline(always)]
    fn all(&self, value: i16) -> Row<S, V, K> {
        Row::splat(self.simd, value)
    }

    /// Whether the watched path has been pruned, after which decoding has no purpose.
    #[inline(always)]
    pub(super) fn has_lost_watch(&self) -> bool {
        self.watch.is_some_and(|watch| watch.margin < 0)
    }

    /// Adds a penalty to each path.
    #[inline(always)]
    pub(super) fn charge(&mut self, penalties: Row<S, V, K>) {
        let dead = self.all(DEAD);
        let metrics = self.metrics.plus(penalties);
        let best = metrics.least();
        self.base += i64::from(best);
        self.metrics = if best == DEAD {
            // Every path is hopeless. Their old order is the best one left.
            self.metrics
        } else {
            metrics.if_equal(dead, dead, metrics.minus(self.all(best)))
        };
    }

    /// Whether a node with no frozen input would leave the list as it is, given its LLRs' least
    /// `magnitude` and the union of their `signs` for each path. It would if the cheapest flip
    /// costs more than the worst survivor; every path then keeps its own decisions.
    #[inline(always)]
    pub(super) fn passes(&mut self, magnitude: Row<S, V, K>, signs: Row<S, V, K>) -> bool {
        let best_rival = self.metrics.plus(magnitude).least();
        if best_rival < self.metrics.and(self.allowed).greatest() {
            return false;
        }
        if let Some(watch) = &mut self.watch {
            if signs.lane(watch.lane) < 0 {
                return false;
            }
            watch.survive(best_rival, self.metrics.lane(watch.lane));
        }
        true
    }

    /// Forks every path at an unfrozen input and keeps the best. Each path first follows its LLR;
    /// then the best of the opposite branches replaces the worst path, for as long as it is better.
    #[inline(always)]
    pub(super) fn fork(&mut self, llrs: Row<S, V, K>) -> Fork<S, V, K> {
        let (identity, before) = (self.identity(), self.metrics);
        let opposite = before.plus(llrs.magnitude());
        let (mut rivals, mut sources, mut flips) = (opposite, identity, self.all(0));
        let mut last_pruned = None;
        let (best, worst) = loop {
            let kept = self.metrics.and(self.allowed);
            let (best, worst) = (rivals.least(), kept.greatest());
            if best >= worst {
                break (best, worst);
            }
            let (from, to) = (
                self.all(source(rivals.find(best))),
                self.all(source(kept.find(worst))),
            );
            rivals = identity.if_equal(from, self.all(DEAD), rivals);
            self.metrics = identity.if_equal(to, self.all(best), self.metrics);
            sources = identity.if_equal(to, from, sources);
            flips = identity.if_equal(to, self.all(-1), flips);
            last_pruned = Some(worst);
        };
        let mut bits = llrs.decision();
        if last_pruned.is_some() {
            bits = bits.gather(sources).xor(flips);
        }
        if let Some(mut watch) = self.watch {
            let metric = if llrs.lane(watch.lane) < 0 {
                opposite
            } else {
                before
            }
            .lane(watch.lane);
            // No source is 0, so this hides the paths that took bit 1.
            let lane = bits
                .if_equal(self.all(0), sources, self.all(0))
                .find(source(watch.lane));
            if lane < Row::<S, V, K>::LANES {
                watch.lane = lane;
                watch.survive(best.min(last_pruned.unwrap_or(DEAD)), metric);
            } else {
                watch.lose(worst, metric);
            }
            self.watch = Some(watch);
        }
        (bits, last_pruned.map(|_| sources))
    }
}
