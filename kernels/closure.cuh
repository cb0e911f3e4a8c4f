// What a boundary cell does beyond the wave operator: its closure, its replies to its parents and
// its memory variables. The formulas and the numbering of sets and rows are in src/habc/mod.rs.

#if !IS_VOLUME

constexpr int PARENT_SETS = SETS / ORDER;
constexpr int ROWS = PARENTS * PARENT_SETS;
constexpr int PARENT_SLOT = PARENT_SETS * NODES;
constexpr int MEDIUM = 1 + PARENTS + ROWS * ROWS;

// The closure's known side and its solution h, as [cell][row][node].
__shared__ Real shared_known[CELLS][ROWS][NODES], shared_h[CELLS][ROWS][NODES];

// The place value, in a set's number, of the index that a parent lacks.
INLINE u32 place_value(int parent) {
    const int later = PARENTS - 1 - parent;
    return later == 0 ? 1 : later == 1 ? ORDER : ORDER * ORDER;
}

INLINE Real pade_a(u32 set, int parent) { return PADE_A[set / place_value(parent) % ORDER]; }

INLINE u32 row_of(u32 set, int parent) {
    const u32 value = place_value(parent);
    return parent * PARENT_SETS + set / (value * ORDER) * value + set % value;
}

// The set that a row's indices name when `index` is put in the place that they lack.
INLINE u32 set_of(u32 row, u32 index) {
    const u32 value = place_value(row / PARENT_SETS), others = row % PARENT_SETS;
    return (others / value * ORDER + index) * value + others % value;
}

INLINE Real a_sum(u32 set) {
    Real sum = 0;
#pragma unroll
    for (int parent = 0; parent < PARENTS; parent++) sum += pade_a(set, parent);
    return sum;
}

// The set and node of a thread's n-th number.
INLINE u32 own_set(const Thread& me, int n) { return DIM > 0 ? me.slice : me.slice * SLICE_LENGTH + n; }
INLINE u32 own_node(int n) { return DIM > 0 ? n : 0; }

// One flux pressure h of a cell. Each of its threads has up to UNKNOWNS of them.
struct Unknown {
    u32 row, node, parent, in_slot;
    bool exists;

    INLINE Unknown(const Thread& me, int j) {
        const u32 number = (j * FIELDS + me.field) * SLICES + me.slice;
        exists = number < ROWS * NODES;
        row = number / NODES;
        node = number % NODES;
        parent = number / PARENT_SLOT;
        in_slot = number % PARENT_SLOT;
    }

    // Its offset in the parents' buffer, within the slot that `slots` names.
    INLINE u64 in(const u32* slots, const Thread& me) const {
        return u64(slots[u64(me.cell) * PARENTS + parent]) * PARENT_SLOT + in_slot;
    }
};

// The known side eta w - z + sum_i b_i q at a thread's j-th unknown. `known` enters as eta w.
INLINE Real known_at(const Thread& me, const Unknown& unknown, Real known, const Numbers& numbers, int j) {
    if constexpr (SHIFTED) known -= numbers[Z + j];
#pragma unroll 4
    for (int i = 0; i < ORDER; i++) {
        const u32 at = set_of(unknown.row, i) * NODES + unknown.node;
        known = fma(PADE_B[i], shared.fields[0][at % SLICE_LENGTH][me.local_cell * SLICES + at / SLICE_LENGTH], known);
    }
    return known;
}

// Gives the parents their incoming characteristics.
INLINE void write_replies(const Arguments& args, const Thread& me, const Real (&w)[UNKNOWNS],
                         const Real (&h)[UNKNOWNS], Real* parent_buffer) {
#pragma unroll
    for (int j = 0; j < UNKNOWNS; j++) {
        const Unknown unknown(me, j);
        if (unknown.exists && me.active)
            parent_buffer[unknown.in(args.replies, me)] = h[j] + (h[j] - w[j]);
    }
}

#endif
#if !IS_VOLUME && !WEIGHTED

// Solves the closure of the shared fields, and replaces their q by p.
struct ClosureSolution {
    const Real* medium;
    Real gamma;
    // The parent's outgoing characteristic and flux pressure at each of this thread's unknowns.
    Real w[UNKNOWNS], h[UNKNOWNS];

    INLINE ClosureSolution(const Arguments& args, const Thread& me, const Numbers& numbers,
                   const Real* parent_buffer, const u32* parent_slots)
        : medium(args.media + u64(args.medium[me.cell]) * MEDIUM), gamma(medium[0]), w(), h() {
#pragma unroll
        for (int j = 0; j < UNKNOWNS; j++) {
            const Unknown unknown(me, j);
            if (!unknown.exists) continue;
            w[j] = parent_buffer[unknown.in(parent_slots, me)];
            const Real eta_w = medium[1 + unknown.parent] * w[j];
            shared_known[me.local_cell][unknown.row][unknown.node] = known_at(me, unknown, eta_w, numbers, j);
        }
        __syncthreads();
#pragma unroll
        for (int j = 0; j < UNKNOWNS; j++) {
            const Unknown unknown(me, j);
            if (!unknown.exists) continue;
            const Real* inverse = medium + 1 + PARENTS + unknown.row;
#pragma unroll 8
            for (int column = 0; column < ROWS; column++)
                h[j] = fma(inverse[column * ROWS], shared_known[me.local_cell][column][unknown.node], h[j]);
            shared_h[me.local_cell][unknown.row][unknown.node] = h[j];
        }
        __syncthreads();
        if constexpr (DIM > 0) {
            if (me.field == 0) {
#pragma unroll
                for (int n = 0; n < SLICE_LENGTH; n++) shared.fields[0][n][me.lane] = numbers[n] + p_minus_q(me, n);
            }
            __syncthreads();
        }
    }

    INLINE Real inv_gamma_plus_a(u32 set) const { return 1 / (gamma + a_sum(set)); }

    // e = p - q at the pressure's n-th number.
    INLINE Real p_minus_q(const Thread& me, int n) const {
        const u32 set = own_set(me, n);
        Real sum = 0;
#pragma unroll
        for (int parent = 0; parent < PARENTS; parent++)
            sum = fma(1 + pade_a(set, parent), shared_h[me.local_cell][row_of(set, parent)][own_node(n)], sum);
        return inv_gamma_plus_a(set) * sum;
    }

    // What the wave operator's result is multiplied by in this thread's field.
    INLINE Real wave_factor(const Thread& me) const {
        return me.field == 0 ? gamma * inv_gamma_plus_a(own_set(me, 0)) : Real(1);
    }

    // Adds the shift's terms: its part of dq/dt, and dy/dt and dz/dt.
    INLINE void add_memory_rhs(const Arguments& args, const Thread& me, const Numbers& numbers,
                           Numbers& sum) const {
        if constexpr (SHIFTED) {
            if (me.field == 0) {
#pragma unroll
                for (int n = 0; n < SLICE_LENGTH; n++) {
                    const u32 set = own_set(me, n);
                    const Real d = fma(a_sum(set), numbers[n], -gamma * p_minus_q(me, n));
                    sum[n] = fma(-args.shift * inv_gamma_plus_a(set), d + d + numbers[Y + n], sum[n]);
                    sum[Y + n] = fma(args.shift, d, sum[Y + n]);
                }
            }
#pragma unroll
            for (int j = 0; j < UNKNOWNS; j++) {
                const Unknown unknown(me, j);
                if (!unknown.exists) continue;
                const Real difference = fma(medium[1 + unknown.parent], w[j] - h[j], -numbers[Z + j]);
                sum[Z + j] = fma(args.shift, difference, sum[Z + j]);
            }
        }
    }

    INLINE void reply(const Arguments& args, const Thread& me, Real* parent_buffer) const {
        write_replies(args, me, w, h, parent_buffer);
    }
};

#elif IS_VOLUME

// The volume has no parents.
struct ClosureSolution {
    INLINE ClosureSolution(const Arguments&, const Thread&, const Numbers&, const Real*, const u32*) {}
    INLINE Real wave_factor(const Thread&) const { return 1; }
    INLINE void add_memory_rhs(const Arguments&, const Thread&, const Numbers&, Numbers&) const {}
    INLINE void boundary_rhs(const Arguments&, const Thread&, const Numbers&, Numbers&) const {}
    INLINE void reply(const Arguments&, const Thread&, Real*) const {}
};

#endif
