//! What the engine talks to in place of a console.
//!
//! Each job has one [`Reporter`]. It passes every message to the caller's observer once, and keeps
//! those that bear on the results, so that they can stand beside the results and in the report.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use super::observer::{Notice, Observer, Progress, Severity, Silent};
use super::spelling::respell;
use super::sync::lock;

/// Collects one job's notes, warnings and progress. Clones share their record.
#[derive(Clone)]
pub struct Reporter(Arc<Shared>);

struct Shared {
    observer: Arc<dyn Observer>,
    /// The messages that the observer has been given.
    delivered: Mutex<BTreeSet<String>>,
    /// The notices that bear on the results. They are sorted, so threads cannot change their order.
    recorded: Mutex<BTreeSet<Notice>>,
    tasks_started: AtomicUsize,
}

impl Reporter {
    /// Starts an empty record for a job that `observer` watches.
    pub fn new(observer: Arc<dyn Observer>) -> Self {
        Self(Arc::new(Shared {
            observer,
            delivered: Mutex::default(),
            recorded: Mutex::default(),
            tasks_started: AtomicUsize::new(0),
        }))
    }

    /// Makes a reporter that tells no one. It still keeps its record.
    pub fn silent() -> Self {
        Self::new(Arc::new(Silent))
    }

    /// Reports a guess or a decision that bears on the results.
    pub fn note(&self, message: impl Display) {
        let notice = self.notice(Severity::Note, message);
        self.deliver(&notice);
        self.record(notice);
    }

    /// Reports something that was left out or looks wrong, and bears on the results.
    pub fn warn(&self, message: impl Display) {
        let notice = self.notice(Severity::Warning, message);
        self.deliver(&notice);
        self.record(notice);
    }

    /// Says how the work goes. That changes no result, so it is not recorded: a resumed run must
    /// write the same report as an uninterrupted one.
    pub fn status(&self, message: impl Display) {
        self.deliver(&self.notice(Severity::Note, message));
    }

    /// Warns of trouble that changes no result, such as a damaged checkpoint that is trained
    /// again. Like a status, it is not recorded.
    pub fn alert(&self, message: impl Display) {
        self.deliver(&self.notice(Severity::Warning, message));
    }

    /// Records a note for the report alone, because it is too minor to interrupt anyone with.
    pub fn footnote(&self, message: impl Display) {
        self.record(self.notice(Severity::Note, message));
    }

    /// Takes over notices that an earlier job has already delivered, such as those of reading.
    pub fn inherit(&self, notices: &[Notice]) {
        for notice in notices {
            lock(&self.0.delivered).insert(notice.message.clone());
            self.record(notice.clone());
        }
    }

    /// Returns the recorded notices: the notes and then the warnings, each in alphabetical order.
    pub fn notices(&self) -> Vec<Notice> {
        lock(&self.0.recorded).iter().cloned().collect()
    }

    /// Writes a message with the caller's spelling of the options that it names. The methods above
    /// do this themselves; it is for text that goes into results.
    pub fn spell(&self, message: impl Display) -> String {
        respell(&message.to_string(), |term| self.0.observer.spell(term))
    }

    /// Starts a task of `total` steps, which ends when the returned value is dropped.
    pub fn start_task(&self, label: &str, total: usize) -> Task {
        let task = Task {
            observer: self.0.observer.clone(),
            id: self.0.tasks_started.fetch_add(1, Ordering::Relaxed),
            label: label.to_owned(),
            done: AtomicUsize::new(0),
            total,
        };
        task.advance(0);
        task
    }

    fn notice(&self, severity: Severity, message: impl Display) -> Notice {
        Notice {
            severity,
            message: self.spell(message),
        }
    }

    fn deliver(&self, notice: &Notice) {
        let is_new = lock(&self.0.delivered).insert(notice.message.clone());
        if is_new {
            self.0.observer.notice(notice);
        }
    }

    fn record(&self, notice: Notice) {
        lock(&self.0.recorded).insert(notice);
    }
}

/// A stretch of work with a known number of steps. Any thread may advance it.
pub struct Task {
    observer: Arc<dyn Observer>,
    id: usize,
    label: String,
    done: AtomicUsize,
    total: usize,
}

impl Task {
    /// Counts `steps` more steps as done.
    pub fn advance(&self, steps: usize) {
        let done = self.done.fetch_add(steps, Ordering::Relaxed) + steps;
        self.observer.progress(&self.progress(done));
    }

    fn progress(&self, done: usize) -> Progress<'_> {
        Progress {
            task: self.id,
            label: &self.label,
            done,
            total: self.total,
            finished: false,
        }
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        let last = Progress {
            finished: true,
            ..self.progress(self.done.load(Ordering::Relaxed))
        };
        self.observer.progress(&last);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Default)]
    struct Transcript(Mutex<Vec<String>>);

    impl Observer for Transcript {
        fn notice(&self, notice: &Notice) {
            lock(&self.0).push(notice.to_string());
        }

        fn progress(&self, progress: &Progress) {
            let state = if progress.finished { "ends" } else { "is" };
            lock(&self.0).push(format!("{} {state} at {}", progress.label, progress.done));
        }
    }

    #[test]
    fn a_message_is_delivered_once_and_recorded_only_if_it_bears_on_the_results() {
        let transcript = Arc::new(Transcript::default());
        let reporter = Reporter::new(transcript.clone());
        reporter.warn("a gap");
        reporter.warn("a gap");
        reporter.status("resuming");
        reporter.footnote("a decimal point");

        assert_eq!(*lock(&transcript.0), ["warning: a gap", "note: resuming"]);
        let recorded: Vec<String> = reporter.notices().iter().map(Notice::to_string).collect();
        assert_eq!(recorded, ["note: a decimal point", "warning: a gap"]);
    }

    #[test]
    fn a_task_that_is_dropped_early_still_ends() {
        let transcript = Arc::new(Transcript::default());
        let task = Reporter::new(transcript.clone()).start_task("lstm", 10);
        task.advance(3);
        drop(task);
        assert_eq!(
            *lock(&transcript.0),
            ["lstm is at 0", "lstm is at 3", "lstm ends at 3"]
        );
    }
}
