//! Makes every write of unknown outcome the last of its process.
//!
//! Nobody need ever see a process's last writes, so there they stand for "did not happen" as well. If the
//! process went on, the call's writes move to a process of their own.

use super::{Atom, Position, ProcessId, TraceBuilder};
use crate::text::clipped;

impl TraceBuilder {
    pub(super) fn detach_unknown_calls(&mut self) {
        let moved = self.calls_that_are_not_last();
        let Some(&first) = moved.first().map(|call| &call.start) else { return };
        let old = self.symbols.split_off_processes();
        let original = old.process(self.operations[first as usize].process);

        // Ids follow first appearance, so all are given afresh.
        let mut renamed: Vec<Option<ProcessId>> = vec![None; old.process_count()];
        let mut calls = moved.iter().zip(1..).peekable();
        for (position, operation) in (0..).zip(&mut self.operations) {
            calls.next_if(|(call, _)| call.end == position);
            let name = || old.process(operation.process);
            operation.process = match calls.peek().filter(|(call, _)| call.contains(&position)) {
                Some((_, number)) => {
                    let mut own = format!("{}~{number}", name());
                    while old.find_process(&own).is_some() {
                        own.push('\'');
                    }
                    self.symbols.intern_process(&Atom::text(own))
                }
                None => *renamed[operation.process.index()]
                    .get_or_insert_with(|| self.symbols.intern_process(&name())),
            };
        }

        let own = self.symbols.process(self.operations[first as usize].process);
        let mut warning = format!(
            "line {}: process {} went on after a write whose outcome is unknown, so that write moved to a \
             process of its own, {}",
            self.line_of(first as usize),
            clipped(&original.to_json()),
            clipped(&own.to_json()),
        );
        if moved.len() > 1 {
            warning += &format!("; so did those of {} more calls", moved.len() - 1);
        }
        self.warnings.push(warning);
    }

    fn calls_that_are_not_last(&self) -> Vec<std::ops::Range<Position>> {
        if self.calls.unknown.is_empty() {
            return Vec::new();
        }
        let mut ends = vec![0; self.symbols.process_count()];
        (1..).zip(&self.operations).for_each(|(end, operation)| ends[operation.process.index()] = end);
        let end_of_process = |position: Position| ends[self.operations[position as usize].process.index()];
        self.calls.unknown.iter().filter(|call| call.end < end_of_process(call.start)).cloned().collect()
    }
}
