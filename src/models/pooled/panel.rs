//! A panel of series as one data set, divided by date into training and validation.

use xxhash_rust::xxh3::xxh3_64;

use super::history::History;
use super::inputs::{InputTable, PooledInput};
use super::sequences::Sequences;
use crate::data::{Day, Past, Proxy};
use crate::models::interface::parallel;
use crate::nn::{Dataset, Shape};
use crate::stats;
use crate::support::random::RandomKey;

/// A series' first days give inputs, but are too few to forecast from.
const UNSCORED_DAYS: usize = 20;
/// This many series are prepared at a time, so that the panel is never held twice.
const SERIES_PER_CHUNK: usize = 64;
/// A thinned copy without opens keeps its highs and lows with this probability.
const KEEP_RANGE_PROBABILITY: f64 = 0.2;

/// The dates that divide a panel. They are the same for every series.
#[derive(Clone, Copy)]
pub struct SplitDates {
    /// The first origin of training, where the window is a rolling one.
    pub training_from: Option<Day>,
    /// No training target ends later than this.
    pub training_through: Day,
    /// The first origin of validation, if there is any.
    pub validation_from: Option<Day>,
}

/// All the sequences of a panel.
pub struct PanelData {
    pub dataset: Dataset,
    /// The last row of each sequence to train on.
    pub training_rows: Vec<u32>,
    /// The last row of each sequence to validate on.
    pub validation_rows: Vec<u32>,
}

/// How the series of a panel become sequences.
pub struct PanelLayout<'a> {
    pub shape: &'a Shape,
    pub inputs: &'a [PooledInput],
    pub dates: SplitDates,
    /// Whether each series also trains as the poorer files of other users would show it.
    pub thinned: bool,
}

/// The sequences of one series.
#[derive(Default)]
struct SeriesSequences {
    training: Sequences,
    validation: Sequences,
}

/// The days of a series from `first_row` to the end of `past`.
#[derive(Clone, Copy)]
struct Stretch<'a> {
    past: Past<'a>,
    first_row: usize,
}

impl<'a> Stretch<'a> {
    fn whole(past: Past<'a>) -> Self {
        Self { past, first_row: 0 }
    }

    fn history(&self) -> History<'a> {
        History::new(&self.past, self.first_row)
    }

    /// Returns the history without overnight returns. `draw` is uniform, and decides whether the
    /// highs and lows go too.
    fn history_without_opens(&self, draw: f64) -> History<'a> {
        let mut history = self.history();
        history.gaps = None;
        if draw >= KEEP_RANGE_PROBABILITY {
            history.range = None;
        }
        history
    }

    /// Returns each day's variance as the network learns it. That is the proxy if it is realized
    /// variance or the range, and otherwise the squared return.
    fn daily_variances(&self) -> Vec<f64> {
        match self.past.target().proxy {
            Proxy::Realized | Proxy::Range => self.past.proxy()[self.first_row..].to_vec(),
            _ => self.history().returns.iter().map(|r| r * r).collect(),
        }
    }
}

impl PanelLayout<'_> {
    /// Lays the sequences of all series end to end.
    pub fn build(&self, panel: &[Past]) -> PanelData {
        let mut all = Sequences::default();
        let mut training_rows = Vec::new();
        let mut validation_rows = Vec::new();
        for chunk in panel.chunks(SERIES_PER_CHUNK) {
            for series in parallel::map(chunk, |past| self.sequences_of(*past)) {
                training_rows.extend(all.append(series.training));
                validation_rows.extend(all.append(series.validation));
            }
        }
        PanelData {
            dataset: all.into_dataset(self.shape),
            training_rows,
            validation_rows,
        }
    }

    fn sequences_of(&self, past: Past) -> SeriesSequences {
        let dates = self.dates;
        let training_days = past
            .days()
            .partition_point(|&day| day <= dates.training_through);
        let training = Stretch::whole(past.until(training_days));
        let everything = Stretch::whole(past);
        let table = InputTable::new(everything.history(), self.inputs);

        let mut series = SeriesSequences::default();
        self.push_scored(&mut series.training, &table, training, dates.training_from);
        if dates.validation_from.is_some() {
            let validation = &mut series.validation;
            self.push_scored(validation, &table, everything, dates.validation_from);
        }
        if self.thinned {
            self.push_thinned_copies(&mut series.training, training.past);
        }
        series
    }

    /// Adds three poorer copies of a series. Each starts on a day of its own, so that its sequences
    /// do too. The draws depend on the series' name alone.
    fn push_thinned_copies(&self, sequences: &mut Sequences, training: Past) {
        let key = RandomKey(xxh3_64(training.name().as_bytes()));
        let days = training.window().end;
        let scored = self.shape.scored;
        let random_row = |draw: u64, bound: usize| (key.uniform(draw) * bound as f64) as usize;
        let short_from = |first_row: usize| Stretch {
            past: training.until(first_row + scored + 1),
            first_row,
        };
        let mut push = |stretch: Stretch, history: History| {
            let table = InputTable::new(history, self.inputs);
            self.push_scored(sequences, &table, stretch, self.dates.training_from);
        };

        // The first is nearly the whole series. Without highs and lows, there is nothing to remove.
        if training.range().is_some() {
            let long = Stretch {
                past: training,
                first_row: random_row(0, scored.min(days / 4)),
            };
            push(long, long.history_without_opens(key.uniform(3)));
        }
        // The other two are one sequence long, like the file of a recent listing.
        let short = short_from(random_row(1, days));
        push(short, short.history_without_opens(key.uniform(4)));
        let short = short_from(random_row(2, days));
        push(short, short.history());
    }

    /// Adds the sequences of a stretch, whose inputs `table` has from its first row on. They score
    /// the origins from `first_origin` on, by the targets that end within the stretch.
    fn push_scored(
        &self,
        sequences: &mut Sequences,
        table: &InputTable,
        stretch: Stretch,
        first_origin: Option<Day>,
    ) {
        let variances = stretch.daily_variances();
        let days = stretch.history().days;
        let days_before = first_origin.map_or(0, |first| days.partition_point(|&day| day < first));
        let unscored_days = stretch.history().unmoved_days() + UNSCORED_DAYS;
        let origins = days_before.max(unscored_days)..variances.len().saturating_sub(1);
        if origins.is_empty() {
            return;
        }
        sequences.push(self.shape, table, origins, |origin, horizon| {
            let days_ahead = variances.get(origin + 1..=origin + horizon);
            days_ahead.map_or(f64::NAN, stats::mean)
        });
    }
}
