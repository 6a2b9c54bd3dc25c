#include "models/train/grouping.h"

#include "lib/base/error.h"
#include "lib/ranks.h"
#include "models/data/data.h"
#include "models/train/group.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* About so many numbers for each output and variable, and for each output and row, are held by the
 * default method and the problem. */
static const double COLUMN_VECTORS = 16, ROW_VECTORS = 8;

/* For each entry of the data: as it is given, and what the layout adds. */
static const double DATA_BYTES = 12, LAYOUT_BYTES = 6;

/* A group's vectors may always take so many bytes. Targets gain more, as they share a factor. */
static const double ROOM_FOR_CLASSES = 96e6, ROOM_FOR_TARGETS = 256e6;

/* The kernels take LANES outputs at a time, and with fewer, those for one output are faster. More
 * than MOST_CLASSES gain nothing, and all wait for the slowest. */
enum { LANES = 8, MOST_CLASSES = 32 };

/* Sparse data with more variables has no factor to share, and so few targets are faster apart. */
enum { FACTORED_VARIABLES = 6000, FEW_TARGETS = 4 };

static double output_bytes(const hv_training *self, double rows)
{
    return sizeof(double) * (COLUMN_VECTORS * (double)self->variables + ROW_VECTORS * rows);
}

static double weight_bytes(const hv_training *self)
{
    return sizeof(double) * (double)hv_output_weights(self) * (double)self->all_outputs;
}

/* Beyond that, they may take half as much as the weights in use, or as the input. */
static double find_room(const hv_training *self)
{
    const double weights = sizeof(double) * (double)self->variables * (double)self->all_outputs;
    const double input =
        DATA_BYTES * (double)self->data->total_nonzeros +
        sizeof(double) * (double)self->data->total_rows * (double)self->targets.count;
    return fmax(fmax(weights, input) / 2,
                self->targets.count > 0 ? ROOM_FOR_TARGETS : ROOM_FOR_CLASSES);
}

static int64_t choose_width(const hv_training *self)
{
    if (self->settings.insensitivity > 0) /* such targets cannot be scaled to one size */
        return 1;
    if (self->targets.count > 0 && self->targets.count <= FEW_TARGETS && self->data->row_start &&
        self->variables > FACTORED_VARIABLES)
        return 1;
    const double fitting = find_room(self) / output_bytes(self, (double)self->data->total_rows);
    if (fitting >= (double)self->all_outputs)
        return self->all_outputs;
    const double useful = self->targets.count > 0 ? fitting : fmin(fitting, MOST_CLASSES);
    return useful < LANES ? 1 : (int64_t)(useful / LANES) * LANES;
}

typedef struct {
    double l2;
    int64_t output;
} penalty;

static int compare_penalties(const void *first, const void *second)
{
    const penalty *a = first, *b = second;
    return a->l2 != b->l2 ? (a->l2 < b->l2 ? 1 : -1)
                          : (a->output > b->output) - (a->output < b->output);
}

/* By falling penalty, as a group has only one. */
static hv_status order_outputs(const hv_training *self, int64_t *order)
{
    penalty *sorted = HV_NEW(penalty, self->all_outputs);
    if (!sorted)
        return HV_ERROR_MEMORY;
    for (int64_t k = 0; k < self->all_outputs; k++)
        sorted[k] = (penalty){self->targets.l2 ? self->targets.l2[k] : 0, k};
    qsort(sorted, (size_t)self->all_outputs, sizeof *sorted, compare_penalties);
    for (int64_t k = 0; k < self->all_outputs; k++)
        order[k] = sorted[k].output;
    free(sorted);
    return HV_OK;
}

/* Until the data is laid out there is only a bound on the variables. Where that would keep the
 * outputs apart, a layout for one of them tells how many there are. */
static hv_status find_width(hv_training *self, const int64_t *order, int64_t *width,
                            hv_error *error)
{
    if (self->all_outputs > 1 && choose_width(self) < self->all_outputs) {
        HV_TRY(hv_training_select(self, (hv_group){1, order}, false, error));
        self->variables = hv_problem_size(self->problem);
    }
    *width = choose_width(self);
    return HV_OK;
}

hv_status hv_form_groups(hv_training *self, bool together, hv_error *error)
{
    const hv_data_info *data = self->data;
    const int64_t outputs = self->all_outputs;
    const double *l2 = self->targets.l2;
    const bool fewer = data->total_nonzeros < data->columns && !self->settings.keep_columns;
    self->variables = 1 + (fewer ? data->total_nonzeros : data->columns);
    int64_t *order = HV_TAKE(&self->arena, int64_t, outputs);
    self->groups = HV_TAKE(&self->arena, hv_group, outputs);
    const bool ordered = !self->arena.failed && order_outputs(self, order) == HV_OK;
    HV_TRY(hv_ranks_agree(self->ranks, ordered ? HV_OK : HV_OUT_OF_MEMORY(error), error));
    int64_t widest = outputs;
    const bool allowed = self->targets.count > 0 || self->settings.group_classes;
    if (allowed && !together && !self->shape.loss->couples_outputs)
        HV_TRY(find_width(self, order, &widest, error));
    hv_group *group = NULL;
    for (int64_t k = 0; k < outputs; k++) {
        if (!group || group->width == widest || (l2 && l2[order[k]] != l2[order[k - 1]])) {
            group = self->groups + self->group_count++;
            group->output = order + k;
        }
        group->width++;
    }
    return HV_OK;
}

void hv_explain_memory(const hv_training *self, const hv_data *set, int64_t copies,
                       hv_status status, hv_error *error)
{
    hv_error general;
    (void)HV_OUT_OF_MEMORY(&general);
    if (status != HV_ERROR_MEMORY || strcmp(error->message, general.message) != 0)
        return;
    const hv_rows data = hv_rows_of(&set->info);
    const double rows = (double)data.rows;
    const double layout = hv_is_dense(&data) ? 0 : LAYOUT_BYTES * (double)hv_entries(&data);
    if (!self) {
        hv_report(error, status,
                  "out of memory: beside its data, this training needs at least %.0f MB; free some",
                  ceil((layout + sizeof(double) * ROW_VECTORS * (rows + 1)) / 1e6));
        return;
    }
    int64_t widest = 1;
    for (int64_t k = 0; k < self->group_count; k++)
        widest = self->groups[k].width > widest ? self->groups[k].width : widest;
    const double weights = (double)copies * weight_bytes(self);
    const double work = (double)widest * output_bytes(self, rows) + layout;
    hv_report(error, status,
              "out of memory: beside its data, this training needs about %.0f MB, of which %.0f MB "
              "are weights; free some, or use fewer columns%s",
              ceil((weights + work) / 1e6), ceil(weights / 1e6),
              self->shape.loss->couples_outputs ? ", or take each class against the rest" : "");
}
