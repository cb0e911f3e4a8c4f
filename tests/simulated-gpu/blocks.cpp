// Runs a grid: block after block, with one fibre for each thread.

#include <ucontext.h>

#include <algorithm>
#include <numeric>
#include <random>

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#include "simulator.h"

Index threadIdx, blockIdx, blockDim, gridDim;

constexpr size_t STACK = (64 << 10) + 192;  // Not a power of two, or all would share cache sets.
constexpr int RETURNED = 0;

/// The compiler's own jump buffer. Unlike swapcontext, a switch through it makes no system call.
struct JumpBuffer {
    void* words[5];
};

struct Fibre {
    JumpBuffer registers;
    /// The barrier at which it waits, or RETURNED.
    int barrier;
};

alignas(64) static char stacks[MAX_THREADS_PER_BLOCK][STACK];
static Fibre fibres[MAX_THREADS_PER_BLOCK];
static JumpBuffer scheduler;
static Fibre* running;
static const Kernel* kernel;
static const void* arguments;

// With `noipa`, callers expect no register to survive that the calling convention does not keep.
[[gnu::noipa, noreturn]] static void jump(JumpBuffer& to) { __builtin_longjmp(to.words, 1); }

[[gnu::noipa]] static void switch_fibre(JumpBuffer& from, JumpBuffer& to) {
    if (__builtin_setjmp(from.words) == 0) jump(to);
}

extern "C" void wait_at_barrier(int barrier) {
    running->barrier = barrier;
    switch_fibre(running->registers, scheduler);
}

static void fibre_main() {
    for (;;) {
        wait_at_barrier(RETURNED);
        kernel->run(arguments);
    }
}

[[gnu::noipa]] static void start_fibre(unsigned thread) {
    static ucontext_t context;
    getcontext(&context);
    context.uc_stack = {stacks[thread], 0, STACK};
    makecontext(&context, fibre_main, 0);
    running = &fibres[thread];
    if (__builtin_setjmp(scheduler.words) == 0) setcontext(&context);
}

/// The numbers below `count`: rising, falling or shuffled, by turns.
static std::vector<unsigned> in_some_order(unsigned count, uint64_t turn) {
    std::vector<unsigned> order(count);
    std::iota(order.begin(), order.end(), 0);
    if (turn % 3 == 1) std::reverse(order.begin(), order.end());
    if (turn % 3 == 2) std::shuffle(order.begin(), order.end(), std::minstd_rand(turn));
    return order;
}

static Index unflatten(unsigned number, Index shape) {
    return {number % shape.x, number / shape.x % shape.y, number / shape.x / shape.y};
}

static void run_block(const std::vector<unsigned>& threads, const std::vector<Index>& indices) {
    moment.block_start = moment.now + 1;
    do {
        moment.phase_start = moment.now + 1;
        for (unsigned thread : threads) {
            moment.now++;
            threadIdx = indices[thread];
            running = &fibres[thread];
            switch_fibre(scheduler, running->registers);
            if (running->barrier != fibres[threads[0]].barrier)
                fault(CUDA_ERROR_LAUNCH_FAILED, "a divergent barrier: not all threads reach it");
        }
    } while (running->barrier != RETURNED);
}

/// Denormal numbers are flushed, as the kernels ask, and would be slow here too.
static void flush_denormals([[maybe_unused]] bool on) {
#ifdef __x86_64__
    static unsigned hosts;
    if (on) hosts = _mm_getcsr();
    _mm_setcsr(on ? hosts | 0x8040 : hosts);
#endif
}

void run_grid(const CUfunc_st& function, Index grid, Index block, const void* its_arguments,
              uint64_t turn) {
    static unsigned started = 0;
    const std::vector<unsigned> threads = in_some_order(block.x * block.y * block.z, turn);
    for (; started < threads.size(); started++) start_fibre(started);
    std::vector<Index> indices;
    for (unsigned thread = 0; thread < threads.size(); thread++)
        indices.push_back(unflatten(thread, block));

    kernel = &function.kernel;
    arguments = its_arguments;
    gridDim = grid;
    blockDim = block;
    static const long period = setting("WATCH_ONE_LAUNCH_IN", 1);
    const Span all_stacks{uintptr_t(stacks), sizeof stacks};
    begin_kernel(function.shared, function.constants, all_stacks, turn / 9 % period == 0);
    flush_denormals(true);
    for (unsigned number : in_some_order(grid.x * grid.y * grid.z, turn / 3)) {
        blockIdx = unflatten(number, grid);
        run_block(threads, indices);
        traffic.blocks++;
    }
    flush_denormals(false);
    record_traffic(function.name);
}
