//! What the README and the docs tell people to type.

use std::collections::BTreeSet;

use crate::support::*;

/// The text of each block in this language.
fn blocks(page: &str, language: &str) -> Vec<String> {
    let (text, opening) = (
        std::fs::read_to_string(repository(page)).unwrap(),
        format!("```{language}\n"),
    );
    text.split(&opening)
        .skip(1)
        .map(|rest| rest.split("```").next().unwrap().to_owned())
        .collect()
}

/// With the files that the pages speak of.
fn desk() -> Workspace {
    let (desk, prices) = (Workspace::new(), price_lines());
    desk.write("prices.csv", prices[..650].join("\n"));
    desk.write("newer.csv", prices.join("\n"));
    let trade = |second: usize| {
        let (day, time) = (2 + second / 23_400, 34_200 + second % 23_400);
        let price = 100.0 + (second as f64).sin() / 20.0;
        format!(
            "2024-01-0{day} {:02}:{:02}:{:02},{price:.2},100\n",
            time / 3600,
            time / 60 % 60,
            time % 60
        )
    };
    desk.write(
        "trades.csv",
        "time,price,size\n".to_owned() + &(0..46_800).step_by(10).map(trade).collect::<String>(),
    );
    for (path, bytes) in files_under(&repository("configs")) {
        desk.write(&format!("configs/{}", path.display()), bytes);
    }
    desk
}

#[test]
fn the_commands_of_the_readme_and_of_the_page_for_arch_users_run() {
    for page in ["README.md", "docs/from-arch.md"] {
        let (desk, text) = (desk(), blocks(page, "sh").concat());
        let lines = text.lines().filter_map(|line| {
            line.strip_prefix("volgrid ")
                .or(line.strip_prefix("cargo run --release -- "))
        });
        let lines: Vec<&str> = lines
            .filter_map(|line| line.split(['#', '>']).next())
            .collect();
        assert!(lines.len() > 2);
        for line in lines {
            assert!(
                !desk
                    .succeed(&line.split_whitespace().collect::<Vec<_>>())
                    .stdout
                    .is_empty()
                    || line.contains("--out")
            );
        }
    }
}

#[test]
fn every_experiment_in_the_docs_is_valid() {
    let pages = files_under(&repository("docs"))
        .into_keys()
        .filter(|path| path.extension().is_some_and(|own| own == "md"));
    let pages = pages
        .map(|path| format!("docs/{}", path.display()))
        .chain(["README.md".to_owned()]);
    let (desk, texts): (_, Vec<String>) = (
        desk(),
        pages.flat_map(|page| blocks(&page, "toml")).collect(),
    );
    assert!(texts.len() > 2);
    for text in texts {
        desk.write("page.toml", &text);
        let ran = Outcome::of(&mut desk.command(&["run", "page.toml", "--dry-run"]));
        assert_eq!(ran.status, Some(0), "{text}\n{}", ran.stderr);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn every_config_is_valid() {
    for name in files_under(&repository("configs")).into_keys() {
        let (path, data) = (
            repository("configs").join(&name).display().to_string(),
            shared("data"),
        );
        let has_path = std::fs::read_to_string(&path)
            .unwrap()
            .contains("\npath = ");
        Workspace::new().succeed(
            &["run", &path, "--dry-run", "--data-dir", &data][..if has_path { 5 } else { 3 }],
        );
    }
}

#[test]
fn the_smoke_test_scores_every_kind() {
    let desk = Workspace::new();
    desk.write("none.toml", "[[model]]");
    let message = Outcome::of(&mut desk.command(&["run", "none.toml"])).stderr;
    let kinds: BTreeSet<&str> = message
        .trim()
        .split_once("needs a kind: ")
        .unwrap()
        .1
        .split(", ")
        .collect();
    let results = desk.json(&[
        "run",
        &repository("configs/smoke.toml").display().to_string(),
    ]);
    let scored = results["scores"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|score| score["qlike"].is_f64());
    assert_eq!(
        scored
            .filter_map(|score| score["model"].as_str())
            .collect::<BTreeSet<_>>(),
        kinds
    );
}
