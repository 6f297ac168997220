//! The flags that describe one model of the GARCH family, for `fit` and `surface`.

use clap::builder::PossibleValuesParser;

use super::one_of;
use crate::garch::{
    ArmaOrder, Density, GarchOptions, InformationCriterion, Init, Mean, Measure, Order,
};
use crate::support::error::Result;

#[derive(clap::Args)]
pub struct GarchFlags {
    /// The variance recursion; arma has a constant variance
    #[arg(long = "model", value_name = "KIND", default_value = "gjr")]
    #[arg(value_parser = PossibleValuesParser::new(GarchOptions::family_names()))]
    family: String,
    /// Lags of the shock's size, of its sign and of the variance; P,Q for a symmetric model
    /// [default: 1,1,1]
    #[arg(long, value_name = "P,O,Q", value_delimiter = ',')]
    order: Option<Vec<usize>>,
    /// Choose the best of all orders up to --order, which is then 5,5,5 by default
    #[arg(long, value_parser = one_of::<InformationCriterion>())]
    select: Option<InformationCriterion>,
    /// The density of the standardised shocks [default: t, but normal for arma]
    #[arg(long, value_parser = one_of::<Density>())]
    density: Option<Density>,
    /// The mean of the returns [default: constant]
    #[arg(long, value_parser = one_of::<Mean>())]
    mean: Option<Mean>,
    /// The orders of an ARMA mean [default: 1,1]
    #[arg(long, value_name = "AR,MA", value_delimiter = ',')]
    arma: Option<Vec<usize>>,
    /// Where the recursion starts
    #[arg(long, default_value = "backcast", value_parser = one_of::<Init>())]
    init: Init,
    /// Add yesterday's implied, realized, range or column:NAME to the variance equation. May be
    /// repeated
    #[arg(long = "regressor", value_name = "NAME")]
    regressors: Vec<String>,
    /// What realized-garch reads as the day's variance [default: realized]
    #[arg(long, value_parser = one_of::<Measure>())]
    measure: Option<Measure>,
    /// Hold a parameter at a value, as in nu=5. May be repeated
    #[arg(long = "fix", value_name = "NAME=VALUE", value_parser = parse_fixed_parameter)]
    fixed: Vec<(String, f64)>,
}

#[derive(Debug, thiserror::Error)]
#[error("it must be NAME=VALUE, as in nu=5")]
struct NotNameAndValue;

fn parse_fixed_parameter(text: &str) -> Result<(String, f64), NotNameAndValue> {
    let (name, value) = text.split_once('=').ok_or(NotNameAndValue)?;
    let value = value.parse().map_err(|_| NotNameAndValue)?;
    Ok((name.to_owned(), value))
}

impl GarchFlags {
    /// Returns the model that the flags describe. It is checked here, so that a mistake is reported
    /// before any data is read.
    pub fn options(&self) -> Result<GarchOptions> {
        let options = GarchOptions {
            family: self.family.clone(),
            order: self.order.as_deref().map(Order::from_list).transpose()?,
            select: self.select,
            density: self.density,
            mean: self.mean,
            arma: self.arma.as_deref().map(ArmaOrder::from_list).transpose()?,
            init: Some(self.init),
            regressors: self.regressors.clone(),
            measure: self.measure,
            fixed: self.fixed.clone(),
        };
        options.resolve()?;
        Ok(options)
    }
}
