//! Prefetching, spread through the arithmetic so that memory is busy all the time.
//!
//! While a block's rates are found, the next block's fields are fetched. While it publishes, the
//! next block's slots are.

use crate::backend::Buffer;
use crate::backend::cpu::lanes::Real;
use crate::backend::cpu::pages::{prefetch, prefetch_ends};
use crate::backend::cpu::slots::Slots;

const LINE: usize = 64;

/// Walks through the state and spare values that follow a block's own, a few cache lines at each call.
#[derive(Clone, Copy)]
pub struct Ahead {
    streams: [*const u8; 2],
    /// How many bytes are left in each stream.
    left: usize,
}

impl Ahead {
    #[inline(always)]
    pub fn after<V>(state: &[V], spare: &[V]) -> Self {
        let streams = [state, spare].map(|values| values.as_ptr_range().end.cast());
        Self { streams, left: size_of_val(state) }
    }

    /// Asks for so many lines of each stream.
    #[inline(always)]
    pub fn fetch(&mut self, lines: usize) {
        if self.left > 0 {
            self.left = self.left.saturating_sub(lines * LINE);
            for stream in &mut self.streams {
                (0..lines).for_each(|line| prefetch(stream.wrapping_add(line * LINE)));
                *stream = stream.wrapping_add(lines * LINE);
            }
        }
    }
}

/// Asks for both ends of each of these slots.
#[inline(always)]
pub fn fetch_slots<R: Real>(slots: &Slots<R>, buffer: Buffer, numbers: &[u32]) {
    let (first, length) = (slots.address(buffer, 0), slots.length);
    for &number in numbers {
        prefetch_ends(first.wrapping_add(number as usize * length), length);
    }
}

/// Asks for `count` slots in a row.
#[inline(always)]
pub fn fetch_run<R: Real>(slots: &Slots<R>, buffer: Buffer, first: usize, count: usize) {
    fetch_bytes(slots.address(buffer, first).cast(), count * slots.length * size_of::<R>());
}

/// Asks for all of these items.
#[inline(always)]
pub fn fetch_all<T>(items: &[T]) {
    fetch_bytes(items.as_ptr().cast(), size_of_val(items));
}

#[inline(always)]
fn fetch_bytes(start: *const u8, bytes: usize) {
    (0..bytes.div_ceil(LINE)).for_each(|line| prefetch(start.wrapping_add(line * LINE)));
}
