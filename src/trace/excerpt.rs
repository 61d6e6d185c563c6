//! One key of a trace as a trace of its own, which remembers where its operations came from.

use super::{Groups, KeyId, Position, Trace, TraceBuilder, ValueId};

#[derive(Debug)]
pub(super) struct Origin {
    whole: Trace,
    positions: Vec<Position>,
}

impl Trace {
    /// The positions of each key.
    pub(crate) fn positions_by_key(&self) -> Groups<Position> {
        Groups::collect(self.key_count(), || {
            self.positioned().map(|(position, op)| (op.key().index(), position))
        })
    }

    /// The trace of `key` alone, given all its `positions`.
    pub(crate) fn only_key(&self, key: KeyId, positions: &[Position]) -> Self {
        let (mut builder, symbols) = (TraceBuilder::default(), self.symbols());
        let adopt =
            |builder: &mut TraceBuilder, value: ValueId| builder.symbols.intern_value(&symbols.value(value));
        builder.initial = adopt(&mut builder, self.initial_of(key));
        for (own, &position) in (0..).zip(positions) {
            let op = self.at(position);
            let (process, value) = (symbols.process(op.process), symbols.value(op.value));
            let op = builder.symbols.intern_operation(&process, op.kind(), &symbols.key(key), &value);
            builder.push(op, self.line_of(position));
            if let Some(expected) = self.expected_by(position) {
                let expected = adopt(&mut builder, expected);
                builder.calls.expected.push((own, expected));
            }
            match (self.unknown_call(position), builder.calls.unknown.last_mut()) {
                (Some(call), Some(last)) if call.contains(&positions[last.start as usize]) => {
                    last.end = own + 1
                }
                (Some(_), _) => builder.calls.unknown.push(own..own + 1),
                (None, _) => {}
            }
        }
        builder.calls.times = self.calls().times.only(positions);
        builder.finish(Some(Origin { whole: self.clone(), positions: positions.into() }))
    }

    /// The trace that this is a key of, or else this.
    pub(crate) fn whole(&self) -> &Self {
        self.0.origin.as_ref().map_or(self, |origin| &origin.whole)
    }

    /// An operation's position in [`Self::whole`].
    pub(crate) fn origin(&self, position: Position) -> Position {
        self.0.origin.as_ref().map_or(position, |origin| origin.positions[position as usize])
    }

    pub(crate) fn origins(&self, positions: &[Position]) -> Vec<usize> {
        positions.iter().map(|&position| self.origin(position) as usize).collect()
    }
}
