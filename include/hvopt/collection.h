/* Ready-made problems. Each has a start point (hv_problem_start), and goes to hv_problem_free. */
#ifndef HVOPT_COLLECTION_H
#define HVOPT_COLLECTION_H

#include <hvopt/problem.h>

typedef struct {
    const char *name;  /* in capitals if CUTEst has the same problem */
    const char *shape; /* "diagonal", "banded", "arrowhead", "scattered", "grid" or "dense" */
    const char *summary;
    int64_t default_size;
    int64_t least_size;
    bool convex;
} hv_builtin_info;

/* These count from 0, and give NULL past the end. The first lists the problems that every method
 * takes, and the second those with bounds. */
HV_API const hv_builtin_info *hv_builtin_at(int64_t index);
HV_API const hv_builtin_info *hv_bounded_builtin_at(int64_t index);

/* A built-in problem, with exact products and, unless it is dense, a declared pattern. n = 0 means
 * the default size. Where the formula needs a square or a multiple, n is rounded down to one. */
HV_API hv_problem *hv_builtin_create(const char *name, int64_t n, hv_error *error);

/* n standard normal numbers, the same for the same seed: a random start, or noise on one. */
HV_API void hv_draw_normal(uint64_t seed, int64_t n, double *x);

/* Loads a compiled CUTEst problem from a folder that holds OUTSDIF.d and one shared object, whose
 * code is then run. The problem gives products only, unless `with_hessian` adds CUTEst's sparse
 * Hessian. Bounds are kept, and other constraints refused. A damaged OUTSDIF.d can make CUTEst's
 * Fortran end the process.
 *
 * Different folders may be loaded at once. A shared object holds the state of one problem, so a
 * folder can be loaded again only after its problem is freed. */
HV_API hv_problem *hv_cutest_load(const char *folder, bool with_hessian, hv_error *error);

#endif
