//! Successive-cancellation list decoding.
//!
//! A path pays |LLR| for each input that it decides against the LLR's sign. Under min-sum these
//! payments add up to Σ|LLR| over the positions where its codeword differs from the channel's
//! hard decisions, so a list that is never pruned finds the most likely codeword.
//!
//! No buffer is copied when paths fork. Each step instead reports which earlier path every
//! survivor descends from, and its caller reads that path's row.

use core::fmt;

use super::llr::{left_llrs, right_llrs};
use super::{Code, Llr, scratch_len};

/// The longest list that a device runs. Its paths are numbered by a `u8`.
pub const MAX_LIST: usize = 128;

/// The longest list of all. Its paths are numbered by a `u16`, which takes 2 KB of stack for each
/// halving of the code, and 24 KB besides.
pub const MAX_LONG_LIST: usize = 1024;

/// The type that numbers the paths of a list and their children, and so sets how many there can be.
pub trait Number: Copy + Default + Ord + Into<usize> {
    /// The most paths.
    const MOST: usize;
    /// An item for each of them.
    type Each<T: Copy>: AsMut<[T]> + AsRef<[T]> + Copy;
    /// A bit for each of their children.
    type Set: AsMut<[u32]>;
    /// The set of no children.
    const EMPTY: Self::Set;

    /// The same `item` for each path.
    fn each<T: Copy>(item: T) -> Self::Each<T>;

    /// The `number`, which is below twice [`Self::MOST`].
    fn of(number: usize) -> Self;
}

macro_rules! number {
    ($($type:ty: $most:ident),*) => {$(
        impl Number for $type {
            const MOST: usize = $most;
            type Each<T: Copy> = [T; $most];
            type Set = [u32; 2 * $most / 32];
            const EMPTY: Self::Set = [0; 2 * $most / 32];

            #[inline(always)]
            fn each<T: Copy>(item: T) -> [T; $most] {
                [item; $most]
            }

            #[inline(always)]
            fn of(number: usize) -> Self {
                number as Self
            }
        }
    )*};
}

number!(u8: MAX_LIST, u16: MAX_LONG_LIST);

/// For each path, the earlier path that it descends from.
pub type Origins<N = u8> = <N as Number>::Each<N>;

/// The live paths and their metrics, in nats; lower is likelier.
#[derive(Clone)]
pub struct Paths<N: Number = u8> {
    metrics: N::Each<f32>,
    count: usize,
    capacity: usize,
}

impl Paths {
    /// One path, in a list that may grow to `capacity`, which is held to 1..=[`MAX_LIST`].
    pub fn new(capacity: usize) -> Self {
        Self::numbered(capacity)
    }
}

impl<N: Number> fmt::Debug for Paths<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Paths")
            .field("metrics", &&self.metrics.as_ref()[..self.count])
            .field("capacity", &self.capacity)
            .finish()
    }
}

impl<N: Number> Paths<N> {
    /// As [`Paths::new`], with `capacity` held to 1..=[`Number::MOST`].
    pub fn numbered(capacity: usize) -> Self {
        Self {
            metrics: N::each(0.0),
            count: 1,
            capacity: capacity.clamp(1, N::MOST),
        }
    }

    /// The number of live paths.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The metrics of the live paths.
    pub fn metrics(&mut self) -> &mut [f32] {
        &mut self.metrics.as_mut()[..self.count]
    }

    /// Extends each path by both values of one bit, and keeps the best.
    #[inline(never)]
    fn fork<L: Llr>(&mut self, llrs: &[L], bits: &mut [u8], origins: &mut Origins<N>) {
        // A child is numbered 2·path, plus 1 if it goes against its LLR. That breaks ties too.
        let mut children = N::each([(0.0, N::default()); 2]);
        let (children, metrics) = (children.as_mut(), self.metrics.as_mut());
        for (path, llr) in llrs[..self.count].iter().enumerate() {
            children[path] = [
                (metrics[path], N::of(2 * path)),
                (metrics[path] + llr.nats().abs(), N::of(2 * path + 1)),
            ];
        }
        let children = children[..self.count].as_flattened_mut();
        self.count = children.len().min(self.capacity);
        select(children, self.count);
        // The order that selection leaves is unspecified, and later ties depend on it.
        // So each survivor goes to its rank among the numbers, which needs no code for sorting.
        let survivors = &children[..self.count];
        let mut alive = N::EMPTY;
        let alive = alive.as_mut();
        for &(_, child) in survivors {
            let child: usize = child.into();
            alive[child / 32] |= 1 << (child % 32);
        }
        for &(metric, child) in survivors {
            let child: usize = child.into();
            let word = child / 32;
            let before: u32 = alive[..word].iter().map(|bits| bits.count_ones()).sum();
            let path = (before + (alive[word] % (1 << (child % 32))).count_ones()) as usize;
            metrics[path] = metric;
            origins.as_mut()[path] = N::of(child / 2);
            bits[path] = llrs[child / 2].decide() ^ (child & 1) as u8;
        }
    }
}

/// Moves the `count` least of the `children` to the front, by Hoare's selection. That of the standard
/// library would take 1.7 KB of a device's flash.
fn select<N: Number>(mut children: &mut [(f32, N)], mut count: usize) {
    while (1..children.len()).contains(&count) {
        let (last, mut below) = (children.len() - 1, 0);
        children.swap(last / 2, last);
        let pivot = children[last];
        for at in 0..last {
            let (metric, child) = children[at];
            children.swap(at, below);
            below += usize::from((metric < pivot.0) | ((metric == pivot.0) & (child < pivot.1)));
        }
        children.swap(below, last);
        (children, count) = match count.checked_sub(below + 1) {
            None => (&mut children[..below], count),
            Some(more) => (&mut children[below + 1..], more),
        };
    }
}

/// The working memory of [`decode`]. Each part holds [`scratch_len`] items for each path.
pub struct Scratch<'a, L> {
    /// The LLRs of the stages.
    pub llrs: &'a mut [L],
    /// The left words that wait for their right ones.
    pub bits: &'a mut [u8],
}

/// Continues `paths` through one codeword.
///
/// `llrs` holds a row of the code's length for each live path. On return `words` holds a codeword
/// for each survivor, in rows of the same length, and the result tells their origins.
pub fn decode<L: Llr, N: Number>(
    code: Code<'_>,
    paths: &mut Paths<N>,
    llrs: &[L],
    scratch: Scratch<'_, L>,
    words: &mut [u8],
) -> Origins<N> {
    debug_assert!(scratch.llrs.len() >= paths.capacity * scratch_len(code.length()));
    let mut origins = N::each(N::default());
    let span = Span {
        start: 0,
        size: code.length(),
        stride: code.length(),
    };
    descend(&code, span, paths, llrs, scratch, words, &mut origins);
    origins
}

/// The inputs below one node of the tree, and the distance between the rows of its output.
#[derive(Clone, Copy)]
struct Span {
    start: usize,
    size: usize,
    stride: usize,
}

fn descend<L: Llr, N: Number>(
    code: &Code<'_>,
    Span {
        start,
        size,
        stride,
    }: Span,
    paths: &mut Paths<N>,
    llrs: &[L],
    scratch: Scratch<'_, L>,
    words: &mut [u8],
    origins: &mut Origins<N>,
) {
    let row = |path: usize| &llrs[path * size..][..size];
    if code.all(start, size, true) {
        for (path, metric) in paths.metrics().iter_mut().enumerate() {
            *metric -= row(path).iter().map(|llr| llr.nats().min(0.0)).sum::<f32>();
            words[path * stride..][..size].fill(0);
            origins.as_mut()[path] = N::of(path);
        }
        return;
    }
    if size == 1 {
        paths.fork(llrs, scratch.bits, origins);
        (0..paths.count).for_each(|path| words[path * stride] = scratch.bits[path]);
        return;
    }
    let (half, rest) = (size.div_ceil(2), size / 2);
    let (child, deeper_llrs) = scratch.llrs.split_at_mut(paths.capacity * half);
    let (lefts, deeper_bits) = scratch.bits.split_at_mut(paths.capacity * half);

    for (path, out) in child.chunks_exact_mut(half).take(paths.count).enumerate() {
        left_llrs(row(path), out);
    }
    let mut left_origins = N::each(N::default());
    let span = Span {
        start,
        size: half,
        stride: half,
    };
    let deeper = Scratch {
        llrs: &mut *deeper_llrs,
        bits: &mut *deeper_bits,
    };
    descend(code, span, paths, child, deeper, lefts, &mut left_origins);

    for (path, out) in child.chunks_exact_mut(rest).take(paths.count).enumerate() {
        right_llrs(
            row(left_origins.as_ref()[path].into()),
            &lefts[path * half..][..half],
            out,
        );
    }
    let span = Span {
        start: start + half,
        size: rest,
        stride,
    };
    let deeper = Scratch {
        llrs: deeper_llrs,
        bits: deeper_bits,
    };
    descend(
        code,
        span,
        paths,
        child,
        deeper,
        &mut words[half..],
        origins,
    );

    for (path, origin) in origins.as_mut()[..paths.count].iter_mut().enumerate() {
        let word = &mut words[path * stride..][..size];
        let left: usize = (*origin).into();
        word[..half].copy_from_slice(&lefts[left * half..][..half]);
        super::combine(word);
        *origin = left_origins.as_ref()[left];
    }
}
