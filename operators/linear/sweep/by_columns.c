/* A pass over the transposed panel, for which A x is a scatter and A' u a gather.
 *
 * Each part adds its share of the columns to margins of its own. Those are added up for the step,
 * and u then takes the place of the first part's. */
#include "operators/linear/sweep/pass.h"

#include <string.h>

enum {
    COLUMN_WORK = 6,    /* the overhead of a column, in entries */
    RUNS_PER_PART = 16, /* frequent and rare columns differ in cost, so a part gets some of each */
    BLOCK_NUMBERS = 2048,
};

static int64_t work_before(const hv_pass *self, int64_t column)
{
    return self->layout->transposed->segment[column].slot + COLUMN_WORK * column;
}

/* Of a run, when the columns are cut into runs of about equal work. */
static int64_t first_column(const hv_pass *self, int64_t run)
{
    int64_t low = 0, high = self->layout->columns.count;
    const int64_t wanted = work_before(self, high) * run / (RUNS_PER_PART * self->team->parts);
    while (low < high) {
        const int64_t middle = low + (high - low) / 2;
        if (work_before(self, middle) < wanted)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static hv_block block_from(const hv_pass *self, const hv_part *mine, int64_t first, int64_t end)
{
    const int64_t size = BLOCK_NUMBERS / self->outputs + 1;
    return (hv_block){self->layout->transposed,
                      first,
                      hv_block_end(first, size < HV_BLOCK_ROWS ? size : HV_BLOCK_ROWS, end),
                      self->outputs,
                      self->stride,
                      .scratch = mine->scratch};
}

static void add_to_margins(const hv_pass *self, const hv_part *mine, int64_t run)
{
    for (int64_t first = first_column(self, run), end = first_column(self, run + 1); first < end;) {
        const hv_block block = block_from(self, mine, first, end);
        self->kernels->scatter(&block, 1 / self->sweep.x_size,
                               self->sweep.x + first * self->outputs, mine->sum);
        first = block.end;
    }
}

static void step_rows(const hv_pass *self, hv_part *mine)
{
    const hv_sweep *sweep = &self->sweep;
    const hv_part *all = self->team->part;
    for (int64_t first = mine->first; first < mine->end;) {
        const hv_block block = block_from(self, mine, first, mine->end);
        const int64_t count = block.end - first, offset = first * self->outputs;
        const size_t bytes = hv_pass_bytes(self, first);
        if (sweep->x)
            hv_start_margins(self, first, block.end);
        for (int64_t k = 0; sweep->x && k < self->team->parts; k++)
            self->kernels->drain(&block, count, sweep->x_size, (char *)all[k].sum + bytes,
                                 sweep->z + offset);
        hv_step_rows(self, mine, first, block.end);
        if (sweep->out)
            self->kernels->load(&block, count, 1 / sweep->u_size, sweep->u + offset,
                                (char *)all->sum + bytes);
        first = block.end;
    }
}

static void write_out(const hv_pass *self, const hv_part *mine, int64_t run)
{
    const hv_sweep *sweep = &self->sweep;
    for (int64_t first = first_column(self, run), end = first_column(self, run + 1); first < end;) {
        hv_block block = block_from(self, mine, first, end);
        block.squares = sweep->squares;
        hv_start_out(sweep, sweep->l2, first * self->outputs, block.end * self->outputs);
        self->kernels->gather(&block, sweep->u_size, self->team->part->sum, NULL,
                              sweep->out + first * self->outputs);
        first = block.end;
    }
}

void hv_pass_by_columns(const hv_pass *self)
{
    const int64_t parts = self->team->parts, runs = RUNS_PER_PART * parts;
    hv_part *part = self->team->part;
    if (self->sweep.x) {
#pragma omp for schedule(static)
        for (int64_t k = 0; k < parts; k++) {
            memset(part[k].sum, 0, hv_pass_bytes(self, self->layout->data.rows));
            for (int64_t run = k; run < runs; run += parts)
                add_to_margins(self, part + k, run);
        }
    }
#pragma omp for schedule(static)
    for (int64_t k = 0; k < parts; k++)
        step_rows(self, part + k);
    if (self->sweep.out) {
#pragma omp for schedule(static) nowait
        for (int64_t k = 0; k < parts; k++)
            for (int64_t run = k; run < runs; run += parts)
                write_out(self, part + k, run);
    }
}
