/* Random training problems, and their derivatives straight from the formulas, in terms of W. */
#ifndef HV_TEST_LINEAR_REFERENCE_H
#define HV_TEST_LINEAR_REFERENCE_H

#include "lib/base/memory.h"
#include "lib/base/random.h"
#include "lib/operator.h"
#include "lib/vector.h"
#include "operators/linear/linear.h"
#include "test/support/suite.h"

enum { MOST_OUTPUTS = 40 };

typedef struct {
    int64_t rows, columns;
    double length; /* of a row, on average */
    int64_t outputs;
    double constant;
    bool ones, keep_columns;
} shape;

typedef struct {
    hv_linear_spec spec;
    hv_linear_terms terms;
    double *value, *row_weight; /* those of the spec and the terms */
    int64_t size;               /* of W */
    hv_random random;
    hv_arena arena;
} sample;

static double *numbers(sample *s, int64_t count)
{
    double *x = HV_TAKE(&s->arena, double, count);
    ck_assert_ptr_nonnull(x);
    return x;
}

static double *random_numbers(sample *s, int64_t count, double scale)
{
    double *x = numbers(s, count);
    for (int64_t j = 0; j < count; j++)
        x[j] = scale * (2 * hv_random_uniform(&s->random) - 1);
    return x;
}

/* Gaps between a row's columns are random. One row in seven is empty. */
static void make_rows(sample *s, shape form)
{
    const int64_t room = (int64_t)(2 * form.length + 8);
    int64_t *start = HV_TAKE(&s->arena, int64_t, form.rows + 1);
    int32_t *column = HV_TAKE(&s->arena, int32_t, form.rows * room);
    const double gap = (double)form.columns / form.length - 1;
    int64_t e = 0;
    for (int64_t i = 0; i < form.rows; start[++i] = e)
        for (int64_t j = 0; i % 7 != 3 && e - start[i] < room; j++) {
            j += (int64_t)(2 * gap * hv_random_uniform(&s->random) + 0.5);
            if (j >= form.columns)
                break;
            column[e++] = (int32_t)j;
        }
    s->value = numbers(s, e); /* no longer than it must be, for the address sanitizer */
    for (int64_t k = 0; k < e; k++)
        s->value[k] = form.ones ? 1 : (2 * hv_random_uniform(&s->random) - 0.5) / sqrt(form.length);
    s->spec.data = (hv_rows){form.rows, form.columns, start, column, s->value};
}

static sample make_sample(shape form, hv_loss_kind loss)
{
    sample s = {.spec = {.loss = loss,
                         .insensitivity = 0.1,
                         .outputs = form.outputs,
                         .constant = form.constant,
                         .penalize_constant = form.constant > 1,
                         .keep_columns = form.keep_columns},
                .size = (form.columns + (form.constant != 0)) * form.outputs};
    make_rows(&s, form);
    double *target = numbers(&s, form.rows), *positive_weight = numbers(&s, form.outputs);
    s.row_weight = numbers(&s, form.rows);
    for (int64_t i = 0; i < form.rows; i++) {
        const double u = hv_random_uniform(&s.random);
        target[i] = form.outputs > 1          ? floor(u * (double)form.outputs)
                    : loss == HV_LOSS_SQUARED ? u
                    : u < 0.4                 ? 1
                                              : -1;
        s.row_weight[i] = (double)(i % 5) / 2;
    }
    for (int64_t k = 0; k < form.outputs; k++)
        positive_weight[k] = (double)(1 + k % 3);
    s.spec.target = target;
    s.terms = (hv_linear_terms){1e-4, 1 / (double)form.rows, s.row_weight, positive_weight};
    return s;
}

/* The same rows in single precision, to which the sample's own are rounded. */
static hv_rows as_floats(sample *s)
{
    hv_rows rows = s->spec.data;
    float *value = HV_TAKE(&s->arena, float, hv_entries(&rows));
    for (int64_t e = 0; e < hv_entries(&rows); e++)
        s->value[e] = value[e] = (float)s->value[e];
    rows.value = NULL;
    rows.float_value = value;
    return rows;
}

/* The same rows as a dense matrix, with a NaN between each line and the next. */
static hv_rows as_dense(sample *s, bool floats, bool by_columns)
{
    const hv_rows a = floats ? as_floats(s) : s->spec.data;
    const int64_t down = by_columns ? 1 : a.columns + 1, across = by_columns ? a.rows + 1 : 1;
    const int64_t size = (a.rows - 1) * down + (a.columns - 1) * across + 1, step = down * across;
    double *value = numbers(s, size);
    float *narrowed = HV_TAKE(&s->arena, float, size);
    for (int64_t i = 0; i < a.rows; i++)
        for (int64_t e = a.start[i]; e < a.start[i + 1]; e++)
            value[i * down + a.column[e] * across] = s->value[e];
    for (int64_t k = step - 1; k < size; k += step)
        value[k] = NAN;
    for (int64_t k = 0; k < size; k++)
        narrowed[k] = (float)value[k];
    return (hv_rows){a.rows, a.columns, NULL, NULL, floats ? NULL : value, floats ? narrowed : NULL,
                     down,   across};
}

/* Returns a row's loss, writes its slopes, and multiplies u by its second derivatives. */
static double row_loss(const sample *s, int64_t i, const double *z, double *slope, double *u)
{
    const int64_t outputs = s->spec.outputs;
    const double target = s->spec.target[i];
    double loss = 0, sum = 0, mean = 0;
    for (int64_t k = 0; s->spec.loss == HV_LOSS_SOFTMAX && k < outputs; k++) {
        sum += exp(z[k]);
        mean += exp(z[k]) * u[k];
    }
    for (int64_t k = 0; k < outputs; k++) {
        const double y = outputs == 1 ? target : target == (double)k ? 1 : -1;
        const double weight = outputs > 1 && y > 0 ? s->terms.positive_weight[k] : 1;
        if (s->spec.loss == HV_LOSS_SOFTMAX) {
            loss += y > 0 ? log(sum) - z[k] : 0;
            slope[k] = exp(z[k]) / sum - (y > 0);
            u[k] = exp(z[k]) / sum * (u[k] - mean / sum);
        } else if (s->spec.loss == HV_LOSS_LOGISTIC) {
            loss += weight * log1p(exp(-y * z[k]));
            slope[k] = -weight * y / (1 + exp(y * z[k]));
            u[k] *= weight / (2 + 2 * cosh(z[k]));
        } else if (s->spec.loss == HV_LOSS_SQUARED_HINGE) {
            loss += weight * pow(fmax(1 - y * z[k], 0), 2);
            slope[k] = -2 * weight * y * fmax(1 - y * z[k], 0);
            u[k] *= y * z[k] < 1 ? 2 * weight : 0;
        } else {
            const double gap = fmax(fabs(z[k] - y) - s->spec.insensitivity, 0);
            loss += weight * gap * gap / 2;
            slope[k] = weight * copysign(gap, z[k] - y);
            u[k] *= gap > 0 ? weight : 0;
        }
    }
    return loss;
}

typedef struct {
    double f;
    double *gradient, *product;
} derivatives;

static void add_row(const sample *s, int64_t i, const double *w, const double *v, derivatives *out)
{
    const hv_rows *a = &s->spec.data;
    const int64_t outputs = s->spec.outputs, last = a->start[i + 1];
    const double weight = s->terms.scale * s->row_weight[i];
    double z[MOST_OUTPUTS] = {0}, u[MOST_OUTPUTS] = {0}, slope[MOST_OUTPUTS] = {0};
    for (int stage = 0; stage < 2; stage++) {
        for (int64_t e = a->start[i]; e < last + (s->spec.constant != 0); e++) {
            const double value = e < last ? a->value[e] : s->spec.constant;
            const int64_t j = (e < last ? a->column[e] : a->columns) * outputs;
            for (int64_t k = 0; stage == 0 && k < outputs; k++) {
                z[k] += value * w[j + k];
                u[k] += value * v[j + k];
            }
            for (int64_t k = 0; stage == 1 && k < outputs; k++) {
                out->gradient[j + k] += weight * value * slope[k];
                out->product[j + k] += weight * value * u[k];
            }
        }
        out->f += stage == 0 ? weight * row_loss(s, i, z, slope, u) : 0;
    }
}

/* At W, with the product on V. */
static derivatives reference(sample *s, const double *w, const double *v)
{
    derivatives out = {0, numbers(s, s->size), numbers(s, s->size)};
    const int64_t penalized =
        s->spec.penalize_constant ? s->size : s->spec.data.columns * s->spec.outputs;
    for (int64_t j = 0; j < penalized; j++) {
        out.f += s->terms.l2 * w[j] * w[j] / 2;
        out.gradient[j] = s->terms.l2 * w[j];
        out.product[j] = s->terms.l2 * v[j];
    }
    for (int64_t i = 0; i < s->spec.data.rows; i++)
        if (s->row_weight[i] != 0)
            add_row(s, i, w, v, &out);
    return out;
}

/* And positive, along a random vector. */
static void assert_symmetric_preconditioner(sample *s, const hv_operator *hessian)
{
    const int64_t n = hessian->n;
    const double *u = random_numbers(s, n, 1), *v = random_numbers(s, n, 1);
    double *solved_u = numbers(s, n), *solved_v = numbers(s, n);
    assert_ok(hessian->precondition(hessian->context, u, solved_u));
    assert_ok(hessian->precondition(hessian->context, v, solved_v));
    const double size = hv_dot(n, u, solved_u);
    ck_assert_double_gt(size, 0);
    assert_near(hv_dot(n, v, solved_u), hv_dot(n, u, solved_v), 1e-12 * size);
}

#endif
