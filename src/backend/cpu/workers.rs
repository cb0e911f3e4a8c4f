//! Hands jobs to the rank's threads.

use std::sync::Mutex;

/// Does every job, on as many threads as there are workspaces. The calling thread is one of them,
/// and calls `poll` after each of its jobs.
pub fn distribute<Job, Workspace: Send>(
    jobs: impl ExactSizeIterator<Item = Job> + Send,
    workspaces: &mut [Workspace],
    poll: &mut dyn FnMut(),
    work: impl Fn(Job, &mut Workspace) + Sync,
) {
    let helpers = jobs.len().saturating_sub(1).min(workspaces.len() - 1);
    let (own, others) = workspaces.split_first_mut().expect("there is at least one thread");
    let jobs = Mutex::new(jobs);
    let drain = |workspace: &mut Workspace, poll: &mut dyn FnMut()| {
        while let Some(job) = jobs.lock().map_or(None, |mut jobs| jobs.next()) {
            without_denormals(|| work(job, workspace));
            poll();
        }
    };
    if helpers == 0 {
        return drain(own, poll);
    }
    rayon::in_place_scope(|scope| {
        for workspace in &mut others[..helpers] {
            scope.spawn(|_| drain(workspace, &mut || ()));
        }
        drain(own, poll);
    });
}

/// Runs `work` with denormal numbers flushed to zero. They arise everywhere ahead of a wave front,
/// where they are slow and would keep quiet blocks from being skipped.
fn without_denormals(work: impl FnOnce()) {
    #[cfg(target_arch = "x86_64")]
    {
        const FLUSH_RESULTS_AND_INPUTS: u32 = 1 << 15 | 1 << 6;
        let mut usual = 0u32;
        // SAFETY: these read and write the control word alone. `work` is arithmetic on fields that
        // the compiler cannot know, so nothing is folded under the other mode.
        unsafe {
            std::arch::asm!("stmxcsr [{}]", in(reg) &raw mut usual, options(nostack));
            std::arch::asm!("ldmxcsr [{}]", in(reg) &(usual | FLUSH_RESULTS_AND_INPUTS), options(nostack));
        }
        work();
        // SAFETY: restores the word read above.
        unsafe { std::arch::asm!("ldmxcsr [{}]", in(reg) &usual, options(nostack)) };
    }
    #[cfg(target_arch = "aarch64")]
    {
        const FLUSH_TO_ZERO: u64 = 1 << 24;
        let usual: u64;
        // SAFETY: as on x86.
        unsafe {
            std::arch::asm!("mrs {}, fpcr", out(reg) usual, options(nostack));
            std::arch::asm!("msr fpcr, {}", in(reg) usual | FLUSH_TO_ZERO, options(nostack));
        }
        work();
        // SAFETY: restores the register read above.
        unsafe { std::arch::asm!("msr fpcr, {}", in(reg) usual, options(nostack)) };
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    work();
}
