//! What the README, the docs and `configs/` tell people to type really works.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use crate::support::*;

/// Returns the text of each fenced block in this language on a Markdown page.
fn code_blocks(page: &Path, language: &str) -> Vec<String> {
    let text = fs::read_to_string(page).unwrap();
    let mut blocks = Vec::new();
    for rest in text.split(&format!("```{language}\n")).skip(1) {
        let (block, _) = rest.split_once("```").unwrap();
        blocks.push(block.to_owned());
    }
    blocks
}

/// Returns the arguments of each call of volgrid on a page, without comments and redirections.
fn volgrid_calls(page: &str) -> Vec<String> {
    let mut calls = Vec::new();
    for line in code_blocks(&repository(page), "sh").concat().lines() {
        for program in ["volgrid ", "cargo run --release -- "] {
            if let Some(arguments) = line.strip_prefix(program) {
                calls.push(arguments.split(['#', '>']).next().unwrap().to_owned());
            }
        }
    }
    calls
}

/// Returns the lines of a file with a trade every ten seconds, over two New York sessions.
fn trade_lines() -> Vec<String> {
    // The session opens at 09:30, and lasts six and a half hours.
    const OPEN_SECOND: usize = 34_200;
    const SESSION_SECONDS: usize = 23_400;
    let mut lines = vec!["time,price,size".to_owned()];
    for elapsed in (0..2 * SESSION_SECONDS).step_by(10) {
        let day = 2 + elapsed / SESSION_SECONDS;
        let clock = OPEN_SECOND + elapsed % SESSION_SECONDS;
        let time = format!(
            "{:02}:{:02}:{:02}",
            clock / 3600,
            clock / 60 % 60,
            clock % 60
        );
        let price = 100.0 + (elapsed as f64).sin() / 20.0;
        lines.push(format!("2024-01-0{day} {time},{price:.2},100"));
    }
    lines
}

/// Returns a workspace with the files that the pages speak of.
fn readers_workspace() -> Workspace {
    let workspace = Workspace::new();
    let prices = price_lines();
    workspace.write_lines("prices.csv", &prices[..650]);
    workspace.write_lines("newer.csv", &prices);
    workspace.write_lines("trades.csv", &trade_lines());
    workspace.copy_folder("configs", "configs");
    workspace
}

#[test]
fn the_commands_of_the_readme_and_of_the_page_for_arch_users_run() {
    for page in ["README.md", "docs/from-arch.md"] {
        let workspace = readers_workspace();
        let calls = volgrid_calls(page);
        assert!(calls.len() > 2, "{page}");
        for call in calls {
            let printed = workspace.succeed(&call).stdout;
            assert!(!printed.is_empty() || call.contains("--out"), "{call}");
        }
    }
}

#[test]
fn every_experiment_in_the_docs_is_valid() {
    let docs = repository("docs");
    let mut experiments = code_blocks(&repository("README.md"), "toml");
    for name in files_under(&docs).keys() {
        if has_extension(name, "md") {
            experiments.extend(code_blocks(&docs.join(name), "toml"));
        }
    }
    assert!(experiments.len() > 2);

    let workspace = readers_workspace();
    for experiment in experiments {
        workspace.write("page.toml", &experiment);
        let outcome = workspace.run("run page.toml --dry-run");
        assert_eq!(outcome.status, Some(0), "{experiment}\n{}", outcome.stderr);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn every_config_is_valid() {
    let configs = repository("configs");
    for (name, bytes) in files_under(&configs) {
        let mut arguments = with_path("run", configs.join(name), "--dry-run");
        if String::from_utf8(bytes).unwrap().contains("\npath = ") {
            arguments.extend(["--data-dir".to_owned(), shared("data")]);
        }
        Workspace::new().succeed(arguments);
    }
}

#[test]
fn the_smoke_test_scores_every_kind() {
    let workspace = Workspace::new();
    // The error for a model without a kind lists all the kinds that there are.
    workspace.write("none.toml", "[[model]]");
    let message = workspace.run("run none.toml").stderr;
    let (_, list) = message.trim().split_once("needs a kind: ").unwrap();
    let kinds: BTreeSet<&str> = list.split(", ").collect();

    let results = workspace.json(with_path("run", repository("configs/smoke.toml"), ""));
    let mut scored = BTreeSet::new();
    for score in items(&results["scores"]) {
        if score["qlike"].is_f64() {
            scored.insert(score["model"].as_str().unwrap());
        }
    }
    assert_eq!(scored, kinds);
}
