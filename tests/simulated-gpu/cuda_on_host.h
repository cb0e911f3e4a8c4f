// The part of CUDA C that the kernels use, for the host's compiler.
#pragma once

#include "module.h"

#define __global__
#define __device__
#define __forceinline__ inline __attribute__((always_inline))
#define __launch_bounds__(...)
#define __constant__
// Blocks run one after another, so one copy serves them all. Nothing else in a module is writable.
#define __shared__ static
#define __syncthreads() wait_at_barrier(__COUNTER__ + 1)

// The driver sets these before it resumes a thread, so to each thread they are constants.
extern "C" const Index threadIdx, blockIdx, blockDim, gridDim;
extern "C" void wait_at_barrier(int barrier);

__forceinline__ float fma(float a, float b, float c) { return __builtin_fmaf(a, b, c); }
__forceinline__ double fma(double a, double b, double c) { return __builtin_fma(a, b, c); }
__forceinline__ float sqrt(float a) { return __builtin_sqrtf(a); }
__forceinline__ double sqrt(double a) { return __builtin_sqrt(a); }

template <typename Arguments>
Arguments arguments_of(void (*kernel)(Arguments));

template <auto kernel>
__attribute__((no_sanitize_thread)) void run_kernel(const void* arguments) {
    kernel(*static_cast<const decltype(arguments_of(kernel))*>(arguments));
}

#define QUOTED(name) #name
#define DESCRIBE_KERNEL(name, max_threads) \
    {QUOTED(name), run_kernel<name>, sizeof(arguments_of(name)), max_threads},
