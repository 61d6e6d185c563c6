//! The ways in which rows may have been misread, and what the user is told of each.

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Doubt {
    NotFound,
    UnusedResult,
    Hit,
    ResultIsStatus,
    PhaseIsStatus,
    NoReturns,
    NoCall,
    OtherKey,
}

impl Doubt {
    pub fn warning(self) -> &'static str {
        match self {
            Self::NotFound => {
                "a read of null has the status false, which was taken to mean \"not found\"; if such reads \
                 failed, name the field with --field status=NAME"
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
                "this row says that it is a call, but none says that it is a return, so each row was taken for \
                 a whole operation"
            }
            Self::NoCall => "this return follows no call by its process, and was taken for a whole operation",
            Self::OtherKey => {
                "this return is for another key than its process's last call; calls that overlap need a \
                 process each"
            }
        }
    }
}
