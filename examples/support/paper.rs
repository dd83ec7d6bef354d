//! The paper's setting for a case.

use pde_problems::catalogue::{Case, Experiment, experiments};
use shallow_net::{Method, PaperSolver};

/// The experiment on this case whose ν is nearest, if the paper has one.
pub fn experiment(case: &Case) -> Option<Experiment> {
    let distance = |experiment: &Experiment| (experiment.nu - case.nu().unwrap_or_default()).abs();
    experiments()
        .into_iter()
        .filter(|experiment| experiment.case == case.name())
        .min_by(|a, b| distance(a).total_cmp(&distance(b)))
}

/// A solver at the paper's width, points and limits, or at its defaults for any other case.
pub fn solver(case: &Case, method: Method) -> PaperSolver {
    let solver = PaperSolver::new(method);
    let (Some(experiment), Some(nu)) = (experiment(case), case.nu()) else { return solver };
    let solver = solver
        .width(experiment.width)
        .grid(((2.0 * nu).ceil() as usize + 1).max(3))
        .gradient_tolerance(experiment.gradient_tolerance);
    experiment.iteration_limit.into_iter().fold(solver, PaperSolver::max_iterations)
}
