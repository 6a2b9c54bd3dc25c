#include "operators/linear/preconditioner/woodbury.h"

#include "lib/base/error.h"
#include "lib/tiled.h"
#include "lib/vector.h"
#include "operators/linear/preconditioner/kinds.h"

enum { PARTS = 32, THREADS_PAY = 32768 };

/* Delta is at least l2, and at least the mean of d_i |a_i|^2 over the light terms, which is a
 * typical eigenvalue. A variable whose light terms come to more than so many times that also gets a
 * share of the excess. To scale more would scatter the many eigenvalues that equal l2. */
static const double UNSCALED = 5;
static const double DAMPING = 0.15;

/* The diagonal of B E B' is raised by this share, or rounding could leave M indefinite. */
static const double RIDGE = 1e-10;

/* The entries that two rows share, over the number that even columns would give. */
static const double OVERLAP = 4;

/* The cost of an entry of B: to sort it, and in each solve. */
static const double SORTING_COST = 30, ENTRY_COST = 6;

/* A solve may cost this share of a product, which counts as at least the second. */
static const double SOLVE_SHARE = 0.5;
static const double TRIFLING_COST = 1e5;

typedef struct hv_term {
    int32_t group, output, reference;
} term;

typedef struct hv_group {
    int64_t first;  /* of its terms */
    double *factor; /* of I + B E B'; NULL if that overflowed */
} group;

static int64_t order_of(const group *some)
{
    return some[1].first - some->first;
}

/* Choosing the terms. */

static bool is_affordable(const hv_risk *risk, double terms, double entries, double budget,
                          double product)
{
    const double length = entries / terms, share = 1 / (double)hv_group_count(risk);
    const double shared = length * fmin(OVERLAP * length / (double)risk->layout.variables, 1);
    const double building =
        SORTING_COST * entries + terms * terms * (2 + shared) + hv_cholesky_cost(terms);
    return building <= share * budget &&
           terms * terms + ENTRY_COST * entries <= share * SOLVE_SHARE * product;
}

/* Finds each group's least level. Gives the entries of all the terms. */
static int64_t choose_levels(hv_woodbury *self, const hv_risk *risk, const double *census,
                             double budget, double product, double *least)
{
    int64_t total = 0;
    for (int64_t g = 0; g < hv_group_count(risk); g++) {
        double terms = 0, entries = 0;
        int64_t level = HV_LEVELS;
        for (; level > 1; level--) {
            const double *next = census + 2 * (g * HV_LEVELS + level - 1);
            if (next[0] > 0 &&
                !is_affordable(risk, terms + next[0], entries + next[1], budget, product))
                break;
            terms += next[0];
            entries += next[1];
        }
        least[g] = (double)level;
        self->terms = self->group[g + 1].first = self->group[g].first + (int64_t)terms;
        total += (int64_t)entries;
    }
    return total;
}

/* `light` is the diagonal that the light terms make. */
static void invert_diagonal(hv_woodbury *self, const hv_risk *risk, double rows,
                            const double *light)
{
    const int64_t outputs = risk->layout.outputs, variables = risk->layout.variables;
    double *diagonal = self->inverse;
#pragma omp parallel for if (variables * outputs > THREADS_PAY)
    for (int64_t j = 0; j < variables; j++)
        diagonal[j] = hv_mean(outputs, light + j * outputs);
    const double typical = hv_mean(variables, diagonal) * (double)variables / rows;
    const double least = fmax(risk->l2, typical);
    for (int64_t j = 0; j < variables; j++) {
        const double excess = diagonal[j] - UNSCALED * least;
        self->inverse[j] = hv_safe_inverse(least + DAMPING * (excess > 0 ? excess : 0));
    }
}

/* Building. */

static const double *next_record(const double *record)
{
    return record + HV_TERM_HEAD + 2 * (int64_t)record[HV_TERM_ROOM];
}

/* Puts the records in the order of their groups, and counts each variable's entries in start[2..].
 */
static void sort_records(hv_woodbury *self, const hv_risk *risk, const double *record,
                         int64_t *filled, const double **sorted)
{
    for (int64_t t = 0; t < self->terms; t++, record = next_record(record)) {
        const int32_t output = (int32_t)record[HV_TERM_OUTPUT];
        const int32_t g = hv_couples_outputs(risk) ? 0 : output;
        const int64_t place = self->group[g].first + filled[g]++;
        self->term[place] = (term){g, output, (int32_t)record[HV_TERM_REFERENCE]};
        sorted[place] = record;
        for (const double *pair = record + HV_TERM_HEAD; pair < next_record(record); pair += 2)
            self->start[(int64_t)pair[0] + 2] += pair[1] != 0;
    }
}

static void transpose(hv_woodbury *self, int64_t variables, const double *const *sorted)
{
    for (int64_t j = 0; j < variables; j++)
        self->start[j + 2] += self->start[j + 1];
    for (int32_t t = 0; t < self->terms; t++)
        for (const double *pair = sorted[t] + HV_TERM_HEAD; pair < next_record(sorted[t]);
             pair += 2)
            if (pair[1] != 0) {
                const int64_t j = (int64_t)pair[0], e = self->start[j + 1]++;
                self->row[e] = t;
                self->value[e] = self->inverse[j] * pair[1];
            }
}

/* The inner product of two terms' vectors over the outputs. */
static double overlap_of(term a, term b)
{
    if (a.reference < 0)
        return 1;
    return (a.output == b.output) + (a.reference == b.reference) - (a.output == b.reference) -
           (a.reference == b.output);
}

/* Writes term t's column of I + B E B', from the diagonal down. */
static void form_column(const hv_woodbury *self, int32_t t, const double *record)
{
    const term own = self->term[t];
    const group *mine = self->group + own.group;
    const int64_t first = mine->first, end = mine[1].first;
    double *column = mine->factor + (t - first) * order_of(mine);
    for (const double *pair = record + HV_TERM_HEAD; pair < next_record(record); pair += 2) {
        const double value = pair[1];
        const int64_t *start = self->start + (int64_t)pair[0], stop = value != 0 ? start[1] : 0;
        for (int64_t e = hv_bisect(self->row, start[0], stop, t); e < stop && self->row[e] < end;
             e++)
            column[self->row[e] - first] += value * self->value[e];
    }
    for (int64_t s = t; own.reference >= 0 && s < end; s++)
        column[s - first] *= overlap_of(own, self->term[s]);
    column[t - first] += 1 + RIDGE * column[t - first];
}

static void factorize(group *some)
{
    const int order = (int)order_of(some);
    if (!hv_tiled_cholesky(order, some->factor, order))
        some->factor = NULL;
}

static hv_status build_factors(hv_woodbury *self, const hv_risk *risk, const double *records,
                               int64_t entries, hv_arena *scratch)
{
    const int64_t groups = hv_group_count(risk);
    int64_t *filled = HV_TAKE(scratch, int64_t, groups);
    const double **sorted = HV_TAKE(scratch, const double *, self->terms);
    self->term = HV_TAKE(&self->arena, term, self->terms);
    self->start = HV_TAKE(&self->arena, int64_t, risk->layout.variables + 2);
    self->row = HV_TAKE(&self->arena, int32_t, entries);
    self->value = HV_TAKE(&self->arena, double, entries);
    self->sums = HV_TAKE(&self->arena, double, PARTS * self->terms);
    for (group *some = self->group; some < self->group + groups; some++)
        some->factor = HV_TAKE(&self->arena, double, order_of(some) * order_of(some));
    if (scratch->failed || self->arena.failed)
        return HV_ERROR_MEMORY;
    sort_records(self, risk, records, filled, sorted);
    transpose(self, risk->layout.variables, sorted);
#pragma omp parallel for schedule(dynamic, 16) if (entries > THREADS_PAY)
    for (int32_t t = 0; t < (int32_t)self->terms; t++)
        form_column(self, t, sorted[t]);
    if (groups == 1) {
        factorize(self->group); /* on threads of its own */
        return HV_OK;
    }
#pragma omp parallel for schedule(dynamic)
    for (int64_t g = 0; g < groups; g++)
        factorize(self->group + g);
    return HV_OK;
}

static hv_status build(hv_woodbury *self, hv_statistics *statistics, double budget, double *work,
                       hv_arena *scratch)
{
    const hv_risk *risk = statistics->hessian->risk;
    const int64_t groups = hv_group_count(risk);
    double *census = HV_TAKE(scratch, double, groups *HV_LEVELS * 2);
    double *least = HV_TAKE(scratch, double, groups);
    self->group = HV_TAKE(&self->arena, group, groups + 1);
    self->inverse = HV_TAKE(&self->arena, double, risk->layout.variables);
    if (scratch->failed || self->arena.failed)
        return HV_ERROR_MEMORY;
    HV_TRY(hv_total_census(statistics, census));
    const double product = fmax(statistics->survey.product_cost, TRIFLING_COST);
    const int64_t entries = choose_levels(self, risk, census, budget * product, product, least);
    HV_TRY(hv_total_diagonal(statistics, least, work));
    invert_diagonal(self, risk, statistics->survey.rows, work);
    const double *records = NULL;
    HV_TRY(hv_total_heavy_terms(statistics, least, scratch, &records));
    return build_factors(self, risk, records, entries, scratch);
}

hv_status hv_woodbury_build(hv_woodbury *self, hv_statistics *statistics, double budget,
                            double *work)
{
    hv_arena scratch = {0};
    hv_arena_release(&self->arena);
    const hv_status status = build(self, statistics, budget, work, &scratch);
    hv_arena_release(&scratch);
    return status;
}

/* Solving. */

/* sums = B E v over the variables [first, end). */
static void gather_terms(const hv_woodbury *self, int64_t outputs, int64_t first, int64_t end,
                         const double *v, double *sums)
{
    hv_zero(self->terms, sums);
    for (int64_t j = first; j < end; j++)
        for (int64_t e = self->start[j]; e < self->start[j + 1]; e++) {
            const term own = self->term[self->row[e]];
            const double *at = v + j * outputs;
            sums[self->row[e]] +=
                self->value[e] * (at[own.output] - (own.reference < 0 ? 0 : at[own.reference]));
        }
}

static void solve_group(const hv_woodbury *self, const group *some)
{
    const int order = (int)order_of(some);
    double *x = self->sums + some->first;
    for (int64_t part = 1; part < PARTS; part++)
        hv_axpy(order, 1, x + part * self->terms, x);
    if (some->factor && order > 0)
        hv_tiled_solve(order, some->factor, order, x);
    else
        hv_zero(order, x);
}

/* out = E v - E B' sums, for one variable. */
static void finish_variable(const hv_woodbury *self, const hv_hessian *hessian, int64_t j,
                            const double *v, double *out)
{
    const int64_t outputs = hessian->risk->layout.outputs;
    const double inverse = self->inverse[j], mean = hv_class_mean(hessian, v);
    const double common = mean == 0 ? 0 : mean / hv_class_mean_curvature(hessian, j, 1 / inverse);
#pragma omp simd
    for (int64_t k = 0; k < outputs; k++)
        out[k] = inverse * (v[k] - mean) + common;
    for (int64_t e = self->start[j]; e < self->start[j + 1]; e++) {
        const term own = self->term[self->row[e]];
        const double change = self->value[e] * self->sums[self->row[e]];
        out[own.output] -= change;
        if (own.reference >= 0)
            out[own.reference] += change;
    }
}

void hv_woodbury_solve(const hv_woodbury *self, const hv_hessian *hessian, const double *v,
                       double *out)
{
    const int64_t outputs = hessian->risk->layout.outputs;
    const int64_t variables = hessian->risk->layout.variables;
#pragma omp parallel if (hessian->n > THREADS_PAY)
    {
#pragma omp for schedule(dynamic)
        for (int64_t part = 0; part < PARTS; part++)
            gather_terms(self, outputs, variables * part / PARTS, variables * (part + 1) / PARTS, v,
                         self->sums + part * self->terms);
#pragma omp for schedule(dynamic)
        for (int64_t g = 0; g < hv_group_count(hessian->risk); g++)
            solve_group(self, self->group + g);
#pragma omp for schedule(dynamic, 512)
        for (int64_t j = 0; j < variables; j++)
            finish_variable(self, hessian, j, v + j * outputs, out + j * outputs);
    }
}
