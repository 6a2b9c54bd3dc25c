/* Each entry is Dot2 of Ogita, Rump and Oishi, "Accurate sum and dot product" (2005). */
#include "operators/linear/compensated.h"

#include "lib/vector.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

/* A rounded sum for each variable and output, and what rounding has taken from it. */
typedef struct {
    double *sum, *lost;
} sums;

/* A row's slopes. The true one of output `own` is less by `excess`. */
typedef struct {
    const double *u;
    int64_t outputs, own;
    double excess;
} slopes;

double hv_plain_gradient_error(const hv_risk *risk, const double *u)
{
    const hv_layout *layout = &risk->layout;
    double total = 0;
    for (int64_t i = 0; i < layout->data.rows * layout->outputs; i++)
        total += fabs(u[i]);
    return DBL_EPSILON * total * sqrt(layout->largest_square);
}

/* Adds the term, and gives the rounding error of that. */
static double add_exactly(double *sum, double term)
{
    const double before = *sum;
    *sum = before + term;
    const double added = *sum - before;
    return (before - (*sum - added)) + (term - added);
}

/* Softmax's slopes must add up to zero, as only the penalty fixes the mean over the classes. */
static slopes slopes_of(const hv_risk *risk, const double *u, int64_t i)
{
    slopes row = {.u = u + i * risk->layout.outputs, .outputs = risk->layout.outputs};
    if (!hv_couples_outputs(risk))
        return row;
    double sum = 0;
    for (int64_t k = 0; k < row.outputs; k++)
        row.excess += add_exactly(&sum, row.u[k]);
    row.excess += sum;
    row.own = (int64_t)risk->examples.target[i];
    return row;
}

static void add_entry(sums to, int64_t variable, double value, slopes row)
{
    double *sum = to.sum + variable * row.outputs, *lost = to.lost + variable * row.outputs;
    for (int64_t k = 0; k < row.outputs; k++) {
        const double term = value * row.u[k];
        lost[k] += fma(value, row.u[k], -term) + add_exactly(sum + k, term);
    }
    lost[row.own] -= value * row.excess;
}

static void add_segment(sums to, const hv_layout *layout, int64_t p, int64_t i, slopes row)
{
    const hv_panel *panel = layout->exact.panel + p;
    const hv_row given = hv_row_at(&layout->data, i);
    if (panel->kind == HV_INDEX_NONE) {
        for (int64_t j = 0; j < panel->width; j++)
            add_entry(to, j, hv_row_value(&given, j), row);
        return;
    }
    const int64_t first = hv_entry_at(layout, p, i), end = hv_entry_at(layout, p + 1, i);
    for (int64_t e = first; e < end; e++) {
        const int64_t index =
            hv_index_at(panel->kind, panel->index, panel->segment[i].slot + (e - first));
        if (index < panel->width)
            add_entry(to, layout->columns.first[p] + index, hv_value_at(&layout->data, e), row);
    }
}

static void add_row(sums to, const hv_layout *layout, int64_t i, slopes row)
{
    for (int64_t p = 0; p < layout->columns.panels; p++)
        add_segment(to, layout, p, i, row);
    if (layout->merged_norm)
        add_entry(to, layout->columns.count + i, layout->merged_norm[i], row);
    if (layout->constant != 0)
        add_entry(to, layout->variables - 1, layout->constant, row);
}

hv_status hv_compensated_gradient(const hv_risk *risk, const double *u, const double *x, double *g)
{
    const hv_layout *layout = &risk->layout;
    const int64_t n = layout->variables * layout->outputs;
    const sums total = {g, HV_NEW(double, n)};
    if (!total.lost)
        return HV_ERROR_MEMORY;
    hv_zero(n, g);
    for (int64_t i = 0; i < layout->data.rows; i++)
        add_row(total, layout, i, slopes_of(risk, u, i));
    for (int64_t j = 0; j < n; j++)
        g[j] = (g[j] + total.lost[j]) + hv_penalty(risk, j / layout->outputs) * x[j];
    free(total.lost);
    return HV_OK;
}
