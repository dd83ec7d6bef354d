//! Cameras and points from where the cameras see the points: residual blocks, rotations, a robust
//! loss, and the covariance of one block. `Sighting` in `support/scenes.rs` is the camera's model.

use lm_core::{Error, Graph, Loss, Solver};
use support::scenes;

fn main() -> Result<(), Error> {
    let (scene, mut graph) = (scenes::bundle(20, 2000, 1), Graph::new());
    let camera =
        |values: &Vec<f64>| graph.rotation(std::array::from_fn(|k| values[k]), &values[4..]);
    let cameras: Vec<_> = scene.poses.iter().map(camera).collect();
    let points: Vec<_> = scene.points.iter().map(|point| graph.block(point)).collect();
    for &(camera, point, sighting) in &scene.measurements {
        graph.add(sighting, &[cameras[camera], points[point]], Loss::Huber(2.0))?;
    }
    let report = graph.solve(&Solver::new().decrease_tolerance(1e-9))?;
    let misfit = (2.0 * report.cost() / report.residual().len() as f64).sqrt();
    println!("{report}\nthe sightings are met to {misfit:.3} pixels");

    // Pictures do not show where the whole scene lies, or its size. Three points settle that.
    points[..3].iter().try_for_each(|&point| graph.fix(point, true))?;
    let error = misfit * graph.covariance(&cameras[..1])?[(6, 6)].sqrt();
    println!(
        "the first focal length is {:.1} ± {error:.1}, and truly 800",
        graph.values(cameras[0])?[7]
    );
    Ok(())
}
