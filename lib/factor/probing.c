/* A round splits the columns into classes modulo p, and takes two products with each class: with
 * the probes a_j and a_j w_j, where a is random and the w_j all differ. Where a row has a single
 * unknown entry in the class, the ratio of the two results is w_j, which names its column. Known
 * entries and their mirror images are subtracted, so each round leaves a sparser remainder for the
 * next, with another p. This is the peeling of Goodrich and Mitzenmacher's invertible Bloom
 * lookup tables. A full row is never decoded; symmetry supplies it.
 *
 * A mixture that passes for one entry is rare, and a later round finds its negative. */
#include "lib/factor/probing.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_ROUNDS = 40, LONG_ROW = 16 /* times the mean */ };

/* The relative error taken for a product, in which large terms may have cancelled. */
static const double PRODUCT_ERROR = 1e-12;

/* The share of all ratios that may pass for some w_j by chance. */
static const double FALSE_MATCHES = 0.02;

static double product_error(const hv_operator *op)
{
    return fmax(op->noise, PRODUCT_ERROR);
}

/* Verification. */

static bool is_negligible(int64_t n, const double *remainder, const double *magnitude, double error)
{
    double largest = 0;
    for (int64_t i = 0; i < n; i++)
        largest = magnitude[i] > largest ? magnitude[i] : largest;
    /* A row may be small because large terms cancelled in it. */
    const double floor = 1e-2 * error * largest;
    const double tolerance = fmax(100 * error, 1e-7);
    for (int64_t i = 0; i < n; i++)
        if (!(fabs(remainder[i]) <= tolerance * magnitude[i] + floor))
            return false;
    return true;
}

static double random_weight(hv_random *random)
{
    return 1 + hv_random_uniform(random);
}

hv_status hv_verify(const hv_operator *op, const hv_symmetric *a, hv_random *random, bool *agrees)
{
    const int64_t n = op->n;
    double *probe = HV_NEW(double, 3 * n);
    if (!probe)
        return HV_ERROR_MEMORY;
    double *remainder = probe + n;
    double *work = remainder + n;
    for (int64_t j = 0; j < n; j++)
        probe[j] = random_weight(random);
    const hv_status status = hv_operator_apply(op, probe, remainder);
    hv_symmetric_multiply(a, probe, work);
    hv_axpy(n, -1, work, remainder);
    hv_symmetric_magnitudes(a, probe, work);
    *agrees = is_negligible(n, remainder, work, product_error(op));
    free(probe);
    return status;
}

/* Peeling. */

/* Each column's known entries are a list. Repeated positions add up. */
typedef struct {
    int64_t row, next;
    double value;
} entry;

typedef struct {
    const hv_operator *op;
    hv_resources *resources;
    entry *entries; /* from 1, so that 0 ends a list */
    int64_t count, room;
    int64_t *head;
    double *probe[2], *remainder[2], *magnitude;
    int64_t *unresolved; /* for each row, the classes of this round that held a mixture */
    double spent;        /* products */
    bool full;           /* the memory limit has been reached */
    hv_arena arena;
} peeling;

static hv_status push(peeling *self, int64_t i, int64_t j, double value)
{
    if (self->count + 1 >= self->room) {
        const int64_t room = self->room + self->room / 2 + self->op->n + 2;
        self->full = (double)room * sizeof(entry) > self->resources->factor_megabytes * 1e6;
        if (self->full)
            return HV_OK;
        entry *entries = hv_reallocate(self->entries, room, sizeof *entries);
        if (!entries)
            return HV_ERROR_MEMORY;
        self->entries = entries;
        self->room = room;
    }
    self->entries[++self->count] = (entry){i, self->head[j], value};
    self->head[j] = self->count;
    return HV_OK;
}

static hv_status learn(peeling *self, int64_t i, int64_t j, double value)
{
    HV_TRY(push(self, i, j, value));
    return i == j ? HV_OK : push(self, j, i, value);
}

/* The products of the unknown part with the probes of the class first, first + p, ... */
static hv_status take_products(peeling *self, int64_t first, int64_t p, int count)
{
    const int64_t n = self->op->n;
    const int64_t members = (n - first + p - 1) / p;
    hv_random *random = &self->resources->random;
    hv_zero(n, self->probe[0]);
    hv_zero(n, self->probe[1]);
    for (int64_t k = 0; k < members; k++) {
        const double w = 1 + ((double)k + random_weight(random) / 2 - 0.25) / (double)members;
        self->probe[0][first + k * p] = random_weight(random);
        self->probe[1][first + k * p] = w * self->probe[0][first + k * p];
    }
    hv_zero(n, self->magnitude);
    self->spent += count;
    for (int side = 0; side < count; side++) {
        HV_TRY(hv_operator_apply(self->op, self->probe[side], self->remainder[side]));
        for (int64_t j = first; j < n; j += p)
            for (int64_t e = self->head[j]; e; e = self->entries[e].next) {
                const double term = self->entries[e].value * self->probe[side][j];
                self->remainder[side][self->entries[e].row] -= term;
                self->magnitude[self->entries[e].row] += fabs(term);
            }
    }
    return HV_OK;
}

/* The column of row i's single unknown entry in the class, or -1 for a mixture. */
static int64_t decode(const peeling *self, int64_t i, int64_t first, int64_t p)
{
    const int64_t members = (self->op->n - first + p - 1) / p;
    if (members == 1)
        return first;
    const double plain = self->remainder[0][i];
    const double ratio = self->remainder[1][i] / plain;
    if (!(ratio > 1 && ratio < 2))
        return -1;
    const int64_t j = first + p * (int64_t)((ratio - 1) * (double)members);
    const double error = 10 * product_error(self->op) * (1 + self->magnitude[i] / fabs(plain));
    const double miss = fabs(ratio - self->probe[1][j] / self->probe[0][j]);
    return miss <= fmin(error, FALSE_MATCHES / (double)members) ? j : -1;
}

static hv_status peel_class(peeling *self, int64_t first, int64_t p)
{
    const int64_t n = self->op->n;
    const double error = 100 * product_error(self->op);
    HV_TRY(take_products(self, first, p, first + p < n ? 2 : 1));
    for (int64_t i = 0; i < n && !self->full; i++) {
        if (fabs(self->remainder[0][i]) <= error * self->magnitude[i])
            continue;
        const int64_t j = decode(self, i, first, p);
        /* Within the class an entry and its mirror image are both on view; take one. */
        if (j < 0)
            self->unresolved[i]++;
        else if (i % p != first || i >= j)
            HV_TRY(learn(self, i, j, self->remainder[0][i] / self->probe[0][j]));
    }
    return HV_OK;
}

/* Whether the known entries account for a random product. */
static hv_status is_complete(peeling *self, bool *complete)
{
    HV_TRY(take_products(self, 0, 1, 1));
    *complete =
        is_negligible(self->op->n, self->remainder[0], self->magnitude, product_error(self->op));
    return HV_OK;
}

static bool is_coprime(int64_t p, const int64_t *others, int count)
{
    for (int k = 0; k < count; k++) {
        int64_t a = p;
        for (int64_t b = others[k], rest = 0; b > 0; a = b, b = rest)
            rest = a % b;
        if (a > 1)
            return false;
    }
    return true;
}

typedef struct {
    int64_t rows;     /* that held a mixture in this round */
    int64_t mixtures; /* in all */
} backlog;

static int64_t list_length(const peeling *self, int64_t j)
{
    int64_t length = 0;
    for (int64_t e = self->head[j]; e; e = self->entries[e].next)
        length++;
    return length;
}

/* By symmetry, one product with a unit vector settles a row. That pays for the last few, and for a
 * long one, whose column spoils a class in every other row. */
static hv_status settle_rows(peeling *self, int64_t p, double budget, backlog *left)
{
    const int64_t n = self->op->n;
    const int64_t long_row = LONG_ROW * (1 + self->count / n);
    *left = (backlog){0};
    for (int64_t i = 0; i < n; i++) {
        left->rows += self->unresolved[i] > 0;
        left->mixtures += self->unresolved[i];
    }
    for (int64_t i = 0; i < n && self->spent + 1 < budget; i++) {
        const bool wanted =
            self->unresolved[i] > 0 && (left->rows <= 2 * p || list_length(self, i) > long_row);
        if (wanted)
            HV_TRY(peel_class(self, i, n));
    }
    memset(self->unresolved, 0, (size_t)n * sizeof *self->unresolved);
    return HV_OK;
}

/* About as many classes as an unfinished row has unknown entries, or twice as many as before if
 * mixtures outnumbered finds. Columns that met modulo the last numbers part modulo a coprime one.
 */
static int64_t next_modulus(const int64_t *used, int rounds, backlog left, int64_t finds)
{
    int64_t p = 2 * finds < left.mixtures ? 2 * used[rounds - 1]
                                          : 2 + 3 * left.mixtures / (2 * left.rows + 1);
    while (!is_coprime(p, used, rounds))
        p++;
    return p;
}

static hv_status peel(peeling *self, int64_t p, double budget, bool *found)
{
    const int64_t n = self->op->n;
    int64_t used[MAX_ROUNDS];
    for (int round = 0; round < MAX_ROUNDS && !*found && !self->full; round++) {
        /* One column at a time settles everything, and is no dearer by now. */
        const bool last = self->spent + 4 * (double)p >= (double)n || round + 1 == MAX_ROUNDS;
        p = used[round] = last ? n : p;
        if (self->spent + (last ? (double)n : 2 * (double)p + 1) > budget)
            break;
        const int64_t known = self->count;
        for (int64_t first = 0; first < p && !self->full; first++)
            HV_TRY(peel_class(self, first, p));
        *found = last;
        if (last)
            break;
        backlog left;
        HV_TRY(settle_rows(self, p, budget, &left));
        HV_TRY(is_complete(self, found));
        p = next_modulus(used, round + 1, left, self->count - known);
    }
    *found = *found && !self->full;
    return HV_OK;
}

/* Sums each column's list in place, and lists the lower triangle's positions. A new position whose
 * terms cancel was a false match. The first `old` entries stay whatever their values. */
static int64_t list_positions(peeling *self, int64_t old, int64_t *row, int64_t *column,
                              double *value)
{
    const double error = 1e3 * product_error(self->op);
    double *sum = self->remainder[0];
    double *magnitude = self->magnitude;
    int64_t count = 0;
    for (int64_t j = 0; j < self->op->n; j++) {
        for (int64_t e = self->head[j]; e; e = self->entries[e].next)
            sum[self->entries[e].row] = magnitude[self->entries[e].row] = 0;
        for (int64_t e = self->head[j]; e; e = self->entries[e].next) {
            sum[self->entries[e].row] += self->entries[e].value;
            magnitude[self->entries[e].row] += fabs(self->entries[e].value);
        }
        for (int64_t e = self->head[j]; e; e = self->entries[e].next) {
            const int64_t i = self->entries[e].row;
            if (i < j || (e > old && fabs(sum[i]) <= error * magnitude[i]))
                continue;
            row[count] = i;
            column[count] = j;
            value[count++] = self->entries[e].value;
        }
    }
    return count;
}

static hv_status store(peeling *self, int64_t old, hv_symmetric *a)
{
    const int64_t n = self->op->n;
    int64_t *row = HV_TAKE(&self->arena, int64_t, self->count);
    int64_t *column = HV_TAKE(&self->arena, int64_t, self->count);
    double *value = HV_TAKE(&self->arena, double, self->count);
    if (self->arena.failed)
        return HV_ERROR_MEMORY;
    const int64_t count = list_positions(self, old, row, column, value);
    hv_pattern *pattern = hv_pattern_create(n, count, row, column, NULL);
    if (!pattern)
        return HV_ERROR_MEMORY;
    HV_TRY(hv_symmetric_reshape(a, n, pattern));
    for (int64_t k = 0; k < count; k++)
        a->value[hv_pattern_find(pattern, row[k], column[k])] += value[k];
    hv_symmetric_mirror(a);
    return HV_OK;
}

static hv_status probe(peeling *self, int64_t modulus, double budget, hv_symmetric *a, bool *found)
{
    const int64_t n = self->op->n;
    double **const vectors[] = {&self->probe[0], &self->probe[1], &self->remainder[0],
                                &self->remainder[1], &self->magnitude};
    for (size_t k = 0; k < sizeof vectors / sizeof vectors[0]; k++)
        *vectors[k] = HV_TAKE(&self->arena, double, n);
    self->head = HV_TAKE(&self->arena, int64_t, n);
    self->unresolved = HV_TAKE(&self->arena, int64_t, n);
    if (self->arena.failed)
        return HV_ERROR_MEMORY;
    for (int64_t j = 0; a->pattern && j < n; j++)
        for (int64_t k = a->pattern->start[j]; k < a->pattern->start[j + 1]; k++)
            HV_TRY(push(self, a->pattern->index[k], j, a->value[k]));
    const int64_t old = self->count;
    HV_TRY(peel(self, modulus, budget, found));
    return *found ? store(self, old, a) : HV_OK;
}

hv_status hv_probe(const hv_operator *op, hv_resources *resources, int64_t modulus, double budget,
                   hv_symmetric *a, bool *found)
{
    peeling self = {.op = op, .resources = resources};
    *found = false;
    const hv_status status = probe(&self, modulus, budget, a, found);
    free(self.entries);
    hv_arena_release(&self.arena);
    return status;
}
