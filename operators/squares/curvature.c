/* The operator is J'WJ, with S from one of these:
 *
 *                   dense J              sparse J with short rows     any other
 *     augmented     secant updates       assembled by colours         a difference for each product
 *     true          assembled, if small  a difference for each product
 *
 * A sparse J may drop entries that happen to be zero, as at a saddle. So its true Hessian is left
 * to the assembly from products, which verifies the pattern. */
#include "operators/squares/curvature.h"

#include "lib/base/error.h"
#include "lib/vector.h"
#include "operators/squares/points.h"
#include "operators/squares/residuals.h"
#include "operators/squares/second_order.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_COLOURS = 32, LARGEST_SECANT = 2000 };

/* The price of a Krylov solve whose products each take a Jacobian, as a guess. */
static const double USUAL_PRODUCTS = 5;

void hv_squares_reset_curvature(hv_squares_curvature *curvature)
{
    free(curvature->secant);
    free(curvature->term);
    curvature->stored = curvature->secant = curvature->term = NULL;
    curvature->term_is_known = false;
    curvature->points = curvature->next_estimate = 0;
    curvature->random = (hv_random){0};
}

void hv_squares_multiply_stored(const hv_squares *self, const double *stored, const double *v,
                                double *out)
{
    const hv_pattern *pattern = self->curvature.normal.pattern;
    if (pattern)
        hv_sparse_multiply(self->n, pattern->start, pattern->index, stored, v, out);
    else
        hv_dense_multiply(self->n, stored, v, out);
}

static hv_status apply(void *context, const double *v, double *out)
{
    hv_squares *self = context;
    const hv_squares_curvature *curvature = &self->curvature;
    double *image = self->rows[0];
    HV_TRY(hv_squares_multiply(self, &self->base, v, image));
    hv_multiply(self->m, curvature->weight, image, image);
    HV_TRY(hv_squares_multiply_transposed(self, &self->base, image, out));
    if (curvature->stored)
        hv_squares_multiply_stored(self, curvature->stored, v, self->image);
    else if (curvature->differenced)
        HV_TRY(hv_second_order_multiply(self, v, self->image));
    else
        return HV_OK;
    hv_axpy(self->n, 1, self->image, out);
    return HV_OK;
}

static hv_status entries(void *context, double *out)
{
    hv_squares *self = context;
    hv_squares_curvature *curvature = &self->curvature;
    if (curvature->differenced) {
        HV_TRY(hv_second_order_assemble(self));
        curvature->stored = curvature->term;
    }
    HV_TRY(hv_normal_entries(&curvature->normal, &self->base.jacobian, curvature->weight, out));
    if (curvature->stored)
        hv_axpy(curvature->op.positions.count, 1, curvature->stored, out);
    return HV_OK;
}

static bool is_dense(const hv_linearization *point)
{
    return point->jacobian.value && !point->jacobian.start;
}

static bool has_secant(const hv_squares *self)
{
    return is_dense(&self->base) && self->n <= LARGEST_SECANT;
}

/* At least the colours that S takes; INFINITY if it cannot be stored. */
static double longest_row(const hv_squares *self)
{
    const hv_jacobian *a = &self->base.jacobian;
    const hv_normal_matrix *normal = &self->curvature.normal;
    if (!a->value || !normal->affordable || normal->partial)
        return INFINITY;
    int64_t longest = 0;
    for (int64_t i = 0; i < a->m; i++) {
        const int64_t length = hv_jacobian_row(a, i + 1) - hv_jacobian_row(a, i);
        longest = length > longest ? length : longest;
    }
    return (double)longest;
}

double hv_squares_augmenting_price(const hv_squares *self)
{
    if (has_secant(self))
        return 0;
    const double colours = longest_row(self);
    return colours <= MOST_COLOURS ? colours : USUAL_PRODUCTS;
}

static hv_status move_base(hv_squares *self, const double *x)
{
    hv_squares_curvature *curvature = &self->curvature;
    hv_linearization *point = NULL;
    HV_TRY(hv_squares_linearize(self, x, &point));
    if (point != &self->base) {
        if (self->in_session && self->base.at.known && has_secant(self))
            HV_TRY(hv_second_order_learn(self));
        const hv_linearization old = self->base;
        self->base = self->spare;
        self->spare = old;
        curvature->term_is_known = false;
        curvature->points++;
    }
    if (self->base.jacobian.value)
        return hv_normal_analyze(&curvature->normal, &self->base.jacobian, self->marks);
    hv_normal_release(&curvature->normal);
    return HV_OK;
}

static void set_weights(hv_squares *self, hv_approximation approximation)
{
    const hv_linearization *base = &self->base;
    double *weight = self->curvature.weight;
    hv_add(self->m, base->slope, 1 - approximation.reweighting, base->bend, weight);
    for (int64_t i = 0; approximation.model == HV_GAUSS_NEWTON && i < self->m; i++)
        weight[i] = weight[i] > 0 ? weight[i] : 0;
}

static bool offers_entries(const hv_squares *self, hv_curvature_model model)
{
    if (!self->curvature.differenced)
        return self->curvature.normal.affordable;
    return longest_row(self) <= MOST_COLOURS && (model == HV_AUGMENTED || is_dense(&self->base));
}

static void describe(hv_squares *self, hv_curvature_model model)
{
    hv_squares_curvature *curvature = &self->curvature;
    const hv_normal_matrix *normal = &curvature->normal;
    const hv_jacobian *a = &self->base.jacobian;
    hv_operator *op = &curvature->op;
    *op = (hv_operator){.n = self->n, .context = self, .apply = apply};
    if (offers_entries(self, model)) {
        op->entries = entries;
        op->positions.count = normal->pattern ? normal->pattern->start[self->n] : self->n * self->n;
        op->product_flops = 4 * (double)hv_jacobian_count(a) + (double)self->m;
        op->entries_flops = normal->flops;
    }
    if (op->entries || (normal->affordable && !normal->partial))
        op->pattern = normal->pattern;
    if (curvature->differenced) {
        hv_second_order_choose_steps(self);
        op->steps = curvature->steps;
        op->noise = pow(hv_squares_epsilon(self), hv_squares_uses_differences(self) ? 0.25 : 0.5);
    }
}

hv_status hv_squares_hessian_at(void *context, const hv_hessian_request *request,
                                const hv_operator **hessian)
{
    hv_squares *self = context;
    hv_squares_curvature *curvature = &self->curvature;
    const hv_approximation approximation = request->hints.approximation;
    if (!self->in_session)
        hv_squares_forget(self);
    if (approximation.central && hv_squares_uses_differences(self) &&
        !hv_squares_is_central(self)) {
        self->sharpened = true;
        self->base.at.known = self->spare.at.known = false;
    }
    HV_TRY(move_base(self, request->x));
    set_weights(self, approximation);
    const bool by_secant = approximation.model == HV_AUGMENTED && has_secant(self);
    curvature->stored = by_secant ? curvature->secant : NULL;
    curvature->differenced = approximation.model != HV_GAUSS_NEWTON && !by_secant;
    describe(self, approximation.model);
    *hessian = &curvature->op;
    return HV_OK;
}
