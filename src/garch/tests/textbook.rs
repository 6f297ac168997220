//! The models as their papers write them: by name, day by day, with the whole past kept, in the unit of the returns.

use std::collections::HashMap;
use std::f64::consts::{PI, TAU};

use statrs::distribution::{ContinuousCDF, Gamma, StudentsT};
use statrs::function::gamma::gamma;

use crate::garch::{Density, Init, Mean, Observed, Spec};
use crate::support::random::RandomKey;

/// Plausible for returns in percent.
pub fn some_params(spec: &Spec) -> Vec<f64> {
    let family = spec.family.name;
    let value = |name: &String| {
        let stem = name.trim_end_matches(char::is_numeric);
        let lag = name[stem.len()..].parse().unwrap_or(1);
        let share = if spec.lags == 1 {
            1.0
        } else {
            [0.5, 0.2, 0.3][lag - 1]
        };
        match (family, stem) {
            (_, "mu") if spec.mean == Mean::Zero => 0.0,
            (_, "mu") => 0.04,
            (_, "ar") => 0.3 / lag as f64,
            (_, "ma") => -0.2,
            (_, "theta") => 0.01 * lag as f64,
            (_, "nu") if spec.density == Density::Ged => 1.4,
            (_, "nu") => 7.0,
            ("beta-t-egarch", "lambda") => 0.1,
            (_, "lambda") => -0.3,
            ("realized-garch", "gamma") => 0.4,
            ("realized-garch", "beta") => 0.55,
            ("egarch", "omega") => 0.02,
            ("egarch", "alpha") => 0.16 * share,
            ("egarch", "gamma") => -0.08 * share,
            ("egarch", "beta") => 0.95 * share,
            ("aparch", "gamma") => 0.4 / lag as f64,
            (_, "omega") => 0.06,
            (_, "alpha") => 0.08 * share,
            (_, "gamma") => 0.07 * share,
            (_, "beta") => 0.85 * share,
            (_, "delta") => 1.3,
            (_, "kappa") => 0.08,
            (_, "kappa_tilde") => -0.05,
            (_, "phi") => 0.95,
            (_, "xi") => -0.2,
            (_, "tau") => [-0.1, 0.08][lag - 1],
            _ => 0.4,
        }
    };
    spec.names().iter().map(value).collect()
}

#[derive(Clone)]
pub struct Textbook<'a> {
    spec: Spec,
    named: &'a HashMap<String, f64>,
    /// Each lag's term before the sample, and the regressors then.
    before: Vec<f64>,
    regressors: Vec<f64>,
    /// Each day's variance, shock, return less mu, and log realized variance.
    days: Vec<[f64; 4]>,
}

pub fn named(spec: &Spec, params: &[f64]) -> HashMap<String, f64> {
    spec.names()
        .into_iter()
        .zip(params.iter().copied())
        .collect()
}

impl<'a> Textbook<'a> {
    pub fn new(spec: Spec, named: &'a HashMap<String, f64>, sample: &Observed) -> Self {
        let (returns, n) = (sample.returns, sample.returns.len() as f64);
        let regressors = sample.columns[usize::from(spec.family.measured)..]
            .iter()
            .map(|own| own.iter().sum::<f64>() / n);
        let mut book = Self {
            spec,
            named,
            before: Vec::new(),
            regressors: regressors.collect(),
            days: Vec::new(),
        };
        let mu = book.get("mu");
        let level = match spec.init {
            Init::Backcast => {
                let centre = if spec.mean == Mean::Zero {
                    0.0
                } else {
                    returns.iter().sum::<f64>() / n
                };
                let power = if spec.family.name == "tarch" {
                    1.0
                } else {
                    2.0
                };
                let weights: Vec<f64> = (0..75).map(|i| 0.94f64.powi(i)).collect();
                let sum: f64 = weights
                    .iter()
                    .zip(returns)
                    .map(|(w, r)| w * (r - centre).abs().powf(power))
                    .sum();
                book.state((sum / weights.iter().sum::<f64>()).powf(2.0 / power))
            }
            Init::Sample => book.state(returns.iter().map(|r| (r - mu).powi(2)).sum::<f64>() / n),
            Init::Unconditional => (0..3000).fold(1.0, |x, _| {
                book.intercept() + (1..=spec.lags).map(|lag| book.unknown(lag, x)).sum::<f64>()
            }),
        };
        let term = |lag: usize| match spec.init {
            Init::Sample => {
                let measure = |day: usize| sample.columns.first().map_or(0.0, |column| column[day]);
                (0..returns.len())
                    .map(|day| {
                        book.term(lag, book.variance(level), returns[day] - mu, measure(day))
                    })
                    .sum::<f64>()
                    / n
            }
            _ => book.unknown(lag, level),
        };
        book.before = (1..=spec.lags).map(term).collect();
        book
    }

    fn get(&self, name: &str) -> f64 {
        self.named.get(name).copied().unwrap_or(0.0)
    }

    fn lag(&self, lag: usize) -> [f64; 3] {
        ["alpha", "gamma", "beta"].map(|name| self.get(&format!("{name}{lag}")))
    }

    fn state(&self, h: f64) -> f64 {
        match self.spec.family.name {
            "tarch" => h.sqrt(),
            "aparch" => h.powf(self.get("delta") / 2.0),
            "egarch" | "realized-garch" | "beta-t-egarch" => h.ln(),
            _ => h,
        }
    }

    fn variance(&self, x: f64) -> f64 {
        match self.spec.family.name {
            "tarch" => x * x,
            "aparch" => x.powf(2.0 / self.get("delta")),
            "egarch" | "realized-garch" | "beta-t-egarch" => x.exp(),
            _ => x,
        }
    }

    fn intercept(&self) -> f64 {
        let own = match self.spec.family.name {
            "beta-t-egarch" => 2.0 * self.get("lambda") * (1.0 - self.get("phi")),
            _ => self.get("omega"),
        };
        own + self
            .regressors
            .iter()
            .zip(1..)
            .map(|(x, i)| self.get(&format!("theta{i}")) * x)
            .sum::<f64>()
    }

    fn term(&self, lag: usize, h: f64, e: f64, y: f64) -> f64 {
        let ([alpha, gamma, beta], z, nu) = (self.lag(lag), e / h.sqrt(), self.get("nu"));
        let slope = alpha + if e < 0.0 { gamma } else { 0.0 };
        let news = match self.spec.family.name {
            "tarch" => slope * e.abs(),
            "egarch" => alpha * (z.abs() - (2.0 / PI).sqrt()) + gamma * z,
            "aparch" => alpha * (e.abs() - gamma * e).powf(self.get("delta")),
            "beta-t-garch" => alpha * h * (nu + 1.0) * e * e / ((nu - 2.0) * h + e * e),
            "beta-t-egarch" => {
                let q = (nu + 1.0) / (nu - 2.0 + z * z);
                let u = ((nu + 3.0) / (2.0 * nu)).sqrt() * (q * z * z - 1.0);
                let v = ((nu - 2.0) * (nu + 3.0) / (nu * (nu + 1.0))).sqrt() * q * z;
                self.get("phi") * h.ln()
                    + 2.0 * (self.get("kappa") * u + self.get("kappa_tilde") * v)
            }
            "realized-garch" => gamma * y,
            _ => slope * e * e,
        };
        news + beta * self.state(h)
    }

    fn unknown(&self, lag: usize, x: f64) -> f64 {
        let [alpha, gamma, beta] = self.lag(lag);
        match self.spec.family.name {
            "egarch" => beta * x,
            "aparch" => (alpha + beta) * x,
            "beta-t-egarch" => self.get("phi") * x,
            "realized-garch" => gamma * (self.get("xi") + self.get("phi") * x) + beta * x,
            _ => (alpha + gamma / 2.0 + beta) * x,
        }
    }

    /// Tomorrow's variance, and its mean less mu.
    pub fn tomorrow(&self) -> (f64, f64) {
        let earlier = |lag: usize| self.days.len().checked_sub(lag).map(|day| self.days[day]);
        let term = |lag: usize| {
            earlier(lag).map_or(self.before[lag - 1], |[h, e, _, y]| self.term(lag, h, e, y))
        };
        let arma = |lag: usize| {
            earlier(lag).map_or(0.0, |day| {
                self.get(&format!("ar{lag}")) * day[2] + self.get(&format!("ma{lag}")) * day[1]
            })
        };
        let lags = self.spec.arma[0].max(self.spec.arma[1]);
        (
            self.variance(self.intercept() + (1..=self.spec.lags).map(term).sum::<f64>()),
            (1..=lags).map(arma).sum(),
        )
    }

    fn expected_measure(&self, h: f64, z: f64) -> f64 {
        self.get("xi")
            + self.get("phi") * h.ln()
            + self.get("tau1") * z
            + self.get("tau2") * (z * z - 1.0)
    }

    /// Takes a day, and gives its log-likelihood.
    pub fn observe(&mut self, r: f64, columns: &[f64]) -> f64 {
        let ((h, mean), deviation) = (self.tomorrow(), r - self.get("mu"));
        let (e, y) = (deviation - mean, columns.first().copied().unwrap_or(0.0));
        self.days.push([h, e, deviation, y]);
        self.regressors = columns[usize::from(self.spec.family.measured)..].to_vec();
        let mut density = self.density(e / h.sqrt()) / h.sqrt();
        if self.spec.family.measured {
            let u = (y - self.expected_measure(h, e / h.sqrt())) / self.get("sigma_u");
            density *= (-u * u / 2.0).exp() / TAU.sqrt() / self.get("sigma_u");
        }
        density.ln()
    }

    pub fn logliks(&mut self, observed: &Observed) -> Vec<f64> {
        let columns = |day: usize| {
            observed
                .columns
                .iter()
                .map(|column| column[day])
                .collect::<Vec<_>>()
        };
        observed
            .returns
            .iter()
            .enumerate()
            .map(|(day, &r)| self.observe(r, &columns(day)))
            .collect()
    }

    /// Hansen's c, a, b and lambda.
    fn skew(&self) -> [f64; 4] {
        let (nu, lambda) = (
            self.get("nu"),
            if self.spec.density == Density::SkewT {
                self.get("lambda")
            } else {
                0.0
            },
        );
        let c = gamma((nu + 1.0) / 2.0) / (gamma(nu / 2.0) * (PI * (nu - 2.0)).sqrt());
        let a = 4.0 * lambda * c * (nu - 2.0) / (nu - 1.0);
        [c, a, (1.0 + 3.0 * lambda * lambda - a * a).sqrt(), lambda]
    }

    fn ged_scale(&self) -> f64 {
        let nu = self.get("nu");
        (2f64.powf(-2.0 / nu) * gamma(1.0 / nu) / gamma(3.0 / nu)).sqrt()
    }

    fn density(&self, z: f64) -> f64 {
        let nu = self.get("nu");
        match self.spec.density {
            Density::Normal => (-z * z / 2.0).exp() / TAU.sqrt(),
            Density::Ged => {
                let c = self.ged_scale();
                nu * (-(z / c).abs().powf(nu) / 2.0).exp()
                    / (c * 2f64.powf(1.0 + 1.0 / nu) * gamma(1.0 / nu))
            }
            _ => {
                let [c, a, b, lambda] = self.skew();
                let y = (b * z + a)
                    / if z < -a / b {
                        1.0 - lambda
                    } else {
                        1.0 + lambda
                    };
                b * c * (1.0 + y * y / (nu - 2.0)).powf(-(nu + 1.0) / 2.0)
            }
        }
    }

    /// Equally likely shocks, at the density's quantiles.
    pub fn shocks(&self, count: usize) -> Vec<f64> {
        let nu = self.get("nu");
        let quantile = |p: f64| match self.spec.density {
            Density::Normal => statrs::distribution::Normal::standard().inverse_cdf(p),
            Density::Ged => {
                let size = Gamma::new(1.0 / nu, 1.0)
                    .unwrap()
                    .inverse_cdf((2.0 * p - 1.0).abs());
                (2.0 * size).powf(1.0 / nu) * self.ged_scale() * (p - 0.5).signum()
            }
            _ => {
                let [_, a, b, lambda] = self.skew();
                let side = if p < (1.0 - lambda) / 2.0 {
                    1.0 - lambda
                } else {
                    1.0 + lambda
                };
                let t = StudentsT::new(0.0, 1.0, nu)
                    .unwrap()
                    .inverse_cdf(0.5 + (p - (1.0 - lambda) / 2.0) / side);
                (side * t * ((nu - 2.0) / nu).sqrt() - a) / b
            }
        };
        (0..count)
            .map(|i| quantile((i as f64 + 0.5) / count as f64))
            .collect()
    }

    /// Draws a day with one of `shocks`, and gives its return and columns.
    pub fn draw(&mut self, key: RandomKey, shocks: &[f64], regressors: &[f64]) -> (f64, Vec<f64>) {
        let ((h, mean), z) = (self.tomorrow(), shocks[key.bits(9) as usize % shocks.len()]);
        let measure = self
            .spec
            .family
            .measured
            .then(|| self.expected_measure(h, z) + self.get("sigma_u") * key.normal(0));
        let (r, columns) = (
            self.get("mu") + mean + h.sqrt() * z,
            [measure.as_slice(), regressors].concat(),
        );
        self.days.push([
            h,
            h.sqrt() * z,
            r - self.get("mu"),
            columns.first().copied().unwrap_or(0.0),
        ]);
        self.regressors = regressors.to_vec();
        (r, columns)
    }

    /// Keeps only the days that still matter, so that a copy is cheap.
    pub fn forget(&mut self) {
        self.days.drain(..self.days.len() - 5);
    }
}
