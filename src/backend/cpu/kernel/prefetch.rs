//! Prefetching, spread through the arithmetic so that memory is busy all the time.
//!
//! The next block's fields and matrices are prefetched during a block's right-hand side, and its
//! slots while the block publishes.

use crate::backend::Buffer;
use crate::backend::cpu::lanes::Real;
use crate::backend::cpu::pages::{prefetch, prefetch_ends};
use crate::backend::cpu::slots::Slots;

const CACHE_LINE: usize = 64;

/// Prefetches the next block's fields and matrices, a few cache lines at each call.
#[derive(Clone, Copy)]
pub struct Prefetcher {
    arrays: [*const u8; 2],
    /// How many bytes are left in each array.
    left: usize,
    /// The start and end of the matrices that are left, and how many lines each call takes.
    matrices: [*const u8; 2],
    matrix_lines: usize,
}

impl Prefetcher {
    /// Starts behind this block's arrays, and spreads the next `matrices` over about `calls` calls.
    #[inline(always)]
    pub fn after<V>(
        state: &[V],
        residual_or_integral: &[V],
        (matrices, calls): (&[V], usize),
    ) -> Self {
        let arrays = [state, residual_or_integral].map(|values| values.as_ptr_range().end.cast());
        let (range, matrix_lines) =
            (matrices.as_ptr_range(), size_of_val(matrices).div_ceil(calls * CACHE_LINE));
        Self {
            arrays,
            left: size_of_val(state),
            matrices: [range.start.cast(), range.end.cast()],
            matrix_lines,
        }
    }

    /// Prefetches the next `lines` of each array.
    #[inline(always)]
    pub fn fetch(&mut self, lines: usize) {
        if self.matrices[0] < self.matrices[1] {
            fetch_bytes(self.matrices[0], self.matrix_lines * CACHE_LINE);
            self.matrices[0] = self.matrices[0].wrapping_add(self.matrix_lines * CACHE_LINE);
        }
        if self.left > 0 {
            self.left = self.left.saturating_sub(lines * CACHE_LINE);
            for array in &mut self.arrays {
                (0..lines).for_each(|line| prefetch(array.wrapping_add(line * CACHE_LINE)));
                *array = array.wrapping_add(lines * CACHE_LINE);
            }
        }
    }
}

/// Prefetches both ends of each of these slots.
#[inline(always)]
pub fn fetch_slots<R: Real>(slots: &Slots<R>, buffer: Buffer, numbers: &[u32]) {
    let (first, length) = (slots.address(buffer, 0), slots.length);
    for &number in numbers {
        prefetch_ends(first.wrapping_add(number as usize * length), length);
    }
}

/// Prefetches `count` consecutive slots.
#[inline(always)]
pub fn fetch_run<R: Real>(slots: &Slots<R>, buffer: Buffer, first: usize, count: usize) {
    fetch_bytes(slots.address(buffer, first).cast(), count * slots.length * size_of::<R>());
}

#[inline(always)]
pub fn fetch_all<T>(items: &[T]) {
    fetch_bytes(items.as_ptr().cast(), size_of_val(items));
}

#[inline(always)]
fn fetch_bytes(start: *const u8, bytes: usize) {
    (0..bytes.div_ceil(CACHE_LINE))
        .for_each(|line| prefetch(start.wrapping_add(line * CACHE_LINE)));
}
