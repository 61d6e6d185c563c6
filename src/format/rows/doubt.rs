//! The ways in which rows may have been misread, and what the user is told of each.

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Doubt {
    NotFound,
    BlankNotFound,
    Error,
    UnusedResult,
    Hit,
    ResultIsStatus,
    PhaseIsStatus,
    NoReturns,
    NoCall,
    OtherKey,
    OddReturn,
    Doubled,
}

impl Doubt {
    pub fn warning(self, line: u64) -> String {
        format!("line {line}: {}", self.text())
    }

    fn text(self) -> &'static str {
        match self {
            Self::NotFound => {
                "a read of null has the status false, which was taken to mean \"not found\"; if such reads \
                 failed, name the field with --field status=NAME"
            }
            Self::BlankNotFound => {
                "this read has the status false, so such reads were left out; if that means \"not found\", \
                 give its value with --null"
            }
            Self::Error => {
                "this row has an error, but was taken to have happened; give such rows the status fail if they \
                 did not, and unknown if they may have"
            }
            Self::OddReturn => {
                "this row repeats its process's open call but does not say that it is a return, so it was \
                 taken for another operation; if it is one, write return, fail or unknown"
            }
            Self::Doubled => {
                "each operation is in two rows, which were taken for two operations; if they are a call and \
                 its return, say which is which with call and return in a field named event"
            }
            Self::UnusedResult => {
                "this read has a result, which was not used; if that is what it returned, \
                 name the field with --field result=NAME"
            }
            Self::Hit => "this read is a hit but does not tell its value, so such reads were left out",
            Self::ResultIsStatus => {
                "this row's result may say that it failed; if that is its status, \
                 name the field with --field status=NAME"
            }
            Self::PhaseIsStatus => {
                "this row was taken to have happened, though it has what looks like a status; if it is one, name \
                 the field with --field status=NAME"
            }
            Self::NoReturns => {
                "this row says that it is a call, but none says that it is a return, or most that do match no \
                 call, so each row was taken for a whole operation"
            }
            Self::NoCall => "this return follows no call by its process, and was taken for a whole operation",
            Self::OtherKey => {
                "this return is for another key than its process's last call; calls that overlap need a \
                 process each"
            }
        }
    }
}
