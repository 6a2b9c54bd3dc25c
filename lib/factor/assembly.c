#include "lib/factor/assembly.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <math.h>
#include <stdlib.h>

/* With rows more than 1 / DENSE_SHARE full, a pattern is not worth seeking.
 * Nor is one worth keeping if it saves less than half the products. */
enum { DENSE_SHARE = 4 };

/* A stored entry, with its index and its place in the probing. */
static const double BYTES_PER_SPARSE_ENTRY = 64;

bool hv_assembly_is_dense(const hv_assembly *self, const hv_operator *op)
{
    if (op->entries)
        return !op->pattern;
    if (op->n <= HV_SMALL_MATRIX)
        return !op->pattern;
    return self->sample.length * DENSE_SHARE > op->n || 2 * self->colouring.count > op->n;
}

static bool fits(hv_assembly *self, const hv_operator *op)
{
    const double n = (double)op->n;
    const hv_pattern *pattern = op->pattern ? op->pattern : self->matrix.pattern;
    const double bytes = hv_assembly_is_dense(self, op) ? 2 * sizeof(double) * n * n
                         : pattern ? 2 * sizeof(double) * (double)pattern->start[op->n]
                                   : BYTES_PER_SPARSE_ENTRY * n * (double)self->sample.length;
    self->megabytes = bytes / 1e6 > self->resources->factor_megabytes ? bytes / 1e6 : 0;
    return self->megabytes == 0;
}

/* Takes on a declared pattern. A mere hint is taken once, since probing may add to it. */
static hv_status adopt_pattern(hv_assembly *self, const hv_operator *op)
{
    const hv_pattern *held = self->matrix.pattern;
    if (!op->pattern || hv_assembly_is_dense(self, op) ||
        (held && (!op->entries || hv_pattern_equal(held, op->pattern))))
        return HV_OK;
    hv_pattern *copy = hv_pattern_copy(op->pattern, NULL);
    if (!copy)
        return HV_ERROR_MEMORY;
    self->colouring.count = 0;
    return hv_symmetric_reshape(&self->matrix, op->n, copy);
}

hv_status hv_assembly_cost(hv_assembly *self, const hv_operator *op, double *products)
{
    const bool unknown =
        !op->entries && !op->pattern && !self->matrix.pattern && op->n > HV_SMALL_MATRIX;
    if (unknown && self->sample.modulus == 0)
        HV_TRY(hv_sample_columns(op, &self->resources->random, &self->sample));
    *products = INFINITY;
    if (!fits(self, op))
        return HV_OK;
    HV_TRY(adopt_pattern(self, op));
    if (!op->entries && self->matrix.pattern && self->colouring.count == 0)
        HV_TRY(hv_colour(self->matrix.pattern, &self->colouring));
    const double n = (double)op->n;
    if (op->entries)
        *products = op->product_flops > 0 ? op->entries_flops / op->product_flops : 1;
    else if (hv_assembly_is_dense(self, op))
        *products = fits(self, op) ? n : INFINITY;
    else if (self->matrix.pattern)
        *products = (double)self->colouring.count + 1;
    else
        *products = fmin(2 * (double)self->sample.modulus + 1, n);
    return HV_OK;
}

static hv_status read_sparse_entries(hv_symmetric *a, const hv_operator *op, double *given)
{
    if (!op->positions.slot)
        return op->entries(op->context, a->value);
    HV_TRY(op->entries(op->context, given));
    hv_zero(hv_symmetric_count(a), a->value);
    for (int64_t k = 0; k < op->positions.count; k++)
        a->value[op->positions.slot[k]] += given[k];
    hv_symmetric_mirror(a);
    return HV_OK;
}

static hv_status assemble_dense(hv_symmetric *a, const hv_operator *op, double *unit)
{
    const int64_t n = op->n;
    if (a->pattern || !a->value)
        HV_TRY(hv_symmetric_reshape(a, n, NULL));
    if (op->entries)
        return op->entries(op->context, a->value);
    hv_zero(n, unit);
    for (int64_t j = 0; j < n; j++) {
        unit[j] = 1;
        HV_TRY(hv_operator_apply(op, unit, a->value + j * n));
        unit[j] = 0;
    }
    hv_symmetric_mirror(a);
    return HV_OK;
}

static hv_status assemble_sparse(hv_assembly *self, const hv_operator *op, double budget,
                                 double *work, bool *assembled)
{
    int64_t modulus = self->sample.modulus;
    if (self->matrix.pattern) {
        HV_TRY(hv_assemble_coloured(op, &self->colouring, &self->matrix, work, work + op->n));
        HV_TRY(hv_verify(op, &self->matrix, &self->resources->random, assembled));
        if (*assembled)
            return HV_OK;
        budget -= (double)self->colouring.count + 1;
        /* A pattern grows by little, as a rule; but a declared one may be plain wrong. */
        if (self->sample.modulus == 0)
            HV_TRY(hv_sample_columns(op, &self->resources->random, &self->sample));
        if (hv_assembly_is_dense(self, op)) {
            hv_symmetric_release(&self->matrix);
            *assembled = fits(self, op) && (double)op->n <= budget;
            return *assembled ? assemble_dense(&self->matrix, op, work) : HV_OK;
        }
        modulus = 3;
    }
    HV_TRY(hv_probe(op, self->resources, modulus, budget, &self->matrix, assembled));
    self->colouring.count = 0;
    /* A pattern past mending says nothing of the next cost, and nor do the old samples. */
    if (!*assembled && self->matrix.pattern && !op->pattern) {
        hv_symmetric_release(&self->matrix);
        self->sample = (hv_column_sample){0};
    }
    return HV_OK;
}

hv_status hv_assemble(hv_assembly *self, const hv_operator *op, double budget, bool *assembled)
{
    double cost = 0;
    HV_TRY(hv_assembly_cost(self, op, &cost));
    *assembled = isfinite(cost) && cost <= budget;
    if (!*assembled)
        return HV_OK;
    hv_symmetric *a = &self->matrix;
    double *work =
        HV_NEW(double, op->entries && op->positions.slot ? op->positions.count : 2 * op->n);
    if (!work)
        return HV_ERROR_MEMORY;
    const hv_status status = hv_assembly_is_dense(self, op) ? assemble_dense(a, op, work)
                             : op->entries                  ? read_sparse_entries(a, op, work)
                                           : assemble_sparse(self, op, budget, work, assembled);
    free(work);
    HV_TRY(status);
    return !*assembled || hv_is_finite(hv_symmetric_count(a), a->value) ? HV_OK
                                                                        : HV_CANNOT_EVALUATE;
}

void hv_assembly_release(hv_assembly *self)
{
    hv_symmetric_release(&self->matrix);
    free(self->colouring.colour);
}
