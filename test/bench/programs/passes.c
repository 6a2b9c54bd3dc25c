/* Times the linear model's passes over a data set, and a plain stream through memory, as JSON.
 *
 * A rate is in GB/s of the indices and values that the pass must read, with each counted once. */
#include "lib/base/clock.h"
#include "lib/base/threads.h"
#include "lib/problem/problem.h"
#include "lib/vector.h"
#include "operators/linear/linear.h"
#include "operators/linear/operator.h"

#include <hvopt/hvopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ROUNDS = 7, STREAMED = 1 << 25 };

typedef struct {
    hv_problem *problem;
    const hv_operator *hessian;
    double *x, *out, *stream;
} bench;

static void require(bool holds, const char *message)
{
    if (holds)
        return;
    (void)fprintf(stderr, "passes: %s\n", message);
    exit(2);
}

static hv_status stream(const bench *b)
{
    b->out[0] = hv_dot(STREAMED / 2, b->stream, b->stream + STREAMED / 2);
    return HV_OK;
}

/* A new point each time, as the margins of the last are kept. */
static hv_status value(const bench *b)
{
    b->x[0] += 1e-3;
    return hv_problem_evaluate(b->problem, b->x, b->out, NULL);
}

static hv_status gradient(const bench *b)
{
    double f = 0;
    b->x[0] += 1e-3;
    return hv_problem_evaluate(b->problem, b->x, &f, b->out);
}

static hv_status product(const bench *b)
{
    return hv_operator_apply(b->hessian, b->x, b->out);
}

static int compare(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void report(const char *name, hv_status (*pass)(const bench *), const bench *b, double bytes)
{
    double seconds[ROUNDS];
    for (int round = 0; round < ROUNDS; round++) {
        const double started = hv_clock();
        require(pass(b) == HV_OK, "a pass failed");
        seconds[round] = hv_clock() - started;
    }
    qsort(seconds, ROUNDS, sizeof *seconds, compare);
    const double median = seconds[ROUNDS / 2];
    printf("\"%s\": {\"seconds\": %g, \"rate\": %g}, ", name, median, bytes / median / 1e9);
}

static double bytes_of(const hv_layout *layout, const hv_matrix *matrix)
{
    const hv_panel *last = matrix->panel + layout->columns.panels - 1;
    const double index = last->kind == HV_INDEX_16 ? 2 : last->kind == HV_INDEX_32 ? 4 : 0;
    const int64_t slots =
        last->kind == HV_INDEX_NONE ? layout->data.rows * last->width : layout->slots;
    return (double)slots * (index + (double)hv_value_bytes(last->values));
}

static void time_kernels(bench *b, hv_linear_spec spec, hv_kernel_set set, const char *name)
{
    hv_error error;
    const double m = (double)spec.data.rows;
    spec.kernels = set;
    b->problem = hv_linear_create(&spec, &(hv_linear_terms){1 / m, 1 / m}, &error);
    require(b->problem, error.message);
    b->x = HV_NEW(double, 2 * b->problem->n);
    require(b->x, "out of memory");
    b->out = b->x + b->problem->n;
    for (int64_t j = 0; j < b->problem->n; j++)
        b->x[j] = 1e-3 * (double)(j % 7 - 3);
    require(hv_problem_hessian(b->problem, b->x, &b->hessian) == HV_OK, "out of memory");
    const hv_hessian *inside = &((hv_linear_operator *)b->hessian->context)->hessian;
    const hv_layout *layout = &inside->risk->layout;
    report(name, product, b, bytes_of(layout, inside->matrix));
    if (set == HV_KERNELS_BEST) {
        report("stream", stream, b, STREAMED * sizeof(double));
        report("value", value, b, bytes_of(layout, &layout->exact));
        report("gradient", gradient, b, bytes_of(layout, &layout->exact));
    }
    hv_problem_free(b->problem);
    free(b->x);
}

int main(int argc, char **argv)
{
    require(argc == 4, "give DATA THREADS logistic|softmax; softmax takes labels from 1 up");
    hv_use_threads((int)strtol(argv[2], NULL, 10));
    const bool softmax = strcmp(argv[3], "softmax") == 0;
    hv_error error;
    hv_data *data = hv_data_read(argv[1], 0, NULL, NULL, &error);
    require(data, error.message);
    const hv_data_info *a = hv_data_describe(data);
    double *target = HV_NEW(double, a->rows);
    bench b = {.stream = HV_NEW(double, STREAMED)};
    require(target && b.stream, "out of memory");
    hv_linear_spec spec = {.data = {a->rows, a->columns, a->row_start, a->column, a->value},
                           .loss = softmax ? HV_LOSS_SOFTMAX : HV_LOSS_LOGISTIC,
                           .outputs = 1,
                           .target = target};
    for (int64_t i = 0; i < a->rows; i++) {
        target[i] = softmax ? a->label[i] - 1 : a->label[i] == a->label[0] ? 1 : -1;
        if (softmax && a->label[i] > (double)spec.outputs)
            spec.outputs = (int64_t)a->label[i];
    }
    for (int64_t j = 0; j < STREAMED; j++)
        b.stream[j] = 1;
    printf("{");
    time_kernels(&b, spec, HV_KERNELS_BEST, "product");
    time_kernels(&b, spec, HV_KERNELS_AVX2, "product_avx2");
    time_kernels(&b, spec, HV_KERNELS_PORTABLE, "product_portable");
    printf("\"nonzeros\": %" PRId64 "}\n", a->row_start[a->rows]);
    free(b.stream);
    free(target);
    hv_data_free(data);
    return 0;
}
