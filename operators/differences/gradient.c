#include "operators/differences/gradient.h"

#include "lib/base/error.h"
#include "lib/base/random.h"
#include "lib/vector.h"

#include <math.h>
#include <string.h>

/* A search that has tried a longer step and gone back asks for the gradient at the point before the
 * last. So two values are remembered. */
enum { REMEMBERED = 2 };

/* At the start, noise counts only if it is this many times the rounding of f. Less than that will
 * fall with f. */
static const double UNUSUAL_NOISE = 100;

typedef struct {
    double *x;
    double f; /* NaN if there is none */
} known_value;

struct hv_gradient {
    hv_estimator estimator;
    hv_values values;
    int64_t n;
    bool attached, precise, noise_is_due;
    known_value recent[REMEMBERED]; /* the latest is first */
    known_value centre;             /* of the stencils */
    hv_variable *variables;
    hv_stencil *stencils;
    double *moved, *direction, *rounding, *truncation;
};

static void attach(void *context, const hv_estimator_session *session)
{
    hv_gradient *self = context;
    self->values = (hv_values){self->values.problem, self->values.value};
    if (session) {
        self->values.session = *session;
        self->values.digits.precision = session->precision;
    }
    self->attached = session != NULL;
    self->precise = false;
    self->noise_is_due = true;
    self->centre.f = self->recent[0].f = self->recent[1].f = NAN;
    memset(self->variables, 0, (size_t)self->n * sizeof *self->variables);
}

static void set_precise(void *context, bool precise)
{
    hv_gradient *self = context;
    self->precise = self->noise_is_due = precise;
    for (int64_t i = 0; i < self->n; i++)
        self->variables[i].longest = 0;
}

static bool is_at(const hv_gradient *self, const known_value *known, const double *x)
{
    return !isnan(known->f) && memcmp(known->x, x, (size_t)self->n * sizeof *x) == 0;
}

static hv_status value_at(hv_gradient *self, const double *x, double *f)
{
    const known_value *const known[] = {&self->recent[0], &self->recent[1], &self->centre};
    for (size_t k = 0; k < REMEMBERED + 1; k++)
        if (is_at(self, known[k], x)) {
            *f = known[k]->f;
            return HV_OK;
        }
    HV_TRY(hv_values_call(&self->values, x, f));
    const known_value latest = {self->recent[1].x, *f};
    hv_copy(self->n, x, latest.x);
    self->recent[1] = self->recent[0];
    self->recent[0] = latest;
    return HV_OK;
}

static hv_status measure_noise(hv_gradient *self, const hv_centre *at)
{
    hv_values *values = &self->values;
    double *d = self->direction;
    hv_random random = {0};
    for (int64_t i = 0; i < self->n; i++)
        d[i] = (hv_random_uniform(&random) < 0.5 ? -1 : 1) *
               hv_first_step(values, &self->variables[i], at->x[i]);
    const double rounding = hv_noise_epsilon(&values->digits) * fabs(at->f);
    self->noise_is_due = false;
    return hv_values_measure_noise(values, at, d, self->precise ? 0 : UNUSUAL_NOISE * rounding);
}

/* A fixed variable gets zeros. One that a bound holds is placed without its curvature. */
static hv_status take_stencils(hv_gradient *self, const hv_centre *at)
{
    const hv_box *box = self->values.problem->box;
    self->estimator.unresolved = false;
    for (int64_t i = 0; i < self->n; i++) {
        hv_stencil *stencil = &self->stencils[i];
        if (box && hv_box_is_fixed(box, i)) {
            *stencil = (hv_stencil){0};
            self->rounding[i] = self->truncation[i] = 0;
            continue;
        }
        HV_TRY((self->precise ? hv_precise_difference : hv_central_difference)(
            &self->values, at, i, &self->variables[i], stencil));
        self->rounding[i] = stencil->rounding;
        self->truncation[i] = stencil->truncation;
        const bool held = box && fabs(stencil->slope) > stencil->rounding &&
                          hv_box_blocks(box, i, at->x[i], -stencil->slope);
        self->estimator.unresolved |= stencil->unresolved && !held;
    }
    return HV_OK;
}

/* The noise is measured over the steps, so at the start those must be found first. */
static hv_status differentiate(hv_gradient *self, const double *x, double f)
{
    const hv_centre at = {x, f, self->moved};
    self->centre.f = NAN;
    self->values.largest_f = fmax(self->values.largest_f, fabs(f));
    hv_copy(self->n, x, self->moved);
    const bool first = self->noise_is_due && !self->precise;
    if (first)
        HV_TRY(take_stencils(self, &at));
    if (self->noise_is_due)
        HV_TRY(measure_noise(self, &at));
    if (!first || self->values.measured > 0)
        HV_TRY(take_stencils(self, &at));
    hv_copy(self->n, x, self->centre.x);
    self->centre.f = f;
    return HV_OK;
}

static hv_status evaluate(void *context, const double *x, double *f, double *g)
{
    hv_gradient *self = context;
    if (!self->attached)
        attach(self, NULL);
    double value = NAN;
    hv_status status = value_at(self, x, &value);
    if (f)
        *f = value;
    if (status != HV_OK || !g)
        return status;
    self->values.problem->calls.gradients++;
    status = differentiate(self, x, value);
    for (int64_t i = 0; i < self->n; i++)
        g[i] = status == HV_OK ? self->stencils[i].slope : NAN;
    return status;
}

hv_status hv_gradient_differences(hv_gradient *self, const double *x, hv_differences *out)
{
    if (!self->attached || !is_at(self, &self->centre, x)) {
        double f = NAN;
        HV_TRY(evaluate(self, x, &f, NULL));
        self->values.problem->calls.gradients++;
        HV_TRY(differentiate(self, x, f));
    }
    *out = (hv_differences){&self->values, self->centre.f, self->stencils, self->precise};
    return HV_OK;
}

hv_gradient *hv_use_values(hv_problem *problem, hv_value_fn value)
{
    hv_arena *arena = &problem->arena;
    const int64_t n = problem->n;
    hv_gradient *self = HV_TAKE(arena, hv_gradient, 1);
    if (!self)
        return NULL;
    *self = (hv_gradient){.values = {problem, value},
                          .n = n,
                          .recent = {{HV_TAKE(arena, double, n)}, {HV_TAKE(arena, double, n)}},
                          .centre = {HV_TAKE(arena, double, n)},
                          .variables = HV_TAKE(arena, hv_variable, n),
                          .stencils = HV_TAKE(arena, hv_stencil, n),
                          .moved = HV_TAKE(arena, double, n),
                          .direction = HV_TAKE(arena, double, n),
                          .rounding = HV_TAKE(arena, double, n),
                          .truncation = HV_TAKE(arena, double, n)};
    self->estimator =
        (hv_estimator){self, evaluate, attach, set_precise, self->rounding, self->truncation};
    problem->estimator = &self->estimator;
    return arena->failed ? NULL : self;
}
