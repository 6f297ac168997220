//! One quasi-Newton search, as a state machine: it asks for a point, is told the sums there, and asks again.
//!
//! The curvature starts as the outer product of the scores and is refined by damped BFGS updates. When the
//! model promises no further gain, a fresh outer product must agree (a score test) before the search
//! calls itself converged; if it does not, the search carries on from that matrix.
//!
//! Where the recursion has a corner at a shock of zero, so has the likelihood wherever the mean meets a return. Its
//! peak often lies on one, and there the mean's score is not zero. So when small steps keep failing the mean is held
//! while the rest settle; and once a fresh start has gained nothing, the rest alone must pass the test.

use super::problem::Problem;
use super::step::best_step;
use crate::garch::likelihood::{Sums, Want};
use crate::stats::linear::{dot, times};

const MOST_EVALUATIONS: usize = 600;
/// The gain in log-likelihood that the score test may still see at an optimum.
const CONFIRMED_GAIN: f64 = 1e-5;
/// Within this much log-likelihood, by both their curvatures, two searches are on one peak.
const SAME_PEAK: f64 = 1.0;
/// Gains below this are not worth chasing from corner to corner.
const CORNER_GAIN: f64 = 1e-4;
/// A search that fails more small steps than this has met corners.
const MOST_SETBACKS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Converged,
    Stalled,
    OutOfEvaluations,
}

impl Outcome {
    /// Why the search did not converge.
    pub fn trouble(self) -> Option<&'static str> {
        match self {
            Self::Converged => None,
            Self::Stalled => {
                Some("no step raises the likelihood, although its gradient is not zero")
            }
            Self::OutOfEvaluations => {
                Some("the likelihood was still rising when the search ran out of evaluations")
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// Take the outer product at `point` as the curvature.
    Restart,
    /// Only the gradient at `point` is missing: the curvature came from an earlier fit.
    Warm,
    Line,
    Confirm,
    Done(Outcome),
    /// It has met a better search of the same window.
    Joined,
}

#[derive(Clone)]
pub struct Search<'a> {
    problem: &'a Problem,
    /// The best point so far, and its log-likelihood.
    pub point: Vec<f64>,
    pub loglik: f64,
    /// Approximates the negative Hessian.
    pub curvature: Vec<f64>,
    trial: Vec<f64>,
    /// The free entries of `point` and `trial`.
    at: Vec<f64>,
    tried: Vec<f64>,
    gradient: Vec<f64>,
    step: Vec<f64>,
    /// The share of `step` that `trial` takes.
    length: f64,
    /// Steps taken since the curvature was an outer product, and the log-likelihood then.
    updates: usize,
    restarted_at: f64,
    /// Small steps since then that gained too little.
    setbacks: usize,
    holds_mean: bool,
    evaluations: usize,
    phase: Phase,
}

impl<'a> Search<'a> {
    pub fn new(problem: &'a Problem, mut point: Vec<f64>, curvature: Option<Vec<f64>>) -> Self {
        problem.admit(&mut point);
        Self {
            problem,
            at: problem.gather(&point),
            trial: point.clone(),
            point,
            loglik: f64::NAN,
            phase: if curvature.is_some() {
                Phase::Warm
            } else {
                Phase::Restart
            },
            updates: usize::from(curvature.is_some()),
            restarted_at: f64::NEG_INFINITY,
            setbacks: 0,
            holds_mean: false,
            curvature: curvature.unwrap_or_default(),
            tried: Vec::new(),
            gradient: Vec::new(),
            step: Vec::new(),
            length: 1.0,
            evaluations: 0,
        }
    }

    /// Starts from another's curvature, with the mean held where it is until the rest has settled.
    pub fn with_mean_held(other: &Self, point: Vec<f64>) -> Self {
        let mut curvature = other.curvature.clone();
        other.problem.hold_mean(&mut curvature, &mut []);
        Self {
            holds_mean: true,
            ..Self::new(other.problem, point, Some(curvature))
        }
    }

    /// The log-likelihood that its next step promises.
    pub fn promise(&self) -> f64 {
        self.loglik + dot(&self.step, &self.gradient) / 2.0
    }

    /// Whether this search has come so close to a better one that both would end on the same peak.
    pub fn has_met(&self, other: &Self) -> bool {
        let climbing = |own: &Self| own.phase == Phase::Line && own.updates > 1 && !own.holds_mean;
        let settled = matches!(
            other.phase,
            Phase::Confirm | Phase::Done(Outcome::Converged)
        ) && !other.holds_mean;
        if !(climbing(self)
            && (climbing(other) || settled)
            && (0.0..SAME_PEAK).contains(&(other.loglik - self.loglik)))
        {
            return false;
        }
        let apart: Vec<f64> = self
            .at
            .iter()
            .zip(&other.at)
            .map(|(own, other)| own - other)
            .collect();
        [self, other].iter().all(|own| dot(&apart, &times(&own.curvature, &apart)) / 2.0 < SAME_PEAK)
// Corners in the mean part small peaks that the curvature does not see.
&& apart.iter().take(self.problem.kinked).all(|apart| apart.abs() < 1e-3)
    }

    pub fn join(&mut self) {
        (self.phase, self.loglik) = (Phase::Joined, f64::NAN);
    }

    /// The point to evaluate next; `None` when the search is over.
    pub fn request(&self) -> Option<(&[f64], Want)> {
        match self.phase {
            Phase::Restart | Phase::Confirm => Some((&self.point, Want::Outer)),
            Phase::Warm => Some((&self.point, Want::Gradient)),
            Phase::Line => Some((&self.trial, Want::Gradient)),
            Phase::Done(_) | Phase::Joined => None,
        }
    }

    pub fn outcome(&self) -> Outcome {
        if let Phase::Done(outcome) = self.phase {
            outcome
        } else {
            Outcome::OutOfEvaluations
        }
    }

    /// Takes the sums at the requested point.
    pub fn receive(&mut self, sums: Sums) {
        self.evaluations += 1;
        let finite = sums.values.iter().all(|value| value.is_finite());
        self.phase = match self.phase {
            Phase::Line => self.judge_trial(sums, finite),
            _ if !finite => Phase::Done(Outcome::Stalled),
            Phase::Warm => {
                (self.loglik, self.gradient) = (sums.loglik(), self.slopes(sums));
                self.plan()
            }
            _ => self.restart(sums),
        };
        if self.evaluations >= MOST_EVALUATIONS && self.request().is_some() {
            self.phase = Phase::Done(Outcome::OutOfEvaluations);
        }
    }

    fn slopes(&self, sums: Sums) -> Vec<f64> {
        let mut gradient = self.problem.gather(sums.gradient());
        if self.holds_mean {
            self.problem.hold_mean(&mut [], &mut gradient);
        }
        gradient
    }

    fn best_step(&self, curvature: &[f64], gradient: &[f64]) -> Option<Vec<f64>> {
        best_step(curvature, gradient, &self.at, &self.problem.constraints)
    }

    fn restart(&mut self, sums: Sums) -> Phase {
        (self.loglik, self.gradient) = (sums.loglik(), self.problem.gather(sums.gradient()));
        let (mut outer, diagonal) = (sums.outer(&self.problem.free), self.at.len() + 1);
        // Without clustering omega and beta cannot be told apart, and the outer product is singular.
        outer
            .iter_mut()
            .step_by(diagonal)
            .for_each(|diagonal| *diagonal += 1e-7 * *diagonal + 1e-7);
        let confirms = |own: &Self, curvature: &[f64]| {
            let step = own.best_step(curvature, &own.gradient);
            own.phase == Phase::Confirm
                && step.is_some_and(|step| dot(&step, &own.gradient) / 2.0 < CONFIRMED_GAIN)
        };
        let stuck = self.problem.kinked > 0 && self.loglik - self.restarted_at < CORNER_GAIN;
        let (mut curvature, mut converged) = (outer.clone(), confirms(self, &outer));
        if stuck {
            self.problem.hold_mean(&mut curvature, &mut self.gradient);
            converged |= confirms(self, &curvature);
        }
        if converged {
            if self.holds_mean {
                self.curvature = outer;
            }
            return Phase::Done(Outcome::Converged);
        }
        (self.curvature, self.holds_mean) = (curvature, stuck);
        (self.updates, self.setbacks, self.restarted_at) = (0, 0, self.loglik);
        self.plan()
    }

    fn plan(&mut self) -> Phase {
        match self.best_step(&self.curvature, &self.gradient) {
            Some(step) if dot(&step, &self.gradient) / 2.0 < self.problem.tolerance => {
                Phase::Confirm
            }
            Some(step) => {
                self.step = step;
                self.try_length(1.0)
            }
            None => self.give_up_on_curvature(),
        }
    }

    /// An outer product is the last resort; any other matrix is replaced by one, unless that confirms the optimum.
    fn give_up_on_curvature(&mut self) -> Phase {
        if self.updates == 0 && !self.may_meet_a_corner() {
            Phase::Done(Outcome::Stalled)
        } else {
            Phase::Confirm
        }
    }

    fn may_meet_a_corner(&self) -> bool {
        self.problem.kinked > 0 && !self.holds_mean
    }

    fn try_length(&mut self, length: f64) -> Phase {
        self.length = length;
        self.tried.clear();
        self.tried
            .extend(self.at.iter().zip(&self.step).map(|(x, d)| x + length * d));
        self.problem
            .constraints
            .iter()
            .for_each(|constraint| constraint.snap(&mut self.tried));
        self.problem.scatter(&self.tried, &mut self.trial);
        Phase::Line
    }

    fn judge_trial(&mut self, sums: Sums, finite: bool) -> Phase {
        let promised = self.length * dot(&self.step, &self.gradient);
        let gained = sums.loglik() - self.loglik;
        let gradient = self.slopes(sums);
        // The last steps gain less than the sum's rounding error; there the slope must decide.
        let noise = 1e-13 * self.loglik.abs();
        let flatter = self.length * dot(&self.step, &gradient).abs() <= 0.9 * promised;
        if finite && (gained >= 1e-4 * promised || (gained >= -noise && flatter)) {
            self.update_curvature(&gradient);
            (self.loglik, self.gradient) = (sums.loglik(), gradient);
            std::mem::swap(&mut self.point, &mut self.trial);
            std::mem::swap(&mut self.at, &mut self.tried);
            return self.plan();
        }
        self.setbacks += usize::from(promised < SAME_PEAK);
        if self.may_meet_a_corner()
            && (self.setbacks > MOST_SETBACKS || promised < CORNER_GAIN / 10.0)
        {
            self.problem
                .hold_mean(&mut self.curvature, &mut self.gradient);
            self.holds_mean = true;
            return self.plan();
        }
        if self.length < 1e-10 || promised < 1e-3 * noise {
            return self.give_up_on_curvature();
        }
        // The top of the parabola through both values and the slope.
        let shrink = if finite {
            (0.5 * promised / (promised - gained)).clamp(0.1, 0.5)
        } else {
            0.1
        };
        self.try_length(self.length * shrink)
    }

    fn update_curvature(&mut self, gradient: &[f64]) {
        let moved: Vec<f64> = self
            .tried
            .iter()
            .zip(&self.at)
            .map(|(new, old)| new - old)
            .collect();
        let mut seen: Vec<f64> = self
            .gradient
            .iter()
            .zip(gradient)
            .map(|(old, new)| old - new)
            .collect();
        let predicted = times(&self.curvature, &moved);
        let (along_predicted, along_seen) = (dot(&moved, &predicted), dot(&moved, &seen));
        self.updates += 1;
        if along_predicted <= 0.0 {
            return;
        }
        // Powell's damping keeps the matrix positive definite where the likelihood is not concave.
        if along_seen < 0.2 * along_predicted {
            let share = 0.8 * along_predicted / (along_predicted - along_seen);
            seen.iter_mut()
                .zip(&predicted)
                .for_each(|(y, p)| *y = share * *y + (1.0 - share) * p);
        }
        let (add, remove) = (dot(&moved, &seen).recip(), along_predicted.recip());
        for (i, row) in self.curvature.chunks_exact_mut(moved.len()).enumerate() {
            for (j, entry) in row.iter_mut().enumerate() {
                *entry += seen[i] * seen[j] * add - predicted[i] * predicted[j] * remove;
            }
        }
    }
}
