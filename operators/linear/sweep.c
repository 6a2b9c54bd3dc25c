/* A thread gathers from one panel after another, and then scatters to them in reverse. In the last
 * panel, often the only one, it does all three stages for a few rows while they are in its cache.
 */
#include "operators/linear/sweep.h"

#include "lib/base/error.h"

#include <string.h>

enum {
    BLOCK_SLOTS = 8192,
    PART_SLOTS = 1 << 16,
    PART_ROWS = 1 << 18,  /* longer sums would be too rough in single precision */
    PIECE = 2048,         /* numbers that are loaded or added up at a time */
    PARTS_PER_THREAD = 4, /* so that a slow thread holds the others up less */
};

typedef struct hv_part {
    int64_t first, end;
    void *sum;     /* over the columns of one panel */
    void *scratch; /* as in hv_block */
    double *constant_sum;
    double total;
} part;

typedef struct {
    const hv_layout *layout;
    const hv_team *team;
    const hv_kernels *kernels;
    hv_sweep sweep;
    int64_t outputs, stride;
} pass;

static int64_t widest_panel(const hv_layout *layout)
{
    return (layout->columns.count + layout->columns.panels - 1) / layout->columns.panels;
}

/* Every part clears and adds up a sum for each column, which must stay a small share of its work.
 */
static int64_t count_parts(const hv_layout *layout)
{
    const int64_t threads = hv_useful_threads(&layout->data, layout->columns.count);
    const int64_t affordable = layout->slots / (12 * layout->columns.count + PART_SLOTS) / threads;
    const int64_t for_balance = threads > 1 ? PARTS_PER_THREAD : 1;
    const int64_t for_length = layout->data.rows / PART_ROWS / threads + 1;
    const int64_t wanted = for_balance > for_length ? for_balance : for_length;
    return (affordable < 1 ? 1 : affordable < wanted ? affordable : wanted) * threads;
}

static int64_t stride_of(const hv_layout *layout, const hv_kernels *kernels)
{
    return hv_stride(kernels, layout->exact.panel, layout->outputs);
}

/* The bytes of an array over the columns of one panel. */
static int64_t panel_room(const hv_layout *layout, const hv_kernels *kernels)
{
    return hv_round_up(widest_panel(layout) + HV_STRIP, HV_STRIP) * stride_of(layout, kernels) *
           (int64_t)kernels->size;
}

static hv_status prepare_team(const hv_layout *layout, hv_team *team)
{
    const int64_t parts = count_parts(layout);
    if (parts == team->parts)
        return HV_OK;
    hv_arena_release(&team->arena);
    team->parts = 0;
    team->part = HV_TAKE(&team->arena, part, parts);
    const int64_t room = panel_room(layout, layout->exact.kernels);
    const int64_t scratch = HV_BLOCK_ROWS * stride_of(layout, layout->exact.kernels);
    team->x = hv_take_aligned(&team->arena, layout->columns.panels * room, 1);
    for (int64_t k = 0; k < parts && !team->arena.failed; k++)
        team->part[k] = (part){
            .first = hv_first_row(&layout->data, k, parts),
            .end = hv_first_row(&layout->data, k + 1, parts),
            .sum = hv_take_aligned(&team->arena, room, 1),
            .scratch = hv_take_aligned(&team->arena, scratch, sizeof(double)),
            .constant_sum = hv_take_aligned(&team->arena, layout->outputs, sizeof(double)),
        };
    if (team->arena.failed)
        return HV_ERROR_MEMORY;
    team->parts = parts;
    return HV_OK;
}

static hv_block block_of(const pass *self, int64_t p, int64_t first, int64_t end)
{
    return (hv_block){self->sweep.matrix->panel + p, first, end, self->outputs, self->stride};
}

static size_t bytes_of(const pass *self, int64_t columns)
{
    return (size_t)(columns * self->stride) * self->kernels->size;
}

static char *x_of(const pass *self, int64_t p)
{
    return self->team->x + p * panel_room(self->layout, self->kernels);
}

/* All threads call it. */
static void load_x(const pass *self)
{
    const int64_t step = PIECE / self->outputs + 1;
    for (int64_t p = 0; p < self->layout->columns.panels; p++) {
        const hv_block block = block_of(self, p, 0, 0);
        const int64_t width = block.panel->width;
        const double *x = self->sweep.x + self->layout->columns.first[p] * self->outputs;
#pragma omp for schedule(static) nowait
        for (int64_t column = 0; column <= width; column += step) {
            const int64_t count = width - column < step ? width - column : step;
            self->kernels->load(&block, count, 1 / self->sweep.x_size, x + column * self->outputs,
                                x_of(self, p) + bytes_of(self, column));
            if (count < step)
                memset(x_of(self, p) + bytes_of(self, width), 0, bytes_of(self, HV_STRIP));
        }
    }
#pragma omp barrier
}

static void clear_sums(const pass *self, const part *mine, int64_t p)
{
    memset(mine->sum, 0, bytes_of(self, self->sweep.matrix->panel[p].width + HV_STRIP));
}

/* Starts z with the columns that are in no panel. */
static void gather_extras(const pass *self, int64_t first, int64_t end)
{
    const hv_layout *layout = self->layout;
    const int64_t outputs = self->outputs;
    const double *merged = self->sweep.x + layout->columns.count * outputs;
    const double *last = self->sweep.x + (layout->variables - 1) * outputs;
    double *z = self->sweep.z;
    memset(z + first * outputs, 0, (size_t)((end - first) * outputs) * sizeof *z);
    for (int64_t k = 0; k < outputs; k++) {
        const double offset = layout->constant * last[k];
        for (int64_t i = first; layout->constant != 0 && i < end; i++)
            z[i * outputs + k] = offset;
        for (int64_t i = first; layout->merged_norm && i < end; i++)
            z[i * outputs + k] += layout->merged_norm[i] * merged[i * outputs + k];
    }
}

static void gather(const pass *self, const part *mine, int64_t p, int64_t first, int64_t end)
{
    const hv_sweep *sweep = &self->sweep;
    hv_block block = block_of(self, p, first, end);
    block.scratch = mine->scratch;
    if (p == 0)
        gather_extras(self, first, end);
    self->kernels->gather(&block, sweep->x_size, x_of(self, p),
                          sweep->wanted ? sweep->wanted + first * self->outputs : NULL,
                          sweep->z + first * self->outputs);
}

/* Starts some entries of `out` with the penalty's share. */
static void start_out(const hv_sweep *sweep, double l2, int64_t first, int64_t end)
{
    if (!sweep->addend)
        memset(sweep->out + first, 0, (size_t)(end - first) * sizeof *sweep->out);
    else
#pragma omp simd
        for (int64_t j = first; j < end; j++)
            sweep->out[j] = l2 * sweep->addend[j];
}

static double entry(const pass *self, double value)
{
    return self->sweep.squares ? value * value : value;
}

static void scatter_extras(const pass *self, const part *mine, int64_t first, int64_t end)
{
    const hv_layout *layout = self->layout;
    const int64_t outputs = self->outputs, merged = layout->columns.count * outputs;
    const double *u = self->sweep.u;
    if (layout->merged_norm)
        start_out(&self->sweep, self->sweep.l2, merged + first * outputs, merged + end * outputs);
    for (int64_t k = 0; k < outputs; k++) {
        double sum = 0;
        for (int64_t i = first; layout->constant != 0 && i < end; i++)
            sum += u[i * outputs + k];
        mine->constant_sum[k] += sum;
        for (int64_t i = first; layout->merged_norm && i < end; i++)
            if (u[i * outputs + k] != 0)
                self->sweep.out[merged + i * outputs + k] +=
                    entry(self, layout->merged_norm[i]) * u[i * outputs + k];
    }
}

static void scatter(const pass *self, const part *mine, int64_t p, int64_t first, int64_t end)
{
    hv_block block = block_of(self, p, first, end);
    block.scratch = mine->scratch;
    block.cached = self->sweep.x && p == self->layout->columns.panels - 1;
    if (p == 0)
        scatter_extras(self, mine, first, end);
    (self->sweep.squares ? self->kernels->scatter_squares : self->kernels->scatter)(
        &block, 1 / self->sweep.u_size, self->sweep.u + first * self->outputs, mine->sum);
}

static int64_t rows_per_block(const pass *self)
{
    const hv_panel *panel = self->sweep.matrix->panel;
    if (panel->kind == HV_INDEX_NONE && (self->outputs > 1 || panel->column_stride != 1))
        return HV_BLOCK_ROWS;
    const int64_t rows = BLOCK_SLOTS * self->layout->data.rows * self->layout->columns.panels /
                         (self->layout->slots + 1);
    return rows < HV_BLOCK_ROWS ? hv_round_up(rows + 1, 8) : HV_BLOCK_ROWS;
}

/* Everything up to the scatter to the last panel. */
static void run_forward(const pass *self, part *mine)
{
    const hv_sweep *sweep = &self->sweep;
    const int64_t last = self->layout->columns.panels - 1, step = rows_per_block(self);
    for (int64_t p = 0; sweep->x && p < last; p++)
        gather(self, mine, p, mine->first, mine->end);
    if (sweep->out) {
        clear_sums(self, mine, last);
        memset(mine->constant_sum, 0, (size_t)self->outputs * sizeof(double));
    }
    double total = 0, lost = 0; /* Kahan's sum */
    for (int64_t first = mine->first; first < mine->end; first += step) {
        const int64_t end = first + step < mine->end ? first + step : mine->end;
        if (sweep->x)
            gather(self, mine, last, first, end);
        const double term = (sweep->step ? sweep->step(sweep->context, first, end) : 0) + lost;
        const double sum = total + term;
        lost = sum - sum == 0 ? term - (sum - total) : 0;
        total = sum;
        if (sweep->out)
            scatter(self, mine, last, first, end);
    }
    mine->total = total;
}

/* Adds up the parts' sums for a panel. All threads call it. */
static void drain_panel(const pass *self, int64_t p)
{
    const hv_block block = block_of(self, p, 0, 0);
    const int64_t width = block.panel->width, step = PIECE / self->outputs + 1;
#pragma omp for schedule(static)
    for (int64_t column = 0; column < width; column += step) {
        const int64_t count = width - column < step ? width - column : step;
        const int64_t first = (self->layout->columns.first[p] + column) * self->outputs;
        start_out(&self->sweep, self->sweep.l2, first, first + count * self->outputs);
        for (int64_t k = 0; k < self->team->parts; k++)
            self->kernels->drain(&block, count, self->sweep.u_size,
                                 (char *)self->team->part[k].sum + bytes_of(self, column),
                                 self->sweep.out + first);
    }
}

static void drain_constant(const pass *self)
{
    const int64_t first = (self->layout->variables - 1) * self->outputs;
    start_out(&self->sweep, self->sweep.constant_l2, first, first + self->outputs);
    for (int64_t k = 0; k < self->team->parts; k++)
        for (int64_t j = 0; j < self->outputs; j++)
            self->sweep.out[first + j] +=
                entry(self, self->layout->constant) * self->team->part[k].constant_sum[j];
}

/* All threads call it. */
static void run_parts(const pass *self)
{
    const int64_t last = self->layout->columns.panels - 1;
    if (self->sweep.x)
        load_x(self);
    for (int64_t p = last; p >= (self->sweep.out ? 0 : last); p--) {
#pragma omp for schedule(dynamic)
        for (int64_t k = 0; k < self->team->parts; k++) {
            part *mine = self->team->part + k;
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

hv_status hv_run_sweep(const hv_layout *layout, hv_team *team, const hv_sweep *sweep, double *total)
{
    HV_TRY(prepare_team(layout, team));
    const hv_kernels *kernels = sweep->matrix->kernels;
    pass self = {layout, team, kernels, *sweep, layout->outputs, stride_of(layout, kernels)};
    if (kernels->size == sizeof(double))
        self.sweep.x_size = self.sweep.u_size = 1;
#pragma omp parallel if (team->parts > 1)
    run_parts(&self);
    if (sweep->out && layout->constant != 0)
        drain_constant(&self);
    for (int64_t k = 0; total && k < team->parts; k++)
        *total = (k > 0 ? *total : 0) + team->part[k].total;
    return HV_OK;
}
