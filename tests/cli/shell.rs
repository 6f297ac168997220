//! The command in a shell: help, completions, colour and pipes.

use std::process::{Command, Stdio};

use crate::support::*;

fn commands(desk: &Workspace) -> Vec<String> {
    let help = desk.succeed(&["--help"]).stdout;
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let names = listed
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next());
    names
        .filter(|name| *name != "help")
        .map(str::to_owned)
        .collect()
}

#[test]
fn every_command_has_examples_whose_flags_exist() {
    let desk = Workspace::new();
    assert_eq!(commands(&desk).len(), 11);
    for command in commands(&desk) {
        let help = desk.succeed(&[&command, "--help"]).stdout;
        let (flags, examples) = help.split_once("Examples:").unwrap();
        assert!(examples.contains(&format!("volgrid {command}")));
        for flag in examples
            .split_whitespace()
            .filter(|word| word.starts_with("--"))
        {
            assert!(
                flags.contains(&format!("{flag} ")) || flags.contains(&format!("{flag}\n")),
                "{command} {flag}"
            );
        }
    }
}

#[test]
fn bash_completes_a_flags_values() {
    let desk = Workspace::new();
    let ask = "COMP_WORDS=(volgrid fit --density sk); COMP_CWORD=3; _volgrid volgrid sk --density; echo $COMPREPLY";
    desk.write(
        "script",
        desk.succeed(&["completions", "bash"]).stdout + ask,
    );
    assert_eq!(
        Outcome::of(Command::new("bash").arg(desk.path("script"))).stdout,
        "skew-t\n"
    );
}

#[test]
fn no_color_wins_even_where_colour_is_forced() {
    let desk = Workspace::new();
    for arguments in [["--help"], ["--no-such-flag"]] {
        let is_coloured = |no_color: &str| {
            let ran = Outcome::of(
                desk.command(&arguments)
                    .env("CLICOLOR_FORCE", "1")
                    .env("NO_COLOR", no_color),
            );
            (ran.stdout + &ran.stderr).contains('\x1b')
        };
        assert!(is_coloured("") && !is_coloured("1"));
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    let desk = Workspace::new();
    desk.write("prices.csv", price_lines().join("\n"));
    for line in [
        "--help",
        "completions zsh",
        "describe prices.csv",
        "fit prices.csv --json",
        "run prices.csv",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = desk.command(&line.split(' ').collect::<Vec<_>>());
        let status = command
            .stdout(Stdio::from(writer.try_clone().unwrap()))
            .stderr(writer)
            .status()
            .unwrap();
        assert_eq!(status.code(), Some(0), "{line}");
    }
}
