/* Energies of a function on a square grid of side p. The condition number grows as n. */
#include "operators/builtin/builtin.h"

/* The variable at (row, column), from 1; off the grid, none. */
static int64_t at(int64_t row, int64_t column, int64_t p)
{
    return row >= 1 && row <= p && column >= 1 && column <= p ? (column - 1) * p + row : 0;
}

void hv_dirichlet_energy(hv_sum *f, int64_t p)
{
    for (int64_t j = 1; j <= p; j++)
        for (int64_t i = 0; i <= p; i++) {
            TERM(f, 0.5, square, 0, {1, LINEAR, at(i, j, p), at(i + 1, j, p)});
            TERM(f, 0.5, square, 0, {1, LINEAR, at(j, i, p), at(j, i + 1, p)});
        }
}

/* The minimum solves -laplacian(u) + exp(u) = 100 on the unit square. */
static void liouville(hv_sum *f, int64_t n)
{
    const int64_t p = grid_side(n);
    hv_dirichlet_energy(f, p);
    for (int64_t i = 1; i <= n; i++)
        TERM(f, cell_area(p), LINEAR, 0, {1, exponential, i}, {-100, LINEAR, i});
}

/* The stationary points solve -laplacian(u) + 200 (u^3 - u) = 0. One is the start, u = 0. */
static void allen_cahn(hv_sum *f, int64_t n)
{
    const int64_t p = grid_side(n);
    hv_dirichlet_energy(f, p);
    for (int64_t i = 1; i <= n; i++)
        TERM(f, 50 * cell_area(p), square, -1, {1, square, i});
}

static hv_jet square_root(double t)
{
    const double root = sqrt(t);
    return (hv_jet){root, 0.5 / root, -0.25 / (root * t)};
}

/* The area of a surface with a free boundary, whose height at the middle is drawn to zero. */
static void fminsrf2(hv_sum *f, int64_t n)
{
    const int64_t p = grid_side(n);
    const double cells = (double)((p - 1) * (p - 1));
    for (int64_t j = 1; j < p; j++)
        for (int64_t i = 1; i < p; i++)
            TERM(f, 1 / cells, square_root, 1,
                 {cells / 2, square, at(i, j, p), at(i + 1, j + 1, p)},
                 {cells / 2, square, at(i + 1, j, p), at(i, j + 1, p)});
    TERM(f, 1 / (double)n, square, 0, {1, LINEAR, at(p / 2, p / 2, p)});
}

/* A plane on the boundary, and zero within. */
static double fminsrf2_start(int64_t k, int64_t n)
{
    const int64_t last = grid_side(n) - 1;
    const int64_t i = (k - 1) % (last + 1);
    const int64_t j = (k - 1) / (last + 1);
    const bool on_boundary = i == 0 || j == 0 || i == last || j == last;
    return on_boundary ? 1 + (double)(8 * i + 4 * j) / (double)last : 0;
}

const hv_builtin hv_grid_problems[] = {
    {{"liouville", "grid", "Laplace's energy with an exponential source", 10000, 1, true},
     liouville,
     .on_grid = true},
    {{"allen-cahn", "grid", "phase separation, from exactly a saddle", 10000, 1, false},
     allen_cahn,
     .on_grid = true},
    {{"FMINSRF2", "grid", "minimal surface with a free boundary", 961, 4, true},
     fminsrf2,
     fminsrf2_start,
     .on_grid = true},
    {{NULL}},
};
