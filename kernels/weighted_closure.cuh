// The closure of a triangle whose medium varies: its scalars become matrices on the nodes. The
// formulas are at `Level` in src/backend/subdomain.rs.

#if PARENTS == 1 && WEIGHTED

// Solves the closure of the shared fields, and replaces their q by p.
struct ClosureSolution {
    const Matrices matrices;
    Real gamma, eta;
    // At each of this thread's unknowns: the parent's outgoing characteristic, W_0 times that, and
    // the flux pressure.
    Real w[UNKNOWNS], weighted_w[UNKNOWNS], h[UNKNOWNS];
    // In the pressure's thread, e = p - q.
    Numbers p_minus_q;

    INLINE ClosureSolution(const Arguments& args, const Thread& me, const Numbers& numbers,
                   const Real* parent_buffer, const u32* parent_slots)
        : matrices(args, me), w(), weighted_w(), h(), p_minus_q() {
        const Real* medium = args.media + u64(args.medium[me.cell]) * MEDIUM;
        gamma = medium[0];
        eta = medium[1];
        const Real* outgoing = parent_buffer + u64(parent_slots[me.cell]) * PARENT_SLOT;
#pragma unroll
        for (int j = 0; j < UNKNOWNS; j++) {
            const Unknown unknown(me, j);
            if (!unknown.exists) continue;
            w[j] = outgoing[unknown.node];
            weighted_w[j] = with_density(unknown.node, outgoing);
            shared_known[me.local_cell][0][unknown.node] = known_at(me, unknown, eta * weighted_w[j], numbers, j);
        }
        __syncthreads();
#pragma unroll
        for (int j = 0; j < UNKNOWNS; j++) {
            const Unknown unknown(me, j);
            if (!unknown.exists) continue;
            h[j] = row_times(matrices.of_closure(0), unknown.node, shared_known[me.local_cell][0], 1);
            shared_h[me.local_cell][0][unknown.node] = h[j];
        }
        __syncthreads();
        if (me.field == 0) {
            multiply(matrices.of_closure(1 + me.slice), shared_h[me.local_cell][0], 1, p_minus_q);
#pragma unroll
            for (int n = 0; n < NODES; n++) {
                p_minus_q[n] *= 1 + PADE_A[me.slice];
                shared.fields[0][n][me.lane] = numbers[n] + p_minus_q[n];
            }
        }
        __syncthreads();
    }

    // One entry of W_0 times a vector.
    INLINE Real with_density(u32 node, const Real* vector) const {
        return matrices.count > 0 ? row_times(matrices.of_field(0), node, vector, 1) : vector[node];
    }

    // Turns W_0 R into dq/dt, and fills in dy/dt and dz/dt, after `apply_matrices`.
    INLINE void boundary_rhs(const Arguments& args, const Thread& me, const Numbers& numbers,
                             Numbers& rhs) const {
        if (me.field == 0) {
#pragma unroll
            for (int n = 0; n < NODES; n++) {
                rhs[n] *= gamma;
                if constexpr (SHIFTED) {
                    const Real h_n = shared_h[me.local_cell][0][n];
                    const Real d = fma(PADE_A[me.slice], numbers[n] + p_minus_q[n] - h_n, -h_n);
                    rhs[n] = fma(-args.shift, d + d + numbers[Y + n], rhs[n]);
                    rhs[Y + n] = args.shift * d;
                }
            }
            multiply_own(me, matrices.of_closure(1 + me.slice), rhs);
        }
        if constexpr (SHIFTED) {
#pragma unroll
            for (int j = 0; j < UNKNOWNS; j++) {
                const Unknown unknown(me, j);
                if (!unknown.exists) continue;
                const Real difference = weighted_w[j] - with_density(unknown.node, shared_h[me.local_cell][0]);
                rhs[Z + j] = args.shift * fma(eta, difference, -numbers[Z + j]);
            }
        }
    }

    INLINE void reply(const Arguments& args, const Thread& me, Real* parent_buffer) const {
        write_replies(args, me, w, h, parent_buffer);
    }
};

#endif
