/* hypre's side of multigrid.py: BoomerAMG under CG or GMRES, to 1e-8. Arguments: the system's folder,
   its rows, whether it is symmetric, its unknowns a node, and the strength threshold.
   Prints the seconds and the iterations. */

#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static void *load(const char *name, size_t count, size_t size) {
  FILE *file = fopen(name, "rb");
  void *data = malloc(count * size);
  if (!file || fread(data, size, count, file) != count) exit(2);
  fclose(file);
  return data;
}

static HYPRE_ParVector vector(int n, int *rows, double *values) {
  HYPRE_IJVector own;
  HYPRE_ParVector result;
  HYPRE_IJVectorCreate(MPI_COMM_WORLD, 0, n - 1, &own);
  HYPRE_IJVectorSetObjectType(own, HYPRE_PARCSR);
  HYPRE_IJVectorInitialize(own);
  HYPRE_IJVectorSetValues(own, n, rows, values);
  HYPRE_IJVectorAssemble(own);
  HYPRE_IJVectorGetObject(own, (void **)&result);
  return result;
}

int main(int count, char **arguments) {
  if (count != 6 || chdir(arguments[1])) return 2;
  MPI_Init(NULL, NULL);
  HYPRE_Init();
  int n = atoi(arguments[2]), *starts = load("starts", n + 1, 4), iterations;
  int *rows = malloc(4 * (size_t)n), *lengths = malloc(4 * (size_t)n);
  for (int i = 0; i < n; ++i) rows[i] = i, lengths[i] = starts[i + 1] - starts[i];
  HYPRE_IJMatrix own;
  HYPRE_ParCSRMatrix a;
  HYPRE_IJMatrixCreate(MPI_COMM_WORLD, 0, n - 1, 0, n - 1, &own);
  HYPRE_IJMatrixSetObjectType(own, HYPRE_PARCSR);
  HYPRE_IJMatrixSetRowSizes(own, lengths);
  HYPRE_IJMatrixInitialize(own);
  HYPRE_IJMatrixSetValues(own, n, lengths, rows, load("columns", starts[n], 4), load("values", starts[n], 8));
  HYPRE_IJMatrixAssemble(own);
  HYPRE_IJMatrixGetObject(own, (void **)&a);
  HYPRE_ParVector b = vector(n, rows, load("b", n, 8)), x = vector(n, rows, calloc(n, 8));

  double started = MPI_Wtime();
  HYPRE_Solver amg, krylov;
  HYPRE_BoomerAMGCreate(&amg);
  HYPRE_BoomerAMGSetMaxIter(amg, 1);
  HYPRE_BoomerAMGSetTol(amg, 0.0);
  HYPRE_BoomerAMGSetNumFunctions(amg, atoi(arguments[4]));
  HYPRE_BoomerAMGSetStrongThreshold(amg, atof(arguments[5]));
#define RUN(METHOD, OPTION)                                                                   \
  HYPRE_ParCSR##METHOD##Create(MPI_COMM_WORLD, &krylov);                                      \
  HYPRE_ParCSR##METHOD##SetTol(krylov, 1e-8);                                                 \
  OPTION;                                                                                     \
  HYPRE_ParCSR##METHOD##SetPrecond(krylov, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, amg); \
  HYPRE_ParCSR##METHOD##Setup(krylov, a, b, x);                                               \
  int failed = HYPRE_ParCSR##METHOD##Solve(krylov, a, b, x);                                  \
  HYPRE_ParCSR##METHOD##GetNumIterations(krylov, &iterations);                                \
  printf("%f %d\n", failed ? 1e9 : MPI_Wtime() - started, iterations);
  if (atoi(arguments[3])) {
    RUN(PCG, HYPRE_ParCSRPCGSetTwoNorm(krylov, 1))
  } else {
    RUN(GMRES, HYPRE_ParCSRGMRESSetKDim(krylov, 20))
  }
  return MPI_Finalize();
}
