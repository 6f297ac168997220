//! What each job gives back.
//!
//! | job      | results            |
//! |----------|--------------------|
//! | describe | a [`Description`] for each series |
//! | fit      | a [`SeriesFit`] for each series |
//! | forecast | [`Forecasts`]      |
//! | evaluate | a [`Comparison`]   |
//! | run      | [`RunResults`]     |
//! | sweep    | [`SweepResults`]   |
//!
//! Results own their data, so they outlive the job and can move between threads. Each serialises
//! to the JSON that the command prints, whose keys and their order are part of the released
//! interface. Results know nothing of tables or pages: those, and `Display`, are in `report`.

mod answer;
mod comparison;
mod description;
mod findings;
mod fit;
mod forecasts;
mod headline;
mod recommendation;
mod run;
mod sentences;
mod sweep;
mod test_forecasts;
mod trial;

pub use self::comparison::Comparison;
pub use self::description::{Description, Frequency};
pub use self::findings::{Findings, SIGNIFICANCE_LEVEL, SeriesFindings, proxy_phrase};
pub(crate) use self::fit::FitCheck;
pub use self::fit::{NewsImpact, SeriesFit};
pub use self::forecasts::Forecasts;
pub use self::headline::WARNING_PREFIX;
pub use self::run::RunResults;
pub use self::sweep::{Leader, SweepResults};
pub use self::test_forecasts::TestForecasts;
pub use self::trial::Trial;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_can_be_kept_and_shared_between_threads() {
        fn assert_shareable<T: Send + Sync + 'static>() {}
        assert_shareable::<Description>();
        assert_shareable::<SeriesFit>();
        assert_shareable::<Forecasts>();
        assert_shareable::<Comparison>();
        assert_shareable::<RunResults>();
        assert_shareable::<SweepResults>();
    }
}
