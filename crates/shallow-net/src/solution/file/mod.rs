//! The model file. `docs/model-format.md` describes it.
//!
//! The types here are the format. They are kept apart from the library's own, so that those can
//! change while every file that a release wrote still opens.

mod checks;
mod layer;

use super::write::write;
use super::{Crossing, Estimate, Misfit, Reason, Report, Solution, Verdict};
use crate::estimate::Culprit;
use crate::network::MAX_PARAMETERS;
use crate::partition::{self, Piecewise};
use crate::{Error, Network};
use checks::{invalid, name_of, named, require};
use layer::Layer;
use pde_problems::Domain;
use serde::{Deserialize, Serialize};
use std::io::Read;
use std::path::Path;

const FORMAT: &str = "shallow-net-model";
const VERSION: u64 = 2;
/// The largest file that is read or written (256 MiB).
const MAX_BYTES: u64 = 1 << 28;
const MAX_DIMENSION: usize = 257;

const VERDICTS: [(&str, Verdict); 4] = [
    ("solved", Verdict::Solved),
    ("fitted", Verdict::Fitted),
    ("not unique", Verdict::NotUnique),
    ("not solved", Verdict::NotSolved),
];

#[derive(Deserialize)]
struct Header {
    format: String,
    version: u64,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Model {
    format: String,
    version: u64,
    fields: Vec<String>,
    has_time: bool,
    lower: Vec<f64>,
    upper: Vec<f64>,
    unknowns: Vec<Unknown>,
    report: Summary,
    /// Version 1 has the breaks, and version 2 the cuts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    breaks: Option<Vec<f64>>,
    #[serde(default)]
    cuts: Option<Vec<Cut>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    regions: Vec<Region>,
    networks: Vec<Layer>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Region {
    shape: Vec<f64>,
    root: usize,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Cut {
    axis: usize,
    at: f64,
    below: usize,
    above: usize,
}

impl Model {
    /// The function of these networks. The slabs of version 1 become a balanced tree.
    fn function(&self, networks: Vec<Network>) -> Result<Piecewise, Error> {
        match (self.version, &self.breaks, &self.cuts) {
            (1, Some(breaks), None) => {
                require(
                    networks.len() == breaks.len() + 1 && breaks.is_sorted(),
                    "its breaks do not divide its networks",
                )?;
                Ok(Piecewise::stack(networks.into_iter().map(Piecewise::from).collect(), breaks))
            }
            (2, None, Some(cuts)) => {
                let leads_back = |(cut, node): (&Cut, usize)| {
                    cut.axis < self.lower.len() && cut.below.max(cut.above) < node
                };
                let enough = (1..=cuts.len() + self.regions.len().max(1)).contains(&networks.len());
                require(
                    enough && cuts.iter().zip(networks.len()..).all(leads_back),
                    "its cuts do not lead to its networks",
                )?;
                let cuts = cuts.iter().map(|&Cut { axis, at, below, above }| partition::Cut {
                    axis,
                    at,
                    below,
                    above,
                });
                let (nodes, space) =
                    (networks.len() + cuts.len(), self.lower.len() - usize::from(self.has_time));
                require(
                    self.regions.iter().all(|region| region.root < nodes),
                    "its regions do not lead to its networks",
                )?;
                let shape = |region: &Region| {
                    Domain::decode(space, &region.shape).map_err(|error| invalid(error.to_string()))
                };
                let regions = self.regions.iter().map(shape).collect::<Result<_, _>>()?;
                let roots = self
                    .regions
                    .iter()
                    .map(|region| region.root)
                    .chain(self.regions.is_empty().then_some(nodes - 1))
                    .collect();
                Ok(Piecewise { networks, cuts: cuts.collect(), regions, roots })
            }
            _ => Err(invalid(
                "version 1 has breaks and version 2 cuts; restore the file or solve again",
            )),
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Unknown {
    name: String,
    value: f64,
    #[serde(deserialize_with = "null_is_infinite")]
    standard_error: f64,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Summary {
    verdict: String,
    #[serde(deserialize_with = "null_is_infinite")]
    error_estimate: f64,
    tolerance: f64,
    iterations: usize,
    advice: String,
    residuals: Vec<Residual>,
    /// The rest are new in version 2.
    #[serde(default)]
    reason: Option<String>,
    #[serde(default)]
    leaf_errors: Vec<Option<f64>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    events: Vec<Event>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    ended_at: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    culprit: Option<(String, Vec<f64>)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Event {
    name: String,
    time: f64,
    rising: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Residual {
    name: String,
    #[serde(deserialize_with = "null_is_infinite")]
    rms: f64,
    #[serde(deserialize_with = "null_is_infinite")]
    largest: f64,
    worst_point: Vec<f64>,
}

/// JSON has no infinity, and serde writes it as null.
fn null_is_infinite<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::INFINITY))
}

fn check_length(bytes: u64) -> Result<(), Error> {
    if bytes <= MAX_BYTES {
        Ok(())
    } else {
        Err(invalid(
            "it is larger than the limit of 256 MiB; check the path, or shrink the solution",
        ))
    }
}

impl Solution {
    /// The solution as self-contained JSON, from which every value comes back bit for bit.
    pub fn to_json(&self) -> String {
        let Report {
            verdict,
            error_estimate,
            tolerance,
            residuals,
            unknowns,
            advice,
            iterations,
            reason,
            leaf_errors,
            events,
            ended_at,
            culprit,
            warnings,
            ..
        } = self.report.clone();
        let residuals = residuals
            .into_iter()
            .map(|Misfit { name, rms, largest, worst_point }| Residual {
                name,
                rms,
                largest,
                worst_point,
            })
            .collect();
        let model = Model {
            format: FORMAT.into(),
            version: VERSION,
            fields: self.fields.clone(),
            has_time: self.networks()[0].frame.space < self.lower.len(),
            lower: self.lower.clone(),
            upper: self.upper.clone(),
            unknowns: unknowns
                .into_iter()
                .map(|Estimate { name, value, standard_error }| Unknown {
                    name,
                    value,
                    standard_error,
                })
                .collect(),
            report: Summary {
                verdict: name_of(&VERDICTS, verdict),
                error_estimate,
                tolerance,
                iterations,
                advice,
                residuals,
                reason: reason.map(|reason| reason.to_string()),
                leaf_errors: leaf_errors.into_iter().map(Some).collect(),
                events: events
                    .into_iter()
                    .map(|Crossing { name, time, rising }| Event { name, time, rising })
                    .collect(),
                ended_at,
                culprit: culprit.map(|own| (own.constraint, own.point)),
                warnings,
            },
            breaks: None,
            regions: self
                .function
                .regions
                .iter()
                .zip(&self.function.roots)
                .map(|(region, &root)| Region { shape: region.encode(), root })
                .collect(),
            cuts: Some(
                self.function
                    .cuts
                    .iter()
                    .map(|&partition::Cut { axis, at, below, above }| Cut {
                        axis,
                        at,
                        below,
                        above,
                    })
                    .collect(),
            ),
            networks: self.networks().iter().map(Layer::new).collect(),
        };
        serde_json::to_string(&model).expect("numbers, strings and lists always serialise") + "\n"
    }

    /// Reads what [`to_json`](Self::to_json) of this or any earlier release wrote.
    pub fn from_json(json: &str) -> Result<Self, Error> {
        check_length(json.len() as u64)?;
        let json = json.trim_start_matches('\u{feff}');
        let damaged =
            |error: serde_json::Error| invalid(format!("{error}; restore the file or solve again"));
        let header: Header = serde_json::from_str(json).map_err(damaged)?;
        require(
            header.format == FORMAT && header.version > 0,
            "its format or version is not that of a shallow-net model",
        )?;
        if header.version > VERSION {
            return Err(Error::NewerModel { found: header.version, supported: VERSION });
        }
        let model: Model = serde_json::from_str(json).map_err(damaged)?;
        let (lower, upper) = (&model.lower, &model.upper);
        require(
            (1..=MAX_DIMENSION).contains(&lower.len())
                && lower.len() == upper.len()
                && lower.iter().zip(upper).all(|(a, b)| a < b),
            "its corners make no box",
        )?;
        require(!model.fields.is_empty(), "it has no field")?;
        require(
            model.networks.len().saturating_mul(model.unknowns.len()) <= MAX_PARAMETERS,
            "it has too many unknowns",
        )?;
        let unknowns: Vec<f64> = model.unknowns.iter().map(|unknown| unknown.value).collect();
        let network = |layer: &Layer| {
            layer.network(model.lower.len(), model.fields.len(), model.has_time, &unknowns)
        };
        let networks = model.networks.iter().map(network).collect::<Result<_, _>>()?;
        let function = model.function(networks)?;
        let Summary {
            verdict,
            error_estimate,
            tolerance,
            iterations,
            advice,
            residuals,
            reason,
            leaf_errors,
            events,
            ended_at,
            culprit,
            warnings,
        } = model.report;
        require(
            [0, function.networks.len()].contains(&leaf_errors.len()),
            "its leaves' errors do not match its networks",
        )?;
        let verdict = named(&VERDICTS, &verdict)?;
        let report = Report {
            verdict,
            reason: match (verdict, reason) {
                (Verdict::Solved | Verdict::Fitted, _) => None,
                (Verdict::NotUnique, _) => Some(Reason::NotUnique),
                (_, reason) => Some(
                    reason.map_or(Ok(Reason::Unrecorded), |word| named(&Reason::WORDS, &word))?,
                ),
            },
            leaf_errors: leaf_errors
                .into_iter()
                .map(|error| error.unwrap_or(f64::INFINITY))
                .collect(),
            error_estimate,
            tolerance,
            residuals: residuals
                .into_iter()
                .map(|Residual { name, rms, largest, worst_point }| Misfit {
                    name,
                    rms,
                    largest,
                    worst_point,
                })
                .collect(),
            unknowns: model
                .unknowns
                .into_iter()
                .map(|Unknown { name, value, standard_error }| Estimate {
                    name,
                    value,
                    standard_error,
                })
                .collect(),
            advice,
            iterations,
            seconds: 0.0,
            factorizations: (0.0, 0.0),
            history: Vec::new(),
            events: events
                .into_iter()
                .map(|Event { name, time, rising }| Crossing { name, time, rising })
                .collect(),
            ended_at,
            culprit: culprit.map(|(constraint, point)| Culprit { constraint, point }),
            warnings,
        };
        Ok(Self { fields: model.fields, lower: model.lower, upper: model.upper, function, report })
    }

    /// Writes the model file. An old file at `path` is replaced only once the new one is complete.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let (path, json) = (path.as_ref(), self.to_json());
        check_length(json.len() as u64)?;
        write(path, json.as_bytes())
    }

    /// Reads a model file of at most 256 MiB. No problem is needed.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let io = |source| Error::Io { path: path.as_ref().into(), source };
        let (file, mut bytes) = (std::fs::File::open(&path).map_err(io)?, Vec::new());
        check_length(file.metadata().map_err(io)?.len())?;
        file.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(io)?;
        Self::from_json(
            str::from_utf8(&bytes)
                .map_err(|_| invalid("it is not UTF-8 text; save it as UTF-8"))?,
        )
    }
}
