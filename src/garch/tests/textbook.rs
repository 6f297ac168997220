//! The models as their papers write them, which is the reference for the fast code.
//!
//! It shares nothing with that code: it looks parameters up by name, keeps the whole past, and
//! works in the unit of the returns. A new recursion adds its equation to [`Textbook::lag_term`]
//! and [`Textbook::unknown_lag_term`], and, unless its state is the variance, to
//! [`Textbook::state_of`] and [`Textbook::variance_of`].

use std::collections::HashMap;
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use super::textbook_densities::TextbookDensity;
use crate::garch::simulate::{gjr_returns, observed};
use crate::garch::{Density, Init, Mean, Observed, Spec};
use crate::support::random::RandomKey;

/// The backcast weighs this many days, each by this share of the weight of the one before.
const BACKCAST_DAYS: i32 = 75;
const BACKCAST_DECAY: f64 = 0.94;

/// This many updates without shocks bring the state to its long-run level, within rounding.
const UPDATES_TO_SETTLE: usize = 3000;

/// A simulation draws from this many equally likely shocks.
pub const SHOCK_COUNT: usize = 20_000;

/// No model in the tests looks back as far as this.
const DAYS_REMEMBERED: usize = 5;

/// What is kept of a past day.
#[derive(Clone, Copy)]
struct Day {
    variance: f64,
    shock: f64,
    /// The return less `mu`.
    deviation: f64,
    /// The log realized variance, where the model reads one.
    measure: f64,
}

/// One simulated day.
pub struct Draw {
    pub r: f64,
    /// The realized measure if the model has one, and then the regressors.
    pub columns: Vec<f64>,
}

/// A model on its way through the days.
#[derive(Clone)]
pub struct Textbook {
    spec: Spec,
    params: Arc<HashMap<String, f64>>,
    /// Each lag's term for the days before the sample.
    terms_before_sample: Vec<f64>,
    /// The regressors' latest values. Before the sample, those are their means.
    regressors: Vec<f64>,
    days: Vec<Day>,
}

impl Textbook {
    /// Starts a model with these natural parameters, as it would start on this sample.
    pub fn new(spec: Spec, params: &[f64], sample: &Observed) -> Self {
        let named = spec.names().into_iter().zip(params.iter().copied());
        let regressors = &sample.columns[spec.family.measure_columns()..];
        let mut model = Self {
            spec,
            params: Arc::new(named.collect()),
            terms_before_sample: Vec::new(),
            regressors: regressors.iter().map(|column| mean(column)).collect(),
            days: Vec::new(),
        };
        let level = model.state_before_sample(sample.returns);
        for lag in 1..=spec.lags {
            let term = match spec.init {
                Init::Sample => model.mean_lag_term(lag, level, sample),
                Init::Backcast | Init::Unconditional => model.unknown_lag_term(lag, level),
            };
            model.terms_before_sample.push(term);
        }
        model
    }

    /// Returns a parameter, which is zero if the model does not have it.
    fn param(&self, name: &str) -> f64 {
        self.params.get(name).copied().unwrap_or(0.0)
    }

    fn numbered(&self, stem: &str, number: usize) -> f64 {
        self.param(&format!("{stem}{number}"))
    }

    /// Returns the state that stands for the variance `h`.
    fn state_of(&self, h: f64) -> f64 {
        match self.spec.family.name {
            "tarch" => h.sqrt(),
            "aparch" => h.powf(self.param("delta") / 2.0),
            "egarch" | "realized-garch" | "beta-t-egarch" => h.ln(),
            _ => h,
        }
    }

    /// Returns the variance that the state `x` stands for.
    fn variance_of(&self, x: f64) -> f64 {
        match self.spec.family.name {
            "tarch" => x * x,
            "aparch" => x.powf(2.0 / self.param("delta")),
            "egarch" | "realized-garch" | "beta-t-egarch" => x.exp(),
            _ => x,
        }
    }

    /// Returns the part of tomorrow's state that belongs to no lag, with that of the regressors.
    fn intercept(&self) -> f64 {
        let mut intercept = match self.spec.family.name {
            "beta-t-egarch" => 2.0 * self.param("lambda") * (1.0 - self.param("phi")),
            _ => self.param("omega"),
        };
        for (index, value) in self.regressors.iter().enumerate() {
            intercept += self.numbered("theta", index + 1) * value;
        }
        intercept
    }

    /// Returns what a day with the variance `h`, the shock `e` and the log realized variance `y`
    /// adds to the state `lag` days later.
    fn lag_term(&self, lag: usize, h: f64, e: f64, y: f64) -> f64 {
        let alpha = self.numbered("alpha", lag);
        let gamma = self.numbered("gamma", lag);
        let nu = self.param("nu");
        let z = e / h.sqrt();
        let reaction = if e < 0.0 { alpha + gamma } else { alpha };
        let news = match self.spec.family.name {
            "garch" | "gjr" => reaction * e * e,
            "tarch" => reaction * e.abs(),
            "egarch" => alpha * (z.abs() - (2.0 / PI).sqrt()) + gamma * z,
            "aparch" => alpha * (e.abs() - gamma * e).powf(self.param("delta")),
            "beta-t-garch" => alpha * h * (nu + 1.0) * e * e / ((nu - 2.0) * h + e * e),
            "beta-t-egarch" => {
                let q = (nu + 1.0) / (nu - 2.0 + z * z);
                let u = ((nu + 3.0) / (2.0 * nu)).sqrt() * (q * z * z - 1.0);
                let v = ((nu - 2.0) * (nu + 3.0) / (nu * (nu + 1.0))).sqrt() * q * z;
                let scores = self.param("kappa") * u + self.param("kappa_tilde") * v;
                self.param("phi") * h.ln() + 2.0 * scores
            }
            "realized-garch" => gamma * y,
            other => panic!("add the equation of {other} here"),
        };
        news + self.numbered("beta", lag) * self.state_of(h)
    }

    /// Returns the same for a day with the state `x` whose shock is not known.
    fn unknown_lag_term(&self, lag: usize, x: f64) -> f64 {
        let alpha = self.numbered("alpha", lag);
        let gamma = self.numbered("gamma", lag);
        let beta = self.numbered("beta", lag);
        match self.spec.family.name {
            "garch" | "gjr" | "tarch" | "beta-t-garch" => (alpha + gamma / 2.0 + beta) * x,
            "egarch" => beta * x,
            "aparch" => (alpha + beta) * x,
            "beta-t-egarch" => self.param("phi") * x,
            "realized-garch" => gamma * (self.param("xi") + self.param("phi") * x) + beta * x,
            other => panic!("add the equation of {other} here"),
        }
    }

    /// Returns the mean of a lag's term over the sample's shocks, from the state `level`.
    fn mean_lag_term(&self, lag: usize, level: f64, sample: &Observed) -> f64 {
        let mut terms = Vec::new();
        for (day, r) in sample.returns.iter().enumerate() {
            let [measure, ..] = sample.columns_at(day);
            let shock = r - self.param("mu");
            terms.push(self.lag_term(lag, self.variance_of(level), shock, measure));
        }
        mean(&terms)
    }

    fn state_before_sample(&self, returns: &[f64]) -> f64 {
        match self.spec.init {
            Init::Backcast => self.state_of(self.backcast(returns)),
            Init::Sample => {
                let mu = self.param("mu");
                let squares: Vec<f64> = returns.iter().map(|r| (r - mu).powi(2)).collect();
                self.state_of(mean(&squares))
            }
            Init::Unconditional => {
                let mut x = 1.0;
                for _ in 0..UPDATES_TO_SETTLE {
                    let terms = (1..=self.spec.lags).map(|lag| self.unknown_lag_term(lag, x));
                    x = self.intercept() + terms.sum::<f64>();
                }
                x
            }
        }
    }

    /// Returns the variance that the first returns suggest for the day before them.
    fn backcast(&self, returns: &[f64]) -> f64 {
        let centre = match self.spec.mean {
            Mean::Zero => 0.0,
            Mean::Constant | Mean::Arma => mean(returns),
        };
        let power = match self.spec.family.name {
            "tarch" => 1.0,
            _ => 2.0,
        };
        let mut sum = 0.0;
        let mut total_weight = 0.0;
        for (day, r) in (0..BACKCAST_DAYS).zip(returns) {
            let weight = BACKCAST_DECAY.powi(day);
            sum += weight * (r - centre).abs().powf(power);
            total_weight += weight;
        }
        (sum / total_weight).powf(2.0 / power)
    }

    /// Returns the day that lies this many days before tomorrow, if it is in the sample.
    fn earlier(&self, lag: usize) -> Option<Day> {
        Some(self.days[self.days.len().checked_sub(lag)?])
    }

    /// Returns the variance of the day after the latest one.
    pub fn next_variance(&self) -> f64 {
        let mut x = self.intercept();
        for lag in 1..=self.spec.lags {
            x += match self.earlier(lag) {
                Some(day) => self.lag_term(lag, day.variance, day.shock, day.measure),
                None => self.terms_before_sample[lag - 1],
            };
        }
        self.variance_of(x)
    }

    /// Returns the mean of that day's return, less `mu`.
    fn next_arma_mean(&self) -> f64 {
        let mut mean = 0.0;
        for lag in 1..=self.spec.arma.lags() {
            if let Some(day) = self.earlier(lag) {
                mean += self.numbered("ar", lag) * day.deviation;
                mean += self.numbered("ma", lag) * day.shock;
            }
        }
        mean
    }

    /// Returns the mean of the log realized variance, by the measurement equation.
    fn expected_measure(&self, h: f64, z: f64) -> f64 {
        let leverage = self.param("tau1") * z + self.param("tau2") * (z * z - 1.0);
        self.param("xi") + self.param("phi") * h.ln() + leverage
    }

    /// Returns the density of the model's standardised shocks.
    pub fn density(&self) -> TextbookDensity {
        let is_skewed = self.spec.density == Density::SkewT;
        TextbookDensity {
            kind: self.spec.density,
            nu: self.param("nu"),
            lambda: if is_skewed { self.param("lambda") } else { 0.0 },
        }
    }

    fn remember(&mut self, variance: f64, shock: f64, r: f64, columns: &[f64]) {
        self.days.push(Day {
            variance,
            shock,
            deviation: r - self.param("mu"),
            measure: columns.first().copied().unwrap_or(0.0),
        });
        self.regressors = columns[self.spec.family.measure_columns()..].to_vec();
    }

    /// Takes in one row of a series, and returns that day's log-likelihood.
    pub fn observe(&mut self, series: &Observed, row: usize) -> f64 {
        let r = series.returns[row];
        let columns = &series.columns_at(row)[..series.columns.len()];
        let h = self.next_variance();
        let e = r - self.param("mu") - self.next_arma_mean();
        self.remember(h, e, r, columns);

        let z = e / h.sqrt();
        let mut density = self.density().at(z) / h.sqrt();
        if self.spec.family.reads_measure {
            let sigma_u = self.param("sigma_u");
            let u = (columns[0] - self.expected_measure(h, z)) / sigma_u;
            density *= (-u * u / 2.0).exp() / TAU.sqrt() / sigma_u;
        }
        density.ln()
    }

    /// Takes in a whole series, and returns each day's log-likelihood.
    pub fn observe_all(&mut self, series: &Observed) -> Vec<f64> {
        let rows = series.all_rows();
        rows.map(|row| self.observe(series, row)).collect()
    }

    /// Simulates a day that has one of the `shocks` and these regressors, and takes it in.
    pub fn draw(&mut self, key: RandomKey, shocks: &[f64], regressors: &[f64]) -> Draw {
        // The key's first few draws are left to the measure and to the caller's regressors.
        let z = shocks[key.bits(9) as usize % shocks.len()];
        let h = self.next_variance();
        let r = self.param("mu") + self.next_arma_mean() + h.sqrt() * z;
        let mut columns = Vec::new();
        if self.spec.family.reads_measure {
            columns.push(self.expected_measure(h, z) + self.param("sigma_u") * key.normal(0));
        }
        columns.extend_from_slice(regressors);
        self.remember(h, h.sqrt() * z, r, &columns);
        Draw { r, columns }
    }

    /// Drops the days that no longer matter, so that a copy is cheap.
    pub fn forget_old_days(&mut self) {
        self.days.drain(..self.days.len() - DAYS_REMEMBERED);
    }
}

/// A series that a model generated.
pub struct Simulated {
    returns: Vec<f64>,
    columns: Vec<Vec<f64>>,
}

impl Simulated {
    /// Simulates a model with these natural parameters. Each regressor is the exponential of an
    /// AR(1), so it is positive and slow.
    pub fn new(spec: Spec, params: &[f64], days: usize) -> Self {
        let warm_up = gjr_returns(RandomKey(1), 100);
        let mut model = Textbook::new(spec, params, &observed(&spec, &warm_up));
        let shocks = model.density().equally_likely_shocks(SHOCK_COUNT);
        let mut log_regressors = vec![0.0_f64; spec.regressors];
        let mut returns = Vec::new();
        let mut columns = vec![Vec::new(); spec.columns()];
        for day in 0..days as u64 {
            let key = RandomKey(7).child(day);
            for (number, level) in (1..).zip(&mut log_regressors) {
                *level = 0.8 * *level + 0.35 * key.normal(number);
            }
            let regressors: Vec<f64> = log_regressors.iter().map(|level| level.exp()).collect();
            let draw = model.draw(key, &shocks, &regressors);
            returns.push(draw.r);
            for (column, value) in columns.iter_mut().zip(draw.columns) {
                column.push(value);
            }
        }
        Self { returns, columns }
    }

    /// Returns it as a model reads it.
    pub fn observed(&self) -> Observed<'_> {
        Observed {
            returns: &self.returns,
            columns: self.columns.clone(),
        }
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}
