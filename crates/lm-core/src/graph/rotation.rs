//! Unit quaternions [w, x, y, z], for any number type.

use crate::Real;

/// The rotation b and then a.
pub fn compose<T: Real>(a: [T; 4], b: [T; 4]) -> [T; 4] {
    [
        a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
        a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
        a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0],
    ]
}

/// The rotation that undoes q.
pub fn inverse<T: Real>(q: [T; 4]) -> [T; 4] {
    [q[0], -q[1], -q[2], -q[3]]
}

/// The vector v, turned by q.
pub fn rotate<T: Real>(q: [T; 4], v: [T; 3]) -> [T; 3] {
    let cross = |v: [T; 3]| {
        [q[2] * v[2] - q[3] * v[1], q[3] * v[0] - q[1] * v[2], q[1] * v[1] - q[2] * v[0]]
    };
    let once = cross(v).map(|entry| entry * 2.0);
    let twice = cross(once);
    [0, 1, 2].map(|k| v[k] + q[0] * once[k] + twice[k])
}

/// The rotation about an axis, by that vector's length in radians.
pub fn about<T: Real>(axis: [T; 3]) -> [T; 4] {
    let square = axis[0] * axis[0] + axis[1] * axis[1] + axis[2] * axis[2];
    // The root has no slope at zero, so the series serves where it is exact.
    let (cos, factor) = if square.re() < f64::EPSILON.sqrt() {
        (-square / 8.0 + 1.0, -square / 48.0 + 0.5)
    } else {
        let (sin, cos) = (square.sqrt() * 0.5).sin_cos();
        (cos, sin / square.sqrt())
    };
    [cos, axis[0] * factor, axis[1] * factor, axis[2] * factor]
}
