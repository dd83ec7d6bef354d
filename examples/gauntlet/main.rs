//! Holds the solver's verdicts to problems with known solutions, drawn from a seed.

mod draw;
mod exact;
mod state;

use clap::Parser;
use draw::Draw;
use shallow_net::prelude::*;
use std::process::ExitCode;
use std::sync::Arc;
use support::cli::{self, Fallible};

/// Enough points to sample the finest feature that is drawn a few dozen times.
const POINTS: usize = 20_000;
/// An error below this share of a field's size is round-off, and the estimate is not held to it.
const ROUND_OFF: f64 = 1e-12;
/// How far a solved problem's error may be above its tolerance, and an estimate from its error.
const FACTOR: f64 = 10.0;

/// Prints the share solved, the false successes, and the spread of estimate over true error.
///
/// Every tenth problem has no solution or many. The run passes if nothing is called solved falsely,
/// 90% of the others are solved, and 95% of those have an estimate within 10 times their error.
#[derive(Parser)]
struct Arguments {
    /// The seed from which the problems are drawn
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// The number of problems
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u64).range(1..=1_000_000))]
    count: u64,
    /// Repeat only the problem of this number, and print it with its report
    #[arg(long, conflicts_with = "count")]
    number: Option<u64>,
    /// List every problem, and not only those that go wrong
    #[arg(long)]
    all: bool,
    /// Multiply the solver's budget by this
    #[arg(long, default_value_t = 1.0)]
    effort: f64,
    /// Print one JSON value
    #[arg(long)]
    json: bool,
}

#[derive(Default, serde::Serialize)]
struct Tally {
    solvable: usize,
    solved: usize,
    /// Those without exactly one solution, and those of them that got the right diagnosis.
    flawed: usize,
    diagnosed: usize,
    /// The numbers of the problems that were called solved falsely.
    false_successes: Vec<u64>,
    /// Estimate over true error, for each solved problem whose error is not round-off.
    ratios: Vec<f64>,
    seconds: f64,
    slowest: f64,
}

fn main() -> ExitCode {
    cli::exit(run(&Arguments::parse()))
}

/// The error of the worst field against the smaller of its size and its range, which is that of an
/// even ramp with the same spread; and against its size alone.
fn true_errors(draw: &Draw, problem: &Problem, solution: &Solution) -> Fallible<[f64; 2]> {
    let (points, mut worst) = (problem.domain().sample(POINTS, 0x7e57)?, [0.0_f64; 2]);
    let rms = |values: &mut dyn Iterator<Item = f64>| values.fold(0.0, f64::hypot);
    for field in 0..draw.fields.len() {
        let exact: Vec<f64> = points.iter().map(|point| draw.reference(field, point)).collect();
        let found = solution.values(Field::new(field), points.iter())?;
        let mean = exact.iter().sum::<f64>() / exact.len() as f64;
        let size = rms(&mut exact.iter().copied());
        let range = 12f64.sqrt() * rms(&mut exact.iter().map(|value| value - mean));
        let gap = rms(&mut found.iter().zip(&exact).map(|(a, b)| a - b));
        worst = [worst[0].max(gap / size.min(range)), worst[1].max(gap / size)];
    }
    Ok(worst)
}

impl Tally {
    /// Takes in a result. Returns its true error, if it has one, and a word if it has gone wrong.
    fn add(
        &mut self,
        (number, draw, problem): (u64, &Draw, &Problem),
        solution: &Solution,
    ) -> Fallible<(f64, Option<&'static str>)> {
        let report = solution.report();
        self.seconds += report.seconds();
        self.slowest = self.slowest.max(report.seconds());
        let known = draw.flaw.is_none() && report.ended_at().is_none();
        let [error, of_size] =
            if known { true_errors(draw, problem, solution)? } else { [f64::NAN; 2] };
        let mut fault = None;
        if let Some(flaw) = draw.flaw {
            let reason = report.reason().map(|reason| reason.to_string()).unwrap_or_default();
            let right = match flaw.has_solutions() {
                true => reason == "not-unique",
                false => reason == "contradiction" || reason == "diverged",
            };
            (self.flawed, self.diagnosed) = (self.flawed + 1, self.diagnosed + usize::from(right));
            fault = (!right).then_some("misdiagnosed");
        } else {
            self.solvable += 1;
            self.solved += usize::from(report.is_solved());
            if !report.is_solved() {
                fault = Some("unsolved");
            } else if of_size > ROUND_OFF {
                let ratio = report.error_estimate() / error;
                self.ratios.push(ratio);
                fault = (!is_close(ratio)).then_some("misjudged");
            }
        }
        if report.is_solved() && (error.is_nan() || error > FACTOR * draw.tolerance) {
            self.false_successes.push(number);
            fault = Some("FALSE");
        }
        Ok((error, fault))
    }

    fn close(&self) -> usize {
        self.ratios.iter().filter(|&&ratio| is_close(ratio)).count()
    }

    fn summary(&self) -> String {
        let mut sorted = self.ratios.clone();
        sorted.sort_by(f64::total_cmp);
        let [least, low, median, high, most] = [0.0, 0.05, 0.5, 0.95, 1.0].map(|share| {
            let index = (share * (sorted.len() as f64 - 1.0)).round() as usize;
            sorted.get(index).copied().unwrap_or(f64::NAN)
        });
        let of = |part: usize, all: usize| {
            format!("{part} of {all} ({:.1}%)", 100.0 * part as f64 / all.max(1) as f64)
        };
        format!(
            "solved: {}\nfalse successes: {} {:?}\nno solution or many, rightly diagnosed: {}\n\
             estimate within {FACTOR} times the error: {}\n\
             estimate / error: least {least:.2}, 5% {low:.2}, median {median:.2}, 95% {high:.1}, most {most:.1}\n\
             seconds: {:.1} in all, {:.1} for the slowest",
            of(self.solved, self.solvable),
            self.false_successes.len(),
            self.false_successes,
            of(self.diagnosed, self.flawed),
            of(self.close(), self.ratios.len()),
            self.seconds,
            self.slowest
        )
    }
}

fn is_close(ratio: f64) -> bool {
    (FACTOR.recip()..=FACTOR).contains(&ratio)
}

fn run(arguments: &Arguments) -> Fallible<bool> {
    let mut tally = Tally::default();
    let (first, last) = arguments.number.map_or((0, arguments.count - 1), |own| (own, own));
    for number in first..=last {
        let draw = Arc::new(Draw::new(arguments.seed, number));
        if arguments.number.is_some() && !arguments.json {
            cli::print(format!("{draw:?}"))?;
        }
        let problem = draw.problem()?;
        let solver = Solver::new().tolerance(draw.tolerance).seed(number).effort(arguments.effort);
        let solution = match solver.solve(&problem) {
            Ok(solution) => solution,
            Err(error) => {
                eprintln!("{number:4} refused: {error}");
                *(if draw.flaw.is_some() { &mut tally.flawed } else { &mut tally.solvable }) += 1;
                continue;
            }
        };
        let ((error, fault), report) =
            (tally.add((number, &draw, &problem), &solution)?, solution.report());
        if arguments.json {
            continue;
        } else if arguments.number.is_some() {
            cli::print(format!("{report}\ntrue error {error:.1e}"))?;
        } else if fault.is_some() || arguments.all {
            let kind = draw
                .flaw
                .map_or(format!("{:?}, {:?}", draw.operator, draw.term), |own| format!("{own:?}"));
            cli::print(format!(
                "{number:4} {:12} {kind} in {}D{}: tolerance {:.0e}, estimate {:.0e}, error {error:.0e}, {}, {:.2} s",
                fault.unwrap_or_default(),
                draw.space,
                if draw.time { " and time" } else { "" },
                draw.tolerance,
                report.error_estimate(),
                report.reason().map_or("solved".into(), |reason| reason.to_string()),
                report.seconds()
            ))?;
        }
    }
    if arguments.json {
        cli::print_json(&tally)?
    } else {
        cli::print(tally.summary())?
    }
    Ok(tally.false_successes.is_empty()
        && 10 * tally.solved >= 9 * tally.solvable
        && 20 * tally.close() >= 19 * tally.ratios.len())
}
