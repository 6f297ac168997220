//! The batched optimiser: many searches advance in rounds, and each round is one call for all of them.

mod problem;
mod search;
mod starts;
mod step;

use rayon::prelude::*;

pub use problem::Problem;
pub use search::{Outcome, Search};
pub use starts::{Plan, Task, best_searches};
pub use step::Constraint;

use super::likelihood::{Likelihood, Sums, Want};
use super::spec::Spec;
use super::window::Window;
use crate::support::error::Result;

/// Runs every search to its end. Finished searches leave the batch, so its lanes stay full.
/// Searches of one task, which is the number beside each, lie together.
fn maximise(
    likelihood: &dyn Likelihood,
    spec: &Spec,
    searches: &mut [(usize, Window, Search)],
) -> Result<()> {
    let width = spec.width();
    let (mut windows, mut points) = (Vec::new(), Vec::new());
    loop {
        // A search's last request is an outer product. Holding those back until no gradient is wanted fills their lanes too.
        let wants = |want| {
            searches
                .iter()
                .any(|(_, _, search)| search.request().is_some_and(|(_, asked)| asked == want))
        };
        let Some(want) = [Want::Gradient, Want::Outer]
            .into_iter()
            .find(|&want| wants(want))
        else {
            return Ok(());
        };
        windows.clear();
        points.clear();
        let mut askers = Vec::new();
        for (_, window, search) in searches.iter_mut() {
            if let Some((point, _)) = search.request().filter(|(_, asked)| *asked == want) {
                windows.push(*window);
                points.extend_from_slice(point);
                askers.push(search);
            }
        }
        let sums = likelihood.evaluate(spec, &windows, &points, want)?;
        // A GPU's batch is large enough that one thread would keep it waiting.
        let answers = askers
            .into_par_iter()
            .zip(sums.par_chunks_exact(want.stride(width)))
            .with_min_len(256);
        answers.for_each(|(search, values)| search.receive(Sums { values, width }));
        for rivals in searches.chunk_by_mut(|a, b| a.0 == b.0) {
            for own in 0..rivals.len() {
                if (0..rivals.len())
                    .any(|other| other != own && rivals[own].2.has_met(&rivals[other].2))
                {
                    rivals[own].2.join();
                }
            }
        }
    }
}
