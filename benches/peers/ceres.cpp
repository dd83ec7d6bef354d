// Ceres's side of benches/graphs.rs. Arguments: a scene's file, a linear solver, and the first trust radius.
// Prints the seconds to build and solve, the peak megabytes, the cost and the steps.

#include <ceres/ceres.h>
#include <ceres/rotation.h>

#include <array>
#include <chrono>
#include <cstdio>
#include <fstream>
#include <string>
#include <vector>

// A camera is nine numbers with a vector of rotation, which spares Ceres a manifold.
struct Sighting {
  std::array<double, 7> seen;

  template <typename T>
  bool operator()(const T* camera, const T* point, T* out) const {
    T p[3];
    ceres::AngleAxisRotatePoint(camera, point, p);
    const T depth = 1.0 / (p[2] + camera[5]);
    const T u = (p[0] + camera[3]) * depth, v = (p[1] + camera[4]) * depth;
    const T square = u * u + v * v;
    const T stretch = camera[6] * (1.0 + square * (camera[7] + camera[8] * square));
    out[0] = stretch * u - seen[0];
    out[1] = stretch * v - seen[1];
    return true;
  }
};

struct Motion {
  std::array<double, 7> seen;

  template <typename T>
  bool operator()(const T* from, const T* to, T* out) const {
    const T back[4] = {from[0], -from[1], -from[2], -from[3]};
    const T undo[4] = {T(seen[0]), T(-seen[1]), T(-seen[2]), T(-seen[3])};
    const T gap[3] = {to[4] - from[4], to[5] - from[5], to[6] - from[6]};
    T step[3], between[4], turn[4];
    ceres::UnitQuaternionRotatePoint(back, gap, step);
    ceres::QuaternionProduct(back, to, between);
    ceres::QuaternionProduct(undo, between, turn);
    for (int k = 0; k < 3; ++k) {
      out[k] = turn[k + 1] * (2.0 / 0.01);
      out[k + 3] = (step[k] - seen[k + 4]) / 0.05;
    }
    return true;
  }
};

struct Measurement {
  int from, to;
  std::array<double, 7> seen;
};

static double peak_megabytes() {
  std::ifstream status("/proc/self/status");
  std::string word;
  double kilobytes = 0;
  while (status >> word && word != "VmHWM:") {
  }
  status >> kilobytes;
  return kilobytes * 1024 / 1e6;
}

int main(int count, char** arguments) {
  ceres::Solver::Options options;
  if (count != 4 || !ceres::StringToLinearSolverType(arguments[2], &options.linear_solver_type)) return 2;
  std::ifstream file(arguments[1]);
  size_t sizes[3];
  file >> sizes[0] >> sizes[1] >> sizes[2];
  const bool bundle = sizes[1] > 0;
  std::vector<std::array<double, 10>> poses(sizes[0]);
  std::vector<std::array<double, 3>> points(sizes[1]);
  std::vector<Measurement> measurements(sizes[2]);
  for (auto& pose : poses) {
    for (int k = 0; k < (bundle ? 10 : 7); ++k) file >> pose[k];
    const auto turn = pose;
    if (bundle) ceres::QuaternionToAngleAxis(turn.data(), &pose[1]);
  }
  for (auto& point : points) file >> point[0] >> point[1] >> point[2];
  for (auto& own : measurements) {
    file >> own.from >> own.to;
    for (int k = 0; k < (bundle ? 2 : 7); ++k) file >> own.seen[k];
  }

  const auto started = std::chrono::steady_clock::now();
  ceres::Problem::Options unchecked;
  unchecked.disable_all_safety_checks = true;
  ceres::Problem problem(unchecked);
  for (auto& [from, to, seen] : measurements) {
    if (bundle) {
      auto* term = new ceres::AutoDiffCostFunction<Sighting, 2, 9, 3>(new Sighting{seen});
      problem.AddResidualBlock(term, nullptr, &poses[from][1], points[to].data());
    } else {
      auto* term = new ceres::AutoDiffCostFunction<Motion, 6, 7, 7>(new Motion{seen});
      problem.AddResidualBlock(term, nullptr, poses[from].data(), poses[to].data());
    }
  }
  if (bundle) {
    options.linear_solver_ordering = std::make_shared<ceres::ParameterBlockOrdering>();
    for (auto& point : points) options.linear_solver_ordering->AddElementToGroup(point.data(), 0);
    for (auto& pose : poses) options.linear_solver_ordering->AddElementToGroup(&pose[1], 1);
    options.dense_linear_algebra_library_type = ceres::LAPACK;
    options.preconditioner_type = ceres::SCHUR_JACOBI;
  } else {
    auto* rigid = new ceres::ProductManifold<ceres::QuaternionManifold, ceres::EuclideanManifold<3>>;
    for (auto& pose : poses) problem.SetManifold(pose.data(), rigid);
    problem.SetParameterBlockConstant(poses[0].data());
  }
  options.initial_trust_region_radius = std::stod(arguments[3]);
  options.max_num_iterations = 200;
  options.logging_type = ceres::SILENT;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - started;
  std::printf("%f %f %.12e %zu\n", seconds.count(), peak_megabytes(), summary.final_cost, summary.iterations.size() - 1);
  return summary.IsSolutionUsable() ? 0 : 1;
}
