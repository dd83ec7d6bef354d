//! The results as Markdown tables and a plot.

use crate::runs::{METHODS, Row};
use pde_problems::catalogue::Experiment;
use shallow_net::Chart;
use support::cli::{self, Fallible, geometric_mean, median};

/// An experiment with, for each seed, a row for each method.
pub type Results = (Experiment, Vec<Vec<Row>>);

const LM: usize = 0;
const DIRECT: usize = 1;
const MLM: usize = 2;

fn mean(seeds: &[Vec<Row>], value: impl Fn(&[Row]) -> f64) -> f64 {
    seeds.iter().map(|rows| value(rows)).sum::<f64>() / seeds.len() as f64
}

fn title(experiment: &Experiment) -> String {
    format!("`{}`, ν = {}", experiment.case, experiment.nu)
}

fn rmse(seeds: &[Vec<Row>], method: usize) -> String {
    Some(median(seeds.iter().filter_map(|rows| rows[method].rmse)))
        .filter(|rmse| !rmse.is_nan())
        .map_or("none".into(), |rmse| format!("{rmse:.0e}"))
}

/// The mean iterations, marked with the number of runs that hit the limit.
fn iterations(seeds: &[Vec<Row>], method: usize) -> String {
    let limited = seeds.iter().filter(|rows| rows[method].hit_limit).count();
    format!(
        "{:.0}{}",
        mean(seeds, |rows| rows[method].iterations as f64),
        if limited > 0 { format!(" †{limited}") } else { String::new() }
    )
}

/// The geometric mean of the savings of `method` over `base`, in flops and in time.
fn saving<'a>(
    seeds: impl Iterator<Item = &'a Vec<Row>> + Clone,
    method: usize,
    base: usize,
) -> String {
    let [flops, time] = [0, 1].map(|k| {
        geometric_mean(seeds.clone().map(|rows| rows[method].saving_over(&rows[base])[k]))
    });
    format!("{flops:.2} / {time:.2}")
}

pub fn print(results: &[Results]) -> Fallible<()> {
    cli::print(
        "The paper's columns, with its values in brackets. †n: n runs hit the iteration limit.\n",
    )?;
    cli::print(
        "| Experiment | LM iterations | MLM iterations | LM RMSE | MLM RMSE | Saving in products: min, mean, max |\n|---|---|---|---|---|---|",
    )?;
    for (experiment, seeds) in results {
        let ratio = |rows: &[Row]| rows[LM].matvec_flops / rows[MLM].matvec_flops;
        let (least, most) = seeds
            .iter()
            .map(|rows| ratio(rows))
            .fold((f64::MAX, 0.0_f64), |(least, most), ratio| (least.min(ratio), most.max(ratio)));
        let (Experiment { iterations: [lm, mlm], rmse: order, saving: [a, b, c], .. }, typical) =
            (experiment, mean(seeds, ratio));
        let counts =
            format!("{} ({lm}) | {} ({mlm})", iterations(seeds, LM), iterations(seeds, MLM));
        let errors =
            format!("{} ({order:.0e}) | {} ({order:.0e})", rmse(seeds, LM), rmse(seeds, MLM));
        cli::print(format!(
            "| {} | {counts} | {errors} | {least:.1}, {typical:.1}, {most:.1} ({a}, {b}, {c}) |",
            title(experiment)
        ))?;
    }
    cli::print(
        "\nAll the work, as means over the seeds. Savings are in flops / in time, at an equal residual.\n",
    )?;
    cli::print(
        "| Experiment | Method | Iterations | RMSE | GFlop | Seconds | Coarse neurons | Coarse steps accepted / tried | Saving over `lm` | Over `lm-direct` |\n|---|---|---|---|---|---|---|---|---|---|",
    )?;
    for (experiment, seeds) in results {
        for (method, (name, _)) in METHODS.iter().enumerate() {
            let of = |value: fn(&Row) -> f64| mean(seeds, |rows| value(&rows[method]));
            let coarse = match method {
                LM | DIRECT => "|".into(),
                _ => format!(
                    "{:.0} | {:.0} / {:.0}",
                    of(|row| row.coarse_width as f64),
                    of(|row| row.coarse_accepted as f64),
                    of(|row| row.coarse_tried as f64)
                ),
            };
            let (label, work) = (
                if method == LM { title(experiment) } else { String::new() },
                format!("{:.3} | {:.3}", of(|row| row.flops / 1e9), of(|row| row.seconds)),
            );
            let savings = format!(
                "{} | {}",
                saving(seeds.iter(), method, LM),
                saving(seeds.iter(), method, DIRECT)
            );
            cli::print(format!(
                "| {label} | `{name}` | {} | {} | {work} | {coarse} | {savings} |",
                iterations(seeds, method),
                rmse(seeds, method)
            ))?;
        }
    }
    let closed_form = results
        .iter()
        .filter(|result| result.0.iteration_limit.is_none())
        .flat_map(|result| &result.1);
    if closed_form.clone().next().is_some() {
        cli::print(
            "\nGeometric means over the closed-form experiments.\n\n| Method | Saving over `lm` | Over `lm-direct` | RMSE over that of `lm` |\n|---|---|---|---|",
        )?;
        for (method, (name, _)) in METHODS.iter().enumerate().skip(1) {
            let error = geometric_mean(
                closed_form.clone().filter_map(|rows| Some(rows[method].rmse? / rows[LM].rmse?)),
            );
            cli::print(format!(
                "| `{name}` | {} | {} | {error:.2} |",
                saving(closed_form.clone(), method, LM),
                saving(closed_form.clone(), method, DIRECT)
            ))?;
        }
    }
    Ok(())
}

pub fn convergence(experiment: &Experiment, rows: &[Row]) -> String {
    let title = format!("{}, ν = {}, {} neurons", experiment.case, experiment.nu, experiment.width);
    let line = |chart: Chart, row: &Row| {
        chart.line(row.method, row.steps.iter().map(|step| (step.flops, step.residual)))
    };
    rows.iter()
        .fold(Chart::new(title, "total flops", "residual norm").log_x().log_y(), line)
        .to_svg()
}
