//! Simple polygons in the plane.

pub(crate) type Vertex = [f64; 2];

/// The test for crossing edges, and sampling the boundary, are quadratic in this.
const MAX_VERTICES: usize = 2000;

pub(super) fn edges(vertices: &[Vertex]) -> impl Iterator<Item = (Vertex, Vertex)> + Clone + '_ {
    vertices.iter().copied().zip(vertices.iter().copied().cycle().skip(1))
}

/// Twice the signed area of the triangle abc.
fn turn(a: Vertex, b: Vertex, c: Vertex) -> f64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

/// Where two segments that are not parallel meet, and whether that is inside both.
pub(super) fn meeting(
    (a, b): (Vertex, Vertex),
    (c, d): (Vertex, Vertex),
) -> Option<(Vertex, bool)> {
    let along = |from: f64, to: f64| from / (from - to);
    let (s, t) = (along(turn(c, d, a), turn(c, d, b)), along(turn(a, b, c), turn(a, b, d)));
    let point = [0, 1].map(|k| a[k] + s * (b[k] - a[k]));
    [s, t]
        .iter()
        .all(|s| (0.0..=1.0).contains(s))
        .then_some((point, [s, t].iter().all(|&s| s > 1e-12 && s < 1.0 - 1e-12)))
}

/// Two edges that cross, and where.
pub(super) fn crossing(vertices: &[Vertex]) -> Option<([usize; 2], Vertex)> {
    edges(vertices).enumerate().find_map(|(j, edge)| {
        let crosses = |(i, other)| {
            meeting(edge, other).filter(|found| found.1).map(|found| ([i, j], found.0))
        };
        edges(vertices).take(j).enumerate().find_map(crosses)
    })
}

/// The vertices without repeats, or what is wrong with them.
pub(super) fn checked(vertices: &[Vertex]) -> Result<Vec<Vertex>, String> {
    if vertices.len() > MAX_VERTICES || vertices.iter().flatten().any(|value| !value.is_finite()) {
        return Err(format!("a polygon takes at most {MAX_VERTICES} vertices, all finite"));
    }
    let vertices: Vec<Vertex> = edges(vertices).filter(|(a, b)| a != b).map(|(a, _)| a).collect();
    if let Some(([i, j], _)) = crossing(&vertices) {
        return Err(format!(
            "edges {i} and {j} of a polygon cross; list the vertices in order around it"
        ));
    }
    if area(&vertices) == 0.0 {
        return Err("a polygon has no area; give three vertices that are not on one line".into());
    }
    Ok(vertices)
}

/// Positive if the vertices run counter-clockwise.
pub(super) fn area(vertices: &[Vertex]) -> f64 {
    0.5 * edges(vertices).map(|(a, b)| turn(vertices[0], a, b)).sum::<f64>()
}

/// By the parity of the edges that a ray to the right crosses. The boundary belongs to it.
pub(super) fn contains(vertices: &[Vertex], point: Vertex) -> bool {
    let mut inside = false;
    for (a, b) in edges(vertices) {
        let side = turn(a, b, point);
        if side == 0.0 && (0..2).all(|k| (a[k].min(b[k])..=a[k].max(b[k])).contains(&point[k])) {
            return true;
        }
        inside ^= (a[1] > point[1]) != (b[1] > point[1]) && (side > 0.0) == (b[1] > a[1]);
    }
    inside
}
