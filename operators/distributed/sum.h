/* The sum of a problem over ranks. */
#ifndef HV_OPERATORS_DISTRIBUTED_SUM_H
#define HV_OPERATORS_DISTRIBUTED_SUM_H

#include <hvopt/ranks.h>
#include <hvopt/solver.h>

/* As hv_problem_serve. When `poll` gives anything but HV_OK, rank 0 is told to give up. */
hv_status hv_serve_until(hv_problem *part, hv_ranks *ranks, hv_poll_fn poll, void *user,
                         hv_error *error);

#endif
