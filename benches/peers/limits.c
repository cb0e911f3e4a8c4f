// One core's limits, as JSON: multiply-adds in registers, and the STREAM triad in memory.
//
//     cc -O3 -march=native -ffp-contract=fast limits.c -o limits
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#if defined(__AVX512F__)
#define WIDTH 64
#elif defined(__AVX__)
#define WIDTH 32
#else
#define WIDTH 16
#endif

typedef float floats __attribute__((vector_size(WIDTH)));
typedef double doubles __attribute__((vector_size(WIDTH)));

// Enough independent sums to hide a multiply-add's latency.
enum { CHAINS = 12, ROUNDS = 30000000, REPEATS = 5 };

static volatile double opaque = 0.999;

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

#define DEFINE_PEAK(name, Vector, Real)                                        \
    static double name(void) {                                                 \
        Vector sums[CHAINS], factor = (Vector){0} + (Real)opaque;              \
        for (int k = 0; k < CHAINS; k++) sums[k] = factor * (Real)k;           \
        double start = now();                                                  \
        for (long round = 0; round < ROUNDS; round++)                          \
            for (int k = 0; k < CHAINS; k++) sums[k] = sums[k] * factor + factor; \
        for (int k = 1; k < CHAINS; k++) sums[0] += sums[k];                   \
        volatile Vector kept = sums[0];                                        \
        (void)kept;                                                            \
        return 2.0 * (WIDTH / sizeof(Real)) * CHAINS * ROUNDS / (now() - start); \
    }

DEFINE_PEAK(peak_f32, floats, float)
DEFINE_PEAK(peak_f64, doubles, double)

// Bytes a second over three arrays of 256 MiB, counting each number once.
static double triad(void) {
    enum { BYTES = 1 << 28, COUNT = BYTES / WIDTH };
    static doubles *a, *b, *c;
    if (!a) {
        a = aligned_alloc(WIDTH, BYTES), b = aligned_alloc(WIDTH, BYTES), c = aligned_alloc(WIDTH, BYTES);
        if (!a || !b || !c) exit(1);
        for (long i = 0; i < COUNT; i++) a[i] = b[i] = c[i] = (doubles){0} + opaque;
    }
    double start = now(), factor = opaque;
    for (long i = 0; i < COUNT; i++) a[i] = b[i] + factor * c[i];
    __asm__ volatile("" : : "r"(a) : "memory");
    return 3.0 * BYTES / (now() - start);
}

static double best(double (*measure)(void)) {
    double most = 0;
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        double rate = measure();
        if (rate > most) most = rate;
    }
    return most;
}

int main(void) {
    printf("{\"f32\": %.4g, \"f64\": %.4g, \"bytes\": %.4g}\n", best(peak_f32), best(peak_f64), best(triad));
}
