/* Problems with bounds. */
#include "operators/builtin/builtin.h"

/* A membrane that is fixed round the unit square, and pressed down by a load of 10. */
static void obstacle(hv_sum *f, int64_t n)
{
    const int64_t p = grid_side(n);
    hv_dirichlet_energy(f, p);
    for (int64_t i = 1; i <= n; i++)
        TERM(f, 10 * cell_area(p), LINEAR, 0, {1, LINEAR, i});
}

/* It rests on a paraboloid of height 1/4, whose top is at the middle. */
static hv_interval above_paraboloid(int64_t k, int64_t n)
{
    const int64_t p = grid_side(n), row = (k - 1) % p + 1, column = (k - 1) / p + 1;
    const double x = (double)row / (double)(p + 1) - 0.5;
    const double y = (double)column / (double)(p + 1) - 0.5;
    return (hv_interval){0.25 - 4 * (x * x + y * y), INFINITY};
}

/* Least squares for a signal behind a blur of five points. The data are those of a unit spike at
 * every tenth point, with noise. */
static void nonnegative_fit(hv_sum *f, int64_t n)
{
    static const double BLUR[] = {0.1, 0.25, 0.3, 0.25, 0.1};
    for (int64_t i = 1; i <= n; i++) {
        const int64_t place = (i + 2) % 10;
        const double seen = (place < 5 ? BLUR[place] : 0) + 0.02 * hv_sum_normal(f);
        TERM(f, 0.5, square, -seen, {BLUR[0], LINEAR, i - 2}, {BLUR[1], LINEAR, i - 1},
             {BLUR[2], LINEAR, i}, {BLUR[3], LINEAR, i + 1}, {BLUR[4], LINEAR, i + 2});
    }
}

static hv_interval nonnegative(int64_t i, int64_t n)
{
    (void)i, (void)n;
    return (hv_interval){0, INFINITY};
}

static void ncvxbqp2(hv_sum *f, int64_t n)
{
    for (int64_t i = 1; i <= n; i++)
        TERM(f, (i <= n / 2 ? 0.5 : -0.5) * (double)i, square, 0, {1, LINEAR, i},
             {1, LINEAR, wrap(2 * i, n)}, {1, LINEAR, wrap(3 * i, n)});
}

static hv_interval ncvxbqp2_bounds(int64_t i, int64_t n)
{
    (void)i, (void)n;
    return (hv_interval){0.1, 10};
}

const hv_builtin hv_bounded_problems[] = {
    {{"obstacle", "grid", "a loaded membrane that rests on a dome", 10000, 1, true},
     obstacle,
     .on_grid = true,
     .bounds = above_paraboloid},
    {{"spikes", "banded", "non-negative least squares behind a blur", 1000, 1, true},
     nonnegative_fit,
     .bounds = nonnegative},
    {{"NCVXBQP2", "scattered", "indefinite quadratic, with many local minima", 1000, 2, false},
     ncvxbqp2,
     .level = 0.5,
     .bounds = ncvxbqp2_bounds},
    {{NULL}},
};
