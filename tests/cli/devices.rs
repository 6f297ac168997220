use crate::support::*;

#[test]
fn without_a_gpu_auto_says_so_and_cuda_is_an_error() {
    let desk = Workspace::new();
    desk.write("prices.csv", price_lines().join("\n"));
    // This hides any GPU that the machine has.
    let run = |device: &str| {
        Outcome::of(
            desk.command(&["fit", "prices.csv", "--device", device])
                .env("CUDA_VISIBLE_DEVICES", "-1"),
        )
    };
    let (auto, cuda) = (run("auto"), run("cuda"));
    assert!(
        auto.status == Some(0) && auto.stderr.matches("running on the CPU").count() == 1,
        "{}",
        auto.stderr
    );
    assert!(
        cuda.status == Some(1) && cuda.stderr.contains("NVIDIA driver"),
        "{}",
        cuda.stderr
    );
    desk.assert_fails(
        &["fit", "prices.csv", "--device", "cuda:x"],
        2,
        "as in cuda:0,1",
    );
}

#[test]
fn doctor_checks_and_times_the_cpu() {
    let cpu = &Workspace::new().json(&["doctor", "--device", "cpu"])["devices"][0];
    assert!(
        cpu["checks"].as_array().is_some_and(
            |checks| checks.len() > 20 && checks.iter().all(|check| check["passed"] == true)
        ),
        "{cpu}"
    );
    assert!(cpu["throughput"]["likelihood_days_per_second"].is_f64());
}
