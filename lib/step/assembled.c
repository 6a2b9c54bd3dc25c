#include "lib/step/assembled.h"

#include "lib/base/error.h"
#include "lib/box/face.h"
#include "lib/factor/units.h"
#include "lib/vector.h"

#include <stdlib.h>

/* Dense blocks let a factorisation do this many flops while a product does one. */
static const double FACTOR_SPEED = 4;

static hv_status multiply(void *context, const double *v, double *out)
{
    const hv_assembled *self = context;
    const hv_resources *resources = self->assembly.resources;
    hv_symmetric matrix = self->assembly.matrix;
    matrix.value = self->whole ? self->whole : matrix.value;
    hv_symmetric_multiply(&matrix, v, out);
    return resources->check_limits ? resources->check_limits(resources->context) : HV_OK;
}

void hv_assembled_init(hv_assembled *self, int64_t n, hv_resources *resources)
{
    *self = (hv_assembled){.assembly = {.resources = resources},
                           .factored = {.resources = resources, .matrix = &self->assembly.matrix},
                           .product = {.n = n, .context = self, .apply = multiply}};
}

static void drop_face(hv_assembled *self)
{
    free(self->whole);
    self->whole = NULL;
}

void hv_assembled_release(hv_assembled *self)
{
    drop_face(self);
    hv_assembly_release(&self->assembly);
    hv_factored_release(&self->factored);
}

void hv_assembled_begin_solve(hv_assembled *self)
{
    self->assembly.sample = (hv_column_sample){0};
    hv_factored_take_resources(&self->factored);
}

hv_status hv_assembled_estimate(hv_assembled *self, const hv_operator *hessian,
                                hv_assembled_costs *costs)
{
    const hv_symmetric *matrix = &self->assembly.matrix;
    const bool known = matrix->value || hessian->pattern || hessian->entries;
    double products = 0;
    HV_TRY(hv_assembly_cost(&self->assembly, hessian, &products));
    const bool dense = hv_assembled_is_dense(self, hessian);
    const bool analyzed = self->factored.cholesky && self->factored.shape == matrix->shape;
    *costs =
        (hv_assembled_costs){.n = (double)hessian->n,
                             .products = products,
                             .dense = dense,
                             .pattern_known = known || dense,
                             .scattered = self->assembly.sample.scattered,
                             .column_length = (double)self->assembly.sample.length,
                             .entries = matrix->pattern ? (double)hv_symmetric_count(matrix) : 0,
                             .factor_flops = analyzed ? hv_assembled_factor_flops(self) : 0,
                             .product_flops = hessian->product_flops};
    return HV_OK;
}

static hv_status assemble(hv_assembled *self, const hv_operator *hessian, double budget,
                          bool *assembled)
{
    /* Differences are accurate for directions that are in proportion to their steps. */
    const bool by_steps = hessian->steps && (self->units || hv_has_uneven_steps(hessian));
    const double *units = by_steps ? hessian->steps : self->units;
    if (!units || hessian->entries)
        return hv_assemble(&self->assembly, hessian, budget, assembled);
    double *work = HV_NEW(double, hessian->n);
    if (!work)
        return HV_ERROR_MEMORY;
    hv_rescaled rescaled;
    const hv_status status = hv_assemble(
        &self->assembly, hv_rescale(&rescaled, hessian, units, work), budget, assembled);
    free(work);
    if (status == HV_OK && *assembled)
        hv_symmetric_unscale(&self->assembly.matrix, units);
    return status;
}

hv_status hv_assembled_update(hv_assembled *self, const hv_operator *hessian, double budget,
                              hv_assembled_state *state)
{
    bool assembled = false;
    *state = HV_NO_MATRIX;
    self->updates++;
    drop_face(self);
    HV_TRY(assemble(self, hessian, budget, &assembled));
    if (!assembled)
        return HV_OK;
    const hv_status status = hv_factored_analyze(&self->factored);
    if (status == HV_ERROR_UNAVAILABLE) {
        *state = HV_NO_LIBRARY;
        return HV_OK;
    }
    HV_TRY(status);
    const double limit = self->assembly.resources->factor_megabytes;
    *state = hv_factored_megabytes(&self->factored) > limit ? HV_NO_ROOM : HV_FACTORABLE;
    return HV_OK;
}

hv_symmetric *hv_assembled_matrix(hv_assembled *self)
{
    hv_symmetric *matrix = &self->assembly.matrix;
    if (self->whole)
        hv_copy(hv_symmetric_count(matrix), self->whole, matrix->value);
    drop_face(self);
    return matrix;
}

hv_status hv_assembled_restrict(hv_assembled *self, const double *mask)
{
    hv_symmetric *matrix = &self->assembly.matrix;
    if (!self->whole) {
        self->whole = HV_NEW(double, hv_symmetric_count(matrix));
        if (!self->whole)
            return HV_ERROR_MEMORY;
        hv_copy(hv_symmetric_count(matrix), matrix->value, self->whole);
    }
    hv_restrict_matrix(self->whole, mask, matrix);
    return HV_OK;
}

void hv_assembled_add_to_face(hv_assembled *self, const double *diagonal)
{
    hv_symmetric_add_diagonal(&self->assembly.matrix, 1, diagonal);
}

double hv_assembled_megabytes(const hv_assembled *self, hv_assembled_state state)
{
    return state >= HV_NO_ROOM ? hv_factored_megabytes(&self->factored) : self->assembly.megabytes;
}

double hv_factor_price(double n, double entries, double flops)
{
    return flops / FACTOR_SPEED / (4 * entries + HV_VECTOR_FLOPS * n);
}

double hv_assembled_factor_price(const hv_assembled *self)
{
    const hv_symmetric *matrix = &self->assembly.matrix;
    return hv_factor_price((double)matrix->n, (double)hv_symmetric_count(matrix),
                           hv_assembled_factor_flops(self));
}

hv_status hv_assembled_prepare(hv_assembled *self, const double *gradient)
{
    return hv_factored_prepare(&self->factored, gradient);
}

hv_status hv_assembled_solve(hv_assembled *self, hv_rule rule, void *context, hv_step *step)
{
    hv_quadratic *model = &self->factored.model;
    HV_TRY(hv_apply_rule(rule, context, model, HV_FACTOR_STEP, step));
    hv_copy(model->n, model->y, step->d);
    return HV_OK;
}

hv_status hv_assembled_factorize(hv_assembled *self, double shift, bool *definite)
{
    const hv_quadratic *model = &self->factored.model;
    return model->operations->factorize(model->matrix, shift, definite);
}

hv_status hv_assembled_leftmost(hv_assembled *self, double accuracy, double *v)
{
    hv_quadratic *model = &self->factored.model;
    HV_TRY(hv_quadratic_leftmost(model, accuracy));
    hv_copy(model->n, model->eigenvector, v);
    return HV_OK;
}

hv_status hv_assembled_backsolve(hv_assembled *self, double *x)
{
    hv_cholesky *cholesky = self->factored.cholesky;
    return cholesky->solve(cholesky, x);
}

double hv_assembled_curvature(hv_assembled *self, const double *x)
{
    return hv_quadratic_curvature(&self->factored.model, x);
}
