//! The README's commands print what it shows, and the manual's links lead somewhere.

mod common;

use std::fs;
use std::path::Path;

/// Runs a pipeline of `pramcheck` commands, and gives what the last one prints.
fn output_of(pipeline: &str) -> String {
    pipeline.split(" | ").fold(String::new(), |input, command| {
        let arguments =
            ["pramcheck ", "cargo run --release -- "].iter().find_map(|start| command.strip_prefix(start));
        let ran =
            common::run(arguments.unwrap_or_else(|| panic!("not a pramcheck command: {command}")), input);
        ran.stdout + &ran.stderr
    })
}

#[test]
fn the_readmes_commands_print_what_it_shows() {
    let readme = ["README.md", "docs/models.md", "docs/severity.md"]
        .map(|page| fs::read_to_string(page).unwrap())
        .concat()
        .replace("\r\n", "\n");
    let sessions = readme.split("```console").skip(1).map(|block| block.split_once("\n```").unwrap().0);
    let examples: Vec<_> = sessions.flat_map(|session| session.split("\n$ ").skip(1)).collect();
    assert!(examples.len() >= 3, "the README has lost its examples");
    for example in examples {
        let (command, shown) = example.split_once('\n').unwrap();
        assert_eq!(output_of(command).trim_end(), shown.trim_end(), "{command}");
    }
}

#[test]
fn every_link_in_the_manual_leads_to_a_file_and_a_heading() {
    let folders = [".", "docs", "encodings", "benchmarks", "examples/redis"];
    let files =
        folders.iter().flat_map(|folder| fs::read_dir(folder).unwrap()).map(|entry| entry.unwrap().path());
    for page in files.filter(|path| path.extension().is_some_and(|extension| extension == "md")) {
        let text = fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.parent().unwrap().join(file) };
            assert!(
                target.exists() && (anchor.is_empty() || has_heading(&target, anchor)),
                "{}: {link}",
                page.display()
            );
        }
    }
}

fn has_heading(page: &Path, anchor: &str) -> bool {
    let text = fs::read_to_string(page).unwrap();
    let mut headings =
        text.lines().filter(|line| line.starts_with('#')).map(|line| line.trim_start_matches(['#', ' ']));
    headings.any(|heading| {
        heading.to_lowercase().replace(' ', "-").replace(|c: char| c != '-' && !c.is_alphanumeric(), "")
            == anchor
    })
}
