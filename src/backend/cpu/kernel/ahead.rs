//! Prefetching, spread through the arithmetic so that memory is busy all the time.

const LINE: usize = 64;

/// Walks through the next block's state and spare values, a few cache lines at each call.
#[derive(Clone, Copy)]
pub struct Ahead {
    state: *const u8,
    spare: *const u8,
    left: usize,
}

impl Ahead {
    /// Starts just after a block's own values.
    #[inline(always)]
    pub fn after<V>(state: &[V], spare: &[V]) -> Self {
        Self {
            state: state.as_ptr_range().end.cast(),
            spare: spare.as_ptr_range().end.cast(),
            left: size_of_val(state),
        }
    }

    /// Call it once for about every `6 * WEIGHT` cycles of work.
    #[inline(always)]
    pub fn fetch<const WEIGHT: usize>(&mut self) {
        if WEIGHT >= 2 && self.left >= LINE * (WEIGHT / 2) {
            for _ in 0..WEIGHT / 2 {
                prefetch(self.state);
                prefetch(self.spare);
                self.state = self.state.wrapping_add(LINE);
                self.spare = self.spare.wrapping_add(LINE);
                self.left -= LINE;
            }
        }
    }
}

/// Asks for the cache line at any address. It cannot fault.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch reads nothing.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
