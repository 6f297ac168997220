//! The command in a shell: its help, completions, colour and pipes.

use std::process::Command;

use crate::support::*;

/// Returns the commands that `volgrid --help` lists, except `help` itself.
fn command_names(workspace: &Workspace) -> Vec<String> {
    let help = workspace.succeed("--help").stdout;
    let (_, rest) = help.split_once("\nCommands:\n").unwrap();
    let (list, _) = rest.split_once("\n\n").unwrap();
    let mut names = Vec::new();
    for line in list.lines() {
        let continues_a_description = line.starts_with("   ");
        let name = line.split_whitespace().next().unwrap();
        if !continues_a_description && name != "help" {
            names.push(name.to_owned());
        }
    }
    names
}

#[test]
fn every_command_has_examples_whose_flags_exist() {
    let workspace = Workspace::new();
    let commands = command_names(&workspace);
    assert_eq!(commands.len(), 11);
    for command in commands {
        let help = workspace.succeed(format!("{command} --help")).stdout;
        let (reference, examples) = help.split_once("Examples:").unwrap();
        assert_contains(examples, &format!("volgrid {command}"));
        let reference = reference.replace('\n', " ");
        for word in examples.split_whitespace() {
            if word.starts_with("--") {
                assert!(
                    reference.contains(&format!("{word} ")),
                    "{command} lacks {word}"
                );
            }
        }
    }
}

#[test]
fn bash_completes_a_flags_values() {
    // This is what bash does when Tab is pressed after `volgrid fit --density sk`.
    const PRESS_TAB: &str = "
        COMP_WORDS=(volgrid fit --density sk)
        COMP_CWORD=3
        _volgrid volgrid sk --density
        echo $COMPREPLY
    ";
    let workspace = Workspace::new();
    workspace.write(
        "script",
        workspace.succeed("completions bash").stdout + PRESS_TAB,
    );
    let outcome = Outcome::of(Command::new("bash").arg(workspace.path("script")));
    assert_eq!(outcome.stdout, "skew-t\n");
}

/// Tells whether the output has terminal escapes when colour is forced and `NO_COLOR` is as given.
fn is_coloured(argument: &str, no_color: &str) -> bool {
    let workspace = Workspace::new();
    let mut command = workspace.command(argument);
    command.env("CLICOLOR_FORCE", "1").env("NO_COLOR", no_color);
    let outcome = Outcome::of(&mut command);
    outcome.stdout.contains('\x1b') || outcome.stderr.contains('\x1b')
}

#[test]
fn no_color_wins_even_where_colour_is_forced() {
    for argument in ["--help", "--no-such-flag"] {
        assert!(is_coloured(argument, ""), "{argument}");
        assert!(!is_coloured(argument, "1"), "{argument}");
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    let workspace = Workspace::with_prices();
    for arguments in [
        "--help",
        "completions zsh",
        "describe prices.csv",
        "fit prices.csv --json",
        "run prices.csv",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = workspace.command(arguments);
        command.stdout(writer.try_clone().unwrap()).stderr(writer);
        assert_eq!(command.status().unwrap().code(), Some(0), "{arguments}");
    }
}
