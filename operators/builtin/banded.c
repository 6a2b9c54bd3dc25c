/* Problems with a banded Hessian. */
#include "operators/builtin/builtin.h"

static void dqrtic(hv_sum *f, int64_t n)
{
    for (int64_t i = 1; i <= n; i++)
        TERM(f, 1, fourth_power, -(double)i, {1, LINEAR, i});
}

/* From the origin, no gradient and no Krylov space ever moves an even variable off its maximum. */
static void hidden_saddle(hv_sum *f, int64_t n)
{
    for (int64_t i = 1; i < n; i += 2) {
        TERM(f, 1, square, -1, {1, LINEAR, i});
        TERM(f, 1, square, -1, {1, square, i + 1});
    }
}

static void tridia(hv_sum *f, int64_t n)
{
    TERM(f, 1, square, -1, {1, LINEAR, 1});
    for (int64_t i = 2; i <= n; i++)
        TERM(f, (double)i, square, 0, {2, LINEAR, i}, {-1, LINEAR, i - 1});
}

static void genrose(hv_sum *f, int64_t n)
{
    TERM(f, 1, LINEAR, 1, {0});
    for (int64_t i = 2; i <= n; i++) {
        TERM(f, 100, square, 0, {1, LINEAR, i}, {-1, square, i - 1});
        TERM(f, 1, square, -1, {1, LINEAR, i});
    }
}

static void broydn3dls(hv_sum *f, int64_t n)
{
    for (int64_t i = 1; i <= n; i++)
        TERM(f, 1, square, 1, {3, LINEAR, i}, {-2, square, i}, {-1, LINEAR, i - 1},
             {-2, LINEAR, i + 1});
}

static hv_jet first_cubic(double t)
{
    return (hv_jet){((5 - t) * t - 2) * t, (10 - 3 * t) * t - 2, 10 - 6 * t};
}

static hv_jet second_cubic(double t)
{
    return (hv_jet){((t + 1) * t - 14) * t, (3 * t + 2) * t - 14, 6 * t + 2};
}

static void freuroth(hv_sum *f, int64_t n)
{
    for (int64_t i = 1; i < n; i++) {
        TERM(f, 1, square, -13, {1, LINEAR, i}, {1, first_cubic, i + 1});
        TERM(f, 1, square, -29, {1, LINEAR, i}, {1, second_cubic, i + 1});
    }
}

static double freuroth_start(int64_t i, int64_t n)
{
    (void)n;
    return i == 1 ? 0.5 : i == 2 ? -2 : 0;
}

static void powellsg(hv_sum *f, int64_t n)
{
    for (int64_t i = 1; i < n; i += 4) {
        TERM(f, 1, square, 0, {1, LINEAR, i}, {10, LINEAR, i + 1});
        TERM(f, 5, square, 0, {1, LINEAR, i + 2, i + 3});
        TERM(f, 1, fourth_power, 0, {1, LINEAR, i + 1}, {-2, LINEAR, i + 2});
        TERM(f, 10, fourth_power, 0, {1, LINEAR, i, i + 3});
    }
}

static double powellsg_start(int64_t i, int64_t n)
{
    (void)n;
    return (double[]){3, -1, 0, 1}[(i - 1) % 4];
}

static void woods(hv_sum *f, int64_t n)
{
    for (int64_t i = 1; i < n; i += 4) {
        TERM(f, 100, square, 0, {1, LINEAR, i + 1}, {-1, square, i});
        TERM(f, 1, square, -1, {1, LINEAR, i});
        TERM(f, 90, square, 0, {1, LINEAR, i + 3}, {-1, square, i + 2});
        TERM(f, 1, square, -1, {1, LINEAR, i + 2});
        TERM(f, 10, square, -2, {1, LINEAR, i + 1}, {1, LINEAR, i + 3});
        TERM(f, 0.1, square, 0, {1, LINEAR, i + 1, i + 3});
    }
}

static double woods_start(int64_t i, int64_t n)
{
    (void)n;
    return i % 2 == 1 ? -3 : -1;
}

static hv_jet cube(double t)
{
    return (hv_jet){t * t * t, 3 * t * t, 6 * t};
}

static hv_jet tangent(double t)
{
    const double y = tan(t);
    return (hv_jet){y, 1 + y * y, 2 * y * (1 + y * y)};
}

static void cragglvy(hv_sum *f, int64_t n)
{
    for (int64_t i = 1; i + 3 <= n; i += 2) {
        TERM(f, 1, fourth_power, 0, {1, exponential, i}, {-1, LINEAR, i + 1});
        TERM(f, 100, square, 0, {1, cube, i + 1, i + 2});
        TERM(f, 1, fourth_power, 0, {1, tangent, i + 2, i + 3}, {1, LINEAR, i + 2, i + 3});
        TERM(f, 1, fourth_power, 0, {1, square, i});
        TERM(f, 1, square, -1, {1, LINEAR, i + 3});
    }
}

static double cragglvy_start(int64_t i, int64_t n)
{
    (void)n;
    return i == 1 ? 1 : 2;
}

/* A badly scaled problem is a well scaled one of the variables scale(i) x_i. */
typedef double (*scaling)(int64_t i, int64_t n);

static double unscaled(int64_t i, int64_t n)
{
    (void)i, (void)n;
    return 1;
}

static double badly_scaled(int64_t i, int64_t n)
{
    return exp(12 * (double)(i - 1) / (double)(n - 1));
}

static void cosines(hv_sum *f, int64_t n, scaling scale)
{
    for (int64_t i = 1; i < n; i++) {
        const double s = scale(i, n);
        TERM(f, 1, cosine, 0, {s * s, square, i}, {-scale(i + 1, n) / 2, LINEAR, i + 1});
    }
}

static void plain_cosine(hv_sum *f, int64_t n)
{
    cosines(f, n, unscaled);
}

static void scosine(hv_sum *f, int64_t n)
{
    cosines(f, n, badly_scaled);
}

static double scosine_start(int64_t i, int64_t n)
{
    return 1 / badly_scaled(i, n);
}

static hv_jet curly_well(double t)
{
    return (hv_jet){((t * t - 20) * t - 0.1) * t, (4 * t * t - 40) * t - 0.1, 12 * t * t - 40};
}

static void curly(hv_sum *f, int64_t n, scaling scale)
{
    const double growth = scale(2, n);
    for (int64_t i = 1; i <= n; i++) {
        double s = scale(i, n);
        for (int64_t j = i; j <= i + 10; j++, s *= growth)
            hv_sum_part(f, (hv_part){s, LINEAR, j});
        hv_sum_end(f, 1, curly_well(hv_sum_total(f)));
    }
}

static void curly10(hv_sum *f, int64_t n)
{
    curly(f, n, unscaled);
}

static double curly10_start(int64_t i, int64_t n)
{
    return 1e-4 * start_on_ramp(i, n);
}

static void scurly10(hv_sum *f, int64_t n)
{
    curly(f, n, badly_scaled);
}

static double scurly10_start(int64_t i, int64_t n)
{
    return curly10_start(i, n) * badly_scaled(i, n);
}

const hv_builtin hv_banded_problems[] = {
    {{"DQRTIC", "diagonal", "quartic with a zero Hessian at the minimum", 1000, 1, true},
     dqrtic,
     .level = 2},
    {{"hidden-saddle", "diagonal", "every gradient step leads to a saddle", 1000, 2, false},
     hidden_saddle,
     .multiple = 2},
    {{"TRIDIA", "banded", "Shanno's tridiagonal quadratic", 1000, 2, true}, tridia, .level = 1},
    {{"GENROSE", "banded", "Rosenbrock's valley, chained", 500, 2, false}, genrose, start_on_ramp},
    {{"BROYDN3DLS", "banded", "Broyden's tridiagonal equations, squared", 1000, 2, false},
     broydn3dls,
     .level = -1},
    {{"FREUROTH", "banded", "Freudenstein and Roth's, with a large residual", 1000, 2, false},
     freuroth,
     freuroth_start},
    {{"POWELLSG", "banded", "Powell's, singular at the minimum", 1000, 4, true},
     powellsg,
     powellsg_start,
     .multiple = 4},
    {{"WOODS", "banded", "Wood's, whose path passes a saddle", 4000, 4, false},
     woods,
     woods_start,
     .multiple = 4},
    {{"CRAGGLVY", "banded", "Cragg and Levy's high powers", 1000, 4, false},
     cragglvy,
     cragglvy_start,
     .multiple = 2},
    {{"COSINE", "banded", "cosines, with many saddles", 1000, 2, false}, plain_cosine, .level = 1},
    {{"SCOSINE", "banded", "COSINE, badly scaled", 1000, 2, false}, scosine, scosine_start},
    {{"CURLY10", "banded", "double wells, from near a maximum", 1000, 2, false},
     curly10,
     curly10_start},
    {{"SCURLY10", "banded", "CURLY10, badly scaled", 1000, 2, false}, scurly10, scurly10_start},
    {{NULL}},
};
