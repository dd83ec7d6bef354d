//! The examples' readers, exports and pictures.

use pde_problems::catalogue;
use shallow_net::prelude::*;
use support::{export, matrix_market, observations, plot, text};

#[test]
fn every_form_of_a_matrix_file_gives_the_same_matrix() {
    let expected = faer::mat![[2.0, -1.0, 0.0], [-1.0, 2.0, -1.0], [0.0, -1.0, 2.0]];
    let symmetric = "%%MatrixMarket matrix coordinate real symmetric\n% a comment\n\n3 3 5\n1 1 2\n2 1 -1.0\n\n2 2 2e0\n3 2 -1D0\n3 3 +2\n";
    let utf16: Vec<u8> =
        format!("\u{feff}{symmetric}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [
        symmetric.into(),
        format!("\u{feff}{}", symmetric.to_uppercase().replace('\n', "\r\n")).into_bytes(),
        utf16,
        "%%MatrixMarket matrix coordinate integer general\n3 3 8\n3 3 1\n1 1 2\n2 1 -1\n1 2 -1\n2 2 2\n3 2 -1\n2 3 -1\n3 3 1".into(),
        "%%MatrixMarket matrix array real general\n3 3\n2\n-1\n0\n-1\n2\n-1\n0\n-1\n2\n".into(),
        "%%MatrixMarket matrix array integer symmetric\n3 3\n2 -1 0\n2 -1\n2\n".into(),
    ] {
        let matrix = matrix_market::parse(&text::decode(&bytes)).unwrap();
        assert_eq!(matrix.to_dense(), expected);
        assert_eq!(matrix_market::parse(&matrix_market::format(&matrix)).unwrap(), matrix);
    }
    let dense = |text| matrix_market::parse(text).unwrap().to_dense();
    assert_eq!(
        dense("%%MatrixMarket matrix coordinate pattern symmetric\n2 2 2\n1 1\n2 1\n"),
        faer::mat![[1.0, 1.0], [1.0, 0.0]]
    );
    assert_eq!(
        dense("%%MatrixMarket matrix array real skew-symmetric\n2 2\n3\n"),
        faer::mat![[0.0, -3.0], [3.0, 0.0]]
    );
}

#[test]
fn a_broken_matrix_file_is_refused_with_its_line() {
    for (body, line) in [
        ("2 2\n", 2),
        ("2 2 2\n1 1 1\n", 3),
        ("2 2 1\n1 1 1\n\n2 2 1\n", 5),
        ("2 2 1\n0 1 1\n", 3),
        ("2 2 1\n1 3 1\n", 3),
        ("2 2 1\n1 1 NaN\n", 3),
        ("2 2 1\n1 1 1,5\n", 3),
        ("2 2 1\n1 1\n", 3),
        ("2 2 2\n2 1 1\n1 2 1\n", 4),
        ("99999999999 99999999999 1\n1 1 1\n", 2),
        ("2 2 99999999999999\n1 1 1\n", 3),
    ] {
        let message = matrix_market::parse(&format!(
            "%%MatrixMarket matrix coordinate real symmetric\n{body}"
        ))
        .unwrap_err()
        .to_string();
        assert!(message.starts_with(&format!("line {line}:")), "{message}");
    }
    assert!(
        matrix_market::parse("%%MatrixMarket matrix coordinate complex general\n")
            .unwrap_err()
            .to_string()
            .contains("complex")
    );
}

#[test]
fn every_form_of_a_table_gives_the_same_rows() {
    let utf16 =
        "x\tu\r\n0.5\t-2\r\n1\t0.25\r\n".encode_utf16().flat_map(u16::to_be_bytes).collect();
    let latin = b"Temp\xe9rature, run 3\n\nX;note;U\n0,5;a;-2\n;;\n1;\"b;c\";2,5E-1\n\n".to_vec();
    for bytes in [
        b"x,u\n0.5,-2\n1,0.25".to_vec(),
        "\u{feff} \"U\" , x\r-2, \"0,5\"\r# lunch\r\"0,25\",1,\r"
            .replace(", \"0", ",\"0")
            .into_bytes(),
        utf16,
        latin,
    ] {
        assert_eq!(
            observations::parse(&text::decode(&bytes), ["x", "u"]).unwrap(),
            [[0.5, -2.0], [1.0, 0.25]]
        );
    }
}

#[test]
fn an_unclear_table_is_refused_with_its_cause() {
    for (table, cause) in [
        ("0.5,1\n", "header"),
        ("x,u\n", "no rows"),
        ("x,u,U\n1,2,3\n", "two columns"),
        ("title\nx,u\n1,2\n\n\n3,n/a\n", "line 6: `n/a`"),
        ("x,u\n1\n", "line 2"),
        ("x,u\n#N/A,1\n", "`#N/A`"),
        ("x,u\n0,5,1,5\n", "decimal commas"),
        ("x;u\n0,5;1.234\n", "decimal mark"),
    ] {
        let message = observations::parse(table, ["x", "u"]).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn nothing_is_drawn_or_exported_in_a_hole() {
    let case = catalogue::case("helmholtz-hole", None).unwrap();
    let (domain, solution) =
        (case.problem().domain(), Solver::new().tolerance(1e-4).solve(case.problem()).unwrap());
    let vtk = export::vtk(domain, &solution).unwrap().unwrap();
    let numbers =
        |line: &str| line.split([' ', ',']).map(|word| word.parse().unwrap()).collect::<Vec<f64>>();
    let nodes: Vec<_> =
        vtk.lines().skip(5).take_while(|line| !line.starts_with("CELLS")).map(numbers).collect();
    let table = String::from_utf8(
        export::csv(domain, &solution, &support::accuracy::test_points(&case, &solution).unwrap())
            .unwrap(),
    )
    .unwrap();
    assert!(
        nodes.len() > 10_000
            && nodes
                .into_iter()
                .chain(table.lines().skip(1).map(numbers))
                .all(|row| row[0].hypot(row[1]) >= 0.25)
    );

    // With one value everywhere, the map's cells are the wide rectangles below the background.
    let svg = plot::field("u", domain, |points| Ok(vec![1.0; points.len()])).unwrap();
    let attribute = |line: &str, name: &str| {
        line.split(&format!(" {name}=\""))
            .nth(1)
            .unwrap()
            .split('"')
            .next()
            .unwrap()
            .parse::<f64>()
            .unwrap()
    };
    let boxes = svg
        .lines()
        .filter(|line| line.starts_with("<rect"))
        .skip(1)
        .map(|line| ["x", "y", "width", "height"].map(|name| attribute(line, name)));
    let cells: Vec<[f64; 4]> = boxes.filter(|cell| cell[2] > 60.0).collect();
    let ([left, bottom, side, height], half) = (cells[0], cells[0][2] / 2.0);
    let covered = |dx: f64| {
        cells.iter().any(|&[x, y, w, h]| {
            (x..x + w).contains(&(left + half + dx * side))
                && (y..=y + h).contains(&(bottom + height - half))
        })
    };
    assert!([-0.4, 0.3].into_iter().all(covered) && ![-0.2, 0.0, 0.2].into_iter().any(covered));
}

#[test]
fn a_users_text_stays_text() {
    const NAME: &str = "=a,\"b\"\n<script>&\u{1}";
    let problem = Problem::on(Domain::unit_cube(2))
        .fields([NAME])
        .equation(|at| at.value(U) - at.x())
        .build()
        .unwrap();
    let (domain, solution) =
        (problem.domain(), Solver::new().tolerance(1e-3).solve(&problem).unwrap());
    let table = export::csv(domain, &solution, &domain.sample(3, 0).unwrap()).unwrap();
    assert_eq!(
        csv::Reader::from_reader(&table[..]).headers().unwrap(),
        &vec!["x", "y", &format!("'{NAME}")]
    );
    assert!(
        export::vtk(domain, &solution)
            .unwrap()
            .unwrap()
            .contains("SCALARS %3Da%2C%22b%22%0A%3Cscript%3E%26%01 double")
    );
    let svg = plot::field(NAME, domain, |points| Ok(solution.values(U, points)?)).unwrap();
    assert!(
        svg.contains("&lt;script&gt;&amp;") && !svg.contains("<script") && !svg.contains('\u{1}')
    );
}
