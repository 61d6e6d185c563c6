//! What an SMT solver prints for `check-sat` and `get-value`.
//!
//! A solver may skip a command that it rejects and answer for the rest, so an error is harmless only after
//! `unsat` or `unknown`. Lists that hold no values, such as statistics, are passed over.

use std::io::{BufRead, Bytes};
use std::iter::Peekable;

use crate::solver::smtlib::Name;

/// Only this much of a word or a string is kept: far more than a value, and enough of a message.
const TOKEN_BYTES: usize = 200;

#[derive(Debug, PartialEq)]
pub(super) enum Reply {
    Sat(Values),
    Unsat { then_error: bool },
    Unknown,
}

/// The value given to each variable, if any.
#[derive(Debug, PartialEq)]
pub(super) struct Values {
    pub booleans: Vec<Option<bool>>,
    pub integers: Vec<Option<i64>>,
}

impl Values {
    pub fn unset(booleans: usize, integers: usize) -> Self {
        Self { booleans: vec![None; booleans], integers: vec![None; integers] }
    }

    fn are_unset(&self) -> bool {
        self.booleans.iter().all(Option::is_none) && self.integers.iter().all(Option::is_none)
    }

    fn assign(&mut self, name: Name, text: &str) -> Result<(), String> {
        fn set<T: Copy + PartialEq>(
            slot: Option<&mut Option<T>>,
            value: Option<T>,
        ) -> Result<(), &'static str> {
            let (slot, value) =
                (slot.ok_or("is not in the formula")?, value.ok_or("cannot have that value")?);
            if *slot.get_or_insert(value) == value { Ok(()) } else { Err("has another value already") }
        }
        match name {
            Name::Boolean(index) => set(self.booleans.get_mut(index), text.parse().ok()),
            Name::Integer(index) => set(self.integers.get_mut(index), text.parse().ok()),
        }
        .map_err(|fault| format!("it says {name} = {text:.40?}, but {name} {fault}"))
    }
}

/// Reads a solver's output, and fills in `values` from it.
pub(super) fn read(output: impl BufRead, mut values: Values) -> Result<Reply, String> {
    let mut tokens = Tokens(output.bytes().peekable());
    let (mut status, mut then_error) = (None::<String>, false);
    let (mut depth, mut starts_list) = (0u64, false);
    while let Some(token) = tokens.next()? {
        match (token.as_str(), depth) {
            ("(", _) => depth += 1,
            (")", 1..) => depth -= 1,
            ("success", 0) => {}
            // `timeout` is z3's way to give up.
            ("sat" | "unsat" | "unknown" | "timeout", 0) => {
                let first = status.get_or_insert_with(|| token.clone());
                if *first != token {
                    return Err("a second, different answer".into());
                }
            }
            (_, 0) => return Err(format!("{token:.40?} is no SMT-LIB answer, such as `sat` or `unsat`")),
            ("error", 1) if starts_list => match status.as_deref() {
                None | Some("sat") => {
                    return Err(format!(
                        "it reports the error {:?}",
                        tokens.expect()?.trim_matches('"').trim()
                    ));
                }
                Some(_) => then_error = true,
            },
            (_, 2) if starts_list => {
                if let Some(name) = Name::parse(&token) {
                    values.assign(name, &tokens.value()?)?;
                }
            }
            _ => {}
        }
        starts_list = token == "(";
    }
    match status.as_deref() {
        _ if depth > 0 => Err(CUT_SHORT.into()),
        None => Err("no `sat` or `unsat` for an SMT-LIB script".into()),
        Some("sat") => Ok(Reply::Sat(values)),
        Some("unsat") if values.are_unset() => Ok(Reply::Unsat { then_error }),
        Some("unsat") => Err("it says unsat and yet gives a model".into()),
        Some(_) => Ok(Reply::Unknown),
    }
}

const CUT_SHORT: &str = "its output is cut short";

/// Parentheses, words, and strings with their quotes.
struct Tokens<R: BufRead>(Peekable<Bytes<R>>);

impl<R: BufRead> Tokens<R> {
    fn byte_if(&mut self, is_wanted: impl Fn(u8) -> bool) -> Result<Option<u8>, String> {
        let byte = self.0.next_if(|byte| byte.as_ref().map_or(true, |&byte| is_wanted(byte)));
        byte.transpose().map_err(|error| error.to_string())
    }

    fn take_while(&mut self, is_wanted: impl Fn(u8) -> bool) -> Result<String, String> {
        let mut bytes = Vec::new();
        while let Some(byte) = self.byte_if(&is_wanted)? {
            if bytes.len() < TOKEN_BYTES {
                bytes.push(byte);
            }
        }
        Ok(String::from_utf8_lossy(&bytes).into())
    }

    fn next(&mut self) -> Result<Option<String>, String> {
        let ends_word = |byte: u8| byte.is_ascii_whitespace() || b"();\"".contains(&byte);
        loop {
            match self.byte_if(ends_word)? {
                Some(b';') => drop(self.take_while(|byte| byte != b'\n')?),
                Some(b'"') => {
                    let text = self.take_while(|byte| byte != b'"')?;
                    self.byte_if(|_| true)?.ok_or(CUT_SHORT)?;
                    return Ok(Some(format!("\"{text}\"")));
                }
                Some(bracket @ (b'(' | b')')) => return Ok(Some(char::from(bracket).into())),
                Some(_) => {}
                None => {
                    return Ok(
                        Some(self.take_while(|byte| !ends_word(byte))?).filter(|word| !word.is_empty())
                    );
                }
            }
        }
    }

    fn expect(&mut self) -> Result<String, String> {
        self.next()?.ok_or_else(|| CUT_SHORT.into())
    }

    /// A constant, with `(- 3)` as `-3`.
    fn value(&mut self) -> Result<String, String> {
        let first = self.expect()?;
        if first != "(" {
            return Ok(first);
        }
        match [self.expect()?, self.expect()?, self.expect()?].each_ref().map(String::as_str) {
            ["-", digits, ")"] => Ok(format!("-{digits}")),
            tokens => Ok(format!("({}", tokens.join(" "))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reply(output: &str) -> Result<Reply, String> {
        read(output.as_bytes(), Values::unset(1, 2))
    }

    #[test]
    fn values_are_read_in_any_layout_and_among_other_lists() {
        for output in [
            "sat\n((i1 (- 3)) (i2 0) (b1 true))\n",
            "success\r\nsat ; at last (\r\n((b1 true)\r\n (i2 0)\r\n (i1 (-\n3)))\r\n(:time 0.1 :note \")\")",
            "sat\n(\n(define-fun i1 () Int (- 3))\n)\n((i1 -3) (i2 0) (b1 true))",
        ] {
            let values = Values { booleans: vec![Some(true)], integers: vec![Some(-3), Some(0)] };
            assert_eq!(reply(output), Ok(Reply::Sat(values)), "{output}");
        }
    }

    #[test]
    fn an_error_is_harmless_only_where_there_is_no_model_to_give() {
        let error = "(error \"no \"\"model\"\" (yet\")";
        assert_eq!(reply(&format!("unsat\n{error}")), Ok(Reply::Unsat { then_error: true }));
        assert_eq!(reply(&format!("unknown\n{error}")), Ok(Reply::Unknown));
        for output in [format!("{error}\nunsat"), format!("sat\n{error}")] {
            assert!(reply(&output).unwrap_err().contains("reports the error"), "{output}");
        }
    }

    #[test]
    fn each_fault_is_named() {
        let cases = [
            ("", "no `sat` or `unsat`"),
            ("s SATISFIABLE", "\"s\" is no SMT-LIB answer"),
            ("sat)", "no SMT-LIB answer"),
            ("sat unsat", "second"),
            ("unsat ((i1 0))", "yet gives a model"),
            ("sat ((i1 0)", "cut short"),
            ("unsat (error \"no", "cut short"),
            ("sat ((i3 0))", "i3 is not in the formula"),
            ("sat ((i1 0) (i1 1))", "another value"),
            ("sat ((b1 1))", "cannot have"),
            ("sat ((i1 (/ 1 2)))", "cannot have"),
            ("sat ((i1 99999999999999999999))", "cannot have"),
        ];
        for (output, complaint) in cases {
            let fault = reply(output).unwrap_err();
            assert!(fault.contains(complaint), "{output}: {fault}");
        }
    }
}
