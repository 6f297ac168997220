use crate::support::*;

#[test]
fn a_surface_peaks_at_the_estimate_and_is_empty_where_the_variance_is_negative() {
    let desk = Workspace::new();
    desk.write("prices.csv", price_lines().join("\n"));
    let fit = &desk.json(&["fit", "prices.csv", "--model", "garch"])[0];
    let [nu, omega] = ["nu", "omega"].map(|name| fit["params"][name].as_f64().unwrap());
    let axes = [
        format!("nu={}:{}:3", nu - 1.0, nu + 1.0),
        format!("omega={}:{}:7", -4.0 * omega, 2.0 * omega),
    ];
    let out = desk
        .succeed(&[
            "surface",
            "prices.csv",
            "--model",
            "garch",
            "--axis",
            &axes[0],
            "--axis",
            &axes[1],
        ])
        .stdout;
    assert!(out.starts_with("nu,omega,loglik\n"));
    let logliks: Vec<Option<f64>> = out
        .lines()
        .skip(1)
        .map(|line| line.rsplit(',').next().unwrap().parse().ok())
        .collect();
    assert!(
        logliks.len() == 21
            && logliks[0].is_none()
            && logliks
                .iter()
                .flatten()
                .all(|&loglik| Some(loglik) <= logliks[12])
    );
    assert_near(&fit["loglik"], logliks[12].unwrap(), 1e-8);
    assert!(
        desk.read("prices-surface.svg")
            .contains("<path fill=\"#fde725\"")
    );
}

#[test]
fn bad_axes_and_foreign_files_are_refused() {
    let desk = Workspace::new();
    desk.write("prices.csv", price_lines().join("\n"));
    desk.assert_fails(
        &["surface", "prices.csv", "--axis", "alpha=0:1:5"],
        2,
        "did you mean \"alpha1\"",
    );
    desk.assert_fails(
        &["surface", "prices.csv", "--axis", "alpha1=0:1"],
        2,
        "NAME=FROM:TO:COUNT",
    );
    desk.assert_fails(
        &[
            "surface",
            "prices.csv",
            "--axis",
            "alpha1=0:1:99999",
            "--axis",
            "beta1=0:1:99999",
        ],
        2,
        "more than",
    );
    desk.assert_fails(
        &[
            "surface",
            "prices.csv",
            "--axis",
            "alpha1=0:1:5",
            "--heat-map",
            "prices.csv",
        ],
        1,
        "did not write",
    );
}
