#include "test/support/problems/well.h"

#include "lib/vector.h"
#include "test/support/solving/solve.h"
#include "test/support/suite.h"

#include <string.h>

/* Of the Hessian, in units of 1 and while no |y_i| passes 2. */
static const double LIPSCHITZ_CONSTANT = 12;

static void reflect_pairs(int n, int first, double *v)
{
    for (int i = first; i + 1 < n; i += 2) {
        const double a = v[i], b = v[i + 1];
        v[i] = 0.6 * a + 0.8 * b;
        v[i + 1] = 0.8 * a - 0.6 * b;
    }
}

/* v = Q v. Q is its own inverse. */
static void mix(const well *w, double *v)
{
    if (w->mixing == FULL)
        hv_axpy(w->n, -2 * hv_dot(w->n, w->mirror, v), w->mirror, v);
    for (int k = 0; w->mixing == BANDED && k < 3; k++)
        reflect_pairs(w->n, k % 2, v);
}

static double rounded(const well *w, double value)
{
    return w->single ? (float)value : value;
}

static void find_y(const well *w, const double *x, double *y)
{
    for (int i = 0; i < w->n; i++)
        y[i] = rounded(w, x[i]) / w->unit[i] - w->centre[i];
    mix(w, y);
}

/* Turns derivatives by y into those by x. */
static void pull_back(const well *w, double *v)
{
    mix(w, v);
    for (int i = 0; i < w->n; i++)
        v[i] *= w->height / w->unit[i];
}

static double noise_at(const well *w, const double *x)
{
    hv_random hash = {0};
    for (int i = 0; w->noise > 0 && i < w->n; i++) {
        uint64_t bits = 0;
        memcpy(&bits, &x[i], sizeof bits);
        hash.state = hv_random_bits(&hash) ^ bits;
    }
    return w->noise * (2 * hv_random_uniform(&hash) - 1);
}

static hv_status objective(void *user, const double *x, double *f, double *g)
{
    well *w = user;
    double y[WELL_MAX], sum = 0;
    find_y(w, x, y);
    for (int i = 0; i < w->n; i++) {
        sum += y[i] * y[i] * (w->curvature[i] / 2 + y[i] * y[i] / 4);
        y[i] *= w->curvature[i] + y[i] * y[i];
    }
    pull_back(w, y);
    if (f)
        *f = rounded(w, w->height * (w->offset + sum) + noise_at(w, x));
    for (int i = 0; g && i < w->n; i++)
        g[i] = rounded(w, y[i]);
    w->calls.values += f != NULL;
    w->calls.gradients += g != NULL;
    return HV_OK;
}

static void multiply(const well *w, const double *x, const double *v, double *out)
{
    double y[WELL_MAX];
    find_y(w, x, y);
    for (int i = 0; i < w->n; i++)
        out[i] = v[i] / w->unit[i];
    mix(w, out);
    for (int i = 0; i < w->n; i++)
        out[i] *= w->curvature[i] + 3 * y[i] * y[i];
    pull_back(w, out);
}

static hv_status product(void *user, const double *x, const double *v, double *out)
{
    well *w = user;
    w->calls.products++;
    multiply(w, x, v, out);
    return HV_OK;
}

static hv_status apply(void *user, const double *v, double *out)
{
    const well *w = user;
    return product(user, w->matrix_at, v, out);
}

static hv_status entries(void *user, double *out)
{
    const well *w = user;
    double column[WELL_MAX] = {0};
    for (int64_t j = 0; j < w->n; j++) {
        column[j] = 1;
        multiply(w, w->matrix_at, column, out + j * w->n);
        column[j] = 0;
    }
    return HV_OK;
}

static hv_status hessian(void *user, const double *x, const hv_operator **op)
{
    well *w = user;
    w->matrix_at = x;
    *op = w->matrix;
    return HV_OK;
}

well well_make(int n, well_mixing mixing, well_supply supply, uint64_t seed)
{
    well w = {n, mixing, supply, .height = 1, .random = {seed}};
    hv_random_signs(&w.random, n, w.centre);
    hv_random_normal(&w.random, n, w.mirror);
    hv_scale(n, 1 / hv_norm(n, w.mirror), w.mirror, w.mirror);
    for (int i = 0; i < n; i++) {
        w.curvature[i] = 0.5 + 4.5 * hv_random_uniform(&w.random);
        w.unit[i] = 1;
        w.x[i] = w.centre[i];
    }
    return w;
}

double well_draw(well *w, double least, double most)
{
    return pow(10, least + (most - least) * hv_random_uniform(&w->random));
}

void well_start(well *w, double length)
{
    hv_random_signs(&w->random, w->n, w->x);
    for (int i = 0; i < w->n; i++)
        w->x[i] *= w->curvature[i] < 0 ? 0 : length / sqrt(w->n);
    mix(w, w->x);
    for (int i = 0; i < w->n; i++)
        w->x[i] = (w->x[i] + w->centre[i]) * w->unit[i];
}

double well_error(const well *w)
{
    double y[WELL_MAX], error = 0;
    find_y(w, w->x, y);
    for (int i = 0; i < w->n; i++)
        error = fmax(error, fabs(fabs(y[i]) - sqrt(fmax(-w->curvature[i], 0))));
    return error;
}

hv_problem *well_problem(well *w)
{
    hv_problem *problem =
        hv_problem_create(w->n, objective, w->supply == BY_PRODUCTS ? product : NULL, w, NULL);
    w->calls = (call_counts){0};
    w->matrix = NULL;
    if (w->supply == BY_MATRIX) {
        w->matrix = hv_operator_create(w->n, apply, w, NULL);
        hv_operator_set_entries(w->matrix, entries);
        hv_problem_set_hessian(problem, hessian);
    }
    return problem;
}

void well_free(well *w, hv_problem *problem)
{
    hv_problem_free(problem);
    hv_operator_free(w->matrix);
}

/* A dense eigenvalue is only as exact as the units are alike. */
static bool has_plain_units(const well *w)
{
    bool plain = w->height == 1;
    for (int i = 0; i < w->n; i++)
        plain &= w->unit[i] == 1;
    return plain;
}

void well_solve(well *w, const variant *which, const char *options)
{
    hv_problem *problem = well_problem(w);
    hv_solver *solver = variant_solver(which, LIPSCHITZ_CONSTANT);
    set_options(solver, options);
    const bool differences = w->supply == BY_DIFFERENCES;
    w->result = audited_solve((audit){which->words, solver, problem, w->x, &w->calls,
                                      .inexact_product = differences || !has_plain_units(w),
                                      .differences = differences, .may_fall_short = true});
    hv_solver_free(solver);
    well_free(w, problem);
}
