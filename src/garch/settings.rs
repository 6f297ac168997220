//! A model as users ask for it, in flags or in the experiment file, checked once.

use toml_edit::{InlineTable, Value};

use super::density::Density;
use super::optimiser::Plan;
use super::process::Observed;
use super::recursion::{Family, State};
use super::restriction::{Order, Restriction};
use super::selection::Criterion;
use super::spec::{Init, Mean, Spec};
use super::window::{Column, MOST_COLUMNS, Window};
use crate::data::{Feature, Past, Series, fill_forward};
use crate::support::choice::{UnknownName, choice};
use crate::support::error::Result;
use crate::support::settings::{Keys, Setting};

const MOST_ARMA_LAGS: usize = 10;
/// The highest order to choose from.
const MOST_CHOSEN_LAGS: usize = 8;
/// Turns an implied volatility into a daily variance. Another number would only rescale its slope.
const DAYS_PER_YEAR: f64 = 252.0;

choice!(Measure { Realized = "realized", Range = "range" });

#[derive(Clone)]
pub struct Settings {
    pub family: &'static Family,
    pub density: Density,
    pub mean: Mean,
    init: Init,
    /// With `select`, the highest order to try.
    pub order: Order,
    pub select: Option<Criterion>,
    pub arma: [usize; 2],
    pub regressors: Vec<Feature>,
    /// Of a family that models one.
    measure: Option<Feature>,
    fixed: Fixed,
}

#[derive(Clone, Default)]
struct Fixed(Vec<(String, f64)>);

impl Setting for Fixed {
    fn from_toml(value: &Value) -> Result<Self, String> {
        let table = value
            .as_inline_table()
            .ok_or("names and numbers, as in { nu = 5 }")?;
        table
            .iter()
            .map(|(name, value)| Ok((name.to_owned(), f64::from_toml(value)?)))
            .collect::<Result<_, _>>()
            .map(Self)
    }

    fn to_toml(&self) -> Value {
        self.0
            .iter()
            .map(|(name, value)| (name.as_str(), *value))
            .collect::<InlineTable>()
            .into()
    }
}

/// A model within another, for a likelihood-ratio test.
pub struct Nested {
    pub hypothesis: &'static str,
    pub settings: Settings,
    /// It lies on the edge of the wider model's parameters.
    pub on_edge: bool,
}

impl Settings {
    pub fn from_keys(family: &'static Family, keys: &mut Keys) -> Result<Self> {
        let density = keys.get("density", Density::T)?;
        keys.require(
            "density",
            family.takes(density),
            format!("t for {}", family.name),
        )?;
        let mean = keys.get("mean", Mean::Constant)?;
        let arma: Option<Vec<usize>> = keys.optional("arma")?;
        keys.require(
            "arma",
            arma.is_none() || mean == Mean::Arma,
            "left out unless the mean is arma",
        )?;
        let arma = if mean == Mean::Arma {
            keys.get("arma", vec![1, 1])?
        } else {
            vec![0, 0]
        };
        let sound = arma.len() == 2 && arma.iter().all(|&lags| lags <= MOST_ARMA_LAGS);
        keys.require(
            "arma",
            sound,
            format!("the AR and the MA order, each from 0 to {MOST_ARMA_LAGS}"),
        )?;
        let (init, select) = (keys.get("init", Init::Backcast)?, keys.optional("select")?);
        let order = order(family, select.is_some(), keys)?;

        let regressors: Vec<Feature> = keys.get("regressors", Vec::new())?;
        let most = MOST_COLUMNS - usize::from(family.measured);
        let usable = |(index, feature): (usize, &Feature)| {
            feature.is_in_data() && !regressors[..index].contains(feature)
        };
        let sound = regressors.len() <= most && regressors.iter().enumerate().all(usable);
        keys.require(
            "regressors",
            sound,
            format!("up to {most} different ones of implied, realized, range and column:NAME"),
        )?;
        let measure = match family
            .measured
            .then(|| keys.optional("measure"))
            .transpose()?
        {
            Some(Some(Measure::Range)) => Some(Feature::RANGE),
            given => given.map(|_| Feature::REALIZED),
        };
        let fixed = keys.optional("fixed")?.unwrap_or_default();
        let settings = Self {
            family,
            density,
            mean,
            init,
            order,
            select,
            arma: [arma[0], arma[1]],
            regressors,
            measure,
            fixed,
        };
        // Whatever is fixed must be in the smallest model that can be chosen.
        let smallest = if select.is_some() {
            settings.with_order(settings.candidates()[0].order)
        } else {
            settings.clone()
        };
        smallest
            .check_fixed()
            .map_err(|cause| keys.error("fixed", cause))?;
        Ok(settings)
    }

    pub fn with_order(&self, order: Order) -> Self {
        Self {
            order,
            select: None,
            ..self.clone()
        }
    }

    pub fn spec(&self) -> Spec {
        let Self {
            family,
            density,
            mean,
            init,
            arma,
            ..
        } = *self;
        Spec {
            family,
            density,
            mean,
            init,
            lags: self.order.lags(),
            arma,
            regressors: self.regressors.len(),
        }
    }

    pub fn restriction(&self) -> Restriction {
        let names = self.spec().names();
        let place = |(name, value): &(String, f64)| {
            Some((names.iter().position(|own| own == name)?, *value))
        };
        Restriction {
            order: self.order,
            fixed: self.fixed.0.iter().filter_map(place).collect(),
        }
    }

    /// Every order from (1,0,1) up to this one, the smallest first.
    pub(super) fn candidates(&self) -> Vec<Restriction> {
        let ([p, o, q], widest) = (self.order.0, self.restriction());
        let orders = (p.min(1)..=p)
            .flat_map(|p| (0..=o).flat_map(move |o| (q.min(1)..=q).map(move |q| Order([p, o, q]))));
        orders
            .filter(|&order| is_identified(self.family, order))
            .map(|order| Restriction {
                order,
                ..widest.clone()
            })
            .collect()
    }

    fn check_fixed(&self) -> Result<(), String> {
        let (spec, restriction) = (self.spec(), self.restriction());
        let (names, present) = (spec.names(), restriction.present(&spec));
        let valid = || present.iter().map(|&index| names[index].as_str());
        if let Some((name, _)) = self
            .fixed
            .0
            .iter()
            .find(|(name, _)| valid().all(|own| own != name))
        {
            return Err(UnknownName::new("parameter", name, valid()));
        }
        // A search holds standardised values, and some of those move with other parameters.
        let column = Column {
            start: 0,
            centre: 1.0,
            scale: 2.0,
        };
        let window = Window {
            len: 0,
            returns: column,
            backcast: 1.0,
            columns: [column; MOST_COLUMNS],
        };
        let mut params = vec![0.25; names.len()];
        restriction
            .fixed
            .iter()
            .for_each(|&(index, value)| params[index] = value);
        let standard = spec.standard(&window, &params);
        for free in restriction.free(&spec) {
            let mut moved = params.clone();
            moved[free] = 0.5;
            let moved = spec.standard(&window, &moved);
            if let Some((held, _)) = restriction
                .fixed
                .iter()
                .find(|(held, _)| (moved[*held] - standard[*held]).abs() > 0.0)
            {
                return Err(format!(
                    "in {}, {} can be fixed only together with {}",
                    self.family.name, names[*held], names[free]
                ));
            }
        }
        let shape = &standard[spec.shape_index()..];
        let shape: Vec<f64> = (spec.shape_index()..)
            .zip(shape.iter().zip(self.density.start()))
            .map(|(index, (&held, &start))| {
                if restriction.fixed.iter().any(|fixed| fixed.0 == index) {
                    held
                } else {
                    start
                }
            })
            .collect();
        if !self.density.constants(&shape).constant.is_finite() {
            return Err("the fixed shape is that of no density with a variance".to_owned());
        }
        if !Plan::new(&spec, &restriction, 0.0).is_feasible() {
            return Err(
                "the fixed values leave the other parameters no room within the model's limits"
                    .to_owned(),
            );
        }
        Ok(())
    }

    /// In percent.
    pub fn observed<'a>(&self, past: &Past<'a>) -> Result<Observed<'a>, String> {
        self.with_columns(past.returns(), 1.0, |feature| past.in_data(feature))
    }

    /// `returns` are the series' own, in the unit that it gave them in.
    pub fn observed_as_given<'a>(
        &self,
        series: &Series,
        returns: &'a [f64],
    ) -> Result<Observed<'a>, String> {
        self.with_columns(returns, series.unit.percent(), |feature| {
            feature.in_data(series)
        })
    }

    /// `source` gives a column in percent, and one unit of `returns` is `percent` percent.
    fn with_columns<'a, 'b>(
        &self,
        returns: &'a [f64],
        percent: f64,
        source: impl Fn(&Feature) -> Option<&'b [f64]>,
    ) -> Result<Observed<'a>, String> {
        let column = |feature: &Feature| {
            let values =
                source(feature).ok_or_else(|| format!("the data has no {feature} column"))?;
            let variance = |variance: f64| match variance > 0.0 || self.family.state != State::Log {
                true => self.family.state.regressor(variance / (percent * percent)),
                false => f64::NAN,
            };
            let convert = |&value: &f64| match feature {
                Feature::Column(_) => value,
                _ if *feature == Feature::IMPLIED => variance(value * value / DAYS_PER_YEAR),
                _ => variance(value),
            };
            Ok(fill_forward(values.iter().map(convert).collect()))
        };
        Ok(Observed {
            returns,
            columns: self
                .measure
                .iter()
                .chain(&self.regressors)
                .map(column)
                .collect::<Result<_, String>>()?,
        })
    }

    /// The models that leave out one thing that this one estimates.
    pub fn nested(&self) -> Vec<Nested> {
        let ([p, o, q], names) = (self.order.0, self.spec().names());
        let holding = |stems: &[&str], value: f64| {
            let is_held = |name: &&String| stems.contains(&name.trim_end_matches(char::is_numeric));
            let free = names
                .iter()
                .filter(is_held)
                .filter(|name| self.fixed.0.iter().all(|fixed| fixed.0 != **name));
            Self {
                fixed: Fixed(
                    self.fixed
                        .0
                        .iter()
                        .cloned()
                        .chain(free.map(|name| (name.clone(), value)))
                        .collect(),
                ),
                ..self.clone()
            }
        };
        let has = |density: Density| self.density == density && !self.family.reads_shape;
        let in_levels = self.family.state != State::Log;
        let all = [
            (
                "no asymmetry",
                Some(self.with_order(Order([p, 0, q]))),
                false,
            ),
            (
                "first order",
                Some(self.with_order(Order([p.min(1), o.min(1), q.min(1)]))),
                in_levels,
            ),
            ("delta = 2", Some(holding(&["delta"], 2.0)), false),
            ("constant mean", Some(holding(&["ar", "ma"], 0.0)), false),
            ("no regressors", Some(holding(&["theta"], 0.0)), in_levels),
            (
                "no skew",
                has(Density::SkewT).then(|| holding(&["lambda"], 0.0)),
                false,
            ),
            (
                "normal density",
                has(Density::Ged).then(|| holding(&["nu"], 2.0)),
                false,
            ),
            (
                "normal density",
                has(Density::T).then(|| Self {
                    density: Density::Normal,
                    ..self.clone()
                }),
                true,
            ),
        ];
        let nested = all.into_iter().filter_map(|(hypothesis, own, on_edge)| {
            Some(Nested {
                hypothesis,
                settings: own?,
                on_edge,
            })
        });
        nested
            .filter(|own| {
                own.settings.parameters() < self.parameters() && own.settings.check_fixed().is_ok()
            })
            .filter(|own| is_identified(self.family, own.settings.order))
            .collect()
    }

    /// How many are estimated.
    pub fn parameters(&self) -> usize {
        self.restriction().free(&self.spec()).len()
    }
}

fn order(family: &Family, selecting: bool, keys: &mut Keys) -> Result<Order> {
    let asymmetric = family.is_asymmetric();
    let usual = if selecting {
        family.most_lags.min(5)
    } else {
        1
    };
    let order = match keys.get(
        "order",
        vec![usual, if asymmetric { usual } else { 0 }, usual],
    )?[..]
    {
        [p, q] => Order([p, 0, q]),
        [p, o, q] => Order([p, o, q]),
        _ => return Err(keys.error("order", "order must be p,o,q, or p,q for a symmetric model")),
    };
    let most = if selecting {
        family.most_lags.min(MOST_CHOSEN_LAGS)
    } else {
        family.most_lags
    };
    keys.require(
        "order",
        order.lags() <= most,
        format!("at most {most} in each place here"),
    )?;
    keys.require(
        "order",
        asymmetric || order.0[1] == 0,
        format!("p,0,q: {} has no asymmetry", family.name),
    )?;
    keys.require(
        "order",
        is_identified(family, order),
        "one in which shocks act: p is 0 beside q, or in APARCH below o",
    )?;
    Ok(order)
}

/// Memory without shocks to remember has no estimate, and APARCH's asymmetry acts through its alpha.
fn is_identified(family: &Family, Order([p, o, q]): Order) -> bool {
    let through_size = family.state == State::Power;
    (p + o > 0 || q == 0) && !(through_size && o > p)
}
