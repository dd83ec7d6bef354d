//! `amg-coarsen` against PyAMG's results. Run with `AMG_REFERENCE` set to their folder, and `--ignored`.

use amg_coarsen::{Coarsening, Interpolation, Matrix, Measure, Splitting, Strength};
use std::path::PathBuf;

#[test]
#[ignore = "needs the reference data"]
fn stages_and_iteration_counts_match_pyamg() {
    let folder =
        PathBuf::from(std::env::var_os("AMG_REFERENCE").expect("AMG_REFERENCE names the folder"));
    let index = std::fs::read_to_string(folder.join("index.tsv")).unwrap();
    let table: Vec<Vec<&str>> = index.lines().map(|line| line.split('\t').collect()).collect();
    assert!(table.len() > 1);
    for row in &table[1..] {
        let (name, norm) = (row[0], row[1]);
        let read = |file: String| Matrix::read(folder.join(name).join(file)).unwrap();
        let (matrix, measure) = (
            read("A.mtx".into()),
            if norm == "abs" { Measure::Magnitude } else { Measure::Negative },
        );
        let strength = Strength::new(&matrix, measure, 0.25).unwrap();
        assert!(
            strength.pairs().eq(read(format!("S_{norm}.mtx")).entries().map(|(i, j, _)| (i, j))),
            "{name} {norm}: strength"
        );
        let (splitting, expected) = (
            Splitting::ruge_stuben(&strength),
            std::fs::read_to_string(folder.join(name).join(format!("split_{norm}.txt"))).unwrap(),
        );
        assert!(
            splitting.is_coarse().iter().copied().eq(expected.lines().map(|line| line == "1")),
            "{name} {norm}: splitting"
        );
        for (label, rule) in
            [("direct", Interpolation::Direct), ("classical", Interpolation::Classical)]
        {
            let gap = (rule.build(&matrix, &strength, &splitting).unwrap().to_dense()
                - read(format!("P_{label}_{norm}.mtx")).to_dense())
            .norm_max();
            assert!(gap <= 1e-12, "{name} {norm} {label}: weights differ by {gap:e}");
            let column =
                table[0].iter().position(|title| *title == format!("{label}_cg_iters")).unwrap();
            let Ok(theirs) = row[column].parse::<usize>() else { continue };
            let hierarchy = Coarsening::new()
                .strength(measure, 0.25)
                .interpolation(rule)
                .build(matrix.clone())
                .unwrap();
            let ours = hierarchy.solve(&right_hand_side(&matrix), 1e-8).unwrap().1;
            println!("{name} {norm} {label}: {ours} iterations against {theirs}");
            assert!(
                ours <= theirs + if name == "bar" { theirs / 10 } else { 1 },
                "{name} {norm} {label}: {ours} iterations"
            );
        }
    }
}

/// b = A x for xᵢ = sin i², counting from 1.
fn right_hand_side(matrix: &Matrix) -> Vec<f64> {
    let x: Vec<f64> = (1..=matrix.ncols()).map(|i| (i as f64).powi(2).sin()).collect();
    let mut b = vec![0.0; matrix.nrows()];
    matrix.entries().for_each(|(row, column, value)| b[row] += value * x[column]);
    b
}
