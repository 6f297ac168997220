//! The likelihood on a GPU, where each thread takes one window at one point.
//!
//! This file fills the buffers and launches the kernels, which are in `kernels/likelihood`. Each
//! recursion has five: four for plain models, by how much is wanted, and one for all other models.

use std::sync::{Arc, Mutex};

use ndarray::{Array2, ArrayView2};

use super::interface::{Likelihood, Precision, grid_table};
use crate::device::cuda::{Address, Buffer, Geometry, Gpu};
use crate::garch::density::{CONSTANT_COUNT, Constants};
use crate::garch::model::{Column, Spec, Window};
use crate::optimiser::{Want, table};
use crate::support::error::Result;
use crate::support::sync::lock;

/// The threads of a block. It is `BLOCK` in `launch.cuh`.
const BLOCK_THREADS: usize = 64;

/// The returns that a block stages in shared memory. It is `TILE_VALUES` in `staging.cuh`.
const TILE_VALUES: usize = BLOCK_THREADS * 17;

/// The kernels' one argument. It mirrors `LikelihoodLaunch` in `launch.cuh`, field for field.
#[derive(Clone, Copy)]
#[repr(C)]
struct Launch<'a> {
    values: Address<'a, f64>,
    windows: Address<'a, Window>,
    points: Address<'a, f64>,
    out: Address<'a, f64>,
    scratch: Address<'a, f64>,
    window_count: u32,
    points_per_window: u32,
    same_points: u32,
    init: u32,
    density: u32,
    want: u32,
    width: u32,
    lags: u32,
    ar: u32,
    ma: u32,
    regressors: u32,
    stride: u32,
}

/// What one launch works out.
#[derive(Clone, Copy)]
enum Work {
    /// The log-likelihood of every window at every point.
    Grid(Precision),
    /// Each window at its own point.
    Pairs(Want),
}

impl Work {
    fn want(self) -> Want {
        match self {
            Self::Grid(_) => Want::Value,
            Self::Pairs(want) => want,
        }
    }

    /// Names the kernel that does this work for this model, such as `beta_t_garch_gradient`.
    fn kernel_name(self, spec: &Spec) -> String {
        let suffix = match self {
            _ if !spec.is_plain() => "general",
            Self::Grid(Precision::Screen) => "screen",
            Self::Grid(Precision::Exact) | Self::Pairs(Want::Value) => "value",
            Self::Pairs(Want::Gradient) => "gradient",
            Self::Pairs(Want::Outer) => "outer",
        };
        format!("{}_{suffix}", spec.family.name.replace('-', "_"))
    }

    /// Counts the bytes of shared memory that a block needs. A plain kernel keeps there the length
    /// and the column of each thread's window, and a tile of returns.
    fn shared_bytes(self, spec: &Spec) -> usize {
        let value_bytes = match self {
            _ if !spec.is_plain() => return 0,
            Self::Grid(Precision::Screen) => size_of::<f32>(),
            _ => size_of::<f64>(),
        };
        BLOCK_THREADS * size_of::<(u64, Column)>() + TILE_VALUES * value_bytes
    }
}

/// The data on one GPU.
pub struct CudaLikelihood {
    gpu: Arc<Gpu>,
    values: Buffer<f64>,
    buffers: Mutex<Buffers>,
}

/// Device memory that is kept from launch to launch, and grows as needed.
struct Buffers {
    windows: Buffer<Window>,
    /// Each point, followed by its density's constants.
    points: Buffer<f64>,
    results: Buffer<f64>,
    /// The general kernel's working memory.
    scratch: Buffer<f64>,
}

impl CudaLikelihood {
    /// Copies the data to the GPU.
    pub fn new(gpu: &Arc<Gpu>, values: &[f64]) -> Result<Self> {
        let buffers = Buffers {
            windows: Buffer::new(gpu, 0)?,
            points: Buffer::new(gpu, 0)?,
            results: Buffer::new(gpu, 0)?,
            scratch: Buffer::new(gpu, 0)?,
        };
        Ok(Self {
            gpu: gpu.clone(),
            values: Buffer::upload(gpu, values)?,
            buffers: Mutex::new(buffers),
        })
    }

    /// Makes one launch, and returns each thread's results, end to end.
    fn launch(
        &self,
        spec: &Spec,
        windows: &[Window],
        points: ArrayView2<f64>,
        work: Work,
    ) -> Result<Vec<f64>> {
        let is_grid = matches!(work, Work::Grid(_));
        let points_per_window = if is_grid { points.nrows() } else { 1 };
        let threads = windows.len() * points_per_window;
        if threads == 0 {
            return Ok(Vec::new());
        }
        let want = work.want();
        let row_len = want.row_len(spec.width());

        let buffers = &mut *lock(&self.buffers);
        buffers.windows.fill(windows)?;
        buffers.points.fill(&with_constants(spec, points))?;
        buffers.results.reserve(threads * row_len)?;
        if !spec.is_plain() {
            buffers.scratch.reserve(threads * scratch_len(spec, want))?;
        }

        let argument = Launch {
            values: self.values.address(),
            windows: buffers.windows.address(),
            points: buffers.points.address(),
            out: buffers.results.address(),
            scratch: buffers.scratch.address(),
            window_count: windows.len() as u32,
            points_per_window: points_per_window as u32,
            same_points: is_grid.into(),
            init: spec.init as u32,
            density: spec.density as u32,
            want: want as u32,
            width: spec.width() as u32,
            lags: spec.lags as u32,
            ar: spec.arma.ar as u32,
            ma: spec.arma.ma as u32,
            regressors: spec.regressors as u32,
            stride: row_len as u32,
        };
        let geometry = Geometry {
            blocks: [threads.div_ceil(BLOCK_THREADS), 1, 1],
            threads: BLOCK_THREADS,
            shared_bytes: work.shared_bytes(spec),
        };
        let kernel = work.kernel_name(spec);
        self.gpu
            .launch(spec.family.ptx, &kernel, geometry, argument)?;
        buffers.results.download(0..threads * row_len)
    }
}

/// Lays the points end to end, each followed by the constants of its density.
fn with_constants(spec: &Spec, points: ArrayView2<f64>) -> Vec<f64> {
    let width = spec.width();
    let shape_index = spec.shape_index();
    let mut values = Vec::with_capacity(points.nrows() * (width + CONSTANT_COUNT));
    for point in table::flatten(points).chunks_exact(width) {
        values.extend_from_slice(point);
        values.extend(Constants::new(spec.density, &point[shape_index..]).to_array());
    }
    values
}

/// Counts the numbers that one thread of the general kernel keeps, as `general.cuh` lays them out:
/// its filter's rows of states and of means, a day's score, and the running sums.
fn scratch_len(spec: &Spec, want: Want) -> usize {
    let has_derivatives = usize::from(want != Want::Value);
    let state_row_len = 1 + has_derivatives * spec.width();
    let mean_row_len = 1 + has_derivatives * spec.mean_width();
    (spec.lags + 3) * state_row_len
        + (spec.arma.lags() + 2) * mean_row_len
        + want.row_len(spec.width())
}

impl Likelihood for CudaLikelihood {
    fn grid(
        &self,
        spec: &Spec,
        windows: &[Window],
        points: ArrayView2<f64>,
        precision: Precision,
    ) -> Result<Array2<f64>> {
        let logliks = self.launch(spec, windows, points, Work::Grid(precision))?;
        Ok(grid_table(logliks, windows.len(), points.nrows()))
    }

    fn evaluate(
        &self,
        spec: &Spec,
        windows: &[Window],
        points: ArrayView2<f64>,
        want: Want,
    ) -> Result<Array2<f64>> {
        let results = self.launch(spec, windows, points, Work::Pairs(want))?;
        Ok(table::from_rows(results, want.row_len(spec.width())))
    }
}
