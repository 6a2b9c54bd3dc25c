/* Finds the point nearest, in a smooth sense, to points that the ranks of an MPI job hold. */
#include <hvopt/hvopt.h>
#include <math.h>
#include <mpi.h>
#include <stdio.h>

static int rank, count;

static hv_status broadcast(void *user, int64_t n, double *values)
{
    MPI_Bcast(values, (int)n, MPI_DOUBLE, 0, *(MPI_Comm *)user);
    return HV_OK;
}

static hv_status reduce(void *user, int64_t n, double *values)
{
    MPI_Reduce(rank == 0 ? MPI_IN_PLACE : values, rank == 0 ? values : NULL, (int)n, MPI_DOUBLE,
               MPI_SUM, 0, *(MPI_Comm *)user);
    return HV_OK;
}

/* This rank's part: cosh(x - rank). */
static hv_status objective(void *user, const double *x, double *f, double *g)
{
    (void)user;
    if (f)
        *f = cosh(x[0] - rank);
    if (g)
        g[0] = sinh(x[0] - rank);
    return HV_OK;
}

static hv_status lead(hv_problem *part, hv_ranks *ranks, hv_error *error)
{
    hv_problem *sum = hv_problem_sum(part, ranks, error);
    hv_solver *solver = sum ? hv_solver_create(NULL, error) : NULL;
    double x[] = {5};
    const hv_status status = solver ? hv_solve(solver, sum, x, error) : error->status;
    if (status == HV_OK)
        printf("%s at %.4f\n", hv_outcome_name(hv_solver_result(solver)->outcome), x[0]);
    hv_solver_free(solver);
    hv_problem_free(sum); /* lets the other ranks go */
    return status;
}

int main(int argc, char **argv)
{
    MPI_Init(&argc, &argv);
    MPI_Comm world = MPI_COMM_WORLD;
    MPI_Comm_rank(world, &rank);
    MPI_Comm_size(world, &count);

    hv_error error = {HV_OK};
    hv_ranks *ranks = hv_ranks_create(rank, count, broadcast, reduce, &world, &error);
    hv_problem *part = ranks ? hv_problem_create(1, objective, NULL, NULL, &error) : NULL;
    if (!part ||
        (rank == 0 ? lead(part, ranks, &error) : hv_problem_serve(part, ranks, &error)) != HV_OK) {
        fprintf(stderr, "%s\n", error.message);
        MPI_Abort(world, 1);
    }
    hv_problem_free(part);
    hv_ranks_free(ranks);
    MPI_Finalize();
    return 0;
}
