//! Writing the batch script that each task of a sweep runs.
//!
//! The script is `task.sh` with two gaps filled in: the options of `sbatch`, and the command line
//! that runs one shard. Only the caller knows how its program is called, so it supplies the latter.

use std::path::{Path, PathBuf};

use super::settings::SlurmSettings;
use super::submission::Submission;
use crate::support::error::{Error, Result};
use crate::support::store::Store;
use crate::sweep::identity;

/// Batch scripts and the tasks' logs go into this folder of the run folder.
pub const SCRIPTS_FOLDER: &str = "slurm";

const TEMPLATE: &str = include_str!("task.sh");

/// This marks each gap in the template.
const GAP: &str = "@@";

#[derive(Debug, thiserror::Error)]
#[error("a batch script cannot name this path")]
struct UnnameablePath;

/// What a task's command line has to say.
pub struct TaskInputs<'a> {
    /// The absolute path of the experiment file to run.
    pub experiment_file: &'a str,
    /// The absolute path of the run folder.
    pub run_folder: &'a str,
    /// Whether the task is given GPUs.
    pub uses_gpus: bool,
}

/// The command line that runs one shard of a sweep.
pub struct TaskCommand {
    /// The program, which every node has to find at this path.
    pub program: PathBuf,
    /// The arguments that are the same for every task. The script quotes them.
    pub arguments: Vec<String>,
    /// The flag after which the script puts the task's number of CPUs.
    pub threads_flag: &'static str,
    /// The flag after which the script puts the task's shard, as `I/N`.
    pub shard_flag: &'static str,
}

impl SlurmSettings {
    /// Writes the batch script into the run folder, ready to be submitted.
    ///
    /// The tasks read a copy of `experiment_text`, which is written beside the script. So later
    /// edits of the user's file do not reach tasks that are still queued.
    pub(crate) fn write_script(
        &self,
        run_folder: &Path,
        experiment_text: &str,
        command: impl FnOnce(&TaskInputs) -> TaskCommand,
    ) -> Result<Submission> {
        let run_folder = run_folder.canonicalize().map_err(Error::io(run_folder))?;
        let stem = Path::new(SCRIPTS_FOLDER).join(identity::script_stem(experiment_text));
        let experiment_name = stem.with_extension("toml");
        let script_name = stem.with_extension("sh");

        let experiment_file = run_folder.join(&experiment_name);
        let inputs = TaskInputs {
            experiment_file: path_text(&experiment_file)?,
            run_folder: path_text(&run_folder)?,
            uses_gpus: self.gpus > 0,
        };
        let directives = self.directives(inputs.run_folder);
        let command_line = self.command_line(&command(&inputs))?;

        // Shards of an earlier submission may be at work in the folder.
        let store = Store::in_shared_folder(&run_folder);
        store.write(&experiment_name, experiment_text)?;
        store.write(&script_name, fill_template(&[directives, command_line]))?;
        Ok(Submission {
            script: run_folder.join(script_name),
            tasks: self.tasks,
            jobs: Vec::new(),
        })
    }

    /// Writes the `#SBATCH` lines.
    fn directives(&self, run_folder: &str) -> String {
        let mut options = vec![
            "--job-name=volgrid".to_owned(),
            "--nodes=1".to_owned(),
            "--requeue".to_owned(),
            "--open-mode=append".to_owned(),
            format!("--output={SCRIPTS_FOLDER}/%A_%a.log"),
            format!("--chdir={run_folder}"),
        ];
        options.extend(self.sbatch_options());

        let mut lines = String::new();
        for option in options {
            lines.push_str(&format!("#SBATCH {}\n", quote_for_sbatch(&option)));
        }
        lines
    }

    fn command_line(&self, command: &TaskCommand) -> Result<String> {
        let mut words = vec![quote_for_shell(path_text(&command.program)?)];
        for argument in &command.arguments {
            words.push(quote_for_shell(argument));
        }
        // The shell expands these variables when a task starts.
        words.push(command.threads_flag.to_owned());
        words.push(r#""${SLURM_CPUS_PER_TASK:-1}""#.to_owned());
        words.push(command.shard_flag.to_owned());
        words.push(format!(r#""$SLURM_ARRAY_TASK_ID/{}""#, self.tasks));
        Ok(words.join(" "))
    }
}

/// Puts `fillings` into the template's gaps, in order. A filling is never searched for gaps.
fn fill_template(fillings: &[String]) -> String {
    let mut script = String::new();
    for (index, fixed_part) in TEMPLATE.split(GAP).enumerate() {
        script.push_str(fixed_part);
        if let Some(filling) = fillings.get(index) {
            script.push_str(filling);
        }
    }
    script
}

/// Refuses a path that is not Unicode, or that has a line break or another control character.
fn path_text(path: &Path) -> Result<&str> {
    match path.to_str() {
        Some(text) if !text.contains(char::is_control) => Ok(text),
        _ => Err(Error::stored(path, UnnameablePath)),
    }
}

/// `sbatch` reads its directives itself, and understands double quotes and backslashes.
fn quote_for_sbatch(option: &str) -> String {
    let escaped = option.replace('\\', r"\\").replace('"', r#"\""#);
    format!("\"{escaped}\"")
}

/// Within single quotes the shell takes every character as it stands, but for a single quote.
fn quote_for_shell(word: &str) -> String {
    format!("'{}'", word.replace('\'', r"'\''"))
}
