#include "operators/squares/points.h"

#include "lib/base/error.h"
#include "lib/vector.h"
#include "operators/squares/columns.h"
#include "operators/squares/residuals.h"
#include "operators/squares/sizes.h"
#include "operators/squares/step_review.h"

void hv_squares_forget(hv_squares *self)
{
    self->recent[0].known = self->recent[1].known = false;
    self->base.at.known = self->spare.at.known = false;
    self->sharpened = false;
    hv_sizes_reset(&self->sizes, self->n);
    for (int64_t j = 0; self->searches > 0 && j < self->n; j++)
        self->steps[j] = (hv_step_record){0};
    self->searches = 0;
}

hv_status hv_squares_multiply(const hv_squares *self, const hv_linearization *point,
                              const double *v, double *out)
{
    if (!point->jacobian.value)
        return self->source.multiply(self->source.user, point->at.x, v, out);
    hv_jacobian_multiply(&point->jacobian, v, out);
    return HV_OK;
}

hv_status hv_squares_multiply_transposed(const hv_squares *self, const hv_linearization *point,
                                         const double *u, double *out)
{
    if (!point->jacobian.value)
        return self->source.multiply_transposed(self->source.user, point->at.x, u, out);
    hv_jacobian_multiply_transposed(&point->jacobian, u, out);
    return HV_OK;
}

static hv_status call_dense(hv_squares *self, hv_linearization *point)
{
    HV_TRY(hv_jacobian_make_dense(&point->jacobian));
    return self->source.dense(self->source.user, point->at.x, point->jacobian.value);
}

static hv_status call_sparse(hv_squares *self, hv_linearization *point)
{
    const int64_t *start = NULL, *index = NULL;
    const double *value = NULL;
    HV_TRY(self->source.sparse(self->source.user, point->at.x, &start, &index, &value));
    if (!value && start && start[self->m] > 0)
        return HV_FAIL(self->session.error, HV_ERROR_ARGUMENT,
                       "the Jacobian callback gave no values; point `value` at them");
    return hv_jacobian_copy(&point->jacobian, start, index, value, self->marks,
                            self->session.error);
}

/* For self->spare, which has its x and whatever residuals J needs. */
static hv_status make_jacobian(hv_squares *self, int64_t first_colour)
{
    hv_linearization *point = &self->spare;
    const hv_squares_source *source = &self->source;
    point->error = hv_squares_epsilon(self);
    self->problem->calls.gradients++;
    if (source->dense || source->sparse)
        return source->dense ? call_dense(self, point) : call_sparse(self, point);
    if (hv_squares_is_stored(self))
        return hv_assemble_columns(self, point, first_colour);
    hv_jacobian_release(&point->jacobian);
    return HV_OK;
}

hv_status hv_squares_jacobian_nearby(hv_squares *self, const double *x, int64_t first_colour)
{
    hv_residuals *at = &self->spare.at;
    HV_TRY(hv_squares_poll(self));
    at->known = false;
    hv_copy(self->n, x, at->x);
    self->difference_calls += hv_squares_uses_differences(self);
    if (!self->source.multiply)
        HV_TRY(hv_squares_call(self, x, at->r));
    return make_jacobian(self, first_colour);
}

hv_status hv_squares_linearize(hv_squares *self, const double *x, hv_linearization **point)
{
    const bool at_base = self->in_session && hv_residuals_are_at(&self->base.at, self->n, x);
    hv_linearization *found = *point = at_base ? &self->base : &self->spare;
    if (hv_residuals_are_at(&found->at, self->n, x))
        return HV_OK;
    const double *r = NULL;
    found->at.known = false;
    HV_TRY(hv_squares_residuals(self, x, self->source.dense || self->source.sparse, &r));
    hv_copy(self->n, x, found->at.x);
    hv_copy(self->m, r, found->at.r);
    HV_TRY(make_jacobian(self, 0));
    if (hv_squares_uses_differences(self))
        HV_TRY(hv_review_columns(self, found));
    HV_TRY(hv_squares_weigh(self, found));
    HV_TRY(hv_squares_multiply_transposed(self, found, found->u, found->g));
    /* An entry of J that is not finite spoils its entry of g, even beside a zero in u. */
    found->at.known = hv_is_finite(self->n, found->g);
    return found->at.known ? HV_OK : HV_CANNOT_EVALUATE;
}
