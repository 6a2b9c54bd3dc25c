/* Ready-made problems. Each has a start point (hv_problem_start), and goes to hv_problem_free. */
#ifndef HVOPT_COLLECTION_H
#define HVOPT_COLLECTION_H

#include <hvopt/problem.h>

/* Loads a compiled CUTEst problem from a folder that holds OUTSDIF.d and one shared object, whose
 * code is then run. The problem gives products only, unless `with_hessian` adds CUTEst's sparse
 * Hessian. Bounds are ignored, and constraints refused.
 *
 * Different folders may be loaded at once. A shared object holds the state of one problem, so a
 * folder can be loaded again only after its problem is freed. */
HV_API hv_problem *hv_cutest_load(const char *folder, bool with_hessian, hv_error *error);

#endif
