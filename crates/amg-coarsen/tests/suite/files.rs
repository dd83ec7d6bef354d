//! Matrix Market files.

use amg_coarsen::Matrix;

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
        let matrix = Matrix::from_matrix_market(bytes).unwrap();
        assert_eq!(matrix.to_dense(), expected);
        assert_eq!(Matrix::from_matrix_market(matrix.to_matrix_market()).unwrap(), matrix);
    }
    let dense = |text| Matrix::from_matrix_market(text).unwrap().to_dense();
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
        let message = Matrix::from_matrix_market(format!(
            "%%MatrixMarket matrix coordinate real symmetric\n{body}"
        ))
        .unwrap_err()
        .to_string();
        assert!(message.starts_with(&format!("the matrix: line {line}:")), "{message}");
    }
    assert!(
        Matrix::from_matrix_market("%%MatrixMarket matrix coordinate complex general\n")
            .unwrap_err()
            .to_string()
            .contains("complex")
    );
}

#[test]
fn unsigned_integers_and_gzipped_files_are_read() {
    let text = "%%MatrixMarket matrix coordinate unsigned-integer general\n2 2 2\n1 1 3\n2 1 4\n";
    let (matrix, folder) =
        (Matrix::from_matrix_market(text).unwrap(), tempfile::tempdir().unwrap());
    assert_eq!(matrix.to_dense(), faer::mat![[3.0, 0.0], [4.0, 0.0]]);
    let [plain, packed] = ["a.mtx", "a.mtx.gz"].map(|name| folder.path().join(name));
    for path in [&plain, &packed] {
        matrix.write(path).unwrap();
        assert_eq!(Matrix::read(path).unwrap(), matrix);
    }
    let bytes = std::fs::read(&packed).unwrap();
    assert_eq!(bytes[..2], [0x1f, 0x8b]);
    let cut = Matrix::from_matrix_market(&bytes[..bytes.len() - 6]).unwrap_err().to_string();
    assert!(cut.contains("unpacked"), "{cut}");
    assert!(
        Matrix::read(folder.path().join("none.mtx")).unwrap_err().to_string().contains("none.mtx")
    );
}
