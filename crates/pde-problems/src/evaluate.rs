//! Running a constraint's residual at points.

use crate::region::Region;
use crate::residual::{LANES, soften};
use crate::{At, Constraint, Error, Kind, Points};
use std::borrow::Cow;

impl Constraint {
    /// The residual at one of `points`, given the `values` of its [`inputs`](Self::inputs). Its
    /// derivative with respect to each is written to `slopes`, unless that is empty. All are zero
    /// while a part that changes with time leaves the point out.
    pub fn evaluate(
        &self,
        points: &Points,
        index: usize,
        values: &[f64],
        slopes: &mut [f64],
    ) -> Result<f64, Error> {
        let mut out = [0.0];
        self.evaluate_many(None, points, index, values, &mut out, slopes).map(|()| out[0])
    }

    /// The same at another time, or other last coordinate. The points of a
    /// [section](crate::Problem::section) get it appended.
    pub fn evaluate_at(
        &self,
        time: f64,
        points: &Points,
        index: usize,
        values: &[f64],
        slopes: &mut [f64],
    ) -> Result<f64, Error> {
        let mut out = [0.0];
        self.evaluate_many(Some(time), points, index, values, &mut out, slopes).map(|()| out[0])
    }

    /// Either of those for as many points from `first` on as `out` has entries, which is faster than
    /// one at a time. `values` and `slopes` have those of one point after another.
    pub fn evaluate_many(
        &self,
        time: Option<f64>,
        points: &Points,
        first: usize,
        values: &[f64],
        out: &mut [f64],
        slopes: &mut [f64],
    ) -> Result<(), Error> {
        let count = self.inputs.len();
        if values.len() != count * out.len()
            || !(slopes.is_empty() || slopes.len() == values.len())
            || points.dimension != self.domain.dimension()
            || first.saturating_add(out.len()) > points.len()
        {
            return Err(self.invalid(
                "give one of its own points, and a value and a slope for each of its inputs",
            ));
        } else if self.kind != Kind::Equation || self.signature.give == 0.0 {
            return self.as_stated(time, (points, first), values, out, slopes);
        }
        for (k, out) in out.iter_mut().enumerate() {
            let sharp = |values: &[f64], slopes: &mut [f64]| {
                let mut out = [0.0];
                self.as_stated(time, (points, first + k), values, &mut out, slopes).map(|()| out[0])
            };
            let own = count * k..count * (k + 1);
            let slopes = slopes.get_mut(own.clone()).unwrap_or_default();
            *out = soften((&self.inputs, &self.signature), &values[own], slopes, sharp)?;
        }
        Ok(())
    }

    fn as_stated(
        &self,
        time: Option<f64>,
        (points, first): (&Points, usize),
        values: &[f64],
        out: &mut [f64],
        slopes: &mut [f64],
    ) -> Result<(), Error> {
        let (signature, count) = (&self.signature, self.inputs.len());
        let (places, normals) =
            (self.places(time, points, first, out.len()), self.normals(points, first, out.len()));
        let (axes, space) = (places.len() / out.len().max(1), normals.len() / out.len().max(1));
        let sloped = !slopes.is_empty();
        let mut at = At { sloped, ..At::new(signature, (&[], &[], None), &self.inputs, &[], 0) };
        for (k, out) in out.iter_mut().enumerate() {
            let slopes = if sloped { &mut slopes[count * k..][..count] } else { &mut [] };
            (at.point, at.normal) = (&places[axes * k..][..axes], &normals[space * k..][..space]);
            if self.when.as_ref().is_some_and(|holds| !holds(at.point)) {
                slopes.fill(0.0);
                *out = 0.0;
                continue;
            }
            (at.values, at.first_lane) = (&values[count * k..][..count], 0);
            at.region.set(points.region);
            *out = self.run(&mut at, slopes)? - points.targets.get(first + k).unwrap_or(&0.0);
            let wrong = slopes.iter().find(|slope| !slope.is_finite());
            let (what, value) = match wrong {
                _ if !out.is_finite() => ("residual", *out),
                Some(&slope) => ("derivative", slope),
                None => continue,
            };
            let (constraint, point) = (self.name.clone(), at.point.to_vec());
            return Err(Error::NonFinite { constraint, what, value, point });
        }
        Ok(())
    }

    /// The residual, in as many passes as its `slopes` take.
    #[inline(always)]
    fn run(&self, at: &mut At<'_>, slopes: &mut [f64]) -> Result<f64, Error> {
        loop {
            let (result, findings) = ((self.residual)(at), at.findings.get_mut());
            if findings.misuse.is_some() || !findings.new_inputs.is_empty() {
                let hidden =
                    "it reads a field or unknown in a rare branch only; read it before the branch";
                return Err(self.invalid(findings.misuse.as_deref().unwrap_or(hidden)));
            } else if at.sloped {
                let pairs = slopes[at.first_lane..].iter_mut().zip(&result.slopes);
                pairs.for_each(|(slope, found)| *slope = *found);
            }
            if at.first_lane + LANES >= slopes.len() {
                return Ok(result.value);
            }
            at.first_lane += LANES;
        }
    }

    /// The coordinates that the residual sees at `count` points from `first` on, end to end.
    fn places<'a>(
        &self,
        time: Option<f64>,
        points: &'a Points,
        first: usize,
        count: usize,
    ) -> Cow<'a, [f64]> {
        let (signature, dimension) = (&self.signature, points.dimension);
        let (own, time) = (
            &points.coordinates[first * dimension..][..count * dimension],
            time.or(signature.start),
        );
        if time.is_none() && !signature.reversed {
            return own.into();
        }
        let last = signature.space + usize::from(signature.time) - 1;
        let sign = if signature.reversed { -1.0 } else { 1.0 };
        let mut places = Vec::with_capacity(count * (last + 1));
        for point in own.chunks_exact(dimension) {
            point[..last].iter().for_each(|&x| places.push(x));
            places.push(sign * time.unwrap_or(point[dimension - 1]));
        }
        places.into()
    }

    /// The same for their normals. The points of an interface have that out of its earlier region.
    fn normals<'a>(&self, points: &'a Points, first: usize, count: usize) -> Cow<'a, [f64]> {
        let space = points.normal(first).len();
        let own = &points.normals[first * space..][..count * space];
        match self.region {
            Region::Between([a, b]) if a > b => own.iter().map(|n| -n).collect(),
            _ => own.into(),
        }
    }
}
