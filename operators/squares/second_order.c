#include "operators/squares/second_order.h"

#include "lib/base/error.h"
#include "lib/problem/domain.h"
#include "lib/vector.h"
#include "operators/squares/points.h"
#include "operators/squares/sizes.h"

#include <math.h>
#include <stdlib.h>

/* A J by differences has half the digits, so its own differences take a longer step. */
void hv_second_order_choose_steps(hv_squares *self)
{
    const bool differences = hv_squares_uses_differences(self);
    if (!differences)
        hv_sizes_measure(self, &self->base);
    for (int64_t j = 0; j < self->n; j++)
        self->curvature.steps[j] = hv_sizes_step(self, j, self->base.at.x[j], differences ? 4 : 1);
}

/* Half the room on the side that has more; a negative number for the lower side. */
static double usable_room(const hv_squares *self, int64_t j)
{
    const double x = self->base.at.x[j];
    const double above = hv_domain_room(self->problem, j, x, 1);
    const double below = hv_domain_room(self->problem, j, x, -1);
    return (above >= below ? above : -below) / 2;
}

/* out = (J(x + t v) - J(x))'u / t */
static hv_status difference(void *context, double t, const double *v, double *out)
{
    hv_squares *self = context;
    const hv_linearization *base = &self->base;
    hv_domain_move(self->problem, base->at.x, t, v, self->nearby);
    HV_TRY(hv_squares_jacobian_nearby(self, self->nearby, 0));
    HV_TRY(hv_squares_multiply_transposed(self, &self->spare, base->u, out));
    hv_axpy(self->n, -1, base->g, out);
    hv_scale(self->n, 1 / t, out, out);
    return HV_OK;
}

/* No variable moves by more than its step. At the edge of the domain, one side may still serve. */
hv_status hv_second_order_multiply(hv_squares *self, const double *v, double *out)
{
    const double *x = self->base.at.x;
    hv_split *split = &self->curvature.split;
    double t = INFINITY;
    for (int64_t j = 0; j < self->n; j++)
        t = fmin(t, self->curvature.steps[j] / fabs(v[j]));
    if (isinf(t)) {
        hv_zero(self->n, out);
        return HV_OK;
    }
    if (!hv_has_room_both_ways(self->problem, x, t, v)) {
        *split = (hv_split){self->problem, difference, self, split->part, split->image};
        return hv_split_product(split, x, t, v, out);
    }
    const hv_status status = difference(self, t, v, out);
    return status == HV_CANNOT_EVALUATE ? difference(self, -t, v, out) : status;
}

/* A row of J has at most one column k of this colour. So the change in its entry j is a second
 * derivative by x_j and x_k. Entries of earlier colours have been taken already, by symmetry. */
static void add_colour(hv_squares *self, const int64_t *colour, int64_t moved, const double *step)
{
    const hv_jacobian *a = &self->base.jacobian;
    const hv_pattern *pattern = self->curvature.normal.pattern;
    const double *nearby = self->spare.jacobian.value;
    double *term = self->curvature.term;
    for (int64_t i = 0; i < a->m; i++) {
        const int64_t first = hv_jacobian_row(a, i), end = hv_jacobian_row(a, i + 1);
        int64_t at = first;
        while (at < end && colour[hv_jacobian_column(a, i, at)] != moved)
            at++;
        const int64_t k = at < end ? hv_jacobian_column(a, i, at) : 0;
        if (at == end || step[k] == 0)
            continue;
        const double factor = self->base.u[i] / step[k];
        for (at = first; at < end; at++) {
            const int64_t j = hv_jacobian_column(a, i, at);
            if (colour[j] < moved)
                continue;
            const double part = factor * (nearby[at] - a->value[at]);
            term[pattern ? hv_pattern_find(pattern, j, k) : j * a->n + k] += part;
            if (j != k)
                term[pattern ? hv_pattern_find(pattern, k, j) : k * a->n + j] += part;
        }
    }
}

static hv_status add_colours(hv_squares *self, const int64_t *colour, int64_t count)
{
    double *step = self->direction;
    for (int64_t moved = 0; moved < count; moved++) {
        hv_copy(self->n, self->base.at.x, self->nearby);
        for (int64_t j = 0; j < self->n; j++) {
            const double room = colour[j] == moved ? usable_room(self, j) : 0;
            const double wanted = copysign(fmin(self->curvature.steps[j], fabs(room)), room);
            step[j] = hv_domain_move_variable(self->problem, j, wanted, self->nearby);
        }
        /* Where J is assembled, its own colours are these. */
        HV_TRY(hv_squares_jacobian_nearby(self, self->nearby, moved));
        if (hv_jacobian_same_pattern(&self->base.jacobian, &self->spare.jacobian))
            add_colour(self, colour, moved, step);
    }
    return HV_OK;
}

hv_status hv_second_order_assemble(hv_squares *self)
{
    hv_squares_curvature *curvature = &self->curvature;
    if (curvature->term_is_known)
        return HV_OK;
    const hv_pattern *pattern = curvature->normal.pattern;
    free(curvature->term);
    curvature->term = HV_NEW(double, pattern ? pattern->start[self->n] : self->n * self->n);
    int64_t *colour = HV_NEW(int64_t, self->n), count = 0;
    hv_status status = curvature->term && colour
                           ? hv_jacobian_colour(&self->base.jacobian, colour, &count)
                           : HV_ERROR_MEMORY;
    if (status == HV_OK)
        status = add_colours(self, colour, count);
    free(colour);
    curvature->term_is_known = status == HV_OK;
    return status;
}

/* The update of Dennis, Gay and Welsch. With s the step and y the change in g, the new S has
 * S s = (J_new - J)'u_new. It is first scaled down if it overstates that, as it must vanish with
 * the residuals. */
hv_status hv_second_order_learn(hv_squares *self)
{
    const int64_t n = self->n;
    const hv_linearization *old = &self->base, *now = &self->spare;
    if (!self->curvature.secant)
        self->curvature.secant = HV_NEW(double, n *n);
    double *secant = self->curvature.secant;
    if (!secant)
        return HV_ERROR_MEMORY;
    double *s = self->direction, *y = self->nearby, *z = self->image, *image = self->vector[0];
    hv_add(n, now->at.x, -1, old->at.x, s);
    hv_add(n, now->g, -1, old->g, y);
    hv_jacobian_multiply_transposed(&old->jacobian, now->u, z);
    hv_add(n, now->g, -1, z, z);
    hv_dense_multiply(n, secant, s, image);
    const double sizing = fmin(fabs(hv_dot(n, s, z) / hv_dot(n, s, image)), 1);
    hv_scale(n * n, sizing, secant, secant);
    hv_axpy(n, -sizing, image, z);
    const double curvature = hv_dot(n, s, y);
    if (!(curvature > 0))
        return HV_OK;
    hv_scale(n, 1 / curvature, y, y);
    hv_axpy(n, -hv_dot(n, z, s) / 2, y, z);
    for (int64_t j = 0; j < n; j++)
        for (int64_t k = 0; k < n; k++)
            secant[j * n + k] += z[j] * y[k] + y[j] * z[k];
    if (!hv_is_finite(n * n, secant))
        hv_zero(n * n, secant);
    return HV_OK;
}
