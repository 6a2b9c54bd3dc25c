#include "operators/squares/columns.h"

#include "lib/base/error.h"
#include "lib/problem/domain.h"
#include "lib/vector.h"
#include "operators/squares/residuals.h"
#include "operators/squares/sizes.h"

#include <math.h>

typedef struct {
    hv_squares *squares;
    hv_linearization *point;
    int64_t colour;
} group;

static bool holds(group self, int64_t j)
{
    return self.squares->source.colour[j] == self.colour;
}

/* The place of the group's entry in row i; -1 if it has none. */
static int64_t entry_in_row(group self, int64_t i)
{
    const hv_jacobian *a = &self.point->jacobian;
    int64_t k = a->start ? a->start[i] : i * a->n + self.colour;
    const int64_t end = hv_jacobian_row(a, i + 1);
    while (a->start && k < end && !holds(self, a->index[k]))
        k++;
    return k < end ? k : -1;
}

/* Sets J_ij = change[i] factor[j] in the group's columns; or adds it. */
static void scatter(group self, const double *change, const double *factor, bool add)
{
    const hv_jacobian *a = &self.point->jacobian;
    for (int64_t i = 0; i < a->m; i++) {
        const int64_t k = entry_in_row(self, i);
        if (k >= 0)
            a->value[k] = (add ? a->value[k] : 0) + change[i] * factor[hv_jacobian_column(a, i, k)];
    }
}

static hv_status by_product(group self)
{
    hv_squares *squares = self.squares;
    double *v = squares->vector[0], *image = squares->rows[0];
    for (int64_t j = 0; j < squares->n; j++)
        v[j] = holds(self, j);
    HV_TRY(hv_squares_poll(squares));
    HV_TRY(squares->source.multiply(squares->source.user, self.point->at.x, v, image));
    scatter(self, image, v, false);
    return HV_OK;
}

bool hv_has_own_step(const hv_squares *self, int64_t j, double x)
{
    return x + self->source.relative_step[j] * x != x;
}

double hv_step_length_by_rule(const hv_squares *self, int64_t j, double x)
{
    return hv_has_own_step(self, j, x)
               ? fabs(self->source.relative_step[j] * x)
               : hv_sizes_step(self, j, x, hv_squares_is_central(self) ? 2 : 1);
}

double hv_step_length(const hv_squares *self, int64_t j, double x)
{
    if (self->searches == 0)
        return hv_step_length_by_rule(self, j, x);
    const hv_step_record *record = &self->steps[j];
    if (record->trial > 0)
        return record->trial;
    const double length = fmax(hv_step_length_by_rule(self, j, x), record->least);
    return record->most > 0 ? fmin(length, fmax(record->most, 4 * DBL_EPSILON * fabs(x))) : length;
}

/* The displacements of a variable: the second is 0 in a forward difference. Both are 0 if it is
 * fixed. */
typedef struct {
    double first, second;
} stencil;

/* `side` is 1 or -1 for a one-sided difference away from zero or towards it, and 0 for a central
 * one. The bounds may overrule it, and shorten the step. */
static stencil choose_stencil(const hv_squares *self, int64_t j, double x, int side)
{
    const double points = hv_squares_is_central(self) ? 2 : 1, length = hv_step_length(self, j, x);
    double sign = (x < 0) == (side < 0) ? 1 : -1;
    const double ahead = hv_domain_room(self->problem, j, x, sign);
    const double behind = hv_domain_room(self->problem, j, x, -sign);
    /* A step that a search has lengthened must not change the sign of x. */
    const bool crosses = length >= fabs(x) && length > hv_step_length_by_rule(self, j, x);
    if (side == 0 && !crosses && fmin(ahead, behind) >= 2 * length)
        return (stencil){(x + length) - x, (x - length) - x};
    const bool turns = ahead < 2 * points * length && behind > ahead;
    sign = turns ? -sign : sign;
    const double step = sign * fmin(length, (turns ? behind : ahead) / (2 * points));
    const stencil found = {(x + step) - x, hv_squares_is_central(self) ? (x + 2 * step) - x : 0};
    return found.first == 0 || found.first == found.second ? (stencil){0} : found;
}

/* The weight of r(x + a) - r(x) in the derivative at x of the parabola through x, x + a and x + b,
 * or of the line if b is 0. */
static double weight_of(double a, double b)
{
    return a == 0 ? 0 : b == 0 ? 1 / a : b / (b - a) / a;
}

/* Between the points of a central difference, J holds the first change in r, times its weight. */
static void compare_slopes(group self, const double *second_change)
{
    const hv_jacobian *a = &self.point->jacobian;
    for (int64_t i = 0; i < a->m; i++) {
        const int64_t k = entry_in_row(self, i);
        hv_step_record *at = k < 0 ? NULL : &self.squares->steps[hv_jacobian_column(a, i, k)];
        if (!at || at->first == 0 || at->second == 0)
            continue;
        const double first = a->value[k] * (1 - at->first / at->second);
        const double second = second_change[i] / at->second;
        at->column += (first + second) * (first + second) / 4;
        at->gap += (first - second) * (first - second);
    }
}

static hv_status add_point(group self, int side, bool second)
{
    hv_squares *squares = self.squares;
    const hv_residuals *at = &self.point->at;
    double *x = squares->vector[0], *weight = squares->vector[1], *change = squares->rows[0];
    hv_copy(squares->n, at->x, x);
    for (int64_t j = 0; j < squares->n; j++) {
        if (!holds(self, j))
            continue;
        const stencil s = choose_stencil(squares, j, x[j], side);
        const double step =
            hv_domain_move_variable(squares->problem, j, second ? s.second : s.first, x);
        weight[j] = weight_of(step, second ? s.first : s.second);
        if (second) {
            hv_step_record *record = &squares->steps[j];
            record->first = s.first;
            record->second = s.second;
            record->column = record->gap = 0;
        }
    }
    HV_TRY(hv_squares_poll(squares));
    squares->difference_calls++;
    HV_TRY(hv_squares_call(squares, x, change));
    hv_axpy(squares->m, -1, at->r, change);
    if (second)
        compare_slopes(self, change);
    scatter(self, change, weight, second);
    return HV_OK;
}

static hv_status difference(group self, int side)
{
    HV_TRY(add_point(self, side, false));
    return hv_squares_is_central(self.squares) ? add_point(self, side, true) : HV_OK;
}

/* At the edge of the domain of r, one side may still be defined. */
static hv_status by_differences(group self)
{
    hv_status status =
        hv_squares_is_central(self.squares) ? difference(self, 0) : HV_CANNOT_EVALUATE;
    if (status == HV_CANNOT_EVALUATE)
        status = difference(self, 1);
    return status == HV_CANNOT_EVALUATE ? difference(self, -1) : status;
}

hv_status hv_difference_group(hv_squares *self, hv_linearization *point, int64_t colour)
{
    return by_differences((group){self, point, colour});
}

static hv_status lay_out(hv_squares *self, hv_jacobian *a)
{
    const hv_jacobian *pattern = &self->source.pattern;
    if (!pattern->start)
        return hv_jacobian_make_dense(a);
    if (hv_jacobian_same_pattern(a, pattern))
        return HV_OK;
    return hv_jacobian_copy(a, pattern->start, pattern->index, NULL, self->marks, NULL);
}

hv_status hv_assemble_columns(hv_squares *self, hv_linearization *point, int64_t first_colour)
{
    HV_TRY(lay_out(self, &point->jacobian));
    for (group each = {self, point, first_colour}; each.colour < self->source.colours;
         each.colour++)
        HV_TRY(self->source.multiply ? by_product(each) : by_differences(each));
    return HV_OK;
}
