//! Input and `convert`, run as a user runs them.

mod common;

use std::fs;
use std::process::{Output, Stdio};

use assert_cmd::Command;
use common::BINARY;
use serde_json::Value;

fn run<'a>(arguments: impl IntoIterator<Item = &'a str>, input: impl Into<Vec<u8>>) -> Output {
    Command::new(BINARY).args(arguments).env("NO_COLOR", "1").write_stdin(input).output().unwrap()
}

fn text(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).unwrap()
}

/// A row of an `expected.tsv`. The detail is the violating processes, or a part of the error's message.
#[derive(Clone, serde::Deserialize)]
struct Case {
    file: String,
    options: String,
    verdict: String,
    detail: String,
    /// `warning` if there must be one, or what must be listed as unchecked.
    #[serde(default)]
    says: String,
    #[serde(skip)]
    folder: &'static str,
}

impl Case {
    fn all() -> Vec<Self> {
        let mut cases = Vec::new();
        for folder in ["tests/cases", "tests/cases/logs"] {
            let table =
                csv::ReaderBuilder::new().delimiter(b'\t').from_path(format!("{folder}/expected.tsv"));
            let rows: Vec<_> =
                table.unwrap().deserialize().map(|case| Self { folder, ..case.unwrap() }).collect();
            let names = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name());
            let is_case =
                |name: &_| !["expected.tsv", ".gitattributes", "logs"].iter().any(|other| name == other);
            assert_eq!(rows.len(), names.filter(is_case).count());
            cases.extend(rows);
        }
        cases
    }

    fn path(&self) -> String {
        format!("{}/{}", self.folder, self.file)
    }

    fn assert_checks_as_expected(&self, file: &str, input: Vec<u8>) {
        let output = run(["check", "--json", file].into_iter().chain(self.options.split_whitespace()), input);
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        let exit = ["consistent", "violation", "error"].iter().position(|verdict| *verdict == self.verdict);
        assert_eq!(report["verdict"], *self.verdict, "{}: {report}", self.file);
        assert_eq!(output.status.code(), exit.map(|code| code as i32), "{}", self.file);
        if let Some(error) = report["error"].as_str() {
            assert!(error.contains(&self.detail), "{}: {error}", self.file);
        } else {
            let violating =
                report["processes"].as_array().unwrap().iter().filter(|p| p["verdict"] == "violation");
            let names: Vec<_> = violating.map(|process| process["process"].as_str().unwrap()).collect();
            assert_eq!(names.join(" "), self.detail, "{}", self.file);
            match &*self.says {
                "" => {}
                "warning" => assert!(report["warnings"][0].is_string(), "{}", self.file),
                what => {
                    assert!(report["unchecked"].as_array().unwrap().contains(&what.into()), "{}", self.file)
                }
            }
        }
    }
}

#[test]
fn every_case_gets_its_verdict_from_a_file_and_from_standard_input() {
    for case in Case::all() {
        case.assert_checks_as_expected(&case.path(), Vec::new());
        case.assert_checks_as_expected("-", fs::read(case.path()).unwrap());
    }
}

#[test]
fn converting_changes_no_verdict() {
    for case in Case::all().into_iter().filter(|case| case.verdict != "error") {
        for target in ["jsonl", "csv", "text"] {
            if (&*case.file, target) == ("lone-cr-in-a-cell.csv", "csv") {
                // Its control character is refused, as another test shows.
                continue;
            }
            let path = case.path();
            let converted = run(
                ["convert", &path, "--to", target].into_iter().chain(case.options.split_whitespace()),
                "",
            );
            let warnings = text(&converted.stderr);
            assert!(converted.status.success(), "{}: {warnings}", case.file);
            let flags: Vec<_> =
                warnings.lines().filter_map(|line| Some(line.split_once("check it with ")?.1)).collect();
            let output = Case { options: flags.join(" "), says: String::new(), ..case.clone() };
            output.assert_checks_as_expected("-", converted.stdout);
        }
    }
}

#[test]
fn convert_shows_how_a_history_was_understood() {
    let output = run(["convert", "tests/cases/process-goes-on-after-time-out.edn", "--to", "csv"], "");
    assert_eq!(
        text(&output.stdout),
        "process,op,key,value,status,start,end\n0,write,register,3,,1,2\n0~1,write,register,7,unknown,3,4\n\
         0,read,register,3,,5,6\n0,read,register,7,,7,8\n"
    );
    assert!(text(&output.stderr).starts_with("warning: line 3: process 0 went on"));
}

#[test]
fn convert_prints_nothing_if_it_refuses() {
    for (input, target, message) in [
        ("a: W(x,1)\na: W(x,\"\")", "csv", "line 2: CSV cannot hold the text \"\""),
        ("0 :fail :write 1", "jsonl", "nothing to convert"),
    ] {
        let output = run(["convert", "-", "--to", target], input);
        assert_eq!((output.status.code(), text(&output.stdout)), (Some(2), ""));
        assert!(text(&output.stderr).contains(message), "{}", text(&output.stderr));
    }
}

#[test]
fn field_names_a_column() {
    let table = "who,op,key,result\na,read,x,1\n";
    let arguments = ["convert", "-", "--to", "text", "--field", "process=who", "--field", "value=result"];
    assert_eq!(text(&run(arguments, table).stdout), "a: R(x,1)\n");
    let misspelt = run(["convert", "-", "--to", "text", "--field", "client=who"], table);
    assert_eq!(misspelt.status.code(), Some(2));
    assert!(text(&misspelt.stderr).contains("must be process, op, key or value"));
}

#[test]
fn an_error_shows_its_line() {
    let output = run(["check", "tests/cases/misspelt-op.jsonl"], "");
    let expected = r#"error: tests/cases/misspelt-op.jsonl: line 2: unknown op "raed"; expected read or write
  |
2 | {"process":"b","op":"raed","key":"x","value":2}
  |                     ^^^^^^
"#;
    assert_eq!((output.status.code(), text(&output.stderr)), (Some(2), expected));
}

#[test]
fn what_is_no_trace_ends_cleanly() {
    for (path, message) in
        [("tests", "is a directory"), ("no-such-file", "os error 2"), (BINARY, "binary file")]
    {
        let output = run(["check", path], "");
        let error = text(&output.stderr);
        assert_eq!(output.status.code(), Some(2));
        assert!(error.contains(path) && error.contains(message), "{error}");
    }
}

#[test]
fn a_closed_pipe_ends_convert_quietly() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, "wx1 ".repeat(100_000)).unwrap();
    for target in ["jsonl", "csv", "text"] {
        let mut command = std::process::Command::new(BINARY);
        command
            .args(["convert", "--to", target])
            .arg(file.path())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        drop(child.stdout.take());
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), text(&output.stderr)), (Some(0), ""));
    }
}
