//! The conditional expectation of the variance on each day ahead.
//!
//! Every recursion's mean state follows a linear recursion. Where the state is not the variance itself, the
//! spread of the state adds to the variance that the mean state stands for:
//!
//! - a log variance is its mean plus independent terms, so the expectation is a product of one-day means;
//! - a volatility's covariances follow a linear recursion too;
//! - for another power there is no closed form, and paths are simulated.

mod simulation;

use super::density::{Density, Shocks};
use super::process::Process;
use super::recursion::{DELTA, MOST, State};
use crate::stats::{self, linear::dot};
use crate::support::random::RandomKey;
use simulation::Simulation;

/// How far ahead the long-run variance is looked for.
pub const LONG_RUN_DAYS: usize = 2000;

enum Spread {
    None,
    /// For each day from the second, what it adds to the log variance.
    Log(Vec<f64>),
    /// The covariances of the lags' factors on the volatility.
    Volatility(Vec<f64>),
    Simulated(Simulation),
}

pub struct Outlook<'a> {
    process: &'a Process,
    mean: MeanState,
    spread: Spread,
    /// For each day, the variance of the state that comes from the noise of regressors or a realized measure.
    noise: Vec<f64>,
    /// The squared effect of a shock on each later return, where the mean is ARMA.
    echoes: Vec<f64>,
}

/// `x[t + 1] = intercept + sum(factors[lag] x[t - lag])`, with the regressors at their lines.
struct MeanState {
    intercept: f64,
    factors: Vec<f64>,
    /// The sum of the factors, less the regressors' part.
    persistence: f64,
}

impl Process {
    fn lags(&self) -> impl Iterator<Item = [f64; MOST]> {
        (0..self.spec.lags).map(|lag| self.spec.at_lag(&self.point, lag))
    }

    fn slopes(&self) -> &[f64] {
        &self.params()[self.spec.slope_index()..self.spec.shape_index()]
    }

    fn shocks(&self) -> Shocks {
        Shocks::of(self.spec.density, &self.point[self.spec.shape_index()..])
    }

    /// By what a shock of `z` multiplies a state that is no logarithm.
    fn factor(&self, params: &[f64; MOST], z: f64) -> f64 {
        (self.spec.family.reaction)(params, 1.0, z).0 - params[0]
    }
}

impl MeanState {
    fn new(process: &Process) -> Self {
        let family = process.spec.family;
        let exact = family.state == State::Log
            || family.state == State::Variance && process.spec.density != Density::SkewT;
        let shocks = (!exact).then(|| process.shocks());
        let factor = |params: [f64; MOST]| match &shocks {
            Some(shocks) => shocks.mean(|z| process.factor(&params, z)),
            None => (family.expected)(&params, 0.0).by_state,
        };
        let mut factors: Vec<f64> = process.lags().map(factor).collect();
        let persistence = factors.iter().sum();
        let mut intercept = process
            .lags()
            .map(|params| (family.expected)(&params, 0.0).next)
            .sum();
        for (slope, driver) in process.slopes().iter().zip(&process.drivers) {
            intercept += slope * driver.intercept;
            factors[0] += slope * driver.slope;
        }
        Self {
            intercept,
            factors,
            persistence,
        }
    }

    /// The state on each of `days`, from what earlier days left for the first ones and what each day `adds` to the next.
    fn path(&self, left: &[f64], days: usize, adds: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut states: Vec<f64> = Vec::with_capacity(days);
        for day in 0..days {
            let earlier: f64 = self
                .factors
                .iter()
                .zip(states.iter().rev())
                .map(|(factor, x)| factor * x)
                .sum();
            states.push(
                earlier + left.get(day).unwrap_or(&0.0) + day.checked_sub(1).map_or(0.0, &adds),
            );
        }
        states
    }
}

impl<'a> Outlook<'a> {
    pub fn new(process: &'a Process, days: usize, key: RandomKey) -> Self {
        let (spec, mean) = (&process.spec, MeanState::new(process));
        let spread = match spec.family.state {
            _ if days == 1 => Spread::None,
            State::Variance => Spread::None,
            State::Log if Process::draws_from_residuals(spec) => {
                Spread::Log(process.spreads.clone())
            }
            State::Log => Spread::Log(Self::spreads(process, &process.shocks(), days)),
            State::Volatility => Spread::Volatility(covariances(process)),
            State::Power => {
                let shocks = process.shocks();
                let strata = process
                    .lags()
                    .map(|params| shocks.strata(simulation::PATHS, |z| process.factor(&params, z)));
                let power = 2.0 / spec.at_lag(&process.point, 0)[DELTA];
                Spread::Simulated(Simulation::new(
                    strata.collect(),
                    &mean.factors,
                    power,
                    days,
                    key,
                ))
            }
        };
        let measure = (spec.family.reaction)(&spec.at_lag(&process.point, 0), 1.0, 0.0).1;
        let regressors = process
            .slopes()
            .iter()
            .zip(&process.drivers)
            .map(|(slope, own)| (slope * slope * own.noise, own.decay));
        let mut noise = vec![0.0; days];
        for (variance, decay) in regressors
            .chain([(measure, 0.0)])
            .filter(|source| source.0 > 0.0)
        {
            let mut sum = 0.0;
            for (total, effect) in noise
                .iter_mut()
                .zip(mean.path(&[], days, |day| decay.powi(day as i32)))
            {
                sum += variance * effect * effect;
                *total += sum;
            }
        }
        Self {
            process,
            mean,
            spread,
            noise,
            echoes: echoes(process, days),
        }
    }

    /// For each day from the second to `days`, the logarithm of the mean of `exp(state - mean state)`.
    pub(super) fn spreads(process: &Process, shocks: &Shocks, days: usize) -> Vec<f64> {
        let family = process.spec.family;
        let effects = MeanState::new(process).path(&[1.0], days - 1, |_| 0.0);
        let mut means = vec![0.0; days - 1];
        let lags: Vec<_> = process
            .lags()
            .map(|params| (params, (family.expected)(&params, 0.0).next))
            .collect();
        for &(z, weight) in shocks.nodes() {
            let news: Vec<f64> = lags
                .iter()
                .map(|(params, quiet)| (family.reaction)(params, 0.0, z).0 - quiet)
                .collect();
            for (day, mean) in means.iter_mut().enumerate() {
                let effect: f64 = news
                    .iter()
                    .zip(effects[..=day].iter().rev())
                    .map(|(news, effect)| news * effect)
                    .sum();
                *mean += weight * effect.exp();
            }
        }
        let add = |sum: &mut f64, mean: &f64| {
            *sum += mean.ln();
            Some(*sum)
        };
        means.iter().scan(0.0, add).collect()
    }

    pub(super) fn days(&self) -> usize {
        self.noise.len()
    }

    /// `left` is what the known days contribute to the states ahead, and `remainders` are the regressors' last.
    pub(super) fn path(&self, left: &[f64], remainders: &[f64]) -> Vec<f64> {
        let (process, state) = (self.process, self.process.spec.family.state);
        let adds = |day: usize| {
            let drivers = process
                .slopes()
                .iter()
                .zip(&process.drivers)
                .zip(remainders);
            let fading = drivers.map(|((slope, own), remainder)| {
                slope * remainder * own.decay.powi(day as i32 + 1)
            });
            self.mean.intercept + fading.sum::<f64>()
        };
        let mut path = self.mean.path(left, self.days(), adds);
        if state != State::Log {
            // A regressor's line can fall below zero where the regressor cannot.
            let lowest = process.params()[process.spec.mean_width()];
            path.iter_mut()
                .filter(|x| **x < lowest)
                .for_each(|x| *x = lowest);
        }
        let variances: Vec<f64> = match &self.spread {
            Spread::None if state == State::Variance => path,
            Spread::None => {
                let params = process.spec.at_lag(&process.point, 0);
                path.iter()
                    .map(|&x| state.variance(&params, x).value)
                    .collect()
            }
            Spread::Log(spreads) => {
                let each = path
                    .iter()
                    .zip([&0.0].into_iter().chain(spreads))
                    .zip(&self.noise);
                each.map(|((x, spread), noise)| (x + spread + noise / 2.0).exp())
                    .collect()
            }
            Spread::Volatility(covariances) => {
                let each = mean_squares(&path, &self.mean.factors, covariances)
                    .into_iter()
                    .zip(&self.noise);
                each.map(|(square, noise)| square + noise).collect()
            }
            Spread::Simulated(simulation) => simulation.variances(&path, &self.noise),
        };
        if self.echoes.is_empty() {
            return variances;
        }
        let with_echoes = |day: usize| {
            variances[..=day]
                .iter()
                .rev()
                .zip(&self.echoes)
                .map(|(h, echo)| h * echo)
                .sum()
        };
        (0..variances.len()).map(with_echoes).collect()
    }

    /// The share of a change in the mean state that is still there a day later, summed over the lags.
    pub fn persistence(process: &Process) -> f64 {
        MeanState::new(process).persistence
    }

    /// The days in which a change in the state halves, at its slowest rate. `None` where it never dies out.
    pub fn half_life(process: &Process) -> Option<f64> {
        let factors = MeanState::new(process).factors;
        let (mut low, mut high) = (0.0, 1.0f64);
        for _ in 0..60 {
            let rate = (low + high) / 2.0;
            let total: f64 = factors
                .iter()
                .zip(1..)
                .map(|(factor, lag)| factor / rate.powi(lag))
                .sum();
            (low, high) = if total > 1.0 {
                (rate, high)
            } else {
                (low, rate)
            };
        }
        (high < 1.0 - 1e-9).then(|| 0.5f64.ln() / low.ln())
    }

    /// Where forecasts end up. `None` where they have not settled after [`LONG_RUN_DAYS`].
    pub fn long_run_variance(process: &Process) -> Option<f64> {
        let days = ((20.0 * Self::half_life(process)?) as usize).clamp(100, LONG_RUN_DAYS);
        let outlook = Outlook::new(process, days, RandomKey(0));
        let MeanState {
            intercept, factors, ..
        } = &outlook.mean;
        let level = intercept / (1.0 - factors.iter().sum::<f64>());
        let mut left: Vec<f64> = (0..factors.len())
            .map(|lag| level * factors[lag..].iter().sum::<f64>())
            .collect();
        left[0] = level;
        let path = outlook.path(&left, &vec![0.0; process.drivers.len()]);
        let (earlier, later) = (
            stats::mean(&path[days / 2..days * 3 / 4]),
            stats::mean(&path[days * 3 / 4..]),
        );
        ((later / earlier - 1.0).abs() < 0.05).then_some(later)
    }

    /// Tomorrow's variance after a shock of `e`, where today and the days before it had this `variance`.
    pub fn news_impact(process: &Process, variance: f64, e: f64) -> f64 {
        let (family, first) = (process.spec.family, process.spec.at_lag(&process.point, 0));
        let x = family.state.of(&first, variance).value;
        let earlier: f64 = process
            .lags()
            .skip(1)
            .map(|params| (family.expected)(&params, x).next)
            .sum();
        let regressors: Vec<f64> = process
            .drivers
            .iter()
            .map(|own| own.intercept + own.slope * x)
            .collect();
        let next = (family.reaction)(&first, x, e).0 + earlier + dot(process.slopes(), &regressors);
        family.state.variance(&first, next).value
    }
}

fn covariances(process: &Process) -> Vec<f64> {
    let (shocks, lags): (_, Vec<_>) = (process.shocks(), process.lags().collect());
    let covariance = |a: &[f64; MOST], b: &[f64; MOST]| {
        shocks.mean(|z| process.factor(a, z) * process.factor(b, z))
            - shocks.mean(|z| process.factor(a, z)) * shocks.mean(|z| process.factor(b, z))
    };
    lags.iter()
        .flat_map(|a| lags.iter().map(move |b| (a, b)))
        .map(|(a, b)| covariance(a, b))
        .collect()
}

/// The mean square of a volatility with these `means`, whose factors at each lag have these means and covariances.
fn mean_squares(means: &[f64], factors: &[f64], covariances: &[f64]) -> Vec<f64> {
    // Of what the days so far leave for those ahead; the last row and column stay zero.
    let (lags, side) = (factors.len(), factors.len() + 1);
    let (mut left, mut next) = (vec![0.0; side * side], vec![0.0; side * side]);
    let day = |mean: &f64| {
        let square = mean * mean + left[0];
        for (i, j) in (0..lags).flat_map(|i| (0..lags).map(move |j| (i, j))) {
            next[i * side + j] = left[(i + 1) * side + j + 1]
                + factors[i] * left[j + 1]
                + factors[j] * left[i + 1]
                + factors[i] * factors[j] * left[0]
                + covariances[i * lags + j] * square;
        }
        std::mem::swap(&mut left, &mut next);
        square
    };
    means.iter().map(day).collect()
}

fn echoes(process: &Process, days: usize) -> Vec<f64> {
    let (ar, ma) = process.params()[1..process.spec.mean_width()].split_at(process.spec.arma[0]);
    if ar.is_empty() && ma.is_empty() {
        return Vec::new();
    }
    let mean = MeanState {
        intercept: 0.0,
        factors: ar.to_vec(),
        persistence: 0.0,
    };
    mean.path(&[&[1.0], ma].concat(), days, |_| 0.0)
        .iter()
        .map(|effect| effect * effect)
        .collect()
}
