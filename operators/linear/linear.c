/* With Z = A W the margins, the gradient is A' loss'(Z) + l2 W, and a product is
 * A' loss''(Z) A V + l2 V. */
#include "operators/linear/linear.h"

#include "lib/error.h"
#include "lib/problem.h"

#include <math.h>
#include <stdlib.h>

typedef struct {
    hv_linear_spec spec;
    hv_linear_terms terms;
    int64_t used; /* columns of the data that have variables */
    int64_t n;
    int32_t *variable;             /* for each column, 1 + its place, or 0 */
    double *margin, *slope, *bend; /* of one row */
    double *curvature;             /* of all rows; softmax keeps its probabilities here */
    hv_operator hessian;
    hv_arena arena;
} model;

static double row_weight(const model *self, int64_t i)
{
    return self->terms.scale * (self->terms.row_weight ? self->terms.row_weight[i] : 1);
}

static double penalty(const model *self, int64_t j)
{
    return j < self->used * self->spec.outputs || self->spec.penalize_constant ? self->terms.l2 : 0;
}

static void gather(const model *self, int64_t i, const double *x, double *z)
{
    const hv_rows *a = &self->spec.data;
    const int64_t outputs = self->spec.outputs;
    for (int64_t k = 0; k < outputs; k++) {
        z[k] = self->spec.constant != 0 ? self->spec.constant * x[self->used * outputs + k] : 0;
        for (int64_t e = a->start[i]; e < a->start[i + 1]; e++)
            z[k] += a->value[e] * x[(self->variable[a->column[e]] - 1) * outputs + k];
    }
}

static void scatter(const model *self, int64_t i, const double *factor, double *out)
{
    const hv_rows *a = &self->spec.data;
    const int64_t outputs = self->spec.outputs;
    for (int64_t k = 0; k < outputs; k++) {
        if (self->spec.constant != 0)
            out[self->used * outputs + k] += self->spec.constant * factor[k];
        for (int64_t e = a->start[i]; e < a->start[i + 1]; e++)
            out[(self->variable[a->column[e]] - 1) * outputs + k] += a->value[e] * factor[k];
    }
}

static double scalar_loss(const model *self, double z, double y, double *slope, double *bend)
{
    if (self->spec.loss == HV_LOSS_LOGISTIC) {
        const double small = exp(-fabs(z));
        *slope = -y * (y * z > 0 ? small : 1) / (1 + small);
        *bend = small / ((1 + small) * (1 + small));
        return fmax(-y * z, 0) + log1p(small);
    }
    if (self->spec.loss == HV_LOSS_SQUARED_HINGE) {
        const double gap = fmax(1 - y * z, 0);
        *slope = -2 * y * gap;
        *bend = gap > 0 ? 2 : 0;
        return gap * gap;
    }
    const double gap = fabs(z - y) - self->spec.insensitivity;
    *slope = gap > 0 ? copysign(gap, z - y) : 0;
    *bend = gap >= 0;
    return *slope * *slope / 2;
}

static double softmax_loss(const model *self, int64_t i, double *bend)
{
    const int64_t outputs = self->spec.outputs, own = (int64_t)self->spec.target[i];
    double largest = -INFINITY, sum = 0;
    for (int64_t k = 0; k < outputs; k++)
        largest = fmax(largest, self->margin[k]);
    for (int64_t k = 0; k < outputs; k++)
        sum += bend[k] = exp(self->margin[k] - largest);
    for (int64_t k = 0; k < outputs; k++) {
        bend[k] /= sum;
        self->slope[k] = row_weight(self, i) * (bend[k] - (k == own));
    }
    return row_weight(self, i) * (log(sum) + (largest - self->margin[own]));
}

static double row_loss(const model *self, int64_t i, const double *x, double *bend)
{
    gather(self, i, x, self->margin);
    if (self->spec.loss == HV_LOSS_SOFTMAX)
        return softmax_loss(self, i, bend);
    double sum = 0;
    for (int64_t k = 0; k < self->spec.outputs; k++) {
        double y = self->spec.target[i], weight = row_weight(self, i);
        if (self->spec.outputs > 1) {
            y = y == (double)k ? 1 : -1;
            weight *= y > 0 && self->terms.positive_weight ? self->terms.positive_weight[k] : 1;
        }
        sum += weight * scalar_loss(self, self->margin[k], y, &self->slope[k], &bend[k]);
        self->slope[k] *= weight;
        bend[k] *= weight;
    }
    return sum;
}

static hv_status objective(void *context, const double *x, double *f, double *g)
{
    const model *self = context;
    long double sum = 0;
    for (int64_t j = 0; j < self->n; j++) {
        sum += penalty(self, j) * x[j] * x[j] / 2;
        if (g)
            g[j] = penalty(self, j) * x[j];
    }
    for (int64_t i = 0; i < self->spec.data.rows; i++) {
        sum += row_loss(self, i, x, self->bend);
        if (g)
            scatter(self, i, self->slope, g);
    }
    if (f)
        *f = (double)sum;
    return HV_OK;
}

static hv_status apply(void *context, const double *v, double *out)
{
    const model *self = context;
    const int64_t outputs = self->spec.outputs;
    const bool softmax = self->spec.loss == HV_LOSS_SOFTMAX;
    double *z = self->margin;
    for (int64_t j = 0; j < self->n; j++)
        out[j] = penalty(self, j) * v[j];
    for (int64_t i = 0; i < self->spec.data.rows; i++) {
        const double *bend = self->curvature + i * outputs;
        gather(self, i, v, z);
        double mean = 0;
        for (int64_t k = 0; softmax && k < outputs; k++)
            mean += bend[k] * z[k];
        for (int64_t k = 0; k < outputs; k++)
            z[k] = (softmax ? row_weight(self, i) : 1) * bend[k] * (z[k] - mean);
        scatter(self, i, z, out);
    }
    return HV_OK;
}

static hv_status linearize(void *context, const double *x, const hv_operator **hessian)
{
    const model *self = context;
    for (int64_t i = 0; i < self->spec.data.rows; i++)
        row_loss(self, i, x, self->curvature + i * self->spec.outputs);
    *hessian = &self->hessian;
    return HV_OK;
}

static void release(void *context)
{
    hv_arena_release(&((model *)context)->arena);
    free(context);
}

static bool lay_out(model *self)
{
    const hv_rows *a = &self->spec.data;
    const int64_t outputs = self->spec.outputs;
    self->variable = HV_TAKE(&self->arena, int32_t, a->columns);
    self->margin = HV_TAKE(&self->arena, double, outputs);
    self->slope = HV_TAKE(&self->arena, double, outputs);
    self->bend = HV_TAKE(&self->arena, double, outputs);
    self->curvature = HV_TAKE(&self->arena, double, a->rows *outputs);
    if (self->arena.failed)
        return false;
    for (int64_t j = 0; self->spec.keep_columns && j < a->columns; j++)
        self->variable[j] = (int32_t)++self->used;
    for (int64_t e = a->start[0]; e < a->start[a->rows]; e++)
        if (!self->variable[a->column[e]])
            self->variable[a->column[e]] = (int32_t)++self->used;
    self->n = (self->used + (self->spec.constant != 0)) * outputs;
    self->n += self->n == 0;
    self->hessian = (hv_operator){.n = self->n, .context = self, .apply = apply};
    return true;
}

hv_problem *hv_linear_create(const hv_linear_spec *spec, const hv_linear_terms *terms,
                             hv_error *error)
{
    model *self = HV_NEW(model, 1);
    if (self)
        *self = (model){.spec = *spec, .terms = *terms};
    hv_problem *problem =
        self && lay_out(self) ? hv_problem_create(self->n, objective, NULL, self, error) : NULL;
    if (!problem) {
        if (self)
            release(self);
        (void)HV_OUT_OF_MEMORY(error);
        return NULL;
    }
    problem->release = release;
    hv_problem_set_hessian(problem, linearize);
    hv_problem_set_convex(problem, true);
    return problem;
}

void hv_linear_set_terms(hv_problem *problem, const hv_linear_terms *terms)
{
    ((model *)problem->context)->terms = *terms;
}

static int64_t place(const model *self, int64_t column)
{
    return column < self->spec.data.columns ? self->variable[column] - 1 : self->used;
}

void hv_linear_pack(const hv_problem *problem, const double *weights, double *x)
{
    const model *self = problem->context;
    const int64_t outputs = self->spec.outputs;
    x[0] = 0;
    for (int64_t j = 0; j < self->spec.data.columns + (self->spec.constant != 0); j++)
        for (int64_t k = 0; place(self, j) >= 0 && k < outputs; k++)
            x[place(self, j) * outputs + k] = weights[j * outputs + k];
}

void hv_linear_unpack(const hv_problem *problem, const double *x, double *weights)
{
    const model *self = problem->context;
    const int64_t outputs = self->spec.outputs;
    for (int64_t j = 0; j < self->spec.data.columns + (self->spec.constant != 0); j++)
        for (int64_t k = 0; k < outputs; k++)
            weights[j * outputs + k] = place(self, j) >= 0 ? x[place(self, j) * outputs + k] : 0;
}
