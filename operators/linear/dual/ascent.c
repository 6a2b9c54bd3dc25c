#include "operators/linear/dual/ascent.h"

#include "lib/base/error.h"
#include "lib/vector.h"
#include "operators/linear/entries.h"

#include <math.h>
#include <string.h>

enum { MOST_NEWTON_STEPS = 50, MOST_HALVINGS = 50, GROUP = 4 };

/* A row's equation is solved to this error in a margin. */
static const double MARGIN_ERROR = 0.1;

/* At the end, rows with so many times the mean squared norm get one more turn. */
static const double LONG_ROW = 2;

typedef struct {
    const hv_risk *risk;
    int64_t outputs;
    double *u, *w;
    double *z; /* over the rows: the margins whose slopes are u */
    int64_t *order;
    hv_entry *entry;

    /* Of the row whose turn it is. The arrays are over the outputs. */
    hv_examples row;
    double q;
    double *centre; /* the right side of its equation */
    double *slope, *curvature, *step, *trial;
} ascent;

void hv_shuffle(hv_random *random, int64_t count, int64_t *number)
{
    for (int64_t i = count - 1; i > 0; i--) {
        const int64_t other = (int64_t)(hv_random_uniform(random) * (double)(i + 1)) % (i + 1);
        const int64_t kept = number[i];
        number[i] = number[other];
        number[other] = kept;
    }
}

/* q loss(z) + |z - centre|^2 / 2, whose minimiser solves the equation. Leaves the slopes. */
static double merit_at(const ascent *self, const double *z)
{
    double sum = self->q * self->risk->loss->slope(&self->row, z, self->slope);
    for (int64_t k = 0; k < self->outputs; k++)
        sum += (z[k] - self->centre[k]) * (z[k] - self->centre[k]) / 2;
    return sum;
}

/* Divides `step` by I + q D. For softmax, D is the row's weight times diag(p) - p p'. */
static void solve_newton(const ascent *self, const double *z)
{
    double *d = self->curvature, *step = self->step;
    const bool coupled = hv_couples_outputs(self->risk);
    const double q = coupled ? self->q * *self->row.weight : self->q;
    self->risk->loss->curvature(&self->row, z, d);
    double along = 0, total = 0;
#pragma omp simd reduction(+ : along, total)
    for (int64_t k = 0; k < self->outputs; k++) {
        const double inverse = 1 / (1 + q * d[k]);
        d[k] *= inverse;
        along += d[k] * step[k];
        total += d[k];
        step[k] *= inverse;
    }
    const double factor = q * along / total;
    for (int64_t k = 0; coupled && k < self->outputs; k++)
        step[k] += factor * d[k];
}

/* Newton's method with halving, from z. Leaves the slopes at the answer. */
static void solve_row(const ascent *self, double *z)
{
    double merit = merit_at(self, z);
    for (int steps = 0; steps < MOST_NEWTON_STEPS; steps++) {
        bool solved = steps > 0;
        for (int64_t k = 0; k < self->outputs; k++) {
            self->step[k] = self->centre[k] - z[k] - self->q * self->slope[k];
            solved &= fabs(self->step[k]) <= MARGIN_ERROR;
        }
        if (solved)
            return;
        solve_newton(self, z);
        const double before = merit;
        double length = 1;
        for (int halvings = 0; halvings == 0 || !(merit <= before); halvings++, length /= 2) {
            if (halvings == MOST_HALVINGS) {
                merit_at(self, z);
                return;
            }
            for (int64_t k = 0; k < self->outputs; k++)
                self->trial[k] = z[k] + length * self->step[k];
            merit = merit_at(self, self->trial);
        }
        memcpy(z, self->trial, (size_t)self->outputs * sizeof *z);
    }
}

/* z = W' a, a few outputs at a time so that their sums stay in registers. */
static void gather_row(const ascent *self, int64_t length, double *z)
{
    const hv_entry *entry = self->entry;
    const int64_t outputs = self->outputs;
    int64_t k = 0;
    for (; k + GROUP <= outputs; k += GROUP) {
        double sum[GROUP] = {0};
        for (int64_t e = 0; e < length; e++)
            for (int g = 0; g < GROUP; g++)
                sum[g] += entry[e].value * self->w[entry[e].variable * outputs + k + g];
        memcpy(z + k, sum, sizeof sum);
    }
    for (; k < outputs; k++) {
        double sum = 0;
        for (int64_t e = 0; e < length; e++)
            sum += entry[e].value * self->w[entry[e].variable * outputs + k];
        z[k] = sum;
    }
}

/* A row is passed over unless its squared norm is above `least`. */
static void take_turn(ascent *self, int64_t i, double least, bool first)
{
    const int64_t outputs = self->outputs;
    const int64_t length = hv_layout_row(&self->risk->layout, i, self->entry);
    double square = 0, *u = self->u + i * outputs, *z = self->z + i * outputs;
    for (int64_t e = 0; e < length; e++)
        square += self->entry[e].value * self->entry[e].value;
    if (!(square > least))
        return;
    self->row = hv_examples_of(self->risk, i, i + 1);
    self->q = square / self->risk->l2;
    gather_row(self, length, self->centre);
    for (int64_t k = 0; k < outputs; k++) {
        self->centre[k] += self->q * u[k];
        z[k] = first ? self->centre[k] : z[k];
    }
    solve_row(self, z);
    double *change = self->step;
    for (int64_t k = 0; k < outputs; k++) {
        change[k] = (u[k] - self->slope[k]) / self->risk->l2;
        u[k] = self->slope[k];
    }
    for (int64_t e = 0; e < length; e++) {
        const double value = self->entry[e].value;
        double *w = self->w + self->entry[e].variable * outputs;
#pragma omp simd
        for (int64_t k = 0; k < outputs; k++)
            w[k] += value * change[k];
    }
}

static hv_status run_epochs(ascent *self, int epochs, hv_resources *resources)
{
    const hv_layout *layout = &self->risk->layout;
    const int64_t rows = layout->data.rows;
    hv_zero(rows * self->outputs, self->u);
    hv_zero(layout->variables * self->outputs, self->w);
    for (int64_t i = 0; i < rows; i++)
        self->order[i] = i;
    for (int epoch = 0; epoch <= epochs; epoch++) {
        const double least = epoch < epochs ? 0 : LONG_ROW * layout->mean_square;
        HV_TRY(resources->check_limits(resources->context));
        hv_shuffle(&resources->random, rows, self->order);
        for (int64_t i = 0; i < rows; i++)
            if (self->risk->examples.weight[self->order[i]] > 0)
                take_turn(self, self->order[i], least, epoch == 0);
    }
    return HV_OK;
}

hv_status hv_dual_ascent(const hv_risk *risk, int epochs, hv_resources *resources, double *u,
                         double *w)
{
    const int64_t rows = risk->layout.data.rows, outputs = risk->layout.outputs;
    hv_arena arena = {0};
    ascent self = {.risk = risk,
                   .outputs = outputs,
                   .z = risk->work,
                   .order = HV_TAKE(&arena, int64_t, rows),
                   .entry = HV_TAKE(&arena, hv_entry, risk->layout.variables + 2),
                   .centre = HV_TAKE(&arena, double, outputs),
                   .slope = HV_TAKE(&arena, double, outputs),
                   .curvature = HV_TAKE(&arena, double, outputs),
                   .step = HV_TAKE(&arena, double, outputs),
                   .trial = HV_TAKE(&arena, double, outputs)};
    self.u = u;
    self.w = w;
    const hv_status status = arena.failed ? HV_ERROR_MEMORY : run_epochs(&self, epochs, resources);
    hv_arena_release(&arena);
    return status;
}
