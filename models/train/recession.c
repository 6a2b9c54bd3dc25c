#include "models/train/recession.h"

#include "lib/base/error.h"
#include "lib/ranks.h"
#include "lib/vector.h"
#include "models/data/data.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* A margin is measured against the sum of the magnitudes of its terms, so units play no part. One
 * may be this far below zero, if another is above zero by a CLEAR multiple of the worst. */
static const double ROUNDING = 1e-12;
static const double CLEAR = 1e6;

/* What one projection takes off the squared residual. */
static const double REDUCTION = 1e-12;

/* Entries of a direction below this share of the largest are errors of a projection. */
static const double NEGLIGIBLE = 1e-10;

/* A direction whose margins have shrunk by this factor was projected on nothing. */
static const double COLLAPSED = 1e-4;

/* Where a minimum exists, a few margins for each weight are enough to leave no direction. So one
 * pass holds no more than this many for each, and a fixed number; that keeps the products cheap. */
enum { HELD_PER_WEIGHT = 4, LEAST_HELD = 1000 };

static void keep_column(hv_cone *self, int64_t column)
{
    if (self->place[column] > 0)
        return;
    self->column[self->columns++] = (int32_t)column;
    self->place[column] = (int32_t)self->columns;
}

/* Hashed features leave most columns unused. Ranks keep them all, so that their vectors agree. */
static void choose_columns(hv_cone *self, hv_arena *arena)
{
    const hv_data_info *data = self->training->data;
    const bool all = self->training->ranks || data->columns <= data->total_nonzeros;
    const int64_t count = all ? data->columns : data->total_nonzeros;
    self->place = HV_TAKE(arena, int32_t, data->columns + 1);
    self->column = HV_TAKE(arena, int32_t, count + 1);
    if (arena->failed)
        return;
    for (int64_t k = 0; k < count; k++)
        keep_column(self, all ? k : data->column[data->row_start[0] + k]);
    if (self->training->shape.bias > 0)
        keep_column(self, data->columns);
}

hv_cone hv_cone_take(hv_arena *arena, const hv_training *training)
{
    hv_cone self = {.training = training,
                    .width = training->shape.loss->couples_outputs ? training->group.width : 1};
    choose_columns(&self, arena);
    self.size = self.columns * self.width;
    self.direction = HV_TAKE(arena, double, self.size);
    self.margin = HV_TAKE(arena, double, self.width);
    self.magnitude = HV_TAKE(arena, double, self.width);
    self.held = HV_TAKE(arena, bool, (training->data->rows * self.width));
    self.metric = HV_TAKE(arena, double, self.columns);
    self.residual = HV_TAKE(arena, double, self.size);
    self.step = HV_TAKE(arena, double, self.size);
    self.product = HV_TAKE(arena, double, self.size);
    return self;
}

/* A row with its constant feature. It has no entries if its weight is zero. */
typedef struct {
    int64_t entries;
    hv_row stored; /* those of them that are the data's */
    const hv_shape *shape;
    const int32_t *place;
    int64_t own; /* its class, counted from the cone's first output; with one output, 0 for y = 1 */
} row;

static row row_at(const hv_cone *self, int64_t i)
{
    const hv_training *training = self->training;
    const hv_rows data = hv_rows_of(training->data);
    const hv_linear_terms *terms = &training->terms;
    const double target = training->target[i];
    row a = {.own = training->group.width > 1 ? (int64_t)target - self->output : target < 0};
    if ((terms->row_weight && terms->row_weight[i] == 0) ||
        (terms->positive_weight && a.own == 0 && terms->positive_weight[self->output] == 0))
        return a;
    a.stored = hv_row_at(&data, i);
    a.entries = a.stored.length + (training->shape.bias > 0);
    a.shape = &training->shape;
    a.place = self->place;
    return a;
}

static int64_t column_of(const row *a, int64_t entry)
{
    return a->place[entry < a->stored.length ? hv_row_column(&a->stored, entry)
                                             : a->shape->columns] -
           1;
}

static double value_of(const row *a, int64_t entry)
{
    return entry < a->stored.length ? hv_row_value(&a->stored, entry) : a->shape->bias;
}

/* Sets `margin` and `magnitude`. Under softmax the row's own class gets the margin zero. */
static void find_margins(hv_cone *self, const row *a, const double *d)
{
    const int64_t width = self->width;
    const double sign = width == 1 && a->own == 0 ? -1 : 1;
    for (int64_t k = 0; k < width; k++) {
        double margin = 0, magnitude = 0;
        for (int64_t entry = 0; entry < a->entries; entry++) {
            const double *weight = d + column_of(a, entry) * width;
            const double own = width > 1 ? weight[a->own] : 0;
            margin += value_of(a, entry) * (own - weight[k]);
            magnitude += fabs(value_of(a, entry)) * (fabs(own) + fabs(weight[k]));
        }
        self->margin[k] = sign * margin;
        self->magnitude[k] = magnitude;
    }
}

/* An entry of d can be the only one if its column, times 1 on the rows of its class and -1 on the
 * others, has one sign. */
hv_status hv_cone_has_axis(hv_cone *self, bool *found, hv_error *error)
{
    double *positives = self->step, *negatives = self->product;
    hv_zero(self->size, positives);
    hv_zero(self->size, negatives);
    for (int64_t i = 0; i < self->training->data->rows; i++) {
        const row a = row_at(self, i);
        for (int64_t entry = 0; entry < a.entries; entry++)
            for (int64_t k = 0; k < self->width; k++) {
                const double margin = k == a.own ? value_of(&a, entry) : -value_of(&a, entry);
                positives[column_of(&a, entry) * self->width + k] += margin > 0;
                negatives[column_of(&a, entry) * self->width + k] += margin < 0;
            }
    }
    HV_TRY(hv_ranks_add(self->training->ranks, self->size, positives, error));
    HV_TRY(hv_ranks_add(self->training->ranks, self->size, negatives, error));
    *found = false;
    for (int64_t j = 0; j < self->size; j++)
        *found |= (positives[j] > 0) != (negatives[j] > 0);
    return HV_OK;
}

/* Tests the direction, and from now on holds the margins that are negative. */
static hv_status inspect(hv_cone *self, bool *found, double *largest, hv_error *error)
{
    double best = 0, worst = DBL_EPSILON;
    int64_t room = LEAST_HELD + HELD_PER_WEIGHT * self->size;
    *largest = 0;
    for (int64_t i = 0; i < self->training->data->rows; i++) {
        const row a = row_at(self, i);
        find_margins(self, &a, self->direction);
        for (int64_t k = 0; k < self->width; k++) {
            if (self->magnitude[k] == 0)
                continue;
            const double share = self->margin[k] / self->magnitude[k];
            best = fmax(best, share);
            worst = isfinite(self->magnitude[k]) ? fmax(worst, -share) : INFINITY;
            *largest = fmax(*largest, self->margin[k]);
            bool *held = &self->held[i * self->width + k];
            if (share < -ROUNDING && !*held && room-- > 0)
                *held = true;
        }
    }
    HV_TRY(hv_ranks_largest(self->training->ranks, &best, error));
    HV_TRY(hv_ranks_largest(self->training->ranks, &worst, error));
    *found = worst <= ROUNDING && best >= CLEAR * worst;
    return hv_ranks_largest(self->training->ranks, largest, error);
}

hv_status hv_cone_contains(hv_cone *self, const double *weights, bool *found, double *largest,
                           hv_error *error)
{
    const int64_t width = self->width;
    for (int64_t j = 0; j < self->columns; j++)
        hv_copy(width, weights + self->column[j] * self->training->group.width + self->output,
                self->direction + j * width);
    memset(self->held, 0, (size_t)(self->training->data->rows * width) * sizeof *self->held);
    return inspect(self, found, largest, error);
}

static hv_status find_metric(hv_cone *self, hv_error *error)
{
    hv_zero(self->columns, self->metric);
    for (int64_t i = 0; i < self->training->data->rows; i++) {
        const row a = row_at(self, i);
        for (int64_t entry = 0; entry < a.entries; entry++)
            self->metric[column_of(&a, entry)] += value_of(&a, entry) * value_of(&a, entry);
    }
    return hv_ranks_add(self->training->ranks, self->columns, self->metric, error);
}

/* out += the gradient of the row's margin k, times that margin. */
static void add_margin(const hv_cone *self, const row *a, int64_t k, double *out)
{
    const int64_t width = self->width;
    const double margin = width == 1 && a->own == 0 ? -self->margin[k] : self->margin[k];
    for (int64_t entry = 0; entry < a->entries; entry++) {
        double *sum = out + column_of(a, entry) * width;
        sum[k] -= margin * value_of(a, entry);
        if (width > 1)
            sum[a->own] += margin * value_of(a, entry);
    }
}

/* out = B'B v, where B v is the held margins of v. */
static hv_status multiply(hv_cone *self, const double *v, double *out, hv_error *error)
{
    self->products_left--;
    hv_zero(self->size, out);
    for (int64_t i = 0; i < self->training->data->rows; i++) {
        const bool *held = self->held + i * self->width;
        if (self->width == 1 ? !*held : !memchr(held, true, (size_t)self->width))
            continue;
        const row a = row_at(self, i);
        find_margins(self, &a, v);
        for (int64_t k = 0; k < self->width; k++)
            if (held[k])
                add_margin(self, &a, k, out);
    }
    return hv_ranks_add(self->training->ranks, self->size, out, error);
}

static double preconditioned(const hv_cone *self, int64_t j)
{
    const double square = self->metric[j / self->width];
    return square > 0 ? self->residual[j] / square : 0;
}

/* Conjugate gradients on B'B d = 0 project d on the null space of B. The loops use no BLAS, so that
 * ranks on unlike machines take the same branches. */
static hv_status project(hv_cone *self, hv_error *error)
{
    HV_TRY(multiply(self, self->direction, self->residual, error));
    hv_zero(self->size, self->step);
    for (double first = 0, previous = INFINITY; self->products_left > 0;) {
        double square = 0, curvature = 0;
        for (int64_t j = 0; j < self->size; j++)
            square += self->residual[j] * preconditioned(self, j);
        first = first > 0 ? first : square;
        if (!(square > REDUCTION * first))
            break;
        for (int64_t j = 0; j < self->size; j++)
            self->step[j] = preconditioned(self, j) + square / previous * self->step[j];
        HV_TRY(multiply(self, self->step, self->product, error));
        for (int64_t j = 0; j < self->size; j++)
            curvature += self->step[j] * self->product[j];
        if (!(curvature > 0))
            break;
        for (int64_t j = 0; j < self->size; j++) {
            self->direction[j] -= square / curvature * self->step[j];
            self->residual[j] -= square / curvature * self->product[j];
        }
        previous = square;
    }
    return HV_OK;
}

/* Otherwise a row that has only such entries would keep a margin as large as its terms. */
static void drop_negligible(hv_cone *self)
{
    double largest = 0;
    for (int64_t j = 0; j < self->size; j++)
        largest = fmax(largest, fabs(self->direction[j]) * sqrt(self->metric[j / self->width]));
    for (int64_t j = 0; j < self->size; j++)
        if (fabs(self->direction[j]) * sqrt(self->metric[j / self->width]) <= NEGLIGIBLE * largest)
            self->direction[j] = 0;
}

/* Where the classes overlap, every direction in the cone has margins of zero. So the margins that
 * are negative are held at zero, until no others are. */
hv_status hv_cone_approach(hv_cone *self, const double *weights, int64_t products, bool *found,
                           hv_error *error)
{
    double first = 0;
    HV_TRY(hv_cone_contains(self, weights, found, &first, error));
    HV_TRY(find_metric(self, error));
    self->products_left = products;
    for (double largest = first;
         !*found && self->products_left > 0 && largest > COLLAPSED * first;) {
        HV_TRY(project(self, error));
        drop_negligible(self);
        HV_TRY(inspect(self, found, &largest, error));
    }
    return HV_OK;
}
