/* Each output gets an approximation M of its own block A' diag(d) A + l2 I, of one of three kinds.
 *
 * None, for wide data whose rows are short against the penalty. Krylov vectors then stay in the
 * span of the rows, which a preconditioner would leave.
 *
 * Diagonal plus rank one. With the mean row c = A' d / sqrt(sum d), the block is c c' + l2 I plus a
 * covariance, of which M keeps the diagonal. Where the data has one sign, as counts and pixels do,
 * c c' holds the one large eigenvalue that a diagonal alone would miss.
 *
 * A Cholesky factor of the block, formed from a sample of the rows, where columns are few.
 *
 * One is kept from point to point until d has drifted, and the products since have cost enough to
 * pay for another. Costs are estimated as in gram.h, so a solve does not depend on the clock. */
#include "operators/linear/preconditioner.h"

#include "lib/error.h"
#include "lib/tiled.h"
#include "lib/vector.h"

#include <math.h>
#include <stdlib.h>

/* Rows are short if d_i |a_i|^2 is at most this many times l2, on average. */
static const double SHORT_ROWS = 30;

/* The share of the variance that M keeps. Less than all spreads the small eigenvalues less. */
static const double DAMPING = 0.5;

/* The relative change in d, in the 1-norm, at which M is stale. */
static const double DRIFT = 0.15;

/* A factor is made if it costs at most so many products, or once this share of it is spent. */
static const double CHEAP_FACTOR = 4;
static const double PAYBACK = 0.5;

/* A sample has at least so many rows for each variable, and may cost so many products. */
static const double SAMPLE_PER_VARIABLE = 5;
static const double SAMPLE_PRODUCTS = 3;

static const double CHOLESKY_SPEED = 8; /* multiply-adds in a unit of cost */
static const double MOST_FACTOR_ENTRIES = 1 << 25;

typedef enum { NOTHING_YET, RANK_ONE, FACTOR } kind;

struct hv_preconditioner {
    kind kind;
    bool built;
    int64_t products_before; /* the Hessian's count when it was chosen */
    double *built_from;      /* d at that time */

    /* inverse(M) = diag(inverse) - q q' for each output. */
    double *inverse, *q;
    double *sums; /* for each part and output */

    double *factors, *column;
    hv_arena arena;
};

enum { PARTS = 16, THREADS_PAY = 32768 };

hv_preconditioner *hv_preconditioner_create(void)
{
    return HV_NEW(hv_preconditioner, 1);
}

void hv_preconditioner_free(hv_preconditioner *preconditioner)
{
    if (preconditioner)
        hv_arena_release(&preconditioner->arena);
    free(preconditioner);
}

void hv_preconditioner_forget(hv_preconditioner *preconditioner)
{
    preconditioner->kind = NOTHING_YET;
    preconditioner->built = false;
}

static bool provide(hv_preconditioner *self, double **array, int64_t count)
{
    if (!*array)
        *array = hv_take_aligned(&self->arena, count, sizeof(double));
    return *array != NULL;
}

/* sums[k] = the dot product of x and y over output k. */
static void dot_outputs(const hv_hessian *hessian, const double *x, const double *y)
{
    const int64_t outputs = hessian->risk->layout.outputs;
    const int64_t variables = hessian->risk->layout.variables, stride = hv_round_up(outputs, 16);
    double *sums = hessian->preconditioner->sums;
    if (outputs == 1) {
        sums[0] = hv_dot(variables, x, y);
        return;
    }
#pragma omp parallel for schedule(static) if (hessian->op.n > THREADS_PAY)
    for (int64_t part = 0; part < PARTS; part++) {
        double *sum = sums + part * stride;
        hv_zero(outputs, sum);
        for (int64_t j = variables * part / PARTS; j < variables * (part + 1) / PARTS; j++)
#pragma omp simd
            for (int64_t k = 0; k < outputs; k++)
                sum[k] += x[j * outputs + k] * y[j * outputs + k];
    }
    for (int64_t part = 1; part < PARTS; part++)
        hv_axpy(outputs, 1, sums + part * stride, sums);
}

/* Turns the diagonal of A' diag(d) A and the sum A' d of one variable into those of M's inverse. */
static void invert_entry(double penalty, double root_of_total, double *inverse, double *q)
{
    const double mean = root_of_total > 0 ? *q / root_of_total : 0;
    const double variance = fmax(*inverse - mean * mean, 0);
    /* The constant has no variance, and perhaps no penalty. */
    const double entry = penalty + DAMPING * variance + 1e-4 * *inverse;
    const bool usable = entry > 1e-300 && entry < 1e300 && isfinite(mean);
    *inverse = usable ? 1 / entry : entry < 1 ? 1 : 1e-300;
    *q = usable ? mean : 0;
}

static hv_status build_rank_one(hv_hessian *hessian)
{
    hv_preconditioner *self = hessian->preconditioner;
    hv_risk *risk = hessian->risk;
    const int64_t n = hessian->op.n, outputs = risk->layout.outputs;
    if (!provide(self, &self->inverse, n) || !provide(self, &self->q, n) ||
        !provide(self, &self->sums, PARTS * hv_round_up(outputs, 16)))
        return HV_ERROR_MEMORY;
    hv_sweep sweep = hv_hessian_sweep(hessian, NULL);
    sweep.u = hessian->diagonal;
    sweep.out = self->q;
    HV_TRY(hv_run_sweep(&risk->layout, &risk->team, &sweep, NULL));
    sweep.out = self->inverse;
    sweep.squares = true;
    HV_TRY(hv_run_sweep(&risk->layout, &risk->team, &sweep, NULL));

    hv_zero(outputs, self->sums);
    for (int64_t k = 0; k < outputs; k++) {
        double total = 0;
        for (int64_t i = 0; i < risk->layout.data.rows; i++)
            total += hessian->diagonal[i * outputs + k];
        self->sums[k] = sqrt(total);
    }
#pragma omp parallel for schedule(static) if (n > THREADS_PAY)
    for (int64_t j = 0; j < risk->layout.variables; j++)
        for (int64_t k = 0; k < outputs; k++) {
            double *inverse = self->inverse + j * outputs + k, *q = self->q + j * outputs + k;
            invert_entry(hv_penalty(risk, j), self->sums[k], inverse, q);
        }

    /* Sherman and Morrison: q = E c / sqrt(1 + c' E c), with E = diag(inverse). */
    hv_zero(outputs, self->sums);
    for (int64_t j = 0; j < n; j += outputs)
        for (int64_t k = 0; k < outputs; k++)
            self->sums[k] += self->q[j + k] * self->inverse[j + k] * self->q[j + k];
    for (int64_t k = 0; k < outputs; k++)
        self->sums[k] = 1 / sqrt(1 + self->sums[k]);
    for (int64_t j = 0; j < n; j += outputs)
        for (int64_t k = 0; k < outputs; k++)
            self->q[j + k] *= self->inverse[j + k] * self->sums[k];
    return HV_OK;
}

static void solve_rank_one(const hv_hessian *hessian, const double *v, double *out)
{
    const hv_preconditioner *self = hessian->preconditioner;
    const int64_t n = hessian->op.n, outputs = hessian->risk->layout.outputs;
    const double *inverse = self->inverse, *q = self->q, *along = self->sums;
    dot_outputs(hessian, q, v);
    if (outputs == 1) {
        const double factor = along[0];
#pragma omp parallel for simd schedule(static) if (parallel : n > THREADS_PAY)
        for (int64_t j = 0; j < n; j++)
            out[j] = inverse[j] * v[j] - factor * q[j];
        return;
    }
#pragma omp parallel for schedule(static) if (n > THREADS_PAY)
    for (int64_t j = 0; j < n; j += outputs)
#pragma omp simd
        for (int64_t k = 0; k < outputs; k++)
            out[j + k] = inverse[j + k] * v[j + k] - along[k] * q[j + k];
}

/* As many rows as cost a few products, but enough to show every direction. */
static double sample_size(const hv_hessian *hessian)
{
    const hv_layout *layout = &hessian->risk->layout;
    const double row_cost =
        (double)layout->outputs * hv_gram_row_cost(&hessian->gram, hessian->matrix->kernels);
    return fmin(fmax(SAMPLE_PRODUCTS * hv_product_cost(hessian) / row_cost,
                     SAMPLE_PER_VARIABLE * (double)layout->variables),
                (double)layout->data.rows);
}

/* Keeps row i with a frequency min(1, d_i / level), and divides its weight by that. */
static void sample_rows(const hv_hessian *hessian, int64_t output, double *weight)
{
    const int64_t rows = hessian->risk->layout.data.rows, outputs = hessian->risk->layout.outputs;
    const double size = sample_size(hessian);
    for (int64_t i = 0; i < rows; i++)
        weight[i] = hessian->diagonal[i * outputs + output];
    double level = INFINITY;
    for (int round = 0; round < 3; round++) {
        double light = 0, heavy = 0;
#pragma omp simd reduction(+ : light, heavy)
        for (int64_t i = 0; i < rows; i++) {
            light += weight[i] > level ? 0 : weight[i];
            heavy += weight[i] > level ? 1 : 0;
        }
        level = size < (double)rows && heavy < size ? light / (size - heavy) : 0;
    }
    double owed = level / 2;
    for (int64_t i = 0; i < rows; i++)
        if (weight[i] < level) {
            owed += weight[i];
            weight[i] = owed >= level ? level : 0;
            owed -= weight[i];
        }
}

/* Sets *succeeded unless rounding or a lack of penalty leaves a block singular. */
static hv_status build_factors(hv_hessian *hessian, bool *succeeded)
{
    hv_preconditioner *self = hessian->preconditioner;
    const hv_risk *risk = hessian->risk;
    const hv_kernels *kernels = hessian->matrix->kernels;
    const int64_t order = hessian->gram.order, variables = risk->layout.variables;
    const double ridge = kernels->size < sizeof(double) ? 1e-5 : 1e-12;
    if (!provide(self, &self->factors, risk->layout.outputs * order * order) ||
        !provide(self, &self->column, order))
        return HV_ERROR_MEMORY;
    *succeeded = true;
    for (int64_t k = 0; k < risk->layout.outputs && *succeeded; k++) {
        double *factor = self->factors + k * order * order;
        sample_rows(hessian, k, risk->work);
        HV_TRY(hv_gram_form(&hessian->gram, kernels, risk->work, factor));
        for (int64_t j = 0; j < variables; j++)
            factor[j * order + j] += ridge * factor[j * order + j] + hv_penalty(risk, j);
        *succeeded = hv_tiled_cholesky((int)variables, factor, (int)order);
    }
    return HV_OK;
}

static void solve_factors(const hv_hessian *hessian, const double *v, double *out)
{
    const hv_preconditioner *self = hessian->preconditioner;
    const int64_t outputs = hessian->risk->layout.outputs, order = hessian->gram.order;
    const int64_t variables = hessian->risk->layout.variables;
    for (int64_t k = 0; k < outputs; k++) {
        for (int64_t j = 0; j < variables; j++)
            self->column[j] = v[j * outputs + k];
        hv_tiled_solve((int)variables, self->factors + k * order * order, (int)order, self->column);
        for (int64_t j = 0; j < variables; j++)
            out[j * outputs + k] = self->column[j];
    }
}

static hv_status build(hv_hessian *hessian)
{
    hv_preconditioner *self = hessian->preconditioner;
    const int64_t size = hessian->risk->layout.data.rows * hessian->risk->layout.outputs;
    bool factored = false;
    if (!provide(self, &self->built_from, size))
        return HV_ERROR_MEMORY;
    hv_copy(size, hessian->diagonal, self->built_from);
    if (self->kind == FACTOR)
        HV_TRY(build_factors(hessian, &factored));
    if (!factored) {
        self->kind = RANK_ONE;
        HV_TRY(build_rank_one(hessian));
    }
    self->built = true;
    return HV_OK;
}

/* Softmax does not see a change that is the same for all classes, so there the Hessian is just the
 * penalty. This sets each variable's mean over the classes in `out` to that in `v`, times a factor:
 * 0 before the solve with M, and 1 / penalty after it. */
static void replace_means(const hv_hessian *hessian, const double *from, const double *v,
                          double *out)
{
    const int64_t outputs = hessian->risk->layout.outputs;
    const double least = 1e-10 * hessian->total * hessian->risk->layout.mean_square;
#pragma omp parallel for schedule(static) if (hessian->op.n > THREADS_PAY)
    for (int64_t j = 0; j < hessian->risk->layout.variables; j++) {
        const int64_t first = j * outputs;
        const double penalty = hv_penalty(hessian->risk, j);
        const double factor = penalty > least ? 1 / penalty : 1;
        double change = 0;
#pragma omp simd reduction(+ : change)
        for (int64_t k = first; k < first + outputs; k++)
            change += (v ? factor * v[k] : 0) - from[k];
        change /= (double)outputs;
#pragma omp simd
        for (int64_t k = first; k < first + outputs; k++)
            out[k] = from[k] + change;
    }
}

static hv_status precondition(void *context, const double *v, double *out)
{
    hv_hessian *hessian = context;
    if (!hessian->preconditioner->built)
        HV_TRY(build(hessian));
    const bool coupled = hessian->risk->loss->diagonal != NULL;
    if (coupled)
        replace_means(hessian, v, NULL, out);
    (hessian->preconditioner->kind == FACTOR ? solve_factors
                                             : solve_rank_one)(hessian, coupled ? out : v, out);
    if (coupled)
        replace_means(hessian, out, v, out);
    return HV_OK;
}

static bool needs_none(const hv_hessian *hessian)
{
    const hv_risk *risk = hessian->risk;
    const double rows = (double)risk->layout.data.rows;
    const bool free_constant = risk->layout.constant != 0;
    return (double)risk->layout.variables > 4 * rows && !free_constant &&
           hessian->total * risk->layout.largest_square <= SHORT_ROWS * risk->l2 * rows;
}

/* In products; infinite if the factors would be too large, or too slow to use. */
static double factor_cost(const hv_hessian *hessian)
{
    const double n = (double)hessian->gram.order, outputs = (double)hessian->risk->layout.outputs;
    const double product = hv_product_cost(hessian);
    if (!hessian->has_gram || outputs * n * n > fmin(MOST_FACTOR_ENTRIES, 2 * product + 1e5))
        return INFINITY;
    const double forming =
        sample_size(hessian) * hv_gram_row_cost(&hessian->gram, hessian->matrix->kernels);
    return outputs * (forming + n * n * n / 6 / CHOLESKY_SPEED) / product;
}

static bool has_drifted(const hv_hessian *hessian)
{
    const double *now = hessian->diagonal, *then = hessian->preconditioner->built_from;
    const int64_t size = hessian->risk->layout.data.rows * hessian->risk->layout.outputs;
    double change = 0;
#pragma omp simd reduction(+ : change)
    for (int64_t i = 0; i < size; i++)
        change += fabs(now[i] - then[i]);
    return !(change <= DRIFT * hessian->total);
}

hv_apply_fn hv_preconditioner_move(hv_hessian *hessian)
{
    hv_preconditioner *self = hessian->preconditioner;
    if (needs_none(hessian))
        return NULL;
    if (self->kind == NOTHING_YET)
        self->products_before = hessian->products;
    const double spent = (double)(hessian->products - self->products_before);
    const double cost = factor_cost(hessian);
    const bool factor_pays = cost <= CHEAP_FACTOR || spent >= PAYBACK * cost;
    const bool stale = !self->built || has_drifted(hessian);
    if (factor_pays && (stale || self->kind != FACTOR)) {
        self->kind = FACTOR;
        self->built = false;
        self->products_before = hessian->products;
    } else if (stale && self->kind != FACTOR) {
        self->kind = RANK_ONE;
        self->built = false;
    }
    return precondition;
}
