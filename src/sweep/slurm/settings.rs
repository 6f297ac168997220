//! The `[slurm]` table, and the options of `sbatch` that it stands for.

use toml_edit::Table;

use crate::support::error::Result;
use crate::support::settings::{Keys, SettingsTable, require, require_within};

/// What each task of a sweep asks the cluster for. Text is passed to `sbatch` as it stands.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SlurmSettings {
    /// The number of tasks in an array, which is the number of shards.
    pub tasks: usize,
    /// The GPUs of each task. With none, the tasks run on the CPU.
    pub gpus: usize,
    /// At most this many tasks run at the same time.
    pub at_once: Option<usize>,
    /// The CPUs of each task.
    pub cpus: usize,
    /// A task saves its work and requeues itself this many seconds before its time limit.
    pub warning: usize,
    /// The partition to run in.
    pub partition: Option<String>,
    /// The account to charge.
    pub account: Option<String>,
    /// The quality of service.
    pub qos: Option<String>,
    /// The time limit of each task, such as `04:00:00`.
    pub time: Option<String>,
    /// The memory of each task, such as `8G`.
    pub memory: Option<String>,
    /// The features that a node has to have.
    pub constraint: Option<String>,
    /// Further long options of `sbatch`, each as `--name=value` or `--name`.
    pub options: Vec<String>,
}

impl Default for SlurmSettings {
    fn default() -> Self {
        Self {
            tasks: 4,
            gpus: 0,
            at_once: None,
            cpus: 1,
            warning: 120,
            partition: None,
            account: None,
            qos: None,
            time: None,
            memory: None,
            constraint: None,
            options: Vec::new(),
        }
    }
}

/// A setting that was given as text.
struct TextSetting<'a> {
    key: &'static str,
    value: &'a String,
}

impl SlurmSettings {
    /// Reads the table. [`Self::check`] looks at the values.
    pub(crate) fn from_keys(keys: &mut Keys) -> Result<Self> {
        let defaults = Self::default();
        Ok(Self {
            tasks: keys.get("tasks", defaults.tasks)?,
            gpus: keys.get("gpus", defaults.gpus)?,
            at_once: keys.optional("at_once")?,
            cpus: keys.get("cpus", defaults.cpus)?,
            warning: keys.get("warning", defaults.warning)?,
            partition: keys.optional("partition")?,
            account: keys.optional("account")?,
            qos: keys.optional("qos")?,
            time: keys.optional("time")?,
            memory: keys.optional("memory")?,
            constraint: keys.optional("constraint")?,
            options: keys.get("options", defaults.options)?,
        })
    }

    /// Checks the ranges, and that no text could add a further line to the batch script.
    pub(crate) fn check(&self) -> Result<()> {
        require_within("tasks", &self.tasks, 1..=100_000)?;
        require_within("gpus", &self.gpus, 0..=64)?;
        require("at_once", self.at_once != Some(0), "1 or more")?;
        require_within("cpus", &self.cpus, 1..=4096)?;
        require_within("warning", &self.warning, 1..=65_535)?;
        for TextSetting { key, value } in self.text_settings() {
            require(key, is_one_line(value), "one line of text")?;
        }
        for option in &self.options {
            require(
                "options",
                is_one_line(option) && option.starts_with("--"),
                r#"long options of sbatch, as in ["--mail-type=END"]"#,
            )?;
        }
        Ok(())
    }

    /// Writes the table that reads back as these settings.
    pub(crate) fn to_table(&self) -> Table {
        let mut table = SettingsTable::new();
        table.set("tasks", &self.tasks);
        table.set("gpus", &self.gpus);
        if let Some(at_once) = &self.at_once {
            table.set("at_once", at_once);
        }
        table.set("cpus", &self.cpus);
        table.set("warning", &self.warning);
        for TextSetting { key, value } in self.text_settings() {
            table.set(key, value);
        }
        table.set("options", &self.options);
        table.values().clone()
    }

    /// Returns the options of `sbatch`. The user's further ones come last, and so prevail.
    pub(super) fn sbatch_options(&self) -> Vec<String> {
        let mut array = format!("--array=0-{}", self.tasks - 1);
        if let Some(at_once) = self.at_once {
            array.push_str(&format!("%{at_once}"));
        }
        let mut options = vec![
            array,
            format!("--cpus-per-task={}", self.cpus),
            format!("--signal=B:USR1@{}", self.warning),
        ];
        if self.gpus > 0 {
            options.push(format!("--gres=gpu:{}", self.gpus));
        }
        for TextSetting { key, value } in self.text_settings() {
            // Every other key has the name of its option.
            let option = if key == "memory" { "mem" } else { key };
            options.push(format!("--{option}={value}"));
        }
        options.extend_from_slice(&self.options);
        options
    }

    fn text_settings(&self) -> Vec<TextSetting<'_>> {
        let all = [
            ("partition", &self.partition),
            ("account", &self.account),
            ("qos", &self.qos),
            ("time", &self.time),
            ("memory", &self.memory),
            ("constraint", &self.constraint),
        ];
        let mut given = Vec::new();
        for (key, value) in all {
            if let Some(value) = value {
                given.push(TextSetting { key, value });
            }
        }
        given
    }
}

fn is_one_line(text: &str) -> bool {
    !text.is_empty() && !text.contains(char::is_control)
}
