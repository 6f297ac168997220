//! volgrid's side of `scripts/benchmark.py`: times one piece of work on `RAYON_NUM_THREADS` threads, and prints JSON.
//!
//! ```text
//! speed cold FILE DAYS MODEL DENSITY     FILE holds little-endian f64 returns, DAYS for each series
//! speed refit FILE WINDOW
//! speed set FILE DAYS
//! speed load FOLDER
//! speed peak
//! speed lstm SHAPE WINDOWS               SHAPE is JSON, as in a checkpoint
//! speed trees KIND LOSS FILE WIDTH ROWS
//! ```

use std::error::Error;
use std::time::Instant;

use serde_json::json;
use volgrid::bench;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The median time of at least five runs and one second, after a run to warm up.
fn time<T, E: Error + 'static>(
    mut work: impl FnMut() -> std::result::Result<T, E>,
) -> Result<(f64, T)> {
    let mut answer = work()?;
    let (mut seconds, start) = (Vec::new(), Instant::now());
    while seconds.len() < 5 || start.elapsed().as_secs() < 1 {
        let lap = Instant::now();
        answer = work()?;
        seconds.push(lap.elapsed().as_secs_f64());
    }
    seconds.sort_by(f64::total_cmp);
    Ok((seconds[seconds.len() / 2], answer))
}

fn numbers(path: &str) -> Result<Vec<f64>> {
    Ok(std::fs::read(path)?
        .as_chunks()
        .0
        .iter()
        .map(|bytes| f64::from_le_bytes(*bytes))
        .collect())
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args()
        .skip(1)
        .filter(|argument| argument != "--bench")
        .collect();
    let (seconds, answer) = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["cold", path, days, model, density] => {
            let returns = numbers(path)?;
            let series: Vec<&[f64]> = returns.chunks(days.parse()?).collect();
            time(|| bench::cold_fits(model, density, &series))?
        }
        ["refit", path, window] => {
            let (returns, window) = (numbers(path)?, window.parse()?);
            time(|| bench::daily_refits(&returns, window))?
        }
        ["trees", kind, loss, path, width, rows] => {
            let (table, width, rows) = (numbers(path)?, width.parse()?, rows.parse()?);
            time(|| bench::trees(kind, loss, &table, width, rows))?
        }
        ["lstm", shape, windows] => {
            let (seconds, loss) = time(bench::lstm_epochs(shape, windows.parse()?)?)?;
            (seconds, vec![loss])
        }
        ["set", path, days] => {
            let (losses, days) = (numbers(path)?, days.parse()?);
            time(|| bench::confidence_set(&losses, days))?
        }
        ["peak"] => time(|| bench::peak_operations().map(|count| vec![count]))?,
        ["load", folder] => time(|| bench::load(folder))?,
        _ => return Err("run scripts/benchmark.py, which supplies the work and the peers".into()),
    };
    println!(
        "{}",
        json!({ "seconds": seconds, "answer": answer, "simd": bench::instruction_set()? })
    );
    Ok(())
}
