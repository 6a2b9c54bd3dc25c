#include "operators/linear/dual/working_set.h"

#include "lib/base/error.h"
#include "operators/linear/dual/quadratic.h"
#include "operators/linear/entries.h"

#include <math.h>
#include <omp.h>
#include <stdlib.h>

/* A thread multiplies by so many entries between two checks of the limits. */
static const int64_t ALLOWANCE = 1 << 26;

/* One output's working set, and its dual. */
typedef struct {
    int64_t output;
    int64_t *row;
    int32_t *number; /* at 1 + each variable: its entries, and then its column or 0 for none */
    hv_entry *entry;
    hv_dual_quadratic dual;
    hv_dual_solver *solver; /* NULL unless the set is being improved */
    hv_arena arena;
} working_set;

/* Lists the rows that have a slope or should have one. Gives the room for their entries. */
static int64_t list_rows(const hv_supports *self, working_set *set)
{
    const hv_layout *layout = &self->risk->layout;
    int64_t room = 0;
    for (int64_t i = 0, at = set->output; i < layout->data.rows; i++, at += layout->outputs)
        if (self->u[at] != 0 || self->risk->work[at] != 0) {
            set->row[set->dual.rows++] = i;
            room += hv_round_up(hv_layout_row_room(layout, i), HV_DUAL_CHUNK);
        }
    return room;
}

static void copy_rows(const hv_supports *self, working_set *set)
{
    const hv_layout *layout = &self->risk->layout;
    const double l2 = self->risk->l2, offset = layout->constant * self->output[set->output].offset;
    hv_dual_quadratic *dual = &set->dual;
    int64_t end = 0;
    for (int64_t r = 0; r < dual->rows; r++) {
        const int64_t at = set->row[r] * layout->outputs + set->output;
        const int64_t length = hv_layout_row(layout, set->row[r], set->entry);
        const double y = self->first_slope[at] < 0 ? 1 : -1;
        if (self->free_constant)
            set->entry[length - 1].value *= sqrt(self->boost);
        for (int64_t e = 0; e < length; e++) {
            if (set->entry[e].value == 0)
                continue;
            dual->column[end] = (int32_t)set->entry[e].variable + 1;
            dual->value[end++] = y * set->entry[e].value;
            set->number[set->entry[e].variable + 1]++;
        }
        dual->start[r + 1] = end = hv_round_up(end, HV_DUAL_CHUNK);
        dual->ridge[r] = l2 / fabs(self->first_slope[at]);
        dual->target[r] = 1 - y * offset;
        dual->alpha[r] = fabs(self->u[at]) / l2;
    }
}

/* A variable that only one of the rows has just adds to that row's ridge. */
static void number_columns(int64_t variables, working_set *set)
{
    hv_dual_quadratic *dual = &set->dual;
    dual->columns = 1;
    for (int64_t j = 1; j <= variables; j++)
        set->number[j] = set->number[j] > 1 ? (int32_t)dual->columns++ : 0;
    for (int64_t r = 0, e = 0, kept = 0; r < dual->rows; r++) {
        double own = 0;
        for (; e < dual->start[r + 1]; e++) {
            const int32_t number = set->number[dual->column[e]];
            const double value = dual->value[e];
            own += number == 0 ? value * value : 0;
            dual->column[kept] = number;
            dual->value[kept] = value;
            kept += number > 0;
        }
        for (; kept % HV_DUAL_CHUNK != 0; kept++) {
            dual->column[kept] = 0;
            dual->value[kept] = 0;
        }
        dual->ridge[r] += own;
        dual->start[r + 1] = kept;
    }
}

static bool open_set(const hv_supports *self, working_set *set, int64_t steps)
{
    const hv_layout *layout = &self->risk->layout;
    hv_dual_quadratic *dual = &set->dual;
    hv_arena *arena = &set->arena;
    set->row = HV_TAKE(arena, int64_t, layout->data.rows);
    const int64_t room = set->row ? list_rows(self, set) : 0;
    set->number = HV_TAKE(arena, int32_t, layout->variables + 1);
    set->entry =
        HV_TAKE(arena, hv_entry, (room < layout->variables ? room : layout->variables) + 2);
    dual->start = HV_TAKE(arena, int64_t, dual->rows + 1);
    dual->column = HV_TAKE(arena, int32_t, room);
    dual->value = HV_TAKE(arena, double, room);
    dual->ridge = HV_TAKE(arena, double, dual->rows);
    dual->target = HV_TAKE(arena, double, dual->rows);
    dual->alpha = HV_TAKE(arena, double, dual->rows);
    if (arena->failed)
        return false;
    copy_rows(self, set);
    number_columns(layout->variables, set);
    set->solver = hv_dual_begin(dual, steps, &self->output[set->output].random, arena);
    return set->solver != NULL;
}

static void close_set(const hv_supports *self, working_set *set)
{
    for (int64_t r = 0; r < set->dual.rows; r++) {
        const int64_t at = set->row[r] * self->risk->layout.outputs + set->output;
        self->u[at] = copysign(self->risk->l2 * set->dual.alpha[r], self->first_slope[at]);
    }
    hv_arena_release(&set->arena);
    *set = (working_set){0};
}

/* Spends one thread's allowance on its set, and then on the next outputs. Fails without memory. */
static bool advance(const hv_supports *self, working_set *set, int64_t *next, int64_t steps)
{
    for (int64_t allowance = ALLOWANCE; allowance > 0;) {
        if (!set->solver) {
#pragma omp atomic capture
            set->output = (*next)++;
            if (set->output >= self->risk->layout.outputs)
                break;
            if (self->output[set->output].ended)
                continue;
            if (!open_set(self, set, steps))
                return false;
        }
        const int64_t before = allowance;
        const bool ended = hv_dual_continue(set->solver, &allowance);
        self->output[set->output].cost += (double)(before - allowance);
        if (ended)
            close_set(self, set);
    }
    return true;
}

/* The limits can be checked only outside a parallel region, so the threads pause together. */
static hv_status improve_sets(const hv_supports *self, const hv_resources *resources, int64_t count,
                              working_set *set, int64_t steps)
{
    int64_t next = 0;
    for (bool paused = true; paused;) {
        HV_TRY(resources->check_limits(resources->context));
        int failures = 0;
        if (count == 1) { /* so that its long vectors may use the threads */
            failures = !advance(self, set, &next, steps);
        } else {
#pragma omp parallel for reduction(+ : failures)
            for (int64_t t = 0; t < count; t++)
                failures += !advance(self, set + t, &next, steps);
        }
        if (failures > 0)
            return HV_ERROR_MEMORY;
        paused = next < self->risk->layout.outputs;
        for (int64_t t = 0; t < count; t++)
            paused |= set[t].solver != NULL;
    }
    return HV_OK;
}

hv_status hv_improve_supports(const hv_supports *self, const hv_resources *resources, int64_t steps)
{
    const int64_t outputs = self->risk->layout.outputs, threads = omp_get_max_threads();
    const int64_t count = outputs < threads ? outputs : threads;
    working_set *set = HV_NEW(working_set, count);
    if (!set)
        return HV_ERROR_MEMORY;
    const hv_status status = improve_sets(self, resources, count, set, steps);
    for (int64_t t = 0; t < count; t++)
        hv_arena_release(&set[t].arena);
    free(set);
    return status;
}
