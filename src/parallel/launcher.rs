//! Tells from the environment whether `mpirun` or `srun` started this process.

use std::io::IsTerminal;

/// The variables in which launchers state the number of ranks. `mpirun` comes before `srun`,
/// because inside a Slurm job it starts its own daemons, one a node, with `srun`.
const RANK_COUNTS: [&str; 4] =
    ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"];

/// The variables of launchers that leave the number of ranks to the library.
const RANK_NUMBERS: [&str; 4] = ["PMIX_RANK", "PMI_RANK", "PMI_ID", "PALS_RANKID"];

/// How this process was started.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Launch {
    /// By itself, or as the only rank.
    Alone,
    /// As one of this many ranks.
    Among(usize),
    /// By a launcher that does not say with how many others.
    Uncounted,
}

impl Launch {
    pub fn detect() -> Self {
        let variable = |name: &str| std::env::var(name).ok();
        if is_typed_in_a_step(variable) { Self::Alone } else { Self::from_variables(variable) }
    }

    fn from_variables(variable: impl Fn(&str) -> Option<String>) -> Self {
        match RANK_COUNTS.iter().find_map(|name| variable(name)?.parse().ok()) {
            Some(ranks @ 2..) => Self::Among(ranks),
            None if RANK_NUMBERS.iter().any(|name| variable(name).is_some()) => Self::Uncounted,
            _ => Self::Alone,
        }
    }
}

/// The shell of `srun -n 8 --pty bash` hands its step's variables to all that is typed in it. Such
/// a command reads the terminal, unlike a launcher's ranks, and has a process group of its own,
/// unlike a rank behind a wrapper script.
fn is_typed_in_a_step(variable: impl Fn(&str) -> Option<String>) -> bool {
    // SAFETY: `getpgrp` has no arguments and cannot fail.
    let group = unsafe { libc::getpgrp() };
    variable("SLURM_PTY_PORT").is_some()
        && std::io::stdin().is_terminal()
        && variable("SLURM_TASK_PID") != Some(group.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn launch(variables: &[(&str, &str)]) -> Launch {
        Launch::from_variables(|name| {
            variables.iter().find(|(key, _)| *key == name).map(|(_, value)| value.to_string())
        })
    }

    #[test]
    fn a_batch_script_is_alone_until_it_calls_a_launcher() {
        assert_eq!(launch(&[("SLURM_NTASKS", "8"), ("SLURM_PROCID", "0")]), Launch::Alone);
        assert_eq!(launch(&[("SLURM_STEP_NUM_TASKS", "8")]), Launch::Among(8));
        assert_eq!(launch(&[("PMIX_RANK", "3")]), Launch::Uncounted);
    }

    #[test]
    fn mpirun_inside_a_slurm_job_is_believed_over_its_daemons() {
        let variables = [("SLURM_STEP_NUM_TASKS", "2"), ("OMPI_COMM_WORLD_SIZE", "64")];
        assert_eq!(launch(&variables), Launch::Among(64));
    }
}
