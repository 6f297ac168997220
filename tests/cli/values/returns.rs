//! Columns of returns: the unit in their header, and the values that cannot be returns.

use super::*;

fn returns_times(factor: f64) -> Vec<f64> {
    clean_returns().iter().map(|r| r * factor).collect()
}

#[test]
fn a_unit_in_the_header_decides() {
    for name in ["Return (%)", "return_pct", "ReturnPercent"] {
        let reading = Frame::dated(name, returns_times(0.02)).read();
        reading.assert_returns(&returns_times(0.02));
    }
    for name in ["ret_bps", "Return (bp)"] {
        let reading = Frame::dated(name, returns_times(2.0)).read();
        reading.assert_returns(&returns_times(0.02));
    }
    for name in ["pct_change", "BP", "PCT", "ret_gbp"] {
        Frame::dated(name, returns_times(0.01))
            .read()
            .assert_clean();
    }
}

#[test]
fn an_impossible_return_is_missing() {
    let gross = Vec::from_iter(returns_times(0.01).into_iter().map(f64::exp));
    let mut cases = vec![("gross_return", gross.clone(), 0.0), ("x", gross, 0.0)];
    for code in [-1.0, -999.25, -32768.0, -1234.5, 5555.0] {
        cases.push(("ret", returns_times(0.01), code));
    }
    for (name, mut values, code) in cases {
        let mut expected = clean_returns();
        for row in [400, 1, 0] {
            values[row] = code;
            expected.remove(row);
        }
        let reading = Frame::dated(name, values).read();
        reading.assert_returns(&expected);
        assert_eq!(reading.serious, "");
    }
}

#[test]
fn an_absurd_return_that_may_be_true_is_kept_and_named() {
    for (row, value) in [(400, -1.7), (400, 4.0), (clean_returns().len() - 1, -1.0)] {
        let mut frame = Frame::dated("ret", returns_times(0.01));
        frame.column("ret")[row] = value;
        let reading = frame.read();
        assert_near(reading.series.returns[row], 100.0 * value, 1e-8);
        assert_contains(&reading.serious, &frame.dates[row].to_string());
    }
}
