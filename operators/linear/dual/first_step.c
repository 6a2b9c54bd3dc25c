/* A step that suits most rows moves the margin of a long one far past the reach of its quadratic
 * model, so Newton's method takes dozens of short steps. The dual has no such trouble, but it is
 * slow to give the last digits. So a few of its passes come first. The squared hinge has a dual
 * that is quadratic and sparse, and there it goes all the way. */
#include "operators/linear/dual/first_step.h"

#include "lib/base/error.h"
#include "lib/vector.h"
#include "operators/linear/dual/ascent.h"
#include "operators/linear/dual/support.h"

#include <stdlib.h>

enum { EPOCHS = 5, EPOCHS_BEFORE_SUPPORTS = 2 };

/* Bounds on weight |a_i|^2 / l2 for the longest row. Beyond the second, A' u may cancel too much.
 * The hinge's step tests for that, and goes up to the third. */
static const double LONG = 100;
static const double TOO_LONG = 1e12, TOO_LONG_FOR_HINGE = 1e15;

/* With fewer entries, Newton's steps take no time. */
static const int64_t LEAST_ENTRIES = 10000;
static const int64_t MOST_DENSE_ENTRIES = 1 << 23;

/* The support rows are copied with indices, which large dense data cannot afford. With the other
 * losses, its fast passes beat those of the dual. */
static bool dense_suits(const hv_risk *risk)
{
    const hv_rows *data = &risk->layout.data;
    return !hv_is_dense(data) || (risk->hinge && hv_entries(data) <= MOST_DENSE_ENTRIES);
}

static bool dual_pays(const hv_risk *risk)
{
    const hv_layout *layout = &risk->layout;
    if (risk->quadratic || !dense_suits(risk) || !hv_is_wide(risk, (double)layout->data.rows) ||
        hv_entries(&layout->data) < LEAST_ENTRIES || risk->parts > 1)
        return false;
    const double longest =
        hv_max_norm(layout->data.rows, risk->examples.weight) * layout->largest_square;
    return longest > LONG * risk->l2 &&
           longest < (risk->hinge ? TOO_LONG_FOR_HINGE : TOO_LONG) * risk->l2;
}

static hv_status find_point(hv_risk *risk, const hv_first_step_request *request, double *u,
                            double *w)
{
    HV_TRY(hv_dual_ascent(risk, risk->hinge ? EPOCHS_BEFORE_SUPPORTS : EPOCHS, request->resources,
                          u, w));
    return risk->hinge ? hv_solve_on_supports(risk, request, u, w) : HV_OK;
}

hv_status hv_dual_first_step(hv_risk *risk, const hv_first_step_request *request, double *d,
                             bool *offered)
{
    const int64_t n = risk->layout.variables * risk->layout.outputs;
    *offered = dual_pays(risk) && (risk->hinge || hv_norm(n, request->x) == 0);
    if (!*offered)
        return HV_OK;
    double *u = HV_NEW(double, risk->layout.data.rows * risk->layout.outputs);
    const hv_status status = u ? find_point(risk, request, u, d) : HV_ERROR_MEMORY;
    free(u);
    hv_axpy(n, -1, request->x, d);
    return status;
}
