//! The five methods on one experiment.

use pde_problems::catalogue::{self, Case, Experiment};
use pde_problems::{Derivative, U};
use shallow_net::lm_core::Outcome;
use shallow_net::{Method, Step};
use std::ops::ControlFlow::Continue;
use support::cli::Fallible;
use support::{accuracy, paper};

pub const METHODS: [(&str, Method); 5] = [
    ("lm", Method::Lm),
    ("lm-direct", Method::LmDirect),
    ("mlm", Method::Mlm),
    ("mlm-galerkin", Method::MlmGalerkin),
    ("mlm-nested", Method::MlmNested),
];

/// One run, to the paper's stopping test.
#[derive(serde::Serialize)]
pub struct Row {
    pub case: &'static str,
    pub nu: f64,
    pub method: &'static str,
    pub seed: u64,
    pub iterations: usize,
    pub rmse: Option<f64>,
    pub flops: f64,
    pub matvec_flops: f64,
    pub coarse_tried: usize,
    pub coarse_accepted: usize,
    pub seconds: f64,
    pub coarse_width: usize,
    pub hit_limit: bool,
    pub residual: f64,
    #[serde(skip)]
    pub steps: Vec<Step>,
}

impl Row {
    /// The flops and seconds that `other` takes over those of this run, up to the least residual
    /// that both reach.
    pub fn saving_over(&self, other: &Self) -> [f64; 2] {
        let common = self.residual.max(other.residual);
        let cost = |row: &Self| {
            row.steps
                .iter()
                .find(|step| step.residual <= common)
                .map_or([row.flops, row.seconds], |step| [step.flops, step.seconds])
        };
        let (ours, theirs) = (cost(self), cost(other));
        [theirs[0] / ours[0], theirs[1] / ours[1]]
    }
}

/// A case with the paper's 100ᴺ test points, none of which is trained on.
pub struct Bench {
    experiment: Experiment,
    case: Case,
    points: Vec<Vec<f64>>,
    reference: Option<Vec<f64>>,
}

impl Bench {
    pub fn new(experiment: &Experiment) -> Fallible<Self> {
        let case = catalogue::case(experiment.case, Some(experiment.nu))?;
        let dimension = case.problem().domain().dimension() as u32;
        let point = |index: u32| {
            (0..dimension)
                .map(|axis| f64::from(index / 100_u32.pow(axis) % 100 + 1) / 101.0)
                .collect()
        };
        let points: Vec<Vec<f64>> = (0..100_u32.pow(dimension)).map(point).collect();
        let reference = points.iter().map(|point| case.reference(U, point)).collect();
        Ok(Self { experiment: *experiment, case, points, reference })
    }

    /// A row for each method, all from one seed.
    pub fn contest(&self, seed: u64, announce: impl Fn(&str)) -> Fallible<Vec<Row>> {
        let run = |(name, method): (&'static str, Method)| {
            announce(name);
            let training = paper::solver(&self.case, method)
                .seed(seed)
                .train(self.case.problem(), |_| Continue(()))?;
            let (last, work) = (
                training.steps.last().ok_or("the start is already a minimum")?,
                training.report.levels(),
            );
            let values = training.network.evaluate(U, Derivative::VALUE, &self.points)?;
            // Nested iteration takes its coarse steps before the fine level starts.
            let coarse = work
                .get(1)
                .filter(|_| method == Method::MlmNested)
                .map(|below| (below.taylor_tried, below.taylor_accepted));
            let (coarse_tried, coarse_accepted) =
                coarse.unwrap_or((work[0].coarse_tried, work[0].coarse_accepted));
            Ok(Row {
                case: self.experiment.case,
                nu: self.experiment.nu,
                method: name,
                seed,
                iterations: training.steps.len(),
                rmse: self.reference.as_ref().map(|exact| accuracy::compare(&values, exact).rmse),
                flops: last.flops,
                matvec_flops: last.matvec_flops,
                coarse_tried,
                coarse_accepted,
                seconds: last.seconds,
                coarse_width: training.widths.get(1).copied().unwrap_or(0),
                hit_limit: matches!(training.report.outcome(), Outcome::OutOfBudget { .. }),
                residual: last.residual,
                steps: training.steps,
            })
        };
        METHODS.into_iter().map(run).collect()
    }
}
