//! What the operating system says about memory.

use std::sync::LazyLock;

use sysinfo::{MemoryRefreshKind, Pid, Process, ProcessRefreshKind, ProcessesToUpdate, System};

/// Half of the machine's memory, or of the tightest control group's around this process if that is less.
pub(crate) fn half_of_the_machine() -> usize {
    static HALF: LazyLock<usize> = LazyLock::new(|| {
        let mut system = System::new();
        system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
        if system.total_memory() == 0 {
            return usize::MAX;
        }
        // Within a container, the root is its group, and the path that the process reports may not exist.
        let groups = [system.cgroup_limits(), about_this_process(Process::cgroup_limits).flatten()];
        let least =
            groups.iter().flatten().map(|group| group.total_memory).fold(system.total_memory(), u64::min);
        usize::try_from(least / 2).unwrap_or(usize::MAX)
    });
    *HALF
}

/// The resident memory of this process, or 0 if the system does not tell.
pub(super) fn resident() -> usize {
    about_this_process(Process::memory).unwrap_or(0) as usize
}

/// These processes, with their parents and their memory.
pub(super) fn survey(processes: ProcessesToUpdate) -> System {
    let mut system = System::new();
    system.refresh_processes_specifics(
        processes,
        false,
        ProcessRefreshKind::nothing().without_tasks().with_memory(),
    );
    system
}

fn about_this_process<T>(ask: impl FnOnce(&Process) -> T) -> Option<T> {
    let pid = Pid::from_u32(std::process::id());
    survey(ProcessesToUpdate::Some(&[pid])).process(pid).map(ask)
}
