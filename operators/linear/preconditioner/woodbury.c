#include "operators/linear/preconditioner/woodbury.h"

#include "lib/base/error.h"
#include "lib/tiled.h"
#include "lib/vector.h"
#include "operators/linear/preconditioner/kinds.h"

enum { THREADS_PAY = 32768 };

/* Delta is at least l2, and at least the mean of d_i |a_i|^2 over the light terms, which is a
 * typical eigenvalue. A variable whose light terms come to more than so many times that also gets a
 * share of the excess. To scale more would scatter the many eigenvalues that equal l2. */
static const double UNSCALED = 5;
static const double DAMPING = 0.15;

/* The cost of an entry of B: to sort it, and in each solve. */
static const double SORTING_COST = 30, ENTRY_COST = 6;

/* A solve may cost this share of a product. */
static const double SOLVE_SHARE = 0.5;

typedef hv_heavy_term term;
typedef hv_term_group group;

/* Choosing the terms. */

/* For one group. */
static double building_cost(const hv_risk *risk, double terms, double entries)
{
    return SORTING_COST * entries + terms * terms * (2 + hv_shared_entries(risk, entries / terms)) +
           hv_cholesky_cost(terms);
}

static bool is_affordable(const hv_risk *risk, double terms, double entries, double budget,
                          double product)
{
    const double groups = (double)hv_group_count(risk);
    return isinf(budget) ||
           (groups * building_cost(risk, terms, entries) <= budget &&
            groups * (terms * terms + ENTRY_COST * entries) <= SOLVE_SHARE * product);
}

double hv_woodbury_cost_of_all(const hv_statistics *statistics)
{
    const hv_risk *risk = statistics->hessian->risk;
    const double rows = statistics->survey.rows, slots = statistics->survey.slots;
    const double groups = (double)hv_group_count(risk);
    if (!hv_admits_row_factors(statistics) ||
        groups * (rows * rows + 4 * slots) > HV_MOST_FACTOR_ENTRIES)
        return INFINITY;
    return (groups * building_cost(risk, rows, slots) + hv_slow_solves_cost(statistics, rows)) /
           hv_unit_of_cost(statistics);
}

/* Finds each group's least level. Gives the entries of all the terms. */
static int64_t choose_levels(hv_woodbury *self, const hv_risk *risk, const double *census,
                             double budget, double product, double *least)
{
    int64_t total = 0;
    for (int64_t g = 0; g < hv_group_count(risk); g++) {
        double terms = 0, entries = 0;
        int64_t level = HV_LEVELS;
        for (; level > (isinf(budget) ? 1 : HV_UNIT_LEVEL); level--) {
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
    double *column = mine->factor + (t - first) * hv_group_order(mine);
    for (const double *pair = record + HV_TERM_HEAD; pair < next_record(record); pair += 2) {
        const double value = pair[1];
        const int64_t *start = self->start + (int64_t)pair[0], stop = value != 0 ? start[1] : 0;
        for (int64_t e = hv_bisect(self->row, start[0], stop, t); e < stop && self->row[e] < end;
             e++)
            column[self->row[e] - first] += value * self->value[e];
    }
    for (int64_t s = t; own.reference >= 0 && s < end; s++)
        column[s - first] *= overlap_of(own, self->term[s]);
    column[t - first] += 1 + HV_WOODBURY_RIDGE * column[t - first];
}

static void factorize(group *some)
{
    const int order = (int)hv_group_order(some);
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
    self->sums = HV_TAKE(&self->arena, double, HV_WOODBURY_PARTS * self->terms);
    for (group *some = self->group; some < self->group + groups; some++)
        some->factor = HV_TAKE(&self->arena, double, hv_group_order(some) * hv_group_order(some));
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
    const double product = hv_unit_of_cost(statistics);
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
