//! Findings as people and scripts read them: the terminal, JSON, HTML and certificates.

mod certificate;
pub(crate) mod html;
pub(crate) mod json;
mod ladder;
mod models_json;
mod severity;
mod severity_json;
mod story;
mod summary;
pub(crate) mod terminal;
