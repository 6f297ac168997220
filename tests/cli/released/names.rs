//! The flags, keys, files and columns of version 0.1.0 all still exist.
//!
//! The files in `lists/` were taken from the released binary. Each has headings, with a name on
//! each indented line below them. A test looks for every listed name and ignores all others, so
//! additions pass. Add the names of a new release to the lists, and never remove one.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::support::*;

/// A heading of a list, and the names under it.
struct Section {
    heading: &'static str,
    names: Vec<&'static str>,
}

fn sections(list: &'static str) -> Vec<Section> {
    let mut sections: Vec<Section> = Vec::new();
    for line in list.lines() {
        if let Some(name) = line.strip_prefix("    ") {
            sections.last_mut().unwrap().names.push(name);
        } else if !line.is_empty() {
            sections.push(Section {
                heading: line,
                names: Vec::new(),
            });
        }
    }
    assert!(!sections.is_empty());
    sections
}

/// Asserts that every name of a section is among those that were found.
#[track_caller]
fn assert_all_found(section: &Section, found: &BTreeSet<String>) {
    let mut missing = section.names.clone();
    missing.retain(|name| !found.contains(*name));
    assert!(
        missing.is_empty(),
        "`{}` lacks {missing:?}",
        section.heading
    );
}

/// Returns the flags that a help text defines, as opposed to those that it only mentions.
fn defined_flags(help: &str) -> BTreeSet<String> {
    // Flags start within this many columns, and their descriptions further to the right.
    const MAX_INDENT: usize = 6;
    let mut flags = BTreeSet::new();
    for line in help.lines() {
        if line.len() - line.trim_start().len() > MAX_INDENT {
            continue;
        }
        for word in line.split_whitespace() {
            if !word.starts_with('-') {
                break;
            }
            flags.insert(word.trim_end_matches([',', '.']).to_owned());
        }
    }
    flags
}

#[test]
fn every_command_keeps_its_flags() {
    let workspace = Workspace::new();
    for section in sections(include_str!("lists/flags.txt")) {
        let command = section.heading.strip_prefix("volgrid").unwrap();
        let help = workspace.succeed(format!("{command} --help")).stdout;
        assert_all_found(&section, &defined_flags(&help));
    }
}

/// Tells whether an experiment may have this key after the lines of `context`, which are separated
/// by semicolons. Its value suits no key, so a known one is refused too, but for another reason.
fn is_known_key(workspace: &Workspace, context: &str, key: &str) -> bool {
    let lines = context.replace("; ", "\n");
    workspace.write("keys.toml", format!("{lines}\n{key} = [[[true]]]"));
    let outcome = workspace.run("run keys.toml --dry-run --device cpu");
    !outcome.stderr.contains(&format!("unknown key {key:?}"))
}

#[test]
fn every_table_and_kind_keeps_its_keys() {
    let workspace = Workspace::new();
    for section in sections(include_str!("lists/keys.txt")) {
        let context = section.heading;
        // Any other error would hide that of a lost key, so the context itself must be valid.
        assert!(
            !is_known_key(&workspace, context, "no_such_key"),
            "`{context}` is refused"
        );
        for key in section.names {
            assert!(
                is_known_key(&workspace, context, key),
                "`{context}` lacks {key}"
            );
        }
    }
}

/// Returns a workspace with the inputs that the lists of outputs name.
fn workspace_with_inputs() -> Workspace {
    let workspace = Workspace::with_prices();
    workspace.write("full.toml", include_str!("lists/full.toml"));

    // These are five-minute prices around the clock, for ten days from 2024-01-01.
    let mut bars = vec!["time,close".to_owned()];
    for bar in 0..10 * 288_i64 {
        let time = 1_704_067_200 + 300 * bar;
        bars.push(format!("{time},{}", 1000 + bar * bar % 11));
    }
    workspace.write_lines("bars.csv", &bars);
    workspace
}

/// Adds the path of each key within a JSON value, as in `.scores[].qlike`, to `paths`.
fn collect_key_paths(value: &Value, prefix: &str, paths: &mut BTreeSet<String>) {
    match value {
        Value::Object(entries) => {
            for (key, entry) in entries {
                let path = format!("{prefix}.{key}");
                collect_key_paths(entry, &path, paths);
                paths.insert(path);
            }
        }
        Value::Array(items) => {
            for item in items {
                collect_key_paths(item, &format!("{prefix}[]"), paths);
            }
        }
        _ => (),
    }
}

/// Returns what a heading stands for: the output of a `volgrid` command, or else a file's text.
fn output_of(workspace: &Workspace, heading: &str) -> String {
    match heading.strip_prefix("volgrid ") {
        Some(arguments) => workspace.succeed(arguments).stdout,
        None => workspace.read(heading),
    }
}

#[test]
fn every_command_keeps_the_keys_of_its_json() {
    let workspace = workspace_with_inputs();
    for section in sections(include_str!("lists/json.txt")) {
        let output: Value = serde_json::from_str(&output_of(&workspace, section.heading)).unwrap();
        let mut paths = BTreeSet::new();
        collect_key_paths(&output, "", &mut paths);
        assert_all_found(&section, &paths);
    }
}

#[test]
fn every_command_writes_its_files_with_their_columns_in_order() {
    let workspace = workspace_with_inputs();
    for section in sections(include_str!("lists/files.txt")) {
        output_of(&workspace, section.heading);
        for name in section.names {
            assert!(
                workspace.path(name).is_file(),
                "`{}` wrote no {name}",
                section.heading
            );
        }
    }
    for section in sections(include_str!("lists/columns.txt")) {
        let table = output_of(&workspace, section.heading);
        let mut columns = split_cells(table.lines().next().unwrap());
        columns.truncate(section.names.len());
        assert_eq!(columns, section.names, "{}", section.heading);
    }
}
