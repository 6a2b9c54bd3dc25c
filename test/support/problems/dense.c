#include "test/support/problems/dense.h"

#include "lib/lapack.h"
#include "test/support/suite.h"

#include <string.h>

static double dot(int n, const double *x, const double *y)
{
    double sum = 0;
    for (int i = 0; i < n; i++)
        sum += x[i] * y[i];
    return sum;
}

static const double *row(const double *a, ptrdiff_t n, int i)
{
    return a + i * n;
}

void dense_eigen(int n, double *a, double *values)
{
    double work[8 * DENSE_MAX];
    const int room = COUNT(work);
    int info = 0;
    dsyev_("V", "L", &n, a, &n, values, work, &room, &info, 1, 1);
    ck_assert_int_eq(info, 0);
}

dense_model dense_random(dense_kind kind, int n, uint64_t seed)
{
    hv_random random = {seed};
    dense_model model = {.n = n};
    double basis[DENSE_MAX * DENSE_MAX];
    double unused[DENSE_MAX];
    hv_random_normal(&random, (int64_t)n * n, basis);
    dense_eigen(n, basis, unused);
    for (int k = 0; k < n; k++) {
        double value = (kind == INDEFINITE ? -3 : 0.5) + 8 * hv_random_uniform(&random);
        double weight = (0.5 + hv_random_uniform(&random)) / sqrt(n);
        if (k == 0 && kind != DEFINITE)
            value = kind == SINGULAR ? 0 : kind == HARD_CASE ? -2 : -3.5;
        if (k == 0 && kind == HARD_CASE)
            weight = 0;
        const double *u = row(basis, n, k);
        for (int i = 0; i < n; i++) {
            model.g[i] += weight * u[i];
            for (int j = 0; j < n; j++)
                model.h[i * n + j] += value * (u[i] * u[j]);
        }
    }
    return model;
}

double dense_lowest(const dense_model *model)
{
    dense_model copy = *model;
    dense_eigen(copy.n, copy.h, copy.g);
    return copy.g[0];
}

void dense_step(const dense_model *model, double shift, double *d)
{
    const int n = model->n;
    dense_model eigen = *model;
    dense_eigen(n, eigen.h, eigen.g);
    memset(d, 0, (size_t)n * sizeof *d);
    for (int k = 0; k < n; k++) {
        const double *u = row(eigen.h, n, k);
        const double weight = -dot(n, u, model->g) / (eigen.g[k] + shift);
        for (int i = 0; i < n; i++)
            d[i] += weight * u[i];
    }
}

double dense_homogeneous(const dense_model *model, double corner, double *vector)
{
    const int n = model->n;
    double f[DENSE_MAX * DENSE_MAX];
    double values[DENSE_MAX];
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++)
            f[i * (n + 1) + j] = model->h[i * n + j];
        f[i * (n + 1) + n] = f[n * (n + 1) + i] = model->g[i];
    }
    f[n * (n + 1) + n] = corner;
    dense_eigen(n + 1, f, values);
    for (int i = 0; i <= n; i++)
        vector[i] = f[n] < 0 ? -f[i] : f[i];
    return values[0];
}

double dense_value(const dense_model *model, const double *d)
{
    double sum = 0;
    for (int i = 0; i < model->n; i++)
        sum += d[i] * (model->g[i] + dot(model->n, row(model->h, model->n, i), d) / 2);
    return sum;
}

double dense_residual(const dense_model *model, double shift, const double *d)
{
    double norm = 0;
    for (int i = 0; i < model->n; i++)
        norm =
            hypot(norm, dot(model->n, row(model->h, model->n, i), d) + shift * d[i] + model->g[i]);
    return norm;
}

dense_model dense_at(const dense_model *model, const double *x)
{
    const int n = model->n;
    const double square = dot(n, x, x);
    dense_model local = *model;
    for (int i = 0; i < n; i++) {
        local.g[i] += dot(n, row(model->h, n, i), x) + square * x[i];
        for (int j = 0; j < n; j++)
            local.h[i * n + j] += 2 * x[i] * x[j] + (i == j ? square : 0);
    }
    return local;
}

static hv_status objective(void *user, const double *x, double *f, double *g)
{
    const dense_model *model = user;
    if (f)
        *f = dense_value(model, x) + pow(dot(model->n, x, x), 2) / 4;
    if (g) {
        const dense_model local = dense_at(model, x);
        memcpy(g, local.g, (size_t)model->n * sizeof *g);
    }
    return HV_OK;
}

static hv_status product(void *user, const double *x, const double *v, double *out)
{
    const dense_model local = dense_at(user, x);
    for (int i = 0; i < local.n; i++)
        out[i] = dot(local.n, row(local.h, local.n, i), v);
    return HV_OK;
}

hv_problem *dense_problem(dense_model *model)
{
    return hv_problem_create(model->n, objective, product, model, NULL);
}
