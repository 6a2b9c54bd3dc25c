/* hvopt: minimisation of smooth functions from Hessian-vector products.
 *
 * Throughout the interface:
 * - A call that can fail takes an hv_error last, which may be NULL. It returns a status, or NULL
 *   if it makes a handle.
 * - Each hv_*_free accepts NULL.
 * - A handle serves one thread at a time. Different handles are independent.
 * - A struct that the library owns may grow at its end: read it through the pointer given. */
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
#include <hvopt/train.h>

#endif
