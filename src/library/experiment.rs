//! Building an experiment, and running it.

use std::fmt;
use std::path::Path;

use super::error::Error;
use super::model::Model;
use super::program::Program;
use super::reader::Reader;
use super::run::Run;
use super::sweep::Sweep;
use crate::backtest::{CostEstimate, ExperimentFile, RunRequest, Window};
use crate::data::{self, Aggregate, Day, DayBySeries, Form, Numerics, Proxy, ScaledProxy};
use crate::engine::{self, Data, Runtime};
use crate::models::Kinds;

/// A comparison of forecasters: what they forecast, on which days they are tested, and which they
/// are. With no model, it is the command's default line-up.
///
/// The methods are the keys of an experiment file. Their values are checked when it runs.
///
/// ```
/// use volgrid::jiff::civil::date;
/// use volgrid::model::{Har, Model};
/// use volgrid::{Density, Experiment, Garch, Reader, Runtime};
///
/// let runtime = Runtime::new();
/// let data = Reader::sample().read(&runtime)?;
/// let run = Experiment::new()
///     .horizons([1])
///     .test_start(date(2015, 1, 1))
///     .refit(250)
///     .model(Garch::gjr().density(Density::StudentT))
///     .model(Har::new())
///     .model(Model::historical())
///     .run(&data, &runtime)?;
///
/// let [gjr, _har, historical] = run.scores() else { unreachable!() };
/// assert!(gjr.qlike < historical.qlike);
/// println!("{run}");
/// # Ok::<(), volgrid::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Experiment {
    request: RunRequest,
    /// The report's title, where it is not to be the data's name.
    name: Option<String>,
    file: ExperimentFile,
}

impl Experiment {
    /// Starts with every default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Starts from an experiment file. [`reader`](Self::reader) then reads the data that it names.
    ///
    /// # Errors
    ///
    /// Where the file cannot be read, or is no experiment.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        let file = ExperimentFile::open(path.as_ref())?;
        let mut request = file.request(&Kinds::default())?;
        // A table that is wrong is reported by `reader`, and one that is empty expects nothing.
        let reading = file.read_options(&toml_edit::Table::new(), None).ok();
        request.expected_reading = reading.filter(|options| !options.to_table().is_empty());
        Ok(Self {
            request,
            name: Some(data::stem(path.as_ref())),
            file,
        })
    }

    /// Returns a reader of the data that the experiment file names, or else of the built-in sample.
    ///
    /// # Errors
    ///
    /// Where the file's `[data]` table is wrong.
    pub fn reader(&self) -> Result<Reader, Error> {
        let mut options = self.file.read_options(&toml_edit::Table::new(), None)?;
        options.volume = self.request.needs_volume();
        options.named_columns = self.request.named_columns();
        Ok(Reader { options })
    }

    /// Tunes, fits and walks forward every model, and compares them on the test days.
    ///
    /// It writes no file unless the runtime has a [folder](Runtime::folder).
    ///
    /// # Errors
    ///
    /// Where a setting is wrong, the folder cannot be used, the job is cancelled, or no model gives
    /// a forecast. A model or a series that fails alone is left out with a warning.
    pub fn run(&self, data: &Data, runtime: &Runtime) -> Result<Run, Error> {
        let name = match &self.name {
            Some(name) => name.clone(),
            None => data.options.input.name(),
        };
        let outcome = engine::run(&self.request, &name, data.clone(), runtime)?;
        Ok(Run::new(outcome, name, runtime))
    }

    /// Runs only the models' grids, on validation days. A later [`run`](Self::run) on the same
    /// folder reuses the trials.
    ///
    /// ```
    /// use volgrid::model::Model;
    /// use volgrid::{Density, Experiment, Garch, Reader, Runtime};
    ///
    /// let runtime = Runtime::new();
    /// let data = Reader::sample().read(&runtime)?;
    /// let gjr = Model::from(Garch::gjr()).grid("density", [Density::Normal, Density::StudentT]);
    /// let sweep = Experiment::new().model(gjr).sweep(&data, &runtime)?;
    ///
    /// let [best, second] = sweep.leaders() else { unreachable!() };
    /// assert!(best.validation_loss < second.validation_loss);
    /// # Ok::<(), volgrid::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run), and where no model has a grid or every trial fails.
    pub fn sweep(&self, data: &Data, runtime: &Runtime) -> Result<Sweep, Error> {
        let outcome = engine::sweep(&self.request, None, data.clone(), runtime)?;
        Ok(Sweep::new(outcome))
    }

    /// Counts each grid's trials and estimates their time, without running any.
    ///
    /// # Errors
    ///
    /// Where a setting is wrong.
    pub fn estimate_cost(
        &self,
        data: &Data,
        runtime: &Runtime,
    ) -> Result<Vec<CostEstimate>, Error> {
        Ok(engine::estimate_cost(&self.request, data.clone(), runtime)?)
    }
}

/// The models.
impl Experiment {
    /// Adds a model. The [`model`](crate::model) module has a builder for each kind.
    pub fn model(mut self, model: impl Into<Model>) -> Self {
        self.request.models.push(model.into().into_table());
        self
    }

    /// Makes the kinds that `program` adds available to the experiment's models.
    pub fn kinds_of(mut self, program: &Program) -> Self {
        self.request.kinds = program.kinds.clone();
        self
    }

    /// Names the model that relative losses are relative to.
    pub fn baseline(mut self, model: impl Into<String>) -> Self {
        self.request.backtest.baseline = Some(model.into());
        self
    }

    /// Keys every random draw. The default is 1.
    pub fn seed(mut self, seed: u64) -> Self {
        self.request.set_seed(seed);
        self
    }

    /// Chooses the rules by which the models compute. The default is the newest.
    ///
    /// Trials and networks are reused only under the rules that made them, so a run folder of
    /// format 1 needs [`Numerics::Version1`] to keep its work.
    pub fn numerics(mut self, numerics: Numerics) -> Self {
        self.request.target.numerics = numerics;
        self
    }

    /// Sets the report's title. By default it is the name of the experiment file, or of the data.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }
}

/// What is forecast.
impl Experiment {
    /// Sets the numbers of days ahead. The default is 1, 5 and 22.
    pub fn horizons(mut self, days: impl IntoIterator<Item = usize>) -> Self {
        self.request.target.horizons = days.into_iter().collect();
        self
    }

    /// Chooses the measure that stands for a day's variance. The default is the realized variance
    /// where every series has one, and otherwise the squared return.
    pub fn proxy(mut self, proxy: Proxy) -> Self {
        self.request.target.proxy = Some(proxy);
        self
    }

    /// Sets the number of days in [`Proxy::RollingStd`]. The default is 5.
    pub fn proxy_window(mut self, days: usize) -> Self {
        self.request.target.window = Some(days);
        self
    }

    /// Multiplies the proxy by this factor.
    pub fn scale(mut self, factor: f64) -> Self {
        self.request.target.scale = factor;
        self
    }

    /// Also scores the same forecasts against another proxy, times `scale`.
    pub fn also_score(mut self, proxy: Proxy, scale: f64) -> Self {
        let further = ScaledProxy { proxy, scale };
        self.request.target.also_score.push(further);
        self
    }

    /// Chooses whether forecasts are variances or volatilities.
    pub fn form(mut self, form: Form) -> Self {
        self.request.target.form = Some(form);
        self
    }

    /// Chooses whether a forecast is the mean of its horizon's daily variances, or their sum.
    pub fn aggregate(mut self, aggregate: Aggregate) -> Self {
        self.request.target.aggregate = aggregate;
        self
    }

    /// Chooses whether variances are multiplied by the number of days in a year.
    pub fn annualise(mut self, is_on: bool) -> Self {
        self.request.target.annualise = is_on;
        self
    }
}

/// Which days are tested, and what each fit sees.
impl Experiment {
    /// Sets the first origin of the test, for all series or for each by name.
    pub fn test_start(mut self, day: impl Into<DayBySeries>) -> Self {
        self.request.set_test_start(day.into());
        self
    }

    /// Tests on this newest share of the days, where no start is set. The default is 0.3.
    pub fn test_share(mut self, share: f64) -> Self {
        self.request.backtest.test_share = Some(share);
        self
    }

    /// Fits on a rolling window of this many days. By default the window expands.
    pub fn window(mut self, days: usize) -> Self {
        self.request.backtest.window = Window::Rolling(days);
        self
    }

    /// Sets the days between fits, for models that do not set their own. Zero means one fit only.
    pub fn refit(mut self, days: usize) -> Self {
        self.request.backtest.refit = Some(days);
        self
    }

    /// Keeps every fit from estimating on a later day than this.
    pub fn train_end(mut self, day: impl Into<Day>) -> Self {
        self.request.backtest.train_end = Some(day.into());
        self
    }

    /// Has grids and early stopping use the days from this one to the start of the test.
    pub fn validation_start(mut self, day: impl Into<Day>) -> Self {
        self.request.backtest.validation_start = Some(day.into());
        self
    }
}

/// The terms on which the strategies trade.
impl Experiment {
    /// Sets the cost of trading, in basis points. The default is 5.
    pub fn cost(mut self, basis_points: f64) -> Self {
        self.request.strategy.cost = basis_points;
        self
    }

    /// Sets the volatility that targeting aims at, in percent a year. The default is 15.
    pub fn target_volatility(mut self, percent: f64) -> Self {
        self.request.strategy.target_volatility = percent;
        self
    }

    /// Sets the largest position, as a multiple of the wealth. The default is 2.
    pub fn leverage(mut self, multiple: f64) -> Self {
        self.request.strategy.leverage = multiple;
        self
    }
}

impl fmt::Debug for Experiment {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut kinds = Vec::new();
        for model in &self.request.models {
            kinds.extend(model.text("kind"));
        }
        f.debug_struct("Experiment")
            .field("seed", &self.request.seed)
            .field("target", &self.request.target)
            .field("backtest", &self.request.backtest)
            .field("kinds", &kinds)
            .finish_non_exhaustive()
    }
}
