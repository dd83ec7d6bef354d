//! Points in up to three dimensions, and affine maps of them.

/// A point in space, with zeros for the axes that the domain lacks.
pub(crate) type Vector = [f64; 3];

pub(crate) fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// a + factor · b.
pub(crate) fn shifted(a: Vector, factor: f64, b: Vector) -> Vector {
    [0, 1, 2].map(|k| a[k] + factor * b[k])
}

pub(crate) fn padded(values: &[f64]) -> Vector {
    [0, 1, 2].map(|k| values.get(k).copied().unwrap_or(0.0))
}

pub(crate) fn unit(axis: usize) -> Vector {
    [0, 1, 2].map(|k| f64::from(k == axis))
}

pub(crate) fn normalized(vector: Vector) -> Vector {
    let length = vector[0].hypot(vector[1]).hypot(vector[2]).max(f64::MIN_POSITIVE);
    vector.map(|x| x / length)
}

/// x ↦ Σₖ xₖ columnₖ + shift, where the columns are orthogonal.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Affine {
    pub columns: [Vector; 3],
    pub shift: Vector,
}

impl Affine {
    pub fn translation(shift: Vector) -> Self {
        Self { columns: [0, 1, 2].map(unit), shift }
    }

    /// By Rodrigues's formula. Quarter turns are exact, so that sides stay parallel to the axes.
    pub fn rotation(centre: Vector, axis: Vector, angle: f64) -> Self {
        let exact = |x: f64| if (x - x.round()).abs() < 4.0 * f64::EPSILON { x.round() } else { x };
        let (n, (sin, cos)) = (normalized(axis), angle.sin_cos());
        let (sin, cos) =
            if exact(sin) * exact(cos) == 0.0 { (exact(sin), exact(cos)) } else { (sin, cos) };
        let column = |k: usize| {
            let (e, cross) = (unit(k), |e: Vector| {
                [0, 1, 2].map(|i| n[(i + 1) % 3] * e[(i + 2) % 3] - n[(i + 2) % 3] * e[(i + 1) % 3])
            });
            shifted(shifted(e.map(|x| cos * x), sin, cross(e)), (1.0 - cos) * n[k], n)
        };
        let turn = Self { columns: [0, 1, 2].map(column), shift: [0.0; 3] };
        Self { shift: shifted(centre, -1.0, turn.apply(centre)), ..turn }
    }

    pub fn apply(&self, point: Vector) -> Vector {
        (0..3).fold(self.shift, |sum, k| shifted(sum, point[k], self.columns[k]))
    }

    pub fn invert(&self, point: Vector) -> Vector {
        self.invert_way(shifted(point, -1.0, self.shift))
    }

    /// The same for a difference of points.
    pub fn invert_way(&self, way: Vector) -> Vector {
        self.columns.map(|column| dot(column, way) / dot(column, column))
    }

    /// The unit normal of a surface's image.
    pub fn normal(&self, normal: Vector) -> Vector {
        let along = |sum, k: usize| {
            shifted(sum, normal[k] / dot(self.columns[k], self.columns[k]), self.columns[k])
        };
        normalized((0..3).fold([0.0; 3], along))
    }

    /// This map, and then a rigid one.
    pub fn then(&self, rigid: &Self) -> Self {
        let turn = Self { shift: [0.0; 3], ..*rigid };
        Self {
            columns: self.columns.map(|column| turn.apply(column)),
            shift: rigid.apply(self.shift),
        }
    }

    /// Whether it sends boxes to boxes.
    pub fn keeps_axes(&self) -> bool {
        self.columns.iter().all(|column| column.iter().filter(|x| **x != 0.0).count() == 1)
    }
}
