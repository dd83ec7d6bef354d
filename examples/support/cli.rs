//! The exit statuses and the output conventions of every example.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::error::Error;
use std::io::{ErrorKind, Read, Write};
use std::path::Path;
use std::process::ExitCode;

/// The result of an example's work. Any error is bad input.
pub type Fallible<T> = Result<T, Box<dyn Error>>;

/// Status 0 for `Ok(true)`, 1 for a run that fell short, and 2, with the message, for an error.
pub fn exit(result: Fallible<bool>) -> ExitCode {
    match result {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(1),
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}

/// Prints a line. A reader that has gone away, as `head` does, is no error.
pub fn print(text: impl std::fmt::Display) -> Fallible<()> {
    match writeln!(std::io::stdout(), "{text}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

/// Prints one JSON value.
pub fn print_json(value: &impl serde::Serialize) -> Fallible<()> {
    print(serde_json::to_string_pretty(value)?)
}

/// The middle value, or the mean of the middle two; NaN of none.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    match values.len() {
        0 => f64::NAN,
        count => 0.5 * (values[(count - 1) / 2] + values[count / 2]),
    }
}

/// The geometric mean; NaN of none.
pub fn geometric_mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value.ln(), count + 1.0));
    (sum / count).exp()
}

/// A line of progress on standard error, which is drawn only on a terminal, and cleared on drop.
pub fn progress() -> ProgressBar {
    let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}")
        .unwrap_or_else(|_| ProgressStyle::default_spinner());
    let bar = ProgressBar::new_spinner().with_style(style).with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(std::time::Duration::from_millis(120));
    }
    bar
}

/// Shows a solve's progress on that line: with a bar and the time reached once it marches.
pub fn show(bar: &ProgressBar, progress: &shallow_net::Progress) {
    const TICKS: u64 = 1000;
    let state = format!(
        "{} neurons on {} leaves, estimated error {:.1e}",
        progress.width, progress.leaves, progress.error_estimate
    );
    let Some(time) = progress.time else { return bar.set_message(state) };
    if bar.length().is_none() {
        bar.set_length(TICKS);
        bar.set_style(
            ProgressStyle::with_template("{elapsed} {bar:24} {wide_msg}")
                .unwrap_or_else(|_| ProgressStyle::default_bar()),
        );
    }
    bar.set_position((progress.reached * TICKS as f64) as u64);
    bar.set_message(format!("pass {}, t = {time:.4e}: {state}", progress.pass));
}

/// Makes the folder for a run's files.
pub fn create_folder(path: &Path) -> Fallible<()> {
    Ok(std::fs::create_dir_all(path)
        .map_err(|error| format!("cannot create the folder {}: {error}", path.display()))?)
}

/// Writes a file, naming it in any error.
pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> Fallible<()> {
    Ok(std::fs::write(path, contents)
        .map_err(|error| format!("cannot write {}: {error}", path.display()))?)
}

/// Reads a file of ASCII text, of up to 1 GiB, whatever its line ends. UTF-16 only adds zeros to that.
pub fn read(path: &Path) -> Fallible<String> {
    let mut bytes = Vec::new();
    (std::fs::File::open(path).and_then(|file| file.take(1 << 30).read_to_end(&mut bytes)))
        .map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    let text: String = bytes
        .into_iter()
        .filter(|byte| (1..128).contains(byte) && *byte != 0x1a)
        .map(char::from)
        .collect();
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// The most memory that this process has held, where the system tells.
pub fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<f64>().ok()? * 1024e-6)
}
