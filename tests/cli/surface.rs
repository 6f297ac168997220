//! `volgrid surface`, which prints the log-likelihood over a grid of parameters and draws it.

use crate::support::*;

#[test]
fn a_surface_peaks_at_the_estimate_and_is_empty_where_the_variance_is_negative() {
    let workspace = Workspace::with_prices();
    let fit = &workspace.json("fit prices.csv --model garch")[0];
    let nu = number(&fit["params"]["nu"]);
    let omega = number(&fit["params"]["omega"]);

    // The estimate is the second of three values of nu, and the sixth of seven of omega.
    let nu_axis = format!("nu={}:{}:3", nu - 1.0, nu + 1.0);
    let omega_axis = format!("omega={}:{}:7", -4.0 * omega, 2.0 * omega);
    let estimate_index = 7 + 5;
    let arguments =
        format!("surface prices.csv --model garch --axis {nu_axis} --axis {omega_axis}");
    let printed = workspace.succeed(arguments).stdout;
    assert!(printed.starts_with("nu,omega,loglik\n"));

    let points = parse_csv(&printed);
    assert_eq!(points.len(), 3 * 7);
    assert_eq!(points[0].optional_number("loglik"), None);
    let peak = points[estimate_index].number("loglik");
    assert_near(&fit["loglik"], peak, 1e-8);
    for point in &points {
        if let Some(loglik) = point.optional_number("loglik") {
            assert!(loglik <= peak, "{point:?}");
        }
    }
    // The heat map draws its highest values in this yellow.
    assert_contains(
        &workspace.read("prices-surface.svg"),
        r##"<path fill="#fde725""##,
    );
}

#[test]
fn bad_axes_and_foreign_files_are_refused() {
    let workspace = Workspace::with_prices();
    for (flags, status, cause) in [
        (
            "--axis alpha=0:1:5",
            WRONG_USAGE,
            r#"did you mean "alpha1""#,
        ),
        ("--axis alpha1=0:1", WRONG_USAGE, "NAME=FROM:TO:COUNT"),
        (
            "--axis alpha1=0:1:99999 --axis beta1=0:1:99999",
            WRONG_USAGE,
            "more than",
        ),
        (
            "--axis alpha1=0:1:5 --heat-map prices.csv",
            FAILURE,
            "did not write",
        ),
    ] {
        workspace.assert_fails(format!("surface prices.csv {flags}"), status, cause);
    }
}
