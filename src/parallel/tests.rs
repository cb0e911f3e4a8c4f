//! Each test starts this test program again under `mpirun`, to run itself on three ranks.

use std::process::{Command, Output};

use super::launcher::Launch;
use super::{Halo, World};
use crate::Error;

/// Runs `body` on three ranks. Returns how the job ended, or nothing inside the job.
fn on_three_ranks(test: &str, body: impl FnOnce(&World)) -> Option<Output> {
    if Launch::detect() != Launch::Alone {
        let world = World::start(false).unwrap();
        assert_eq!((world.size(), world.node_rank()), (3, world.rank()));
        body(&world);
        world.finish();
        return None;
    }
    let mut mpirun = Command::new("mpirun");
    // SAFETY: the call has no arguments and cannot fail.
    if unsafe { libc::geteuid() } == 0 {
        mpirun.env("OMPI_ALLOW_RUN_AS_ROOT", "1").env("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1");
    }
    mpirun.env("OMPI_MCA_rmaps_base_oversubscribe", "1").env("OMPI_MCA_mpi_yield_when_idle", "1");
    mpirun.env("OMPI_MCA_pml", "ob1").env("OMPI_MCA_btl", "self,vader");
    mpirun.env("MPIEXEC_TIMEOUT", "60").args(["-n", "3"]).arg(std::env::current_exe().unwrap());
    mpirun.args(["--exact", &format!("parallel::tests::{test}"), "--nocapture"]);
    Some(mpirun.output().expect("mpirun is installed"))
}

fn passes_on_three_ranks(test: &str, body: impl FnOnce(&World)) {
    if let Some(job) = on_three_ranks(test, body) {
        assert!(job.status.success(), "{}", String::from_utf8_lossy(&job.stderr));
        assert_eq!(String::from_utf8_lossy(&job.stdout).matches("1 passed").count(), 3);
    }
}

fn pattern(seed: usize, length: usize) -> Vec<u8> {
    (0..length).map(|index| ((index + seed) % 251) as u8).collect()
}

#[test]
fn values_of_any_length_arrive_whole() {
    passes_on_three_ranks("values_of_any_length_arrive_whole", |world| {
        assert_eq!(world.all_gather(&()).len(), 3);
        // With its three bytes of length, 65,533 fills one piece exactly.
        for length in [0, 1, 65_533, 200_000] {
            let all: Vec<_> = (0..3).map(|rank| pattern(rank, length * rank)).collect();
            let own = &all[world.rank()];
            assert_eq!(world.all_gather(own), all);
            assert_eq!(world.all_gather_on_node(own), all);
            assert_eq!(world.reduce(own.clone(), |one, other| [one, other].concat()), all.concat());
            assert_eq!(world.gather(own), if world.is_root() { &all[..] } else { &[] });
            assert_eq!(&world.scatter(|rank| all[rank].clone()), own);
            assert_eq!(world.broadcast(pattern(world.rank(), length)), pattern(0, length));
        }
    });
}

#[test]
fn the_lowest_ranks_error_reaches_all() {
    passes_on_three_ranks("the_lowest_ranks_error_reaches_all", |world| {
        assert_eq!(world.all_ok(Ok(world.rank())), Ok(world.rank()));
        let own = if world.is_root() { Ok(()) } else { Err(Error::input(world.rank())) };
        assert_eq!(world.all_ok(own), Err(Error::input(1)));
    });
}

#[test]
fn a_halo_keeps_its_exchanges_in_order_when_a_rank_runs_ahead() {
    passes_on_three_ranks("a_halo_keeps_its_exchanges_in_order_when_a_rank_runs_ahead", |world| {
        let (rank, mut halo) = (world.rank(), Halo::new(world));
        for (round, length) in [150_000, 0, 8, 65_536, 150_000, 150_000].into_iter().enumerate() {
            // A chain: the first rank waits for nobody.
            let sends = Vec::from_iter((rank < 2).then(|| (rank as u32 + 1, 0..length)));
            let receives = Vec::from_iter((rank > 0).then(|| (rank as u32 - 1, 5..5 + length)));
            halo.start(&pattern(round + rank, length), &sends, &receives);
            halo.poll();
            let incoming = halo.wait();
            assert!(rank == 0 || incoming[5..5 + length] == pattern(round + rank - 1, length));
        }
    });
}

#[test]
fn a_panic_on_one_rank_ends_the_job() {
    let job = on_three_ranks("a_panic_on_one_rank_ends_the_job", |world| {
        assert_ne!(world.rank(), 1, "on purpose");
        world.all_gather(&0);
    });
    let job = job.expect("no rank gets past the others");
    assert_eq!(job.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&job.stderr).contains("on purpose"));
}

#[test]
fn a_panic_on_a_second_thread_ends_the_job() {
    let job = on_three_ranks("a_panic_on_a_second_thread_ends_the_job", |world| {
        let rank = world.rank();
        std::thread::spawn(move || assert_ne!(rank, 1, "on purpose")).join().ok();
        world.all_gather(&0);
    });
    let job = job.expect("no rank gets past the others");
    assert_eq!(job.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&job.stderr).contains("on purpose"));
}
