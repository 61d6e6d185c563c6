//! Decides whether a history's values hold keys, which they do only if all of them have that shape.

use super::{Shape, Step};
use crate::trace::{Atom, Kind, Symbols, ValueId};

/// The first line on which each shape of value was seen.
#[derive(Default)]
pub struct Census {
    bare: Option<u32>,
    paired: Option<u32>,
    named: Option<u32>,
    /// Values beside a `:key` field that begin with that key, and those that do not.
    repeating_key: Option<u32>,
    beside_key: Option<u32>,
}

impl Census {
    #[inline]
    pub fn count(&mut self, steps: &[Step], line: u32) {
        let first_seen = match steps.first().map(|step| step.shape) {
            None => return,
            Some(Shape::Bare) => &mut self.bare,
            Some(Shape::Pair | Shape::PairedCas | Shape::Inherited) => &mut self.paired,
            Some(Shape::Field | Shape::Named) => &mut self.named,
        };
        first_seen.get_or_insert(line);
        if steps[0].repeats_key {
            self.repeating_key.get_or_insert(line);
        } else if steps.iter().any(|step| step.shape == Shape::Field && step.value != ValueId::NULL) {
            self.beside_key.get_or_insert(line);
        }
    }

    /// Whether every value so far came with a key, and there was one.
    pub fn has_only_keys(&self) -> bool {
        self.bare.is_none() && self.paired.or(self.named).is_some()
    }

    /// Whether any value that was taken for a key and a value may have to be put back together.
    pub fn has_whole_values(&self) -> bool {
        self.bare.is_some() || self.repeating_key.and(self.beside_key).is_some()
    }

    /// The step as the whole history shows it to be meant. `previous` is the one before it, as recorded.
    pub fn settle(&self, step: Step, previous: Step, symbols: &mut Symbols) -> Step {
        if self.bare.is_none() && (self.beside_key.is_none() || !step.repeats_key) {
            return step;
        }
        let mut pair =
            |first, second| symbols.intern_value(&Atom::pair(&symbols.value(first), &symbols.value(second)));
        let value = match (step.shape, step.kind) {
            (Shape::Field | Shape::Named, _) => return step,
            (Shape::Bare | Shape::Inherited, _) => step.value,
            (Shape::PairedCas, Kind::Read) => step.key,
            (Shape::PairedCas, Kind::Write) => pair(previous.value, step.value),
            (Shape::Pair, _) => pair(step.key, step.value),
        };
        Step { key: if step.repeats_key { step.key } else { ValueId::NULL }, value, ..step }
    }

    pub fn warning(&self) -> Option<String> {
        let Some(bare) = self.bare else {
            let (repeating, beside) = self.repeating_key.zip(self.beside_key)?;
            return Some(format!(
                "shapes are mixed: the value on line {repeating} begins with its :key, but that on line {beside} \
                 does not, so values were taken whole"
            ));
        };
        let one_key =
            format!("but line {bare} has no key, so every value was taken whole, as that of one key");
        let paired =
            self.paired.map(|line| format!("shapes are mixed: line {line} has [key value], {one_key}"));
        paired.or(self.named.map(|line| {
            format!(
                "shapes are mixed: line {line} names its key, but line {bare} does not, and got a key of its own"
            )
        }))
    }
}
