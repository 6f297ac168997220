//! The classical model in a blend, which is chosen by the target's proxy.

use ndarray::Array2;

use crate::data::{Proxy, Target};
use crate::garch::Family;
use crate::models::garch::{Garch, GarchFit};
use crate::models::har::{Har, HarFit, HarVariant};
use crate::models::interface::{
    BatchForecaster, Context, FitCodec, Refits, RowReader, Sample, Span,
};
use crate::support::error::Result;

/// A HAR in logarithms where the proxy is realized variance, and a GJR everywhere else.
pub struct Baseline {
    gjr: Garch,
    log_har: Har,
}

impl Default for Baseline {
    fn default() -> Self {
        Self {
            gjr: Garch::new(Family::gjr()),
            log_har: Har {
                variant: HarVariant::Log,
                filter: false,
                ..Har::default()
            },
        }
    }
}

/// The fit of whichever model the target calls for.
pub enum BaselineFit {
    Gjr(GarchFit),
    LogHar(HarFit),
}

fn uses_har(target: &Target) -> bool {
    target.proxy == Proxy::Realized
}

/// Wraps each of one model's fits in its variant of [`BaselineFit`].
fn wrap<F>(all_series: Vec<Refits<F>>, variant: fn(F) -> BaselineFit) -> Vec<Refits<BaselineFit>> {
    let mut wrapped = Vec::new();
    for refits in all_series {
        let mut of_series = Vec::new();
        for outcome in refits {
            of_series.push(outcome.map(|fitted| fitted.map(variant)));
        }
        wrapped.push(of_series);
    }
    wrapped
}

impl BatchForecaster for Baseline {
    type Fit = BaselineFit;

    fn min_days(&self, longest_horizon: usize) -> usize {
        let of_gjr = self.gjr.min_days(longest_horizon);
        of_gjr.max(self.log_har.min_days(longest_horizon))
    }

    fn fit(&self, panel: &[Vec<Sample>], context: &Context) -> Result<Vec<Refits<BaselineFit>>> {
        let Some(samples) = panel.first() else {
            return Ok(Vec::new());
        };
        if uses_har(samples[0].training.target()) {
            Ok(wrap(self.log_har.fit(panel, context)?, BaselineFit::LogHar))
        } else {
            Ok(wrap(self.gjr.fit(panel, context)?, BaselineFit::Gjr))
        }
    }

    fn forecast(&self, spans: &[Span<BaselineFit>], context: &Context) -> Result<Vec<Array2<f64>>> {
        let mut gjr_spans = Vec::new();
        let mut har_spans = Vec::new();
        for span in spans {
            match span.fit {
                BaselineFit::Gjr(fit) => gjr_spans.push(span.with_fit(fit)),
                BaselineFit::LogHar(fit) => har_spans.push(span.with_fit(fit)),
            }
        }
        // All spans have the same target, so one of the lists has them all.
        if har_spans.is_empty() {
            self.gjr.forecast(&gjr_spans, context)
        } else {
            self.log_har.forecast(&har_spans, context)
        }
    }
}

impl FitCodec for Baseline {
    fn parameter_names(&self, target: &Target) -> Vec<String> {
        if uses_har(target) {
            self.log_har.parameter_names(target)
        } else {
            self.gjr.parameter_names(target)
        }
    }

    fn to_row(&self, fit: &BaselineFit) -> Vec<f64> {
        match fit {
            BaselineFit::Gjr(fit) => self.gjr.to_row(fit),
            BaselineFit::LogHar(fit) => self.log_har.to_row(fit),
        }
    }

    fn read_row(&self, row: &mut RowReader, target: &Target) -> BaselineFit {
        if uses_har(target) {
            BaselineFit::LogHar(self.log_har.read_row(row, target))
        } else {
            BaselineFit::Gjr(self.gjr.read_row(row, target))
        }
    }
}
