//! Tables, meshes, pictures and extremes.

use approx::assert_relative_eq;
use shallow_net::prelude::*;
use std::f64::consts::PI;

/// A problem whose solution is u = x + 2y, or x + 2y + 3z, or that plus 3t.
fn ramp(domain: Domain, name: &str) -> (Problem, Solution) {
    let problem =
        Problem::on(domain).fields([name]).equation(|at| at.value(U) - height(at.point()));
    let problem = problem.build().unwrap();
    (problem.clone(), Solver::new().tolerance(1e-10).solve(&problem).unwrap())
}

fn height(point: &[f64]) -> f64 {
    point.iter().zip([1.0, 2.0, 3.0]).map(|(x, slope)| x * slope).sum()
}

fn ring() -> Domain {
    Domain::ball([0.0; 2], 1.0).difference(Domain::ball([0.1, 0.0], 0.4))
}

fn ell() -> Domain {
    Domain::polygon([[0.0, 0.0], [2.0, 0.0], [2.0, 1.0], [1.0, 1.0], [1.0, 2.0], [0.0, 2.0]])
}

#[test]
fn tables_have_the_values_and_nothing_in_a_hole() {
    let (problem, solution) = ramp(ring(), "u");
    let rows = solution
        .on_grid(&problem, [41, 21])
        .with(Quantity::new("slope", |at| at.dy(U)))
        .rows()
        .unwrap();
    assert!(rows.len() > 450 && rows[0][..2] == [-1.0, 0.0]);
    for row in rows {
        assert!((row[0] - 0.1).hypot(row[1]) > 0.4 - 1e-8 && row[0].hypot(row[1]) < 1.0 + 1e-8);
        assert!((row[2] - height(&row[..2])).abs() < 1e-8 && (row[3] - 2.0).abs() < 1e-6);
    }
    // From −1 to 1 in quarters, without −¼, 0 and ¼.
    assert_eq!(solution.along_line(&problem, [-1.0, 0.0], [1.0, 0.0], 9).rows().unwrap().len(), 6);
    let table = solution.at_points(&problem, [[0.6, 0.8], [0.5, 0.0]]);
    let read = shallow_net::parse_csv(table.to_csv().unwrap(), ["x", "y", "u"]).unwrap();
    assert_eq!(read.iter().map(Vec::from).collect::<Vec<_>>(), table.rows().unwrap());
    assert!(table.to_npy().unwrap().ends_with(&read[1][2].to_le_bytes()));
}

/// The nodes and the cells of a VTK file.
fn mesh(text: &str) -> (Vec<Vec<f64>>, Vec<Vec<usize>>) {
    fn block<T: std::str::FromStr>(text: &str, name: &str) -> Vec<Vec<T>> {
        let lines = text.lines().skip_while(|line| !line.starts_with(name)).skip(1);
        lines.map_while(|line| line.split(' ').map(|word| word.parse().ok()).collect()).collect()
    }
    (block(text, "POINTS"), block(text, "CELLS"))
}

/// The sum of the cells' signed areas or volumes.
fn measure(text: &str, axes: usize) -> f64 {
    let (nodes, cells) = mesh(text);
    let of_cell = |cell: &Vec<usize>| {
        let (corners, share) = match cell[0] {
            count if count == axes + 1 => ([2, 3, 4], [0.5, 1.0 / 6.0][axes - 2]),
            _ => ([2, 4, 5], 1.0),
        };
        let edge = |k: usize, axis: usize| nodes[cell[corners[k]]][axis] - nodes[cell[1]][axis];
        let size = share * shallow_net::faer::Mat::from_fn(axes, axes, edge).determinant();
        assert!(size > 0.0, "{cell:?} is flat or inside out");
        size
    };
    cells.iter().map(of_cell).sum()
}

#[test]
fn meshes_fill_their_domains() {
    let cave = Domain::unit_cube(3).difference(Domain::ball([0.4, 0.5, 0.55], 0.3));
    for (domain, size, slack) in
        [(ring(), 0.84 * PI, 1e-5), (ell(), 3.0, 1e-6), (cave, 1.0 - 0.036 * PI, 5e-4)]
    {
        let (axes, (problem, solution)) = (domain.dimension(), ramp(domain, "u"));
        let text = solution.vtk(&problem).to_text().unwrap();
        assert_relative_eq!(measure(&text, axes), size, max_relative = slack);
        assert!(mesh(&text).0.iter().all(|node| problem.domain().contains(&node[..axes])));
    }
    let tiles = Problem::on(Domain::unit_cube(2))
        .region("core", Domain::ball([0.5; 2], 0.3))
        .remaining_region("rest")
        .flux(U, |at| at.by_region([("core", 9.0), ("rest", 1.0)]) * at.gradient(U))
        .balance(U, |_| 1.0);
    let tiles = tiles.fixed(Boundary::All, U, 0.0).build().unwrap();
    let solution = Solver::new().tolerance(1e-5).solve(&tiles).unwrap();
    assert!(solution.networks().len() > 2);
    assert_relative_eq!(
        measure(&solution.vtk(&tiles).to_text().unwrap(), 2),
        1.0,
        max_relative = 1e-5
    );
}

#[test]
fn extremes_lie_on_curves_in_corners_and_on_narrow_peaks() {
    let root = 5f64.sqrt();
    for (domain, greatest, place) in [
        (ring(), root, vec![1.0 / root, 2.0 / root]),
        (ell(), 5.0, vec![1.0, 2.0]),
        (Domain::polygon([[0.0, 0.0], [1.0, 0.1], [0.7, 0.9]]), 2.5, vec![0.7, 0.9]),
        (ring().during(0.0, 2.0), root + 6.0, vec![1.0 / root, 2.0 / root, 2.0]),
    ] {
        let (problem, solution) = ramp(domain, "u");
        let [_, found] = solution.extremes(&problem, U).unwrap();
        assert_relative_eq!(found.value, greatest, max_relative = 1e-7);
        assert_relative_eq!(found.point[..], place[..], epsilon = 1e-3);
    }
    let dip = |x: f64| x.sin() - 3.0 * (-1e6 * (x - 0.731).powi(2)).exp();
    let problem = Problem::on(Domain::unit_cube(1))
        .equation(move |at| at.value(U) - dip(at.x()))
        .build()
        .unwrap();
    let [least, _] = Solver::new().solve(&problem).unwrap().extremes(&problem, U).unwrap();
    assert!(
        (least.value - dip(0.731)).abs() < 1e-6 && (least.point[0] - 0.731).abs() < 1e-5,
        "{least:?}"
    );
}

#[test]
fn a_hole_has_its_true_outline_and_a_signed_error_a_small_diverging_map() {
    let (problem, solution) = ramp(ring(), "u");
    let noise = Quantity::new("error", |at| Dual::from(0.3 + (1e9 * at.x() * at.y()).sin()));
    let svg = solution.plot(&problem, noise).to_svg().unwrap();
    assert!(svg.len() < 300_000, "{}", svg.len());
    let outline = svg.split("evenodd\" d=\"").nth(1).unwrap().split('"').next().unwrap();
    let numbers: Vec<f64> =
        outline.split(['M', ' ']).filter_map(|word| word.parse().ok()).collect();
    // The map is 460 pixels across.
    let off = |p: &[f64]| {
        ((p[0] - 230.0).hypot(p[1] - 230.0) - 230.0)
            .abs()
            .min(((p[0] - 253.0).hypot(p[1] - 230.0) - 92.0).abs())
    };
    assert!(
        outline.matches('M').count() == 2 && numbers.chunks(2).all(|p| off(p) < 0.1),
        "{outline}"
    );
    let colours: Vec<u32> = svg
        .split("fill=\"#")
        .filter_map(|rest| u32::from_str_radix(rest.get(..6)?, 16).ok())
        .collect();
    // Blue below zero, and as many reds above it.
    let (blues, reds) = colours.split_at(colours.len() / 2);
    assert!(blues.len() == reds.len() && blues.len() > 4);
    assert!(
        blues.iter().all(|rgb| rgb >> 16 < rgb & 255)
            && reds.iter().all(|rgb| rgb >> 16 > rgb & 255)
    );
}

#[test]
fn a_users_text_stays_text() {
    const NAME: &str = "=a,\"b\"\n<script>&\u{1}";
    let (problem, solution) = ramp(Domain::unit_cube(2), NAME);
    assert!(
        solution
            .on_grid(&problem, [2, 2])
            .to_csv()
            .unwrap()
            .starts_with("x,y,\"'=a,\"\"b\"\"\n<script>")
    );
    let mesh = solution.vtk(&problem).cells(2);
    assert!(mesh.to_text().unwrap().contains("SCALARS %3Da%2C%22b%22%0A%3Cscript%3E%26%01 double"));
    let long = |letters: usize| Quantity::new("ж".repeat(letters), |at| at.dx(U));
    let text = mesh.with(long(43)).with(long(200)).with(long(201)).to_text().unwrap();
    let words: std::collections::HashSet<_> =
        text.lines().filter_map(|line| line.strip_prefix("SCALARS ")?.split(' ').next()).collect();
    assert!(
        words.len() == 6
            && words.contains(&*"ж".repeat(43))
            && words.iter().all(|word| word.len() < 256)
    );
    let plot = solution.plot(&problem, U).title(NAME);
    let svg = plot.to_svg().unwrap();
    assert!(
        svg.contains("&lt;script&gt;&amp;") && !svg.contains("<script") && !svg.contains('\u{1}')
    );
    assert!(plot.to_png().unwrap().starts_with(b"\x89PNG"));
}

#[test]
fn what_cannot_be_shown_is_named() {
    let (problem, solution) = ramp(ring(), "u");
    let (other, plot) = (ramp(Domain::unit_cube(1), "u").0, || solution.plot(&problem, U));
    for (result, cause) in [
        (plot().save("u.jpg"), ".png or .svg"),
        (plot().at_time(0.0).to_svg().map(drop), "no time"),
        (plot().slice(2, 0.0).to_svg().map(drop), "axis 2"),
        (plot().slice(0, 0.0).slice(1, 0.0).to_svg().map(drop), "no axis is left"),
        (plot().slice(0, 0.0).arrows(U, U).to_svg().map(drop), "curve"),
        (plot().frames(0).to_svg().map(drop), "frames"),
        (plot().range(1.0, f64::NAN).to_svg().map(drop), "range"),
        (solution.plot(&problem, V).to_svg().map(drop), "field"),
        (solution.plot(&other, U).to_svg().map(drop), "problem"),
        (solution.plot(&problem, Quantity::residual("none")).to_svg().map(drop), "equation 1"),
        (solution.on_grid(&problem, [1 << 20, 1 << 20]).rows().map(drop), "limit"),
        (solution.on_grid(&problem, [5]).rows().map(drop), "2 coordinates"),
        (solution.on_grid(&problem, [2, 2]).rows().map(drop), "none of"),
        (solution.at_points(&problem, [[0.1, 0.0]]).rows().map(drop), "outside"),
        (
            solution
                .on_grid(&problem, [5, 5])
                .with(Quantity::new("root", |at| at.value(U).sqrt()))
                .rows()
                .map(drop),
            "`root`",
        ),
        (solution.vtk(&problem).cells(1 << 20).to_text().map(drop), "limit"),
        (solution.vtk(&problem).save_series("u.vtk", 3), "no time"),
    ] {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[cfg(unix)]
#[test]
fn a_link_is_kept_and_its_target_made() {
    let ((problem, solution), folder) =
        (ramp(Domain::unit_cube(1), "u"), tempfile::tempdir().unwrap());
    let path = |name: &str| folder.path().join(name);
    for (link, target) in
        [("m.json", "next"), ("next", "model"), ("t.csv", "table"), ("loop", "loop")]
    {
        std::os::unix::fs::symlink(target, path(link)).unwrap();
    }
    solution.save(path("m.json")).unwrap();
    solution.on_grid(&problem, [3]).save(path("t.csv")).unwrap();
    assert!(path("m.json").is_symlink() && path("t.csv").is_symlink() && path("table").is_file());
    assert_eq!(Solution::load(path("model")).unwrap().to_json(), solution.to_json());
    assert!(solution.save(path("loop")).unwrap_err().to_string().contains("loop"));
}
