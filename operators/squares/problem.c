/* Making a problem from residuals, and the calls that describe it. */
#include "lib/base/error.h"
#include "lib/vector.h"
#include "operators/squares/curvature.h"
#include "operators/squares/points.h"
#include "operators/squares/residuals.h"
#include "operators/squares/review.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

static hv_status evaluate(void *context, const double *x, double *f, double *g)
{
    hv_squares *self = context;
    if (!self->in_session)
        hv_squares_forget(self);
    if (f) {
        const double *r = NULL;
        HV_TRY(hv_squares_residuals(self, x, false, &r));
        HV_TRY(hv_squares_value(self, r, f));
    }
    if (g) {
        hv_linearization *point = NULL;
        HV_TRY(hv_squares_linearize(self, x, &point));
        hv_copy(self->n, point->g, g);
    }
    return HV_OK;
}

static void attach(void *context, const hv_squares_session *session)
{
    hv_squares *self = context;
    self->in_session = session != NULL;
    self->session = session ? *session : (hv_squares_session){self->session.precision};
    if (session) {
        hv_squares_forget(self);
        hv_squares_reset_curvature(&self->curvature);
    }
}

static bool uses_differences(const void *context)
{
    return hv_squares_uses_differences(context);
}

static const hv_squares_oracle ORACLE = {attach, uses_differences, hv_squares_give_facts,
                                         hv_squares_columns_at, hv_squares_review_step};

static void release(void *context)
{
    hv_squares *self = context;
    hv_squares_reset_curvature(&self->curvature);
    hv_normal_release(&self->curvature.normal);
    hv_jacobian_release(&self->source.pattern);
    hv_jacobian_release(&self->base.jacobian);
    hv_jacobian_release(&self->spare.jacobian);
}

static void take_vectors(hv_squares *self, hv_arena *arena)
{
    hv_linearization *base = &self->base, *spare = &self->spare;
    hv_squares_curvature *curvature = &self->curvature;
    double **by_row[] = {&self->recent[0].r, &self->recent[1].r, &base->at.r,        &base->slope,
                         &base->bend,        &base->u,           &spare->at.r,       &spare->slope,
                         &spare->bend,       &spare->u,          &curvature->weight, &self->rows[0],
                         &self->rows[1],     &self->rows[2]};
    double **by_column[] = {&self->recent[0].x,
                            &self->recent[1].x,
                            &base->at.x,
                            &base->g,
                            &spare->at.x,
                            &spare->g,
                            &self->source.relative_step,
                            &self->sizes.reach,
                            &self->sizes.terms,
                            &curvature->steps,
                            &curvature->column_squares,
                            &self->vector[0],
                            &self->vector[1],
                            &self->vector[2],
                            &self->nearby,
                            &self->direction,
                            &self->image};
    for (size_t k = 0; k < sizeof by_row / sizeof *by_row; k++)
        *by_row[k] = HV_TAKE(arena, double, self->m);
    for (size_t k = 0; k < sizeof by_column / sizeof *by_column; k++)
        *by_column[k] = HV_TAKE(arena, double, self->n);
    self->steps = HV_TAKE(arena, hv_step_record, self->n);
    self->rho = hv_arena_allocate(arena, self->m, 3 * sizeof(double));
    self->marks = hv_arena_allocate(arena, self->n, 2 * sizeof(int64_t));
    self->source.colour = HV_TAKE(arena, int64_t, self->n);
}

static hv_status equip(hv_problem *problem, int64_t m, hv_residual_fn residuals, void *user)
{
    hv_squares *self = problem->context = HV_TAKE(&problem->arena, hv_squares, 1);
    if (!self)
        return HV_ERROR_MEMORY;
    const hv_jacobian empty = {.m = m, .n = problem->n};
    *self = (hv_squares){.problem = problem,
                         .m = m,
                         .n = problem->n,
                         .source = {.user = user, .residuals = residuals, .pattern = empty},
                         .base.jacobian = empty,
                         .spare.jacobian = empty};
    problem->release = release;
    problem->source = (hv_hessian_source){self, hv_squares_hessian_at};
    take_vectors(self, &problem->arena);
    if (problem->arena.failed)
        return HV_ERROR_MEMORY;
    return hv_jacobian_colour(&empty, self->source.colour, &self->source.colours);
}

hv_problem *hv_problem_create_from_residuals(int64_t m, int64_t n, hv_residual_fn residuals,
                                             void *user, hv_error *error)
{
    if (m < 1 || n < 1 || !residuals) {
        hv_report(
            error, HV_ERROR_ARGUMENT,
            "the problem has no residuals or no variables; give m >= 1, n >= 1 and a callback");
        return NULL;
    }
    hv_problem *problem = HV_NEW(hv_problem, 1);
    if (problem) {
        *problem = (hv_problem){.n = n, .objective = evaluate, .traits.squares = &ORACLE};
        if (equip(problem, m, residuals, user) == HV_OK)
            return problem;
    }
    hv_problem_free(problem);
    (void)HV_OUT_OF_MEMORY(error);
    return NULL;
}

static hv_status find(const hv_problem *problem, hv_squares **self, hv_error *error)
{
    if (!problem || !problem->traits.squares)
        return HV_FAIL(
            error, HV_ERROR_ARGUMENT,
            "the problem has no residuals; make it with hv_problem_create_from_residuals");
    *self = problem->context;
    return HV_OK;
}

/* The same, for a call that changes the problem. `given` says that its callback is there. */
static hv_status edit(hv_problem *problem, bool given, hv_squares_source **source, hv_error *error)
{
    hv_squares *self = NULL;
    HV_TRY(find(problem, &self, error));
    if (self->in_session)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "the problem is being solved; make this call before the solve, or after it");
    if (!given)
        return HV_FAIL(error, HV_ERROR_ARGUMENT, "the callback is NULL; give one");
    hv_squares_forget(self);
    *source = &self->source;
    return HV_OK;
}

static hv_status set_jacobian(hv_problem *problem, hv_squares_source from, hv_error *error)
{
    hv_squares_source *source = NULL;
    HV_TRY(edit(problem, from.dense || from.sparse || from.multiply, &source, error));
    source->dense = from.dense;
    source->sparse = from.sparse;
    source->multiply = from.multiply;
    source->multiply_transposed = from.multiply_transposed;
    return HV_OK;
}

hv_status hv_squares_set_jacobian(hv_problem *problem, hv_jacobian_fn jacobian, hv_error *error)
{
    return set_jacobian(problem, (hv_squares_source){.dense = jacobian}, error);
}

hv_status hv_squares_set_sparse_jacobian(hv_problem *problem, hv_sparse_jacobian_fn jacobian,
                                         hv_error *error)
{
    return set_jacobian(problem, (hv_squares_source){.sparse = jacobian}, error);
}

hv_status hv_squares_set_products(hv_problem *problem, hv_product_fn multiply,
                                  hv_product_fn multiply_transposed, hv_error *error)
{
    const hv_squares_source from = {.multiply = multiply,
                                    .multiply_transposed = multiply_transposed};
    return set_jacobian(problem, from, error);
}

hv_status hv_squares_set_differences(hv_problem *problem, bool central, const double *relative_step,
                                     hv_error *error)
{
    hv_squares_source *source = NULL;
    HV_TRY(edit(problem, true, &source, error));
    for (int64_t j = 0; relative_step && j < problem->n; j++)
        if (!isfinite(relative_step[j]))
            return HV_FAIL(
                error, HV_ERROR_ARGUMENT,
                "the relative step at index %" PRId64 " is not finite; give a small number", j);
    for (int64_t j = 0; j < problem->n; j++)
        source->relative_step[j] = relative_step ? relative_step[j] : 0;
    source->central = central;
    source->dense = NULL;
    source->sparse = NULL;
    source->multiply = source->multiply_transposed = NULL;
    return HV_OK;
}

hv_status hv_squares_set_pattern(hv_problem *problem, const int64_t *row_start,
                                 const int64_t *column, hv_error *error)
{
    hv_squares_source *source = NULL;
    HV_TRY(edit(problem, true, &source, error));
    hv_squares *self = problem->context;
    hv_jacobian pattern = {.m = self->m, .n = self->n};
    HV_TRY(hv_jacobian_copy(&pattern, row_start, column, NULL, self->marks, error));
    if (hv_jacobian_colour(&pattern, source->colour, &source->colours) != HV_OK) {
        hv_jacobian_release(&pattern);
        return HV_OUT_OF_MEMORY(error);
    }
    hv_jacobian_release(&source->pattern);
    source->pattern = pattern;
    return HV_OK;
}

static hv_status set_loss(hv_problem *problem, hv_squares_source from, bool given, hv_error *error)
{
    hv_squares_source *source = NULL;
    HV_TRY(edit(problem, given, &source, error));
    if (!(from.loss_scale > 0 && isnormal(from.loss_scale)))
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "the scale of the loss is %g; give the size of an ordinary residual",
                       from.loss_scale);
    source->loss = from.loss;
    source->loss_function = from.loss_function;
    source->loss_scale = from.loss_scale;
    return HV_OK;
}

hv_status hv_squares_set_loss(hv_problem *problem, const char *name, double scale, hv_error *error)
{
    hv_squares_source from = {.loss_scale = scale};
    HV_TRY(hv_find_robust_loss(name, &from.loss, error));
    return set_loss(problem, from, true, error);
}

hv_status hv_squares_set_loss_function(hv_problem *problem, hv_robust_loss_fn loss, double scale,
                                       hv_error *error)
{
    const hv_squares_source from = {.loss_function = loss, .loss_scale = scale};
    return set_loss(problem, from, loss != NULL, error);
}

const hv_squares_point *hv_squares_evaluate(hv_problem *problem, const double *x, hv_error *error)
{
    hv_squares *self = NULL;
    if (find(problem, &self, error) != HV_OK)
        return NULL;
    hv_linearization *at = &self->base;
    const hv_status status = !x ? HV_ERROR_ARGUMENT
                             : hv_residuals_are_at(&at->at, self->n, x)
                                 ? HV_OK
                                 : hv_squares_linearize(self, x, &at);
    if (status == HV_ERROR_MEMORY)
        (void)HV_OUT_OF_MEMORY(error);
    else if (status != HV_OK)
        hv_report(
            error, status,
            "the residuals or their Jacobian could not be had at x; check x and the callbacks");
    if (status != HV_OK)
        return NULL;
    const hv_jacobian *a = &at->jacobian;
    hv_add(self->m, at->slope, 1, at->bend, self->rows[2]);
    self->point = (hv_squares_point){at->at.r, self->rows[2], a->value, a->start, a->index};
    return &self->point;
}

int64_t hv_squares_difference_calls(const hv_problem *problem)
{
    const hv_squares *self = problem->traits.squares ? problem->context : NULL;
    return self ? self->difference_calls : 0;
}
