//! What the operating system says about memory.

use std::sync::LazyLock;

use sysinfo::{MemoryRefreshKind, Pid, ProcessRefreshKind, ProcessesToUpdate, System};

/// Half of the machine's memory, or of the container's if that is less.
pub(crate) fn half_of_the_machine() -> usize {
    static HALF: LazyLock<usize> = LazyLock::new(|| {
        let mut system = System::new();
        system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
        if system.total_memory() == 0 {
            return usize::MAX;
        }
        let container = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory);
        usize::try_from(system.total_memory().min(container) / 2).unwrap_or(usize::MAX)
    });
    *HALF
}

/// The resident memory of a process, or 0 if the system does not tell.
pub(crate) fn resident(process_id: u32) -> usize {
    let (mut system, pid) = (System::new(), Pid::from_u32(process_id));
    let only_memory = ProcessRefreshKind::nothing().without_tasks().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, only_memory);
    system.process(pid).map_or(0, |process| process.memory() as usize)
}
