//! The only way to a causal model's "consistent".

use rayon::prelude::*;

use super::order::{Ordered, Rank};
use super::rivals::Sighting;
use super::views::ViewReplay;
use crate::Limit;
use crate::finding::witness::Detour;
use crate::run::Allowance;
use crate::trace::{Groups, ProcessId};

/// Proof that a witness has passed every check of its model.
#[derive(Debug)]
pub(in crate::model::causal) struct Accepted(());

/// Why an observer has no accepted schedule.
pub(in crate::model::causal) enum Refusal<Missing> {
    /// None was offered, for this reason.
    Missing(Missing),
    /// Its schedule goes wrong at this operation.
    Illegal(ProcessId, Rank),
    Limit(Limit),
}

impl Ordered {
    /// For `causal`: no rival is causally between a source and its read.
    pub fn accept_causal(&self, allowance: &Allowance) -> Result<Result<Accepted, Sighting>, Limit> {
        Ok(self.stale_read(true, allowance)?.map_or(Ok(Accepted(())), Err))
    }

    /// For `causal-convergence`: of the writes of its key that a read has seen, its source is the last.
    pub fn accept_convergent(&self, allowance: &Allowance) -> Result<Result<Accepted, Sighting>, Limit> {
        Ok(self.stale_read(false, allowance)?.map_or(Ok(Accepted(())), Err))
    }

    /// For `causal-memory`: every observer has a legal schedule. `offer` is asked for one at a time, in ranks,
    /// with the tables of its thread, so that the detours need not be in memory together unless they are kept.
    pub fn accept_views<Tables, Missing: Send>(
        &self,
        tables: impl Fn() -> Tables + Sync + Send,
        offer: impl Fn(&mut Tables, ProcessId) -> Result<Detour, Missing> + Sync + Send,
        keeps: bool,
        allowance: &Allowance,
    ) -> Result<(Accepted, Vec<Detour>), Refusal<Missing>> {
        let reads = Groups::collect(self.process_count, || {
            let reads = (0..).zip(&self.steps).filter(|(_, step)| step.source.is_some());
            reads.map(|(read, step)| (step.process as usize, read))
        });
        let replay_all = |observers: &[ProcessId]| {
            let (mut tables, mut replay, mut kept) = (tables(), ViewReplay::new(self), Vec::new());
            for &observer in observers {
                allowance.check_time(Default::default()).map_err(Refusal::Limit)?;
                let detour = offer(&mut tables, observer).map_err(Refusal::Missing)?;
                let replayed = replay.check(reads.get(observer.index()), detour.from, &detour.order);
                replayed.map_err(|op| Refusal::Illegal(observer, op))?;
                kept.extend((keeps && !detour.order.is_empty()).then_some(detour));
            }
            Ok(kept)
        };
        let observers: Vec<_> = (0..self.process_count as u32).map(ProcessId).collect();
        let share =
            observers.len().div_ceil(rayon::current_num_threads()).max(SMALLEST_SHARE / self.steps.len() + 1);
        let results: Vec<_> = observers.par_chunks(share).map(replay_all).collect();
        let kept = results.into_iter().collect::<Result<Vec<_>, _>>()?;
        Ok((Accepted(()), kept.into_iter().flatten().collect()))
    }
}

/// Fewer operations than this are replayed sooner than another thread wakes.
const SMALLEST_SHARE: usize = 20_000;
