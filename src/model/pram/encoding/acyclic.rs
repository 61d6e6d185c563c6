//! States that a directed graph, whose edges are variables, has no cycle.
//!
//! Nodes are eliminated in order, and each path through one becomes an edge that bypasses it. A cycle
//! shrinks until it has two nodes, and those are forbidden. A sparse graph gives few clauses.

use std::collections::BTreeMap;

use crate::run::Halt;
use crate::solver::{Formula, Lit, Sink};

pub(super) struct Graph {
    slot: usize,
    /// By the lower node, then the higher node, then whether the edge leads up.
    edges: BTreeMap<(u32, u32, bool), Lit>,
}

impl Graph {
    pub fn of_slot(slot: usize) -> Self {
        Self { slot, edges: BTreeMap::new() }
    }

    /// The variable of the edge between two different nodes.
    pub fn edge(
        &mut self,
        from: u32,
        to: u32,
        formula: &mut Formula<impl Sink + ?Sized>,
    ) -> Result<Lit, Halt> {
        let name = (from.min(to), from.max(to), from < to);
        if let Some(&known) = self.edges.get(&name) {
            return Ok(known);
        }
        let edge = formula.variable(format_args!("settles[k{from},k{to},{}]", self.slot))?;
        self.edges.insert(name, edge);
        Ok(edge)
    }

    pub fn forbid_cycles(mut self, formula: &mut Formula<impl Sink + ?Sized>) -> Result<(), Halt> {
        while let Some((&(node, ..), _)) = self.edges.first_key_value() {
            let (mut incoming, mut outgoing) = (Vec::new(), Vec::new());
            while let Some(entry) = self.edges.first_entry().filter(|entry| entry.key().0 == node) {
                let ((_, other, leads_up), edge) = entry.remove_entry();
                if leads_up { &mut outgoing } else { &mut incoming }.push((other, edge));
            }
            for &(from, arrives) in &incoming {
                for &(to, leaves) in &outgoing {
                    let bypass = if from == to { Lit::FALSE } else { self.edge(from, to, formula)? };
                    formula.clause(&[!arrives, !leaves, bypass])?;
                }
            }
        }
        Ok(())
    }
}
