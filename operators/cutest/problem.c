/* A compiled CUTEst problem as an hv_problem. */
#include "lib/problem/problem.h"
#include "lib/base/error.h"
#include "operators/cutest/cutest.h"

#include <hvopt/collection.h>
#include <math.h>
#include <stdlib.h>

/* Fortran's unit numbers belong to the whole process, so ours are made from a file descriptor. */
enum { FIRST_UNIT = 1000, NO_MESSAGES = 0 };

static const double NO_BOUND = 1e20; /* SIF's infinity */

typedef struct {
    hv_cutest cutest;
    bool is_set_up;
    int n;
    double *bounds; /* n lower ones, then n upper */

    hv_operator *hessian;
    const double *x; /* the point of the Hessian */
    bool cached;     /* CUTEst holds the derivatives at x; a gradient spoils them, a value not */

    int count; /* the positions of the sparse Hessian, from 1 */
    int *row;
    int *column;

    hv_arena arena;
} instance;

static hv_status evaluated(int status)
{
    return status == 0 ? HV_OK : HV_CANNOT_EVALUATE;
}

static hv_status objective(void *context, const double *x, double *f, double *g)
{
    instance *self = context;
    int status = 0;
    double value = 0;
    if (g) {
        self->cached = false;
        self->cutest.uofg(&status, &self->n, x, &value, g, &(bool){true});
    } else {
        self->cutest.ufn(&status, &self->n, x, &value);
    }
    if (f)
        *f = value;
    return evaluated(status);
}

static hv_status product(void *context, const double *v, double *out)
{
    instance *self = context;
    int status = 0;
    self->cutest.uhprod(&status, &self->n, &self->cached, self->x, v, out);
    self->cached = status == 0;
    return evaluated(status);
}

static hv_status entries(void *context, double *out)
{
    instance *self = context;
    int status = 0;
    int count = 0;
    self->cutest.ush(&status, &self->n, self->x, &count, &self->count, out, self->row,
                     self->column);
    self->cached = status == 0;
    return evaluated(status);
}

static hv_status hessian_at(void *context, const double *x, const hv_operator **hessian)
{
    instance *self = context;
    self->x = x;
    self->cached = false;
    *hessian = self->hessian;
    return HV_OK;
}

static void release(void *context)
{
    instance *self = context;
    if (self->is_set_up)
        self->cutest.uterminate(&(int){0});
    hv_cutest_close(&self->cutest);
    hv_operator_free(self->hessian);
    hv_arena_release(&self->arena);
    free(self);
}

static hv_status succeeded(int status, const char *folder, const char *routine, hv_error *error)
{
    if (status == 0)
        return HV_OK;
    return HV_FAIL(error, HV_ERROR_INPUT,
                   "%s: CUTEst's %s gave status %d; decode and compile the problem again", folder,
                   routine, status);
}

static hv_status read_data(instance *self, int unit, const char *folder, double **start,
                           hv_error *error)
{
    int status = 0;
    self->cutest.udimen(&status, &unit, &self->n);
    HV_TRY(succeeded(status, folder, "udimen", error));
    *start = HV_TAKE(&self->arena, double, self->n);
    double *bounds = self->bounds = HV_TAKE(&self->arena, double, 2 * (int64_t)self->n);
    if (self->arena.failed)
        return HV_OUT_OF_MEMORY(error);
    for (int64_t i = 0; i < 2 * (int64_t)self->n; i++)
        bounds[i] = i < self->n ? -NO_BOUND : NO_BOUND;
    self->cutest.usetup(&status, &unit, &(int){NO_MESSAGES}, &(int){unit + 1}, &self->n, *start,
                        bounds, bounds + self->n);
    self->is_set_up = status == 0;
    for (int64_t i = 0; i < 2 * (int64_t)self->n; i++)
        bounds[i] = fabs(bounds[i]) >= NO_BOUND ? copysign(INFINITY, bounds[i]) : bounds[i];
    return succeeded(status, folder, "usetup", error);
}

static hv_status set_up(instance *self, const char *folder, double **start, hv_error *error)
{
    HV_TRY(hv_cutest_open(&self->cutest, folder, error));
    const int unit = FIRST_UNIT + 2 * self->cutest.descriptor;
    int status = 0;
    self->cutest.open(&unit, self->cutest.data_path, &status);
    HV_TRY(succeeded(status, folder, "fortran_open", error));
    const hv_status outcome = read_data(self, unit, folder, start, error);
    self->cutest.close(&unit, &status);
    return outcome;
}

/* ushp and ush ignore the room that they are given, so it must be what udimsh says. */
static hv_status offer_entries(instance *self, const char *folder, hv_error *error)
{
    int status = 0;
    int room = 0;
    self->cutest.udimsh(&status, &room);
    HV_TRY(succeeded(status, folder, "udimsh", error));
    self->row = HV_TAKE(&self->arena, int, room);
    self->column = HV_TAKE(&self->arena, int, room);
    if (self->arena.failed)
        return HV_OUT_OF_MEMORY(error);
    self->cutest.ushp(&status, &self->n, &self->count, &room, self->row, self->column);
    HV_TRY(succeeded(status, folder, "ushp", error));

    int64_t *row = HV_NEW(int64_t, 2 * (int64_t)self->count);
    if (!row)
        return HV_OUT_OF_MEMORY(error);
    int64_t *column = row + self->count;
    for (int k = 0; k < self->count; k++) {
        row[k] = self->row[k] - 1;
        column[k] = self->column[k] - 1;
    }
    const hv_status outcome =
        hv_operator_set_pattern(self->hessian, self->count, row, column, error);
    free(row);
    hv_operator_set_entries(self->hessian, entries);
    return outcome;
}

hv_problem *hv_cutest_load(const char *folder, bool with_hessian, hv_error *error)
{
    instance *self = HV_NEW(instance, 1);
    if (!self) {
        (void)HV_OUT_OF_MEMORY(error);
        return NULL;
    }
    double *start = NULL;
    hv_problem *problem = NULL;
    if (set_up(self, folder, &start, error) == HV_OK)
        self->hessian = hv_operator_create(self->n, product, self, error);
    if (self->hessian && (!with_hessian || offer_entries(self, folder, error) == HV_OK))
        problem = hv_problem_create(self->n, objective, NULL, self, error);
    if (!problem) {
        release(self);
        return NULL;
    }
    problem->hessian = hessian_at;
    problem->start = start;
    problem->release = release;
    if (hv_problem_set_bounds(problem, self->bounds, self->bounds + self->n, error) == HV_OK)
        return problem;
    hv_problem_free(problem);
    return NULL;
}
