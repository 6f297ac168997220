//! `[slurm]`: a sweep as job arrays, whose tasks each run one shard on a shared folder.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde::Serialize;
use xxhash_rust::xxh3::xxh3_64;

use crate::support::error::{Error, Result};
use crate::support::files;
use crate::support::settings::Keys;

/// Within the run folder.
pub const SCRIPTS: &str = "slurm";
/// Keys that are text, and the option of `sbatch` that each sets.
const OPTIONS: [(&str, &str); 6] = [
    ("partition", "partition"),
    ("account", "account"),
    ("qos", "qos"),
    ("time", "time"),
    ("memory", "mem"),
    ("constraint", "constraint"),
];

pub struct Slurm {
    tasks: usize,
    gpus: usize,
    /// Each is `--name=value`, or `--name`.
    options: Vec<String>,
}

#[derive(Serialize)]
pub struct Submission {
    pub script: PathBuf,
    pub tasks: usize,
    /// One array for each stage; none in a dry run.
    pub jobs: Vec<u64>,
}

impl Slurm {
    pub fn from_keys(keys: &mut Keys) -> Result<Self> {
        let (tasks, gpus) = (
            keys.within("tasks", 4, 1..=100_000)?,
            keys.within("gpus", 0, 0..=64)?,
        );
        let at_once: Option<usize> = keys.optional("at_once")?;
        keys.require("at_once", at_once != Some(0), "1 or more")?;
        let mut options = vec![
            format!(
                "--array=0-{}{}",
                tasks - 1,
                at_once.map(|most| format!("%{most}")).unwrap_or_default()
            ),
            format!("--cpus-per-task={}", keys.within("cpus", 1, 1..=4096)?),
            format!(
                "--signal=B:USR1@{}",
                keys.within("warning", 120, 1..=65_535)?
            ),
        ];
        options.extend((gpus > 0).then(|| format!("--gres=gpu:{gpus}")));
        let is_line = |text: &str| !text.is_empty() && !text.contains(char::is_control);
        for (key, option) in OPTIONS {
            let value: Option<String> = keys.optional(key)?;
            keys.require(
                key,
                value.as_deref().is_none_or(is_line),
                "one line of text",
            )?;
            options.extend(value.map(|value| format!("--{option}={value}")));
        }
        let further: Vec<String> = keys.get("options", Vec::new())?;
        let sound = further
            .iter()
            .all(|option| is_line(option) && option.starts_with("--"));
        keys.require(
            "options",
            sound,
            "long options of sbatch, as in [\"--mail-type=END\"]",
        )?;
        Ok(Self {
            tasks,
            gpus,
            options: [options, further].concat(),
        })
    }

    /// Writes the script, with a copy of the settings in force so that later edits do not reach queued tasks.
    /// `flags` go to each task.
    pub fn write(
        &self,
        run_folder: &Path,
        experiment: &str,
        flags: &[String],
    ) -> Result<Submission> {
        let run_folder = run_folder.canonicalize().map_err(Error::io(run_folder))?;
        let program = std::env::current_exe().map_err(Error::io(Path::new("volgrid")))?;
        let stem = run_folder.join(SCRIPTS).join(format!(
            "sweep-{:08x}",
            xxh3_64(experiment.as_bytes()) as u32
        ));
        let (config, script) = (stem.with_extension("toml"), stem.with_extension("sh"));
        let text = |path: &Path| {
            let plain = path
                .to_str()
                .filter(|text| !text.contains(char::is_control));
            plain
                .map(str::to_owned)
                .ok_or_else(|| Error::stored(path, "a batch script cannot name this path"))
        };
        let mut words = vec![
            text(&program)?,
            "sweep".to_owned(),
            text(&config)?,
            "--out".to_owned(),
            text(&run_folder)?,
        ];
        words.extend(["--device", if self.gpus > 0 { "cuda" } else { "cpu" }].map(str::to_owned));
        words.extend_from_slice(flags);
        let own = [
            "--job-name=volgrid",
            "--nodes=1",
            "--requeue",
            "--open-mode=append",
            "--output=slurm/%A_%a.log",
        ];
        let options = own
            .map(str::to_owned)
            .into_iter()
            .chain([format!("--chdir={}", text(&run_folder)?)])
            .chain(self.options.clone());
        let filled = include_str!("task.sh")
            .replace("@TASKS@", &self.tasks.to_string())
            .split("@@")
            .zip([
                options
                    .map(|option| format!("#SBATCH {}\n", directive(&option)))
                    .collect(),
                words
                    .iter()
                    .map(|word| shell_word(word))
                    .collect::<Vec<_>>()
                    .join(" "),
                String::new(),
            ])
            .map(|(fixed, value)| format!("{fixed}{value}"))
            .collect::<String>();
        files::write(&config, experiment)?;
        files::write(&script, filled)?;
        Ok(Submission {
            script,
            tasks: self.tasks,
            jobs: Vec::new(),
        })
    }
}

impl Submission {
    /// Submits the script once for each stage, each array to start when all of the one before has succeeded.
    pub fn submit(&mut self, stages: usize) -> Result<()> {
        for _ in 0..stages {
            let after = self.jobs.last().map(|job| {
                [
                    format!("--dependency=afterok:{job}"),
                    "--kill-on-invalid-dep=yes".to_owned(),
                ]
            });
            let ran = Command::new("sbatch")
                .arg("--parsable")
                .args(after.iter().flatten())
                .arg(&self.script)
                .output();
            let failure = |cause: String| {
                let queued = self
                    .jobs
                    .last()
                    .map(|job| format!("; the arrays up to {job} are queued"))
                    .unwrap_or_default();
                Error::Failed(format!(
                    "{} could not be submitted: {cause}{queued}",
                    self.script.display()
                ))
            };
            let ran = ran.map_err(|cause| {
                failure(format!(
                    "sbatch did not start ({cause}); run this on a login node"
                ))
            })?;
            // The number, and on a federation `;cluster`.
            let job = String::from_utf8_lossy(&ran.stdout)
                .lines()
                .find_map(|line| line.split(';').next()?.trim().parse().ok());
            let job = job.filter(|_| ran.status.success());
            self.jobs.push(
                job.ok_or_else(|| failure(String::from_utf8_lossy(&ran.stderr).trim().to_owned()))?,
            );
        }
        Ok(())
    }
}

/// `sbatch` reads its directives itself, with backslashes and double quotes.
fn directive(option: &str) -> String {
    format!("\"{}\"", option.replace('\\', "\\\\").replace('"', "\\\""))
}

fn shell_word(word: &str) -> String {
    format!("'{}'", word.replace('\'', "'\\''"))
}
