//! Running the command as a user does.

// Each test file is a crate of its own, and none uses everything here.
#![allow(dead_code)]

use std::path::PathBuf;
use std::process::Output;

use assert_cmd::Command;
use serde_json::Value;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_pramcheck");

/// The command with these arguments, which are split as a shell would.
pub fn pramcheck(arguments: &str) -> Command {
    let mut command = Command::new(BINARY);
    command.args(shlex::split(arguments).expect("balanced quotes")).env_remove("CLICOLOR_FORCE");
    command
}

/// How a run ended.
pub struct Ran {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).expect("UTF-8 output");
        Self {
            code: output.status.code().expect("an exit code"),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Ran {
    /// The one JSON object on standard output.
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|error| panic!("{error}: {}{}", self.stdout, self.stderr))
    }
}

pub fn run(arguments: &str, input: impl Into<Vec<u8>>) -> Ran {
    pramcheck(arguments).write_stdin(input).output().expect("the command runs").into()
}

/// What `generate` prints for these arguments.
pub fn generate(arguments: &str) -> String {
    let ran = run(&format!("generate {arguments}"), "");
    assert_eq!(ran.code, 0, "{}", ran.stderr);
    ran.stdout
}

/// A temporary folder in which commands run.
pub struct Folder(TempDir);

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().expect("a temporary folder"));
        files.iter().for_each(|(name, content)| folder.write(name, content));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: &str) {
        std::fs::write(self.path(name), content).expect("a writable folder");
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).expect("a readable file")
    }

    /// The command's own temporary files go into the folder too.
    pub fn run(&self, arguments: &str) -> Ran {
        let mut command = pramcheck(arguments);
        command
            .current_dir(self.0.path())
            .env("TMPDIR", self.0.path())
            .output()
            .expect("the command runs")
            .into()
    }

    pub fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).expect("a readable folder");
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}
