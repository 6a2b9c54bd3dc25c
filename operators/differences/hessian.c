#include "operators/differences/hessian.h"

#include "lib/base/error.h"
#include "lib/problem/domain.h"
#include "lib/vector.h"
#include "operators/differences/split.h"

#include <math.h>
#include <string.h>

/* Up to the first order the matrix costs about two gradients, and is offered as such. Up to the
 * second it replaces the products at a point, once those have cost half as much as it would. */
enum { SMALL = 10, LARGEST_MATRIX = 1000 };

/* The differences are of second order above this relative error. So is a small matrix in a solve
 * that is ending, or that has taken so many of them that it must be ill conditioned. */
static const double ROUGH = 1e-3;
enum { MANY_POINTS = 50 };

typedef struct {
    hv_operator op;
    hv_gradient *gradient;
    hv_values *values;
    hv_centre at;
    hv_stencil *stencils; /* a copy, since the gradient may be taken elsewhere meanwhile */
    double *step;
    double *side; /* a product from one side */
    hv_split split;
    bool second_order;
    double *matrix;
    bool has_matrix;
    int64_t points;                  /* in this solve */
    int64_t products, last_products; /* at this point, and at the one before */
} second_differences;

static bool is_fixed(const second_differences *self, int64_t i)
{
    return self->stencils[i].step[0] == 0;
}

/* u' H e_i, from side k of stencil i, where the point has been moved by u, which changed f by
 * `change`. */
static hv_status mixed(second_differences *self, double change, int64_t i, int k, double *out)
{
    const hv_stencil *stencil = &self->stencils[i];
    double step = stencil->step[k], both = 0;
    *out = 0;
    if (is_fixed(self, i))
        return HV_OK;
    HV_TRY(hv_values_change_in(self->values, &self->at, i, &step, &both));
    /* Rounding may give the moved point another step than x had. */
    const double alone = stencil->change[k] + stencil->slope * (step - stencil->step[k]);
    *out = (both - change - alone) / step;
    return HV_OK;
}

static hv_status corner(second_differences *self, int64_t i, int k, int64_t j, int l, double *out)
{
    const hv_stencil *stencil = &self->stencils[j];
    const double step =
        hv_domain_move_variable(self->values->problem, j, stencil->step[l], self->at.moved);
    const hv_status status = mixed(self, stencil->change[l], i, k, out);
    self->at.moved[j] = self->at.x[j];
    *out /= step;
    return status;
}

/* From opposite corners, or from the first that is in the domain. */
static hv_status entry(second_differences *self, int64_t i, int64_t j, double *out)
{
    static const int CORNERS[][2] = {{0, 0}, {1, 1}, {0, 1}, {1, 0}};
    int found = 0;
    *out = 0;
    if (is_fixed(self, j))
        return HV_OK;
    for (int c = 0; c < 4 && (found == 0 || (c == 1 && self->second_order)); c++) {
        double value = 0;
        const hv_status status = corner(self, i, CORNERS[c][0], j, CORNERS[c][1], &value);
        if (status == HV_CANNOT_EVALUATE)
            continue;
        HV_TRY(status);
        *out += (value - *out) / ++found;
    }
    return found > 0 ? HV_OK : HV_CANNOT_EVALUATE;
}

static hv_status make_matrix(second_differences *self)
{
    const int64_t n = self->op.n;
    if (self->has_matrix)
        return HV_OK;
    if (!self->matrix)
        self->matrix = HV_TAKE(&self->values->problem->arena, double, n *n);
    if (!self->matrix)
        return HV_ERROR_MEMORY;
    for (int64_t j = 0; j < n; j++) {
        self->matrix[j * n + j] = self->stencils[j].curvature;
        for (int64_t i = 0; i < j; i++) {
            HV_TRY(entry(self, i, j, &self->matrix[j * n + i]));
            self->matrix[i * n + j] = self->matrix[j * n + i];
        }
    }
    self->has_matrix = true;
    return HV_OK;
}

static hv_status entries(void *context, double *out)
{
    second_differences *self = context;
    HV_TRY(make_matrix(self));
    hv_copy(self->op.n * self->op.n, self->matrix, out);
    return HV_OK;
}

static hv_status diagonal(void *context, double *out)
{
    const second_differences *self = context;
    for (int64_t i = 0; i < self->op.n; i++)
        out[i] = self->stencils[i].curvature;
    return HV_OK;
}

/* H v from the point x + t v, and side k of each stencil or else the other. */
static hv_status product_from(second_differences *self, double t, const double *v, int k,
                              double *out)
{
    const int64_t n = self->op.n;
    double change = 0;
    hv_domain_move(self->values->problem, self->at.x, t, v, self->at.moved);
    hv_status status = hv_values_change(self->values, &self->at, &change);
    for (int64_t i = 0; i < n && status == HV_OK; i++) {
        status = mixed(self, change, i, k, &out[i]);
        if (status == HV_CANNOT_EVALUATE)
            status = mixed(self, change, i, 1 - k, &out[i]);
    }
    hv_copy(n, self->at.x, self->at.moved);
    if (status == HV_OK)
        hv_scale(n, 1 / t, out, out);
    return status;
}

static hv_status one_sided(void *context, double t, const double *v, double *out)
{
    return product_from(context, t, v, 0, out);
}

/* The variable that v moves most gets its own step. */
static hv_status product(second_differences *self, const double *v, double *out)
{
    const int64_t n = self->op.n;
    double t = INFINITY;
    for (int64_t i = 0; i < n; i++)
        t = fmin(t, self->step[i] / fabs(v[i]));
    if (isinf(t)) {
        hv_zero(n, out);
        return HV_OK;
    }
    if (!hv_has_room_both_ways(self->values->problem, self->at.x, t, v))
        return hv_split_product(&self->split, self->at.x, t, v, out);
    hv_status status = product_from(self, t, v, 0, out);
    if (status == HV_CANNOT_EVALUATE)
        return product_from(self, -t, v, 1, out);
    if (status != HV_OK || !self->second_order)
        return status;
    status = product_from(self, -t, v, 1, self->side);
    for (int64_t i = 0; i < n && status == HV_OK; i++)
        out[i] = (out[i] + self->side[i]) / 2;
    return status == HV_CANNOT_EVALUATE ? HV_OK : status;
}

/* The matrix costs n / 2 products. */
static hv_status apply(void *context, const double *v, double *out)
{
    second_differences *self = context;
    const int64_t n = self->op.n;
    const bool pays = 4 * ++self->products > n || 2 * self->last_products > n;
    if (n > SMALL && (n > LARGEST_MATRIX || !pays))
        return product(self, v, out);
    HV_TRY(make_matrix(self));
    for (int64_t i = 0; i < n; i++)
        out[i] = hv_dot(n, &self->matrix[i * n], v);
    return HV_OK;
}

/* The share of noise in the second differences, as a geometric mean over those that show. */
static double rounding_error(const second_differences *self)
{
    double sum = 0, count = 0;
    for (int64_t i = 0; i < self->op.n; i++) {
        const hv_stencil *stencil = &self->stencils[i];
        const double second = fabs(stencil->curvature) * self->step[i] * self->step[i];
        if (second > stencil->noise && stencil->noise > 0) {
            sum += log(stencil->noise / second);
            count++;
        }
    }
    return count > 0 ? exp(sum / count) : 0;
}

static hv_status hessian_at(void *context, const hv_hessian_request *request,
                            const hv_operator **hessian)
{
    second_differences *self = context;
    const int64_t n = self->op.n;
    hv_differences found;
    HV_TRY(hv_gradient_differences(self->gradient, request->x, &found));
    self->values = found.values;
    self->at = (hv_centre){request->x, found.f, self->at.moved};
    hv_copy(n, request->x, self->at.moved);
    memcpy(self->stencils, found.stencils, (size_t)n * sizeof *self->stencils);
    for (int64_t i = 0; i < n; i++)
        self->step[i] = fabs(self->stencils[i].step[0]);
    const double longest = hv_max_norm(n, self->step);
    for (int64_t i = 0; i < n; i++)
        if (is_fixed(self, i))
            self->step[i] = longest > 0 ? longest : 1;
    self->has_matrix = false;
    const bool afresh = request->hints.first || !request->gradient;
    self->last_products = afresh ? 0 : self->products;
    self->products = 0;
    self->points = afresh ? 1 : self->points + 1;

    const double first_order = cbrt(hv_noise_epsilon(&self->values->digits));
    const double rounding = rounding_error(self);
    self->second_order = request->hints.precise || fmax(rounding, first_order) > ROUGH ||
                         (n <= SMALL && (found.precise || self->points > MANY_POINTS));
    self->op.noise = fmax(rounding, self->second_order ? pow(first_order, 1.5) : first_order);
    *hessian = &self->op;
    return HV_OK;
}

hv_status hv_use_second_differences(hv_problem *problem, hv_gradient *gradient)
{
    hv_arena *arena = &problem->arena;
    const int64_t n = problem->n;
    second_differences *self = HV_TAKE(arena, second_differences, 1);
    if (!self)
        return HV_ERROR_MEMORY;
    *self = (second_differences){.gradient = gradient,
                                 .at = {.moved = HV_TAKE(arena, double, n)},
                                 .stencils = HV_TAKE(arena, hv_stencil, n),
                                 .step = HV_TAKE(arena, double, n),
                                 .split = {problem, one_sided, self},
                                 .side = HV_TAKE(arena, double, n)};
    self->op = (hv_operator){.n = n,
                             .context = self,
                             .apply = apply,
                             .diagonal = diagonal,
                             .entries = n <= SMALL ? entries : NULL,
                             .steps = self->step};
    problem->source = (hv_hessian_source){self, hessian_at};
    return arena->failed ? HV_ERROR_MEMORY : HV_OK;
}
