//! The three ways to a model's settings agree with each other.

use super::*;
use crate::garch::{ArmaOrder, Density, FAMILIES, Family, Mean, Order};
use crate::support::error::Result;
use crate::support::settings::SettingsTable;

fn from_text(family: &str, text: &str) -> Result<GarchSettings> {
    let table = SettingsTable::parse("model.toml", text)?;
    GarchSettings::from_keys(Family::named(family).unwrap(), &mut table.keys())
}

fn options(family: &str, change: fn(&mut GarchOptions)) -> GarchOptions {
    let mut options = GarchOptions::new(family);
    change(&mut options);
    options
}

#[test]
fn every_family_has_the_same_defaults_in_keys_in_options_and_in_code() {
    for family in FAMILIES {
        let in_code = GarchSettings::new(family);
        in_code.check().unwrap();
        let from_keys = from_text(family.name, "").unwrap();
        let from_options = GarchOptions::new(family.name).resolve().unwrap();
        assert_eq!(format!("{from_keys:?}"), format!("{in_code:?}"));
        assert_eq!(format!("{from_options:?}"), format!("{in_code:?}"));
    }
}

#[test]
fn the_keys_are_recorded_in_their_released_order() {
    let text = "fixed = { nu = 5 }\nmeasure = 'range'\nselect = 'bic'\nmean = 'arma'";
    let table = SettingsTable::parse("model.toml", text).unwrap();
    let mut keys = table.keys();
    GarchSettings::from_keys(Family::named("realized-garch").unwrap(), &mut keys).unwrap();
    let expected = r#"density = "t"
mean = "arma"
arma = [1, 1]
init = "backcast"
select = "bic"
order = [1, 0, 1]
regressors = []
measure = "range"
fixed = { nu = 5.0 }
"#;
    assert_eq!(keys.finish().unwrap().to_string(), expected);
}

#[test]
fn options_are_refused_with_the_message_of_the_same_keys() {
    let cases = [
        (
            "density = 'ged'",
            options("beta-t-garch", |model| model.density = Some(Density::Ged)),
        ),
        (
            "order = [1, 1, 1]",
            options("garch", |model| model.order = Some(Order::new(1, 1, 1))),
        ),
        (
            "arma = [11, 0]\nmean = 'arma'",
            options("gjr", |model| model.arma = Some(ArmaOrder::new(11, 0))),
        ),
        (
            "regressors = 'return'",
            options("gjr", |model| model.regressors.push("return".into())),
        ),
        (
            "fixed = { omega = 0 }",
            options("egarch", |model| model.fixed.push(("omega".into(), 0.0))),
        ),
        (
            "fixed = { nu = nan }",
            options("gjr", |model| model.fixed.push(("nu".into(), f64::NAN))),
        ),
    ];
    for (text, options) in cases {
        let from_keys = from_text(&options.family, text).unwrap_err();
        let from_options = options.resolve().unwrap_err();
        assert_eq!(
            from_keys.to_string(),
            format!("model.toml line 1: {from_options}")
        );
    }
}

#[test]
fn settings_that_are_built_in_code_are_checked() {
    let settings = GarchSettings {
        arma: ArmaOrder::FIRST,
        ..GarchSettings::new(Family::gjr())
    };
    assert_eq!(
        settings.check().unwrap_err().to_string(),
        "arma must be left out unless the mean is arma"
    );
}

#[test]
fn the_arma_model_has_a_constant_variance_and_a_normal_density() {
    let settings = GarchOptions::new(GarchOptions::ARMA).resolve().unwrap();
    assert_eq!(settings.order, Order::NONE);
    assert_eq!(settings.density, Density::Normal);
    assert_eq!(settings.mean, Mean::Arma);
    assert_eq!(settings.arma, ArmaOrder::FIRST);
}

#[test]
fn the_last_value_of_a_fixed_parameter_counts() {
    let mut options = GarchOptions::default();
    options.fixed.push(("nu".into(), 5.0));
    options.fixed.push(("nu".into(), 8.0));
    assert_eq!(options.resolve().unwrap().fixed, [("nu".to_owned(), 8.0)]);
}
