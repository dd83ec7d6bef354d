//! Model files.

use proptest::prelude::*;
use shallow_net::Error;
use shallow_net::pde_problems::catalogue;
use shallow_net::prelude::*;
use std::f64::consts::PI;

/// Written by the format version in their names. These files never change.
const PLANE: &str = include_str!("../fixtures/version-1-plane.json");
const SLABS: &str = include_str!("../fixtures/version-1-slabs.json");
const QUENCH: &str = include_str!("../fixtures/version-1-quench.json");
const INVERSE: &str = include_str!("../fixtures/version-1-inverse.json");
const TREE: &str = include_str!("../fixtures/version-2-tree.json");

fn bits(solution: &Solution) -> String {
    let (lower, upper) = solution.bounds();
    let points = (1..50).map(|k| {
        lower.iter().zip(upper).map(|(a, b)| a + (b - a) * f64::from(k) / 50.0).collect::<Vec<_>>()
    });
    format!(
        "{:?}",
        solution
            .evaluate(U, Derivative::along(&[0]), points)
            .unwrap()
            .into_iter()
            .map(f64::to_bits)
            .collect::<Vec<_>>()
    )
}

#[test]
fn a_new_process_loads_the_same_bits_with_no_problem_at_hand() {
    const VARIABLE: &str = "SHALLOW_NET_TEST_MODEL";
    if let Some(path) = std::env::var_os(VARIABLE) {
        return println!("{}", bits(&Solution::load(path).unwrap()));
    }
    let folder = tempfile::tempdir().unwrap();
    for (name, solver) in [
        ("helmholtz-hole", Solver::new()),
        ("boundary-layer", Solver::new()),
        ("heat-1d", Solver::new().slabs(2)),
        ("inverse-diffusion", Solver::new()),
        ("l-shape", Solver::new()),
    ] {
        let (path, solution) = (
            folder.path().join("model.json"),
            solver.solve(catalogue::case(name, None).unwrap().problem()).unwrap(),
        );
        solution.save(&path).unwrap();
        let test = [
            "--exact",
            "model::a_new_process_loads_the_same_bits_with_no_problem_at_hand",
            "--nocapture",
        ];
        let child = std::process::Command::new(std::env::current_exe().unwrap())
            .args(test)
            .env(VARIABLE, &path)
            .output()
            .unwrap();
        assert!(String::from_utf8_lossy(&child.stdout).contains(&bits(&solution)), "{name}");
        let loaded = Solution::load(&path).unwrap();
        assert_eq!(
            (loaded.networks(), loaded.report().residuals(), loaded.report().unknowns()),
            (solution.networks(), solution.report().residuals(), solution.report().unknowns())
        );
    }
}

#[test]
fn version_1_files_open_whole() {
    let [plane, slabs, quench, inverse] =
        [PLANE, SLABS, QUENCH, INVERSE].map(|json| Solution::from_json(json).unwrap());
    assert!(
        (plane.value(U, [-0.6, 0.0]).unwrap() - 0.6_f64.powf(2.0 / 3.0) * (2.0 * PI / 3.0).sin())
            .abs()
            < 1e-6
            && plane.report().is_solved()
    );
    assert!(
        [2.0, 8.0].iter().all(|&t: &f64| (slabs.value(V, [t]).unwrap() - t.cos()).abs() < 1e-6)
            && slabs.fields() == ["a", "b"]
            && slabs.networks().len() == 2
    );
    assert!(
        (inverse.unknown("C").unwrap().value - 1.0).abs() < 1e-2
            && inverse.report().residuals().len() == 4
            && inverse.report().advice().is_some()
    );
    // A rod at 1 whose ends are put at 0, while only its first mode is left.
    assert!(
        (quench.value(U, [0.5, 0.2]).unwrap() - 4.0 / PI * (-0.2 * PI * PI).exp()).abs() < 1e-4
    );
    for (solution, json) in [(plane, PLANE), (slabs, SLABS), (quench, QUENCH), (inverse, INVERSE)] {
        // Nothing is lost: but for the new keys, saving gives the old file back.
        let [mut old, mut new] = [json, &solution.to_json()]
            .map(|json| serde_json::from_str::<serde_json::Value>(json).unwrap());
        let places = new["cuts"].as_array().unwrap().iter().map(|cut| cut["at"].as_f64());
        let mut places: Vec<f64> = places.map(Option::unwrap).collect();
        places.sort_by(f64::total_cmp);
        assert_eq!(old["breaks"], serde_json::json!(places));
        for key in ["version", "breaks", "cuts"] {
            [&mut old, &mut new]
                .into_iter()
                .for_each(|file| drop(file.as_object_mut().unwrap().remove(key)));
        }
        for key in ["reason", "leaf_errors"] {
            new["report"].as_object_mut().unwrap().remove(key).unwrap();
        }
        assert!(old == new);
    }
}

#[test]
fn version_2_files_open_whole() {
    let solution = Solution::from_json(TREE).unwrap();
    let case = catalogue::case("notch", None).unwrap();
    assert!(crate::case_error(&case, &solution) < 2.0 * solution.report().tolerance());
    assert!(solution.networks().len() > 3 && solution.report().is_solved());
    assert_eq!(solution.report().leaf_errors().len(), solution.networks().len());
    assert!(solution.to_json() == TREE);
}

#[test]
fn newer_foreign_and_oversized_files_get_their_own_errors() {
    assert!(matches!(
        Solution::from_json(r#"{"format": "shallow-net-model", "version": 3, "other": []}"#),
        Err(Error::NewerModel { found: 3, supported: 2 })
    ));
    for json in [
        "",
        "{}",
        r#"{"format": "other", "version": 1}"#,
        &SLABS[..SLABS.len() / 2],
        &SLABS.replace("tanh", "relu"),
        &"[".repeat(100_000),
    ] {
        assert!(matches!(Solution::from_json(json), Err(Error::InvalidModel { .. })));
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(1 << 29).unwrap();
    assert!(Solution::load(file.path()).unwrap_err().to_string().contains("256 MiB"));
    assert!(matches!(Solution::load(file.path().join("absent")), Err(Error::Io { .. })));
}

/// A limit on file size makes the write fail midway, as a full disk would.
#[cfg(unix)]
#[test]
fn a_failed_save_leaves_the_old_file_whole() {
    const VARIABLE: &str = "SHALLOW_NET_TEST_TARGET";
    if let Some(path) = std::env::var_os(VARIABLE) {
        return println!("{}", Solution::from_json(PLANE).unwrap().save(path).unwrap_err());
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.json");
    Solution::from_json(SLABS).unwrap().save(&path).unwrap();
    let script = "trap '' XFSZ; ulimit -f 2; exec \"$0\" --exact model::a_failed_save_leaves_the_old_file_whole --nocapture";
    let child = std::process::Command::new("sh")
        .args(["-c", script])
        .arg(std::env::current_exe().unwrap())
        .env(VARIABLE, &path)
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&child.stdout).contains("cannot access"), "{child:?}");
    assert_eq!(
        (
            std::fs::read_to_string(&path).unwrap().as_str(),
            folder.path().read_dir().unwrap().count()
        ),
        (Solution::from_json(SLABS).unwrap().to_json().as_str(), 1)
    );
}

/// Replaces, empties or shortens the value that `path` leads to.
fn damage(value: &mut serde_json::Value, path: &[usize], how: usize) {
    use serde_json::{Value, json};
    match (path.split_first(), &mut *value) {
        (Some((step, rest)), Value::Array(items)) if !items.is_empty() => {
            let index = step % items.len();
            damage(&mut items[index], rest, how);
        }
        (Some((step, rest)), Value::Object(entries)) if !entries.is_empty() => {
            let index = step % entries.len();
            damage(entries.values_mut().nth(index).unwrap(), rest, how);
        }
        (_, Value::Array(items)) if how < 4 => drop(items.pop()),
        _ => {
            *value = [
                json!(0),
                json!(-1),
                json!(1e308),
                json!(1e-320),
                json!(null),
                json!([]),
                json!("x"),
                json!(true),
                json!(u64::MAX),
            ][how]
                .clone()
        }
    }
}

proptest! {
    #![proptest_config(crate::seeded(1500))]

    #[test]
    fn a_damaged_file_is_refused_or_gives_finite_values(file in 0..5_usize, path in proptest::collection::vec(0..1000_usize, 1..6), how in 0..9_usize, bytes in proptest::collection::vec((0..100_000_usize, 32..127_u8), 0..2)) {
        let mut value = serde_json::from_str([PLANE, SLABS, QUENCH, INVERSE, TREE][file]).unwrap();
        damage(&mut value, &path, how);
        let mut text = value.to_string().into_bytes();
        let length = text.len();
        bytes.into_iter().for_each(|(place, byte)| text[place % length] = byte);
        if let Ok(solution) = Solution::from_json(&String::from_utf8_lossy(&text)) {
            prop_assert!(solution.report().to_string().contains("error") && Solution::from_json(&solution.to_json()).is_ok());
            for point in [solution.bounds().0, solution.bounds().1] {
                prop_assert!(solution.derivative(U, &[0, 0], point).ok().is_none_or(f64::is_finite));
            }
        }
    }
}
