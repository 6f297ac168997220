//! One quasi-Newton search, as a state machine: it asks for a point, is told the results there, and
//! asks again.
//!
//! The curvature starts as the outer product of the scores, and is refined by damped BFGS updates.
//! When the quadratic model promises no further gain, a fresh outer product must agree before the
//! search calls itself converged. That is a score test. If it fails, the search carries on from the
//! fresh matrix.
//!
//! A likelihood may have corners in some entries, which [`Problem::kinked`] counts. Its peak often
//! lies on a corner, where the score of those entries is not zero. So when small steps keep
//! failing, the kinked entries are held while the rest settle. Once a fresh start has gained
//! nothing, the rest alone must pass the test.

use super::curvature::Curvature;
use super::objective::{Evaluation, Want};
use super::problem::Problem;
use super::step::best_step;
use crate::stats::linear::dot;

/// A search gives up after this many evaluations, many times what a usual one takes.
const MAX_EVALUATIONS: usize = 600;

/// The score test passes where it sees less log-likelihood to gain than this.
const MAX_GAIN_AT_OPTIMUM: f64 = 1e-5;

/// Two searches are on one peak when they are within this much log-likelihood of each other, both
/// in height and by each one's curvature.
const SAME_PEAK_LOGLIK: f64 = 1.0;

/// Their kinked entries must also be this close, since corners part small peaks that the curvature
/// does not see.
const SAME_CORNER_DISTANCE: f64 = 1e-3;

/// Gains in log-likelihood below this are not worth chasing from corner to corner.
const MIN_CORNER_GAIN: f64 = 1e-4;

/// A search that fails more small steps than this is taken to have met corners.
const MAX_SETBACKS: usize = 4;

/// A step is accepted when it gains this share of what the slope promised. This and the next are
/// the usual constants of the Wolfe conditions (Nocedal and Wright, section 3.1).
const SUFFICIENT_GAIN: f64 = 1e-4;

/// A step too small to measure is accepted when it ends with at most this share of its first slope.
const SUFFICIENT_FLATTENING: f64 = 0.9;

/// The rounding error of a log-likelihood, as a share of its size.
const RELATIVE_NOISE: f64 = 1e-13;

/// A line search ends when its step has shrunk below this share of the full one, or promises less
/// than this share of the rounding error.
const MIN_STEP_SHARE: f64 = 1e-10;
const MIN_SHARE_OF_NOISE: f64 = 1e-3;

/// A rejected step is shortened to between these shares of its length.
const MIN_SHRINK: f64 = 0.1;
const MAX_SHRINK: f64 = 0.5;

/// How a search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// A score test agrees that the point is a peak.
    Converged,
    /// The point is the best that was found, but may be no peak.
    Failed(SearchFailure),
}

/// Why a search did not converge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SearchFailure {
    /// No step along the gradient gained anything.
    #[error("no step raises the likelihood, although its gradient is not zero")]
    Stalled,
    /// The limit on evaluations was reached.
    #[error("the likelihood was still rising when the search ran out of evaluations")]
    OutOfEvaluations,
}

/// What a search is waiting for.
#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// It needs the outer product at its first point, to use as the curvature.
    ColdStart,
    /// It was given a curvature, and needs only the gradient at its first point.
    WarmStart,
    /// It needs the gradient at the trial point.
    LineSearch,
    /// It expects no further gain, and needs the outer product for the score test.
    Confirming,
    Done(Outcome),
    /// It has met a better search of the same task, and has left the peak to that one.
    Abandoned,
}

/// The end of a search that can find no step that gains.
const STALLED: Phase = Phase::Done(Outcome::Failed(SearchFailure::Stalled));

/// What a search needs to know next.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub point: &'a [f64],
    pub want: Want,
}

/// One climb from one starting point.
#[derive(Clone)]
pub struct Search<'a> {
    /// The best point so far.
    pub point: Vec<f64>,
    /// The log-likelihood at `point`. It is NaN before the first evaluation, and after the search
    /// is abandoned.
    pub loglik: f64,
    /// The curvature at `point`.
    pub curvature: Curvature,

    problem: &'a Problem,
    phase: Phase,
    /// The free entries of `point`, and the gradient by them.
    free_values: Vec<f64>,
    gradient: Vec<f64>,
    /// The best step from `point` under the quadratic model.
    step: Vec<f64>,
    /// The point that is being tried, its free entries, and the share of `step` that leads there.
    trial: Vec<f64>,
    trial_free_values: Vec<f64>,
    step_share: f64,
    /// The log-likelihood when the curvature was last an outer product.
    loglik_at_restart: f64,
    /// The steps that have been accepted since then, and the small ones that have been rejected.
    updates: usize,
    setbacks: usize,
    holds_kinked_entries: bool,
    evaluations: usize,
}

impl<'a> Search<'a> {
    /// Starts from a point, which is first moved into the feasible set.
    pub fn cold(problem: &'a Problem, mut point: Vec<f64>) -> Self {
        problem.make_feasible(&mut point);
        Self {
            problem,
            phase: Phase::ColdStart,
            free_values: problem.gather(&point),
            trial: point.clone(),
            point,
            loglik: f64::NAN,
            curvature: Curvature::default(),
            gradient: Vec::new(),
            step: Vec::new(),
            trial_free_values: Vec::new(),
            step_share: 1.0,
            loglik_at_restart: f64::NEG_INFINITY,
            updates: 0,
            setbacks: 0,
            holds_kinked_entries: false,
            evaluations: 0,
        }
    }

    /// Starts from a point and the curvature of an earlier search of the same problem.
    pub fn warm(problem: &'a Problem, point: Vec<f64>, curvature: Curvature) -> Self {
        Self {
            phase: Phase::WarmStart,
            curvature,
            updates: 1,
            ..Self::cold(problem, point)
        }
    }

    /// Starts another search from this one's curvature, on the corner where `point` lies. The
    /// kinked entries stay there until the rest have settled. `at_point` has the gradient there.
    pub fn branch_to_corner(&self, point: Vec<f64>, at_point: Evaluation) -> Self {
        let mut curvature = self.curvature.clone();
        curvature.decouple_first(self.problem.kinked);
        let mut branch = Self::warm(self.problem, point, curvature);
        branch.holds_kinked_entries = true;
        branch.receive(at_point);
        branch
    }

    /// Returns the log-likelihood that the quadratic model expects after the next step.
    pub fn promised_loglik(&self) -> f64 {
        self.loglik + dot(&self.step, &self.gradient) / 2.0
    }

    /// Says how the search ended. One that has not ended counts as out of evaluations.
    pub fn outcome(&self) -> Outcome {
        match self.phase {
            Phase::Done(outcome) => outcome,
            _ => Outcome::Failed(SearchFailure::OutOfEvaluations),
        }
    }

    /// Says whether this search is so close to a better one that both would end on the same peak.
    pub(super) fn has_met(&self, other: &Self) -> bool {
        let is_just_below = (0.0..SAME_PEAK_LOGLIK).contains(&(other.loglik - self.loglik));
        if !(is_just_below && self.is_climbing() && (other.is_climbing() || other.is_settled())) {
            return false;
        }
        let offset = difference(&self.free_values, &other.free_values);
        let mut kinked_offsets = offset.iter().take(self.problem.kinked);
        self.curvature.loss_over(&offset) < SAME_PEAK_LOGLIK
            && other.curvature.loss_over(&offset) < SAME_PEAK_LOGLIK
            && kinked_offsets.all(|distance| distance.abs() < SAME_CORNER_DISTANCE)
    }

    /// Says whether every entry is moving, with a curvature that has been tested by some steps.
    fn is_climbing(&self) -> bool {
        self.phase == Phase::LineSearch && self.updates > 1 && !self.holds_kinked_entries
    }

    /// Says whether every entry has come to rest of itself.
    fn is_settled(&self) -> bool {
        let is_at_rest = matches!(
            self.phase,
            Phase::Confirming | Phase::Done(Outcome::Converged)
        );
        is_at_rest && !self.holds_kinked_entries
    }

    /// Ends the search without a result.
    pub(super) fn abandon(&mut self) {
        self.phase = Phase::Abandoned;
        self.loglik = f64::NAN;
    }

    /// Returns what to evaluate next, or `None` when the search is over.
    pub(super) fn request(&self) -> Option<Request<'_>> {
        let (point, want) = match self.phase {
            Phase::ColdStart | Phase::Confirming => (&self.point, Want::Outer),
            Phase::WarmStart => (&self.point, Want::Gradient),
            Phase::LineSearch => (&self.trial, Want::Gradient),
            Phase::Done(_) | Phase::Abandoned => return None,
        };
        Some(Request { point, want })
    }

    /// Takes the results at the requested point, and decides what to ask for next.
    pub(super) fn receive(&mut self, evaluation: Evaluation) {
        self.evaluations += 1;
        self.phase = match self.phase {
            Phase::LineSearch => self.judge_trial(evaluation),
            _ if !evaluation.is_finite() => STALLED,
            Phase::WarmStart => {
                self.loglik = evaluation.loglik();
                self.gradient = self.moving_gradient(evaluation);
                self.plan_step()
            }
            _ => self.confirm_or_restart(evaluation),
        };
        if self.evaluations >= MAX_EVALUATIONS && self.request().is_some() {
            self.phase = Phase::Done(Outcome::Failed(SearchFailure::OutOfEvaluations));
        }
    }

    /// Returns the gradient by the free entries, with zeros for those that are being held.
    fn moving_gradient(&self, evaluation: Evaluation) -> Vec<f64> {
        let mut gradient = self.problem.gather(evaluation.gradient());
        if self.holds_kinked_entries {
            gradient[..self.problem.kinked].fill(0.0);
        }
        gradient
    }

    /// Returns the best feasible step from the best point, if the likelihood had this curvature.
    fn best_step_under(&self, curvature: &Curvature) -> Option<Vec<f64>> {
        let constraints = &self.problem.constraints;
        best_step(curvature, &self.gradient, &self.free_values, constraints)
    }

    /// Says whether the search expected no further gain, and this curvature agrees.
    fn passes_score_test(&self, curvature: &Curvature) -> bool {
        if self.phase != Phase::Confirming {
            return false;
        }
        let step = self.best_step_under(curvature);
        step.is_some_and(|step| dot(&step, &self.gradient) / 2.0 < MAX_GAIN_AT_OPTIMUM)
    }

    /// Takes an outer product, which either confirms the peak or becomes the new curvature.
    fn confirm_or_restart(&mut self, evaluation: Evaluation) -> Phase {
        let problem = self.problem;
        self.loglik = evaluation.loglik();
        self.gradient = problem.gather(evaluation.gradient());
        let outer = Curvature::from_outer_product(&evaluation.outer_product(&problem.free));

        let mut has_converged = self.passes_score_test(&outer);
        let mut curvature = outer.clone();
        let is_on_corner =
            problem.kinked > 0 && self.loglik - self.loglik_at_restart < MIN_CORNER_GAIN;
        if is_on_corner {
            curvature.decouple_first(problem.kinked);
            self.gradient[..problem.kinked].fill(0.0);
            has_converged |= self.passes_score_test(&curvature);
        }
        if has_converged {
            // A later search that starts from this one needs a curvature over every entry.
            if self.holds_kinked_entries {
                self.curvature = outer;
            }
            return Phase::Done(Outcome::Converged);
        }

        self.curvature = curvature;
        self.holds_kinked_entries = is_on_corner;
        self.updates = 0;
        self.setbacks = 0;
        self.loglik_at_restart = self.loglik;
        self.plan_step()
    }

    /// Works out the next step from the best point, and tries it in full if it promises a gain.
    fn plan_step(&mut self) -> Phase {
        let Some(step) = self.best_step_under(&self.curvature) else {
            return self.give_up_on_curvature();
        };
        if dot(&step, &self.gradient) / 2.0 < self.problem.tolerance {
            return Phase::Confirming;
        }
        self.step = step;
        self.try_step(1.0)
    }

    /// Replaces a curvature that leads nowhere with an outer product. If it already is a fresh one,
    /// nothing else is left to try.
    fn give_up_on_curvature(&self) -> Phase {
        if self.updates == 0 && !self.may_meet_a_corner() {
            STALLED
        } else {
            Phase::Confirming
        }
    }

    /// Says whether entries in which the likelihood has corners are still moving.
    fn may_meet_a_corner(&self) -> bool {
        self.problem.kinked > 0 && !self.holds_kinked_entries
    }

    /// Puts the trial point this share of the way along the step.
    fn try_step(&mut self, share: f64) -> Phase {
        self.step_share = share;
        self.trial_free_values.clear();
        for (value, change) in self.free_values.iter().zip(&self.step) {
            self.trial_free_values.push(value + share * change);
        }
        let problem = self.problem;
        problem.snap(&mut self.trial_free_values);
        problem.scatter(&self.trial_free_values, &mut self.trial);
        Phase::LineSearch
    }

    /// Accepts the trial point, or else holds the kinked entries, shortens the step or gives it up.
    fn judge_trial(&mut self, evaluation: Evaluation) -> Phase {
        let is_finite = evaluation.is_finite();
        let gradient = self.moving_gradient(evaluation);
        let promised = self.step_share * dot(&self.step, &self.gradient);
        let gained = evaluation.loglik() - self.loglik;

        // The last steps gain less than the sum's rounding error, so there the slope must decide.
        let noise = RELATIVE_NOISE * self.loglik.abs();
        let slope_at_trial = self.step_share * dot(&self.step, &gradient).abs();
        let has_flattened = gained >= -noise && slope_at_trial <= SUFFICIENT_FLATTENING * promised;
        if is_finite && (gained >= SUFFICIENT_GAIN * promised || has_flattened) {
            self.move_to_trial(evaluation.loglik(), gradient);
            return self.plan_step();
        }

        self.setbacks += usize::from(promised < SAME_PEAK_LOGLIK);
        let is_blocked = self.setbacks > MAX_SETBACKS || promised < MIN_CORNER_GAIN / 10.0;
        if self.may_meet_a_corner() && is_blocked {
            self.curvature.decouple_first(self.problem.kinked);
            self.gradient[..self.problem.kinked].fill(0.0);
            self.holds_kinked_entries = true;
            return self.plan_step();
        }
        if self.step_share < MIN_STEP_SHARE || promised < MIN_SHARE_OF_NOISE * noise {
            return self.give_up_on_curvature();
        }
        let shrink = if is_finite {
            // This is the top of the parabola through both values and the first slope.
            (0.5 * promised / (promised - gained)).clamp(MIN_SHRINK, MAX_SHRINK)
        } else {
            MIN_SHRINK
        };
        self.try_step(self.step_share * shrink)
    }

    /// Makes the trial point the best one, and learns the curvature along the way there.
    fn move_to_trial(&mut self, loglik: f64, gradient: Vec<f64>) {
        let step_taken = difference(&self.trial_free_values, &self.free_values);
        let gradient_fall = difference(&self.gradient, &gradient);
        self.curvature.update(&step_taken, gradient_fall);
        self.updates += 1;
        self.loglik = loglik;
        self.gradient = gradient;
        std::mem::swap(&mut self.point, &mut self.trial);
        std::mem::swap(&mut self.free_values, &mut self.trial_free_values);
    }
}

/// Subtracts `right` from `left`, entry by entry.
fn difference(left: &[f64], right: &[f64]) -> Vec<f64> {
    left.iter().zip(right).map(|(x, y)| x - y).collect()
}
