/* hvopt: minimisation of smooth functions from Hessian-vector products.
 *
 * Throughout the interface:
 * - A call that can fail takes an hv_error last, which may be NULL. It returns a status, or NULL
 *   if it returns a pointer. A call that only runs a callback returns that callback's status.
 * - Each hv_*_free accepts NULL. Nothing else that the library returns is the caller's to free.
 * - Text and arrays need to last only for the call, unless they are said to be borrowed.
 * - A handle serves one thread at a time. Different handles are independent.
 * - A callback must return: no exception or longjmp may leave it.
 * - Every struct but hv_error is the library's, and may grow at its end: read it through the
 *   pointer given. Enums and lists of words may grow too, so give a switch on one a default. */
#ifndef HVOPT_HVOPT_H
#define HVOPT_HVOPT_H

#include <hvopt/base.h>
#include <hvopt/check.h>
#include <hvopt/collection.h>
#include <hvopt/data.h>
#include <hvopt/eigen.h>
#include <hvopt/model.h>
#include <hvopt/operator.h>
#include <hvopt/problem.h>
#include <hvopt/ranks.h>
#include <hvopt/solver.h>
#include <hvopt/squares.h>
#include <hvopt/train.h>

#endif
