/* A problem that is the sum of parts, each held by one of several processes ("ranks"). Rank 0 runs
 * the solver, and the others only evaluate. The caller supplies the communication, from MPI or
 * anything else. For a linear model on rows that the ranks hold, see hv_data_spread. */
#ifndef HVOPT_RANKS_H
#define HVOPT_RANKS_H

#include <hvopt/problem.h>

typedef struct hv_ranks hv_ranks;

/* An operation on `length` numbers. All ranks call it in the same order with the same length, on
 * the thread that called the library. After anything but HV_OK the work fails, and no more calls
 * are made; it is for the callback to see that the other ranks do not wait for ever. */
typedef hv_status (*hv_collective_fn)(void *user, int64_t length, double *values);

/* For rank `rank`, counted from 0, of `count`. `broadcast` overwrites every rank's values with
 * those of rank 0. `reduce` leaves their sum over the ranks on rank 0, and anything on the others.
 * This call sends nothing. */
HV_API hv_ranks *hv_ranks_create(int64_t rank, int64_t count, hv_collective_fn broadcast,
                                 hv_collective_fn reduce, void *user, hv_error *error);

HV_API void hv_ranks_free(hv_ranks *ranks);

/* For rank 0: the sum of all ranks' parts, which have the same variables. It borrows `part` and
 * `ranks`, and the other ranks wait in hv_problem_serve until hv_problem_free ends it. Each
 * evaluation, each product and each new point of the Hessian takes one broadcast and one reduction.
 *
 * The sum is convex, has a diagonal, or has dense entries, where that is so of every part. Its
 * start, its bounds and its preconditioner are those of rank 0's part. It has no pattern until one
 * is set. */
HV_API hv_problem *hv_problem_sum(hv_problem *part, hv_ranks *ranks, hv_error *error);

/* For every other rank: evaluates `part` for rank 0, until that frees its sum. If the sum cannot be
 * made, all ranks get the same error. */
HV_API hv_status hv_problem_serve(hv_problem *part, hv_ranks *ranks, hv_error *error);

#endif
