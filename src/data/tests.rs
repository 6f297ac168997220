//! Tests that need both the reader and the views.

use ndarray::Array2;

use super::*;
use crate::support::reporter::Reporter;

/// Returns the built-in sample, with forecasts by a model `a:b` that count up from 0.
fn sample_frame(numerics: Numerics) -> Frame {
    let options = ReadOptions {
        volume: true,
        ..ReadOptions::default()
    };
    let mut series = read(&options, &Reporter::silent()).unwrap();
    let target_options = TargetOptions {
        numerics,
        ..TargetOptions::default()
    };
    let target = Target::resolve(&target_options, &series).unwrap();
    let mut frame = Frame::new(series.remove(0), &target).unwrap();
    let shape = (frame.rows(), 3);
    let forecasts = Array2::from_shape_fn(shape, |(origin, column)| (3 * origin + column) as f64);
    frame.forecasts.insert("a:b".to_owned(), forecasts);
    frame
}

#[test]
fn features_are_those_of_pandas_and_read_back_as_written() {
    let frame = sample_frame(Numerics::Version2);
    // Each feature has its value on row 100, and the first row on which it has one.
    let cases = [
        ("lag:3:return", -1.717_492_640, 3),
        ("mean:5:squared-return", 1.062_816_507, 4),
        ("sqrt:lag:2:mean:5:squared-return", 1.357_187_424, 6),
        ("rolling-variance:10", 0.528_219_967, 9),
        ("rolling-volatility:20", 1.271_498_561, 19),
        ("volume", 20.292_421_382, 0),
        ("raw:forecast@5:a:b", 301.0, 0),
        ("raw:variance:a:b", 297.0, 1),
    ];
    for (text, expected, first_row) in cases {
        let feature = Feature::parse(text).unwrap();
        let column = feature.column(&frame.whole()).unwrap();
        assert_eq!(feature.to_string(), text);
        assert_eq!(column.len(), frame.rows());
        assert!(
            (column[100] - expected).abs() < 1e-8,
            "{text}: {}",
            column[100]
        );
        assert_eq!(
            column.iter().position(|value| value.is_finite()),
            Some(first_row)
        );
    }
}

#[test]
fn under_version_1_a_variance_enters_with_a_fixed_offset() {
    let frame = sample_frame(Numerics::Version1);
    for (text, expected) in [
        ("mean:5:squared-return", 1.061_337_291),
        ("rolling-variance:10", 0.524_954_547),
    ] {
        let column = Feature::parse(text).unwrap().column(&frame.whole());
        assert!((column.unwrap()[100] - expected).abs() < 1e-8, "{text}");
    }
}

#[test]
fn a_past_shows_no_forecast_from_after_its_origin() {
    let frame = sample_frame(Numerics::Version2);
    assert_eq!(frame.past(10..50).forecasts("a:b").unwrap().dim(), (50, 3));
}

#[test]
fn what_is_read_can_be_shared_between_threads() {
    fn assert_shareable<T: Send + Sync + Clone>() {}
    assert_shareable::<ReadOptions>();
    assert_shareable::<RawSeries>();
    assert_shareable::<RealizedTable>();
    assert_shareable::<ForecastFile>();
}
