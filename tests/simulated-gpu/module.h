// What the simulated compiler hands to the simulated driver. It includes no header, so that
// kernels compile quickly and see none of the host's library.
#pragma once

struct Index {
    unsigned x, y, z;
};

/// One `__global__` function. A module's array `kernels` ends with an entry that has no name.
struct Kernel {
    const char* name;
    void (*run)(const void* arguments);
    unsigned long argument_bytes;
    int max_threads;
};

/// Stands before the shared library that takes the place of a cubin.
struct ImageHeader {
    char magic[8];
    unsigned long bytes;
    int architecture;
};

#define IMAGE_MAGIC "hostbin"

/// An architecture whose code no other GPU runs.
constexpr int TEGRA = 87;
