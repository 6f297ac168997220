//! The likelihood on a GPU: one thread for each (window, point). The kernels are in `kernels/likelihood`.

use std::sync::{Arc, Mutex, PoisonError};

use super::likelihood::{Likelihood, Precision, Want};
use super::spec::Spec;
use super::window::{Column, Window};
use crate::device::cuda::{Address, Buffer, Geometry, Gpu};
use crate::support::error::Result;

/// `BLOCK` of `launch.cuh`, and `TILE_VALUES` of `staging.cuh`.
const BLOCK: usize = 64;
const TILE_VALUES: usize = BLOCK * 17;

/// `LikelihoodLaunch` of `launch.cuh`.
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

pub struct CudaLikelihood {
    gpu: Arc<Gpu>,
    values: Buffer<f64>,
    scratch: Mutex<Scratch>,
}

struct Scratch {
    windows: Buffer<Window>,
    points: Buffer<f64>,
    out: Buffer<f64>,
    /// The general loop's.
    rows: Buffer<f64>,
}

impl CudaLikelihood {
    pub fn new(gpu: &Arc<Gpu>, values: &[f64]) -> Result<Self> {
        let scratch = Scratch {
            windows: Buffer::new(gpu, 0)?,
            points: Buffer::new(gpu, 0)?,
            out: Buffer::new(gpu, 0)?,
            rows: Buffer::new(gpu, 0)?,
        };
        Ok(Self {
            gpu: gpu.clone(),
            values: Buffer::upload(gpu, values)?,
            scratch: Mutex::new(scratch),
        })
    }

    /// One launch. With `same_points` every window takes all the points, and otherwise its own.
    fn run(
        &self,
        spec: &Spec,
        windows: &[Window],
        points: &[f64],
        same_points: bool,
        want: Want,
        precision: Precision,
    ) -> Result<Vec<f64>> {
        let width = spec.width();
        let points_per_window = if same_points { points.len() / width } else { 1 };
        let threads = windows.len() * points_per_window;
        if threads == 0 {
            return Ok(Vec::new());
        }
        let with_constants = points.chunks_exact(width).flat_map(|point| {
            point
                .iter()
                .copied()
                .chain(spec.density.constants(&point[spec.shape_index()..]).flat())
        });
        let scratch = &mut *self.scratch.lock().unwrap_or_else(PoisonError::into_inner);
        scratch.windows.fill(windows)?;
        scratch.points.fill(&with_constants.collect::<Vec<_>>())?;
        scratch.out.reserve(threads * want.stride(width))?;

        if !spec.is_plain() {
            let (row, mean_row) = if want == Want::Value {
                (1, 1)
            } else {
                (1 + width, 1 + spec.mean_width())
            };
            let mean_lags = spec.arma[0].max(spec.arma[1]);
            scratch.rows.reserve(
                threads * ((spec.lags + 3) * row + (mean_lags + 2) * mean_row + want.stride(width)),
            )?;
        }

        let (level, value_bytes) = match (want, precision) {
            _ if !spec.is_plain() => ("general", 0),
            (Want::Value, Precision::Screen) => ("screen", 4),
            (Want::Value, Precision::Exact) => ("value", 8),
            (Want::Gradient, _) => ("gradient", 8),
            (Want::Outer, _) => ("outer", 8),
        };
        let shared_bytes = if spec.is_plain() {
            BLOCK * size_of::<(u64, Column)>() + TILE_VALUES * value_bytes
        } else {
            0
        };
        let launch = Launch {
            values: self.values.address(),
            windows: scratch.windows.address(),
            points: scratch.points.address(),
            out: scratch.out.address(),
            scratch: scratch.rows.address(),
            window_count: windows.len() as u32,
            points_per_window: points_per_window as u32,
            same_points: same_points.into(),
            init: spec.init as u32,
            density: spec.density as u32,
            want: want as u32,
            width: width as u32,
            lags: spec.lags as u32,
            ar: spec.arma[0] as u32,
            ma: spec.arma[1] as u32,
            regressors: spec.regressors as u32,
            stride: want.stride(width) as u32,
        };
        let kernel = format!("{}_{level}", spec.family.name.replace('-', "_"));
        self.gpu.launch(
            spec.family.ptx,
            &kernel,
            Geometry {
                blocks: [threads.div_ceil(BLOCK), 1, 1],
                threads: BLOCK,
                shared_bytes,
            },
            launch,
        )?;
        scratch.out.download(0..threads * want.stride(width))
    }
}

impl Likelihood for CudaLikelihood {
    fn grid(
        &self,
        spec: &Spec,
        windows: &[Window],
        points: &[f64],
        precision: Precision,
    ) -> Result<Vec<f64>> {
        self.run(spec, windows, points, true, Want::Value, precision)
    }

    fn evaluate(
        &self,
        spec: &Spec,
        windows: &[Window],
        points: &[f64],
        want: Want,
    ) -> Result<Vec<f64>> {
        self.run(spec, windows, points, false, want, Precision::Exact)
    }
}
