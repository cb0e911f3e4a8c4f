//! Ranks and threads: the partition, the halo exchange and MPI.
