//! Generated problems in vision and robotics, with noisy measurements and a disturbed start.

use lm_core::rotation::{about, compose, inverse, rotate};
use lm_core::{Real, Term};
use rand::seq::index::sample;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use std::array::from_fn;
use std::f64::consts::{PI, TAU};

/// Two kinds of blocks, and measurements that each join two blocks.
pub struct Scene<T> {
    /// Each has a quaternion, and then more.
    pub poses: Vec<Vec<f64>>,
    /// Empty for a pose graph.
    pub points: Vec<[f64; 3]>,
    /// A pose, and then a point or another pose.
    pub measurements: Vec<(usize, usize, T)>,
}

/// Where a camera sees a point, in pixels. A camera is a quaternion, a translation, a focal length
/// and two coefficients of radial distortion.
#[derive(Clone, Copy)]
pub struct Sighting(pub [f64; 2]);

impl Term<2, 13> for Sighting {
    fn residuals<T: Real>(&self, x: &[T; 13]) -> [T; 2] {
        let seen = rotate([x[0], x[1], x[2], x[3]], [x[10], x[11], x[12]]);
        let depth = (seen[2] + x[6]).recip();
        let [u, v] = [(seen[0] + x[4]) * depth, (seen[1] + x[5]) * depth];
        let square = u * u + v * v;
        let stretch = x[7] * ((x[8] + x[9] * square) * square + 1.0);
        [stretch * u - self.0[0], stretch * v - self.0[1]]
    }
}

/// One pose as seen from another. A pose is a quaternion and a position.
#[derive(Clone, Copy)]
pub struct Motion(pub [f64; 7]);

/// The standard deviations of a motion's angles and distances.
const MOTION_NOISE: [f64; 2] = [0.01, 0.05];

impl Term<6, 14> for Motion {
    fn residuals<T: Real>(&self, x: &[T; 14]) -> [T; 6] {
        let back = inverse([x[0], x[1], x[2], x[3]]);
        let step = rotate(back, from_fn(|k| x[11 + k] - x[4 + k]));
        let turn = compose(
            inverse(from_fn(|k| self.0[k].into())),
            compose(back, [x[7], x[8], x[9], x[10]]),
        );
        from_fn(|k| {
            if k < 3 {
                turn[k + 1] * (2.0 / MOTION_NOISE[0])
            } else {
                (step[k - 3] - self.0[k + 1]) / MOTION_NOISE[1]
            }
        })
    }
}

struct Noise(ChaCha8Rng);

impl Noise {
    fn add<const N: usize>(&mut self, values: [f64; N], deviation: f64) -> [f64; N] {
        values.map(|value| value + deviation * self.0.sample::<f64, _>(StandardNormal))
    }

    fn pose(&mut self, turn: [f64; 4], place: [f64; 3], [angle, distance]: [f64; 2]) -> Vec<f64> {
        [&compose(turn, about(self.add([0.0; 3], angle)))[..], &self.add(place, distance)].concat()
    }
}

/// Cameras on a ring round a cloud of points, each of which five of them see to half a pixel.
pub fn bundle(cameras: usize, points: usize, seed: u64) -> Scene<Sighting> {
    let mut noise = Noise(ChaCha8Rng::seed_from_u64(seed));
    let turn = |k: usize| {
        compose(
            about([0.3 * (k as f64).sin(), 0.0, 0.0]),
            about([0.0, TAU * k as f64 / cameras as f64, 0.0]),
        )
    };
    let (place, lens) = ([0.0, 0.0, 8.0], [800.0, -0.1, 0.02]);
    let poses = (0..cameras).map(|k| {
        [noise.pose(turn(k), place, [0.02, 0.1]), vec![noise.add([lens[0]], 20.0)[0], 0.0, 0.0]]
            .concat()
    });
    let mut scene = Scene { poses: poses.collect(), points: Vec::new(), measurements: Vec::new() };
    for point in 0..points {
        let truth = noise.add([0.0; 3], 1.0);
        for camera in sample(&mut noise.0, cameras, cameras.min(5)) {
            let all = [&turn(camera)[..], &place, &lens, &truth].concat();
            let pixel = Sighting([0.0; 2]).residuals(&from_fn(|k| all[k]));
            scene.measurements.push((camera, point, Sighting(noise.add(pixel, 0.5))));
        }
        scene.points.push(noise.add(truth, 0.1));
    }
    scene
}

/// A path that spirals over a sphere. Each pose is measured from the last, and from the one a turn earlier.
pub fn spiral(turns: usize, seed: u64) -> Scene<Motion> {
    let (mut noise, count) = (Noise(ChaCha8Rng::seed_from_u64(seed)), turns * turns);
    let truth = |k: usize| {
        let tilt = PI * (0.1 + 0.8 * k as f64 / count as f64);
        let turn =
            compose(about([0.0, 0.0, TAU * k as f64 / turns as f64]), about([0.0, tilt, 0.0]));
        (turn, rotate(turn, [0.0, 0.0, 0.5 * turns as f64]))
    };
    let poses = (0..count).map(|k| noise.pose(truth(k).0, truth(k).1, [0.1, 0.5])).collect();
    let pairs =
        (1..count).flat_map(|to| [1, turns].map(|gap| Some((to.checked_sub(gap)?, to)))).flatten();
    let measure = |(from, to): (usize, usize)| {
        let (back, step) = (inverse(truth(from).0), from_fn(|k| truth(to).1[k] - truth(from).1[k]));
        let seen = noise.pose(compose(back, truth(to).0), rotate(back, step), MOTION_NOISE);
        (from, to, Motion(from_fn(|k| seen[k])))
    };
    Scene { poses, points: Vec::new(), measurements: pairs.map(measure).collect() }
}
