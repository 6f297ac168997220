//! volgrid's side of `scripts/benchmark.py`. It times one piece of work on `RAYON_NUM_THREADS`
//! threads, and prints the time and the answer as JSON.
//!
//! ```text
//! speed cold FILE DAYS MODEL DENSITY     FILE holds little-endian f64 returns, DAYS for each
//! series speed refit FILE WINDOW speed set FILE DAYS speed load FOLDER speed peak speed lstm SHAPE
//! WINDOWS               SHAPE is JSON, as in a checkpoint speed trees KIND LOSS FILE WIDTH ROWS
//! ```

use std::time::{Duration, Instant};

use serde_json::json;
use volgrid::bench::{self, Result};

/// Work is repeated at least this often and for at least this long, so that its median is steady.
const MIN_REPEATS: usize = 5;
const MIN_DURATION: Duration = Duration::from_secs(1);

struct Timing {
    median_seconds: f64,
    answer: Vec<f64>,
}

/// Times `work`, after one run to warm up.
fn time(mut work: impl FnMut() -> Result<Vec<f64>>) -> Result<Timing> {
    let mut answer = work()?;
    let mut seconds = Vec::new();
    let start = Instant::now();
    while seconds.len() < MIN_REPEATS || start.elapsed() < MIN_DURATION {
        let lap = Instant::now();
        answer = work()?;
        seconds.push(lap.elapsed().as_secs_f64());
    }
    seconds.sort_by(f64::total_cmp);
    Ok(Timing {
        median_seconds: seconds[seconds.len() / 2],
        answer,
    })
}

fn read_numbers(path: &str) -> Result<Vec<f64>> {
    let bytes = std::fs::read(path)?;
    let (numbers, _) = bytes.as_chunks();
    Ok(numbers.iter().copied().map(f64::from_le_bytes).collect())
}

fn time_work(arguments: &[&str]) -> Result<Timing> {
    match *arguments {
        ["cold", path, days, model, density] => {
            let returns = read_numbers(path)?;
            let series: Vec<&[f64]> = returns.chunks(days.parse()?).collect();
            time(|| bench::cold_fits(model, density, &series))
        }
        ["refit", path, window] => {
            let returns = read_numbers(path)?;
            time(|| bench::daily_refits(&returns, window.parse()?))
        }
        ["trees", kind, loss, path, width, rows] => {
            let table = read_numbers(path)?;
            time(|| bench::trees(kind, loss, &table, width.parse()?, rows.parse()?))
        }
        ["lstm", shape, windows] => {
            let mut train_epoch = bench::lstm_epochs(shape, windows.parse()?)?;
            time(|| Ok(vec![train_epoch()?]))
        }
        ["set", path, days] => {
            let losses = read_numbers(path)?;
            time(|| bench::confidence_set(&losses, days.parse()?))
        }
        ["peak"] => time(|| Ok(vec![bench::peak_operations()?])),
        ["load", folder] => time(|| bench::load(folder)),
        _ => Err("run scripts/benchmark.py, which supplies the work and the peers".into()),
    }
}

fn main() -> Result<()> {
    let given: Vec<String> = std::env::args().skip(1).collect();
    let mut arguments: Vec<&str> = given.iter().map(String::as_str).collect();
    // `cargo bench` adds this flag.
    arguments.retain(|&argument| argument != "--bench");

    let timing = time_work(&arguments)?;
    let report = json!({
        "seconds": timing.median_seconds,
        "answer": timing.answer,
        "simd": bench::instruction_set()?,
    });
    println!("{report}");
    Ok(())
}
