//! Clients whose calls overlap, on a store that puts all updates in one order.
//!
//! A call starts, is served and ends, in three separate steps. With one copy, the order of serving is a legal
//! schedule that keeps real time, so the trace is linearizable. A follower serves a read from an earlier turn,
//! but never from before its client's previous call. With each read moved back to that turn the schedule still
//! keeps every process's order, so the trace is sequential.
//!
//! A client that gives up on an update goes on under a new name, so the update may be served at any later turn.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::call::{Action, Call, Status};
use super::log::Log;
use super::primary::{Primary, Turn};
use super::simulation::{Simulation, Workload};
use super::store::{Replication, Store};

#[derive(Clone, Copy)]
struct OpenCall {
    key: u32,
    action: Action,
    start: u64,
    /// Set once nothing is left but to end.
    status: Option<Status>,
}

struct Client {
    /// The number in its present name.
    process: u32,
    call: Option<OpenCall>,
    /// The turn that its follower has reached.
    seen: Turn,
    stalled_until: Turn,
}

pub(super) struct Clients<'s, W> {
    store: &'s Store,
    workload: Workload<'s>,
    log: Log<W, Call>,
    primary: Primary,
    clients: Vec<Client>,
    next_process: u32,
    /// Ticks at each step of any call.
    now: u64,
    /// Updates that their clients gave up on, with their keys, by the turn from which they may be served.
    late: BTreeMap<Turn, Vec<(u32, Action)>>,
}

/// About how much memory the simulation takes.
pub(super) fn bytes(store: &Store) -> u128 {
    let [processes, keys, lag] =
        [store.processes, store.keys.min(store.operations), store.longest_lag()].map(u128::from);
    let client = (size_of::<Client>() + size_of::<Vec<Call>>()) as u128;
    processes * client + 160 * keys + 32 * lag + store.lines_held() * size_of::<Call>() as u128
}

impl<'s, W: Write> Clients<'s, W> {
    pub fn new(store: &'s Store, out: W) -> Self {
        let has_followers = store.replication == Replication::Followers;
        let idle = |process| Client { process, call: None, seen: 0, stalled_until: 0 };
        Self {
            store,
            workload: Workload::new(store),
            log: Log::new(out, store.order, store.processes),
            primary: Primary::new(if has_followers { store.longest_lag() } else { 0 }),
            clients: (0..store.processes).map(idle).collect(),
            next_process: store.processes,
            now: 0,
            late: BTreeMap::new(),
        }
    }

    /// Takes a client's next step. Says whether it is then idle.
    fn step(&mut self, client: usize) -> io::Result<bool> {
        self.now += 1;
        self.clients[client].call = match self.clients[client].call {
            None => Some(self.draw_call()),
            Some(mut call @ OpenCall { status: None, .. }) => {
                self.serve_late_updates();
                call.status = Some(self.serve_or_time_out(client, call.key, &mut call.action));
                Some(call)
            }
            Some(OpenCall { key, action, start, status: Some(status) }) => {
                self.end(client, key, action, status, start)?;
                None
            }
        };
        Ok(self.clients[client].call.is_none())
    }

    fn draw_call(&mut self) -> OpenCall {
        let key = self.workload.key();
        let action = if self.workload.is_read() {
            Action::Read(None)
        } else if self.workload.random.chance(self.store.cas_share) {
            // A blind guess would never succeed when values are unique.
            Action::CompareAndSet { expected: self.primary.latest(key), value: self.workload.value(None) }
        } else {
            Action::Write(self.workload.value(None))
        };
        self.workload.issued += 1;
        OpenCall { key, action, start: self.now, status: None }
    }

    fn serve_or_time_out(&mut self, client: usize, key: u32, action: &mut Action) -> Status {
        if matches!(action, Action::Read(_)) || !self.workload.random.chance(self.store.timeout_share) {
            return self.serve(client, key, action);
        }
        // As often as each other, the answer is lost, the request is delayed, or the request is lost.
        match self.workload.random.below(3) {
            0 => _ = self.update(key, *action),
            1 => {
                let due = self.primary.turn + Turn::from(self.workload.lag());
                self.late.entry(due).or_default().push((key, *action));
            }
            _ => {}
        }
        Status::TimedOut
    }

    fn serve_late_updates(&mut self) {
        while let Some(due) = self.late.first_entry().filter(|due| *due.key() <= self.primary.turn) {
            due.remove().into_iter().for_each(|(key, action)| _ = self.update(key, action));
        }
    }

    fn serve(&mut self, client: usize, key: u32, action: &mut Action) -> Status {
        if let Action::Read(value) = action {
            *value = self.look_up(client, key);
            return Status::Ok;
        }
        let status = self.update(key, *action);
        self.clients[client].seen = self.primary.turn;
        status
    }

    fn look_up(&mut self, client: usize, key: u32) -> Option<u32> {
        self.primary.turn += 1;
        if self.store.replication == Replication::OneCopy {
            return self.primary.latest(key);
        }
        let client = &mut self.clients[client];
        let stall = if self.primary.turn < client.stalled_until { self.store.stall() } else { 0 };
        let behind = self.workload.lag().saturating_add(stall);
        client.seen = client.seen.max(self.primary.turn.saturating_sub(behind.into()));
        self.primary.value_at(key, client.seen)
    }

    fn update(&mut self, key: u32, action: Action) -> Status {
        self.primary.turn += 1;
        match action {
            Action::Write(value) => self.primary.set(key, value),
            Action::CompareAndSet { expected, value } if self.primary.latest(key) == expected => {
                self.primary.set(key, value)
            }
            _ => return Status::Failed,
        }
        if self.store.stalls > 0.0 {
            for client in self.clients.iter_mut().filter(|_| self.workload.stalls()) {
                client.stalled_until = self.primary.turn + Turn::from(self.store.stall());
            }
        }
        Status::Ok
    }

    fn end(&mut self, client: usize, key: u32, action: Action, status: Status, start: u64) -> io::Result<()> {
        let process = self.clients[client].process;
        if status == Status::TimedOut {
            self.clients[client].process = self.next_process;
            self.next_process += 1;
        }
        let times = self.store.tick().map(|tick| [start, self.now].map(|time| time - time % tick));
        self.log.add(client as u32, Call { process, key, action, status, times })
    }

    /// Logs a call that starts after all earlier ones have ended, however coarse the clock.
    fn log_alone(&mut self, client: u32, key: u32, action: Action) -> io::Result<()> {
        let tick = self.store.tick().unwrap_or(1);
        let start = self.now + tick;
        self.now = start + tick;
        self.workload.issued += 1;
        self.end(client as usize, key, action, Status::Ok, start)
    }
}

impl<'s, W: Write> Simulation<'s> for Clients<'s, W> {
    fn workload(&mut self) -> &mut Workload<'s> {
        &mut self.workload
    }

    fn run(&mut self, operations: u32) -> io::Result<()> {
        let last = self.workload.issued + operations;
        while self.workload.issued < last {
            let client = self.workload.process();
            self.step(client as usize)?;
        }
        let mut busy: Vec<_> =
            (0..self.clients.len()).filter(|&client| self.clients[client].call.is_some()).collect();
        while !busy.is_empty() {
            let picked = self.workload.random.below(busy.len() as u32) as usize;
            if self.step(busy[picked])? {
                busy.swap_remove(picked);
            }
        }
        Ok(())
    }

    fn read(&mut self, process: u32, key: u32) -> io::Result<Option<u32>> {
        let value = self.look_up(process as usize, key);
        self.log_alone(process, key, Action::Read(value)).map(|()| value)
    }

    fn misread(&mut self, process: u32, key: u32, value: Option<u32>) -> io::Result<()> {
        self.log_alone(process, key, Action::Read(value))
    }

    fn write(&mut self, process: u32, key: u32, value: u32) -> io::Result<()> {
        self.serve(process as usize, key, &mut Action::Write(value));
        self.log_alone(process, key, Action::Write(value))
    }

    fn flush(&mut self, _: u32, to: u32) {
        self.clients[to as usize].seen = self.primary.turn;
    }

    fn finish(self) -> io::Result<()> {
        self.log.finish()
    }
}
