// The update kernel: all that one pass does to a span of cells, in a single trip through memory.
// It is one piece of code for tetrahedra, triangles, segments and corners, with DIM = 3 to 0.
// `Action` in src/backend/pass.rs says what the passes are.

// The sources' terms in one thread's cell.
struct Forcings {
    const Arguments::Forcings& all;
    u32 first = 0, end = 0;

    INLINE Forcings(const Arguments& args, const Thread& me) : all(args.forcings) {
        if (DIM < 3 || me.cell < all.first_cell || me.cell > all.last_cell) return;
        first = all.first;
        for (u32 high = all.end; first < high;) {
            const u32 middle = (first + high) / 2;
            if (all.entries[middle].cell < me.cell) first = middle + 1;
            else high = middle;
        }
        for (end = first; end < all.end && all.entries[end].cell == me.cell;) end++;
    }

    // Adds them, with their amplitudes for one term.
    INLINE void add(const Thread& me, int term, Numbers& sum) const {
#pragma unroll 1
        for (u32 k = first; k < end; k++) {
            if (all.entries[k].field != me.field) continue;
            const Real amplitude = all.amplitudes[all.entries[k].time_function * (DEGREE + 1) + term];
            const Real* shape = all.shapes + u64(k) * NODES;
#pragma unroll
            for (int n = 0; n < NODES; n++) sum[n] = fma(amplitude, shape[n], sum[n]);
        }
    }
};

struct Update {
    const Arguments& args;
    const Thread me;
    const Shape shape;
    const Forcings forcings;

    INLINE explicit Update(const Arguments& args)
        : args(args), me(args), shape(args, me), forcings(args, me) {}

    // Adds the right-hand side at `fields`, whose parents published to `parent_buffer`. With no
    // `incoming`, it has no flux.
    INLINE void add_rates(const Numbers& fields, const Real* parent_buffer,
                          const Incoming* incoming, int term, Numbers& sum) const {
        post_fields(me, fields);
        const Closure closure(args, me, fields, parent_buffer, args.parents);
#if WEIGHTED
        Numbers rates = {};
        add_derivative(me, shape, 1, rates);
        if (incoming) add_flux(me, shape, *incoming, 1, rates);
        forcings.add(me, term, rates);
        weigh(me, Matrices(args, me), term, rates);
        closure.finish_rates(args, me, fields, rates);
        add_scaled(1, rates, sum);
#else
        closure.add_memory(args, me, fields, sum);
        const Real stiffness = closure.stiffness(me);
        add_derivative(me, shape, stiffness, sum);
        if (incoming) add_flux(me, shape, *incoming, stiffness, sum);
        forcings.add(me, term, sum);
#endif
    }

    INLINE void publish(const Numbers& fields, Real* buffer, Real* parent_buffer, bool reply) const {
        post_fields(me, fields);
        const Closure closure(args, me, fields, parent_buffer, args.parents);
        if (reply) closure.reply(args, me, parent_buffer);
        send_out(args, me, shape, buffer);
    }

    INLINE void publish_half(const Numbers& fields) const {
        post_fields(me, fields);
        const Closure closure(args, me, fields, args.parent.half, args.parent_half_indices);
        send_half(args, me, shape);
    }

    INLINE void runge_kutta() const {
        Numbers state = me.load(args.state);
        if (args.advances) {
            const Incoming incoming(args, me);
            Numbers residual = {};
            if (args.reads_spare) residual = scaled(args.a, me.load(args.spare));
            add_rates(state, args.parent.source, &incoming, 0, residual);
            add_scaled(args.b, residual, state);
            if (args.writes_spare) me.store(residual, args.spare);
            me.store(state, args.state);
        }
        publish(state, args.own.target, args.parent.target, true);
    }

    INLINE void multirate() const {
        Numbers state = me.load(args.state);
        if (args.advances) {
            const Incoming incoming(args, me);
            add_rates(me.load(args.spare), args.parent.source, &incoming, 0, state);
            me.store(state, args.state);
        }
        predict(state);
    }

    // Integrates the Taylor series that begins with `term` over the next step, and its first half.
    INLINE void predict(Numbers term) const {
        Numbers whole = scaled(args.step, term), half = scaled(args.step / 2, term);
#pragma unroll 1
        for (int k = 1; k <= DEGREE; k++) {
            Real* parent_term = args.parent.terms + (k - 1) * args.parent.term_length;
            if (args.feeds_children)
                publish(term, args.own.terms + (k - 1) * args.own.term_length, parent_term, false);
            Numbers rates = {};
            add_rates(term, parent_term, nullptr, k, rates);
            term = scaled(args.step / k, rates);
            const Real weight = args.step / (k + 1);
            add_scaled(weight, term, whole);
            add_scaled(weight / (2 << k), term, half);
        }
        me.store(whole, args.spare);
        publish(whole, args.own.target, args.parent.target, true);
        if (DIM > 0 && block_publishes_half()) publish_half(half);
    }

    INLINE bool block_publishes_half() const {
        bool any = false;
#pragma unroll
        for (u32 place = 0; place < CELLS; place += TILE)
            if (me.block_first + place < args.end)
                any |= args.publishes_half[(me.block_first + place) / TILE];
        return any;
    }
};

// The assembler would spill registers to fit one more block on a multiprocessor, unless it is told
// that one will do. Zero leaves the choice to it. Large blocks tempt it, the sides' predictor
// and the matrices.
constexpr int MIN_BLOCKS = THREADS > 256 || WEIGHTED || (MULTIRATE && DIM == 2) ? 1 : 0;

extern "C" __global__ void __launch_bounds__(THREADS, MIN_BLOCKS) UPDATE(const Arguments args) {
    if constexpr (MULTIRATE) Update(args).multirate();
    else Update(args).runge_kutta();
}
