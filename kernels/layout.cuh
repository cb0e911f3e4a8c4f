// How a level's state lies in device memory. Every kernel begins with this file, which
// src/backend/cuda/source.rs puts between the constants and the tables that it writes.
//
// A cell's state is cut into *slices*: one for each set, or on a corner one for each run of ORDER
// sets. Each slice has one thread for each field, and each thread a few numbers. The array is
// [tile of 32 slices][number][field][slice], so a warp reads and writes whole lines.

typedef unsigned int u32;
typedef unsigned long long u64;

// One entry of a sparse matrix.
struct Entry {
    int row, column;
    Real weight;
};

#define INLINE __device__ __forceinline__

// Where a slice's first number lies, if each slice has `rows` of them.
INLINE u64 slice_start(u64 slice, int rows) { return slice / TILE * (rows * TILE) + slice % TILE; }
