/* A thread gathers from one panel after another, and then scatters to them in reverse. In the last
 * panel, often the only one, it does all three stages for a few rows while they are in its cache.
 */
#include "operators/linear/sweep/pass.h"

#include <string.h>

enum {
    BLOCK_SLOTS = 8192,
    DENSE_ROWS = 64, /* in a block with many outputs, which all read it from the cache */
    PIECE = 2048,    /* numbers that are loaded or added up at a time */
};

static hv_block block_of(const hv_pass *self, int64_t p, int64_t first, int64_t end)
{
    return (hv_block){self->sweep.matrix->panel + p, first, end, self->outputs, self->stride};
}

/* Copies x for some columns of a panel, and a zero after the last for the slots to ignore. */
static void load_x(const hv_pass *self, int64_t p, int64_t column, int64_t count, char *local)
{
    const hv_block block = block_of(self, p, 0, 0);
    const double *x = self->sweep.x + (self->layout->columns.first[p] + column) * self->outputs;
    self->kernels->load(&block, count, 1 / self->sweep.x_size, x,
                        local + hv_pass_bytes(self, column));
    if (column + count == block.panel->width && block.panel->kind != HV_INDEX_NONE)
        memset(local + hv_pass_bytes(self, column + count), 0, hv_pass_bytes(self, HV_STRIP));
}

/* The threads share one copy for the last panel. All of them call this. */
static void share_x(const hv_pass *self, int64_t p)
{
    const int64_t step = hv_round_up(PIECE / self->outputs + 1, HV_STRIP);
    const int64_t width = self->sweep.matrix->panel[p].width;
#pragma omp for schedule(static)
    for (int64_t column = 0; column < width; column += step)
        load_x(self, p, column, width - column < step ? width - column : step, self->team->x);
}

static void clear_sums(const hv_pass *self, const hv_part *mine, int64_t p)
{
    memset(mine->sum, 0, hv_pass_bytes(self, self->sweep.matrix->panel[p].width + HV_STRIP));
}

static void gather(const hv_pass *self, const hv_part *mine, const void *x, int64_t p,
                   int64_t first, int64_t end)
{
    const hv_sweep *sweep = &self->sweep;
    hv_block block = block_of(self, p, first, end);
    block.scratch = mine->scratch;
    if (p == 0)
        hv_start_margins(self, first, end);
    self->kernels->gather(&block, sweep->x_size, x,
                          sweep->wanted ? sweep->wanted + first * self->outputs : NULL,
                          sweep->z + first * self->outputs);
}

static void scatter(const hv_pass *self, const hv_part *mine, int64_t p, int64_t first, int64_t end)
{
    hv_block block = block_of(self, p, first, end);
    block.scratch = mine->scratch;
    block.cached = self->sweep.x && p == self->layout->columns.panels - 1;
    block.squares = self->sweep.squares;
    self->kernels->scatter(&block, 1 / self->sweep.u_size, self->sweep.u + first * self->outputs,
                           mine->sum);
}

static int64_t rows_per_block(const hv_pass *self)
{
    const hv_panel *panel = self->sweep.matrix->panel;
    if (panel->order || (panel->kind == HV_INDEX_NONE && panel->column_stride != 1))
        return HV_BLOCK_ROWS;
    if (panel->kind == HV_INDEX_NONE && self->outputs > 1)
        return DENSE_ROWS;
    const int64_t rows = BLOCK_SLOTS * self->layout->data.rows * self->layout->columns.panels /
                         (self->layout->slots + 1);
    return rows < HV_BLOCK_ROWS ? hv_round_up(rows + 1, 8) : HV_BLOCK_ROWS;
}

/* Everything up to the scatter to the last panel. */
static void run_forward(const hv_pass *self, hv_part *mine)
{
    const hv_sweep *sweep = &self->sweep;
    const int64_t last = self->layout->columns.panels - 1, step = rows_per_block(self);
    for (int64_t p = 0; sweep->x && p < last; p++) { /* the part's sums are not yet in use */
        load_x(self, p, 0, sweep->matrix->panel[p].width, mine->sum);
        gather(self, mine, mine->sum, p, mine->first, mine->end);
    }
    if (sweep->out)
        clear_sums(self, mine, last);
    for (int64_t first = mine->first, end = 0; first < mine->end; first = end) {
        end = hv_block_end(first, step, mine->end);
        if (sweep->x)
            gather(self, mine, self->team->x, last, first, end);
        hv_step_rows(self, mine, first, end);
        if (sweep->out)
            scatter(self, mine, last, first, end);
    }
}

/* Adds up the parts' sums for a panel. All threads call it. */
static void drain_panel(const hv_pass *self, int64_t p)
{
    const hv_block block = block_of(self, p, 0, 0);
    const int64_t width = block.panel->width,
                  step = hv_round_up(PIECE / self->outputs + 1, HV_STRIP);
#pragma omp for schedule(static)
    for (int64_t column = 0; column < width; column += step) {
        const int64_t count = width - column < step ? width - column : step;
        const int64_t first = (self->layout->columns.first[p] + column) * self->outputs;
        hv_start_out(&self->sweep, self->sweep.l2, first, first + count * self->outputs);
        for (int64_t k = 0; k < self->team->parts; k++)
            self->kernels->drain(&block, count, self->sweep.u_size,
                                 (char *)self->team->part[k].sum + hv_pass_bytes(self, column),
                                 self->sweep.out + first);
    }
}

void hv_pass_by_rows(const hv_pass *self)
{
    const int64_t last = self->layout->columns.panels - 1;
    if (self->sweep.x)
        share_x(self, last);
    for (int64_t p = last; p >= (self->sweep.out ? 0 : last); p--) {
#pragma omp for schedule(dynamic)
        for (int64_t k = 0; k < self->team->parts; k++) {
            hv_part *mine = self->team->part + k;
            if (p == last) {
                run_forward(self, mine);
            } else {
                clear_sums(self, mine, p);
                scatter(self, mine, p, mine->first, mine->end);
            }
        }
        if (self->sweep.out)
            drain_panel(self, p);
    }
}
