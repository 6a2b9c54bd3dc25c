#include "operators/linear/dual/quadratic.h"

#include "lib/vector.h"
#include "operators/linear/dual/ascent.h"

#include <math.h>

enum { SWEEPS = 3 /* of coordinate descent */, MOST_HALVINGS = 10 };

/* Conjugate gradients end at this share of their first residual, or at the other share once their
 * point has a negative entry. */
static const double REDUCTION = 1e-4;
static const double REDUCTION_OUTSIDE = 0.05;

struct hv_dual_solver {
    hv_dual_quadratic dual;
    double *w, *image; /* over the columns: B' alpha, and work space */
    double *diagonal;  /* of the Hessian, over the rows */
    int64_t *order;

    /* Over the rows of the face, where alpha is positive. */
    int64_t count;
    int64_t *face;
    double *step, *residual, *direction, *product;
    double square, first_square; /* r' inverse(M) r, where M is the diagonal */
    bool outside;                /* alpha + step has a negative entry */
    int64_t steps_left;
};

typedef hv_dual_solver solver;

static inline double dot_row(const hv_dual_quadratic *dual, int64_t i, const double *x)
{
    double sum[HV_DUAL_CHUNK] = {0};
    for (int64_t e = dual->start[i]; e < dual->start[i + 1]; e += HV_DUAL_CHUNK)
#pragma GCC unroll 4
        for (int k = 0; k < HV_DUAL_CHUNK; k++)
            sum[k] += dual->value[e + k] * x[dual->column[e + k]];
    return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

/* All the loads of a chunk come before its stores, which they could not pass. */
static inline void add_row(const hv_dual_quadratic *dual, int64_t i, double factor, double *x)
{
    for (int64_t e = dual->start[i]; e < dual->start[i + 1]; e += HV_DUAL_CHUNK) {
        double sum[HV_DUAL_CHUNK];
        int32_t column[HV_DUAL_CHUNK];
#pragma GCC unroll 4
        for (int k = 0; k < HV_DUAL_CHUNK; k++) {
            column[k] = dual->column[e + k];
            sum[k] = x[column[k]] + factor * dual->value[e + k];
        }
#pragma GCC unroll 4
        for (int k = 0; k < HV_DUAL_CHUNK; k++)
            x[column[k]] = sum[k];
    }
}

static double slope_of(const solver *self, int64_t i)
{
    const hv_dual_quadratic *dual = &self->dual;
    return dot_row(dual, i, self->w) + dual->ridge[i] * dual->alpha[i] - dual->target[i];
}

static void descend(solver *self, hv_random *random)
{
    double *alpha = self->dual.alpha;
    hv_shuffle(random, self->dual.rows, self->order);
    for (int64_t turn = 0; turn < self->dual.rows; turn++) {
        const int64_t i = self->order[turn];
        const double next = fmax(alpha[i] - slope_of(self, i) / self->diagonal[i], 0);
        if (next != alpha[i])
            add_row(&self->dual, i, next - alpha[i], self->w);
        alpha[i] = next;
    }
}

/* image = B' v, for a v over the face. */
static void scatter(const solver *self, const double *v)
{
    hv_zero(self->dual.columns, self->image);
    for (int64_t f = 0; f < self->count; f++)
        add_row(&self->dual, self->face[f], v[f], self->image);
}

/* Gives direction' product. */
static double multiply(const solver *self)
{
    double curvature = 0;
    scatter(self, self->direction);
    for (int64_t f = 0; f < self->count; f++) {
        const int64_t i = self->face[f];
        self->product[f] =
            dot_row(&self->dual, i, self->image) + self->dual.ridge[i] * self->direction[f];
        curvature += self->product[f] * self->direction[f];
    }
    return curvature;
}

/* Starts conjugate gradients, with the diagonal as their preconditioner. */
static void enter_face(solver *self)
{
    double square = 0;
    self->count = 0;
    for (int64_t i = 0; i < self->dual.rows; i++)
        if (self->dual.alpha[i] > 0) {
            const int64_t f = self->count++;
            self->face[f] = i;
            self->step[f] = 0;
            self->residual[f] = -slope_of(self, i);
            self->direction[f] = self->residual[f] / self->diagonal[i];
            square += self->residual[f] * self->direction[f];
        }
    self->square = self->first_square = square;
}

static bool is_face_solved(const solver *self)
{
    const double reduction = self->outside ? REDUCTION_OUTSIDE : REDUCTION;
    return self->steps_left == 0 || !(self->square > reduction * reduction * self->first_square);
}

static void step_on_face(solver *self)
{
    const double last = self->square, length = last / multiply(self);
    double square = 0;
    bool outside = false;
    for (int64_t f = 0; f < self->count; f++) {
        self->step[f] += length * self->direction[f];
        self->residual[f] -= length * self->product[f];
        self->product[f] = self->residual[f] / self->diagonal[self->face[f]];
        square += self->residual[f] * self->product[f];
        outside |= self->dual.alpha[self->face[f]] + self->step[f] < 0;
    }
    for (int64_t f = 0; f < self->count; f++)
        self->direction[f] = self->product[f] + square / last * self->direction[f];
    self->square = square;
    self->outside = outside;
    self->steps_left--;
}

/* Moves to max(alpha + t step, 0), for the first t of 1, 1/2, ... that lowers the objective. */
static void project_step(solver *self)
{
    double *alpha = self->dual.alpha, *change = self->direction, *slope = self->residual;
    for (int64_t f = 0; f < self->count; f++)
        slope[f] = slope_of(self, self->face[f]);
    for (int halvings = 0; halvings < MOST_HALVINGS; halvings++) {
        const double length = ldexp(1, -halvings);
        double rise = 0;
        for (int64_t f = 0; f < self->count; f++) {
            change[f] = fmax(length * self->step[f], -alpha[self->face[f]]);
            rise += change[f] * (slope[f] + self->dual.ridge[self->face[f]] * change[f] / 2);
        }
        scatter(self, change);
        if (rise + hv_dot(self->dual.columns, self->image, self->image) / 2 < 0) {
            for (int64_t f = 0; f < self->count; f++)
                alpha[self->face[f]] += change[f];
            hv_axpy(self->dual.columns, 1, self->image, self->w);
            return;
        }
    }
}

hv_dual_solver *hv_dual_begin(const hv_dual_quadratic *problem, int64_t steps, hv_random *random,
                              hv_arena *arena)
{
    const int64_t rows = problem->rows;
    solver self = {.dual = *problem,
                   .w = HV_TAKE(arena, double, problem->columns),
                   .image = HV_TAKE(arena, double, problem->columns),
                   .diagonal = HV_TAKE(arena, double, rows),
                   .order = HV_TAKE(arena, int64_t, rows),
                   .face = HV_TAKE(arena, int64_t, rows),
                   .step = HV_TAKE(arena, double, rows),
                   .residual = HV_TAKE(arena, double, rows),
                   .direction = HV_TAKE(arena, double, rows),
                   .product = HV_TAKE(arena, double, rows),
                   .steps_left = steps};
    solver *kept = HV_TAKE(arena, solver, 1);
    if (arena->failed)
        return NULL;
    for (int64_t i = 0; i < rows; i++) {
        self.order[i] = i;
        self.diagonal[i] = problem->ridge[i];
        for (int64_t e = problem->start[i]; e < problem->start[i + 1]; e++)
            self.diagonal[i] += problem->value[e] * problem->value[e];
        add_row(problem, i, problem->alpha[i], self.w);
    }
    for (int sweep = 0; sweep < SWEEPS; sweep++)
        descend(&self, random);
    enter_face(&self);
    *kept = self;
    return kept;
}

bool hv_dual_continue(hv_dual_solver *self, int64_t *allowance)
{
    while (*allowance > 0) {
        *allowance -= self->dual.start[self->dual.rows] + self->dual.rows;
        if (is_face_solved(self)) {
            project_step(self);
            return true;
        }
        step_on_face(self);
    }
    return false;
}
