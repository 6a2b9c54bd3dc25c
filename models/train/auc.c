/* The area is the share of the pairs of a positive and a negative row in which the positive has the
 * larger decision, with a tie as a half. Pairs are taken within a fold: the outputs of two folds'
 * models are not comparable, and at a small C their intercepts alone would order the rows. */
#include "models/train/auc.h"

#include "lib/base/error.h"
#include "lib/ranks.h"
#include "lib/vector.h"

#include <math.h>
#include <stdlib.h>

hv_auc hv_auc_take(hv_arena *arena, int64_t classes, int64_t rows, int64_t own_rows)
{
    const int64_t curves = classes > 2 ? classes : 1;
    return (hv_auc){.curves = curves,
                    .class_of_row = HV_TAKE(arena, int64_t, own_rows),
                    .decision = HV_TAKE(arena, double, (own_rows * curves)),
                    .positives = HV_TAKE(arena, double, rows),
                    .area = HV_TAKE(arena, double, curves),
                    .folds = HV_TAKE(arena, double, curves)};
}

void hv_auc_add_row(hv_auc *self, const hv_model *model, double label, const double *outputs)
{
    const hv_model_info *info = &model->info;
    double *decision = self->decision + self->rows * self->curves;
    self->class_of_row[self->rows++] = hv_class_of(&model->classes, label);
    if (self->curves == 1)
        *decision = info->outputs == 1 ? outputs[0] : outputs[0] - outputs[1];
    else
        hv_copy(self->curves, outputs + (info->has_probabilities ? info->outputs : 0), decision);
}

static int ascending(const void *first, const void *second)
{
    const double a = *(const double *)first, b = *(const double *)second;
    return (a > b) - (a < b);
}

/* How many of the sorted numbers are above x, or with `or_equal` at least x. */
static int64_t count_above(int64_t count, const double *sorted, double x, bool or_equal)
{
    int64_t low = 0, high = count;
    while (low < high) {
        const int64_t middle = low + (high - low) / 2;
        if (sorted[middle] > x || (or_equal && sorted[middle] == x))
            high = middle;
        else
            low = middle + 1;
    }
    return count - low;
}

/* Gives every rank the sorted decisions of all the rows of class k. */
static hv_status gather_positives(hv_auc *self, int64_t k, hv_ranks *ranks, int64_t *count,
                                  hv_error *error)
{
    int64_t own = 0, place = 0;
    for (int64_t i = 0; i < self->rows; i++)
        own += self->class_of_row[i] == k;
    HV_TRY(hv_ranks_place(ranks, own, &place, count, error));
    hv_zero(*count, self->positives);
    for (int64_t i = 0; i < self->rows; i++)
        if (self->class_of_row[i] == k)
            self->positives[place++] = self->decision[i * self->curves + k];
    HV_TRY(hv_ranks_add(ranks, *count, self->positives, error));
    qsort(self->positives, (size_t)*count, sizeof *self->positives, ascending);
    return HV_OK;
}

static hv_status add_curve(hv_auc *self, int64_t k, hv_ranks *ranks, hv_error *error)
{
    int64_t positives = 0;
    HV_TRY(gather_positives(self, k, ranks, &positives, error));
    enum { PAIRS, IN_ORDER, SUMS };
    double sum[SUMS] = {0};
    for (int64_t i = 0; i < self->rows; i++) {
        if (self->class_of_row[i] == k)
            continue;
        const double x = self->decision[i * self->curves + k];
        sum[PAIRS] += (double)positives;
        sum[IN_ORDER] += (double)(count_above(positives, self->positives, x, false) +
                                  count_above(positives, self->positives, x, true)) /
                         2;
    }
    HV_TRY(hv_ranks_add(ranks, SUMS, sum, error));
    if (sum[PAIRS] > 0) {
        self->area[k] += sum[IN_ORDER] / sum[PAIRS];
        self->folds[k]++;
    }
    return HV_OK;
}

hv_status hv_auc_end_fold(hv_auc *self, hv_ranks *ranks, hv_error *error)
{
    for (int64_t k = 0; k < self->curves; k++)
        HV_TRY(add_curve(self, k, ranks, error));
    self->rows = 0;
    return HV_OK;
}

double hv_auc_finish(hv_auc *self)
{
    double sum = 0, curves = 0;
    for (int64_t k = 0; k < self->curves; k++) {
        if (self->folds[k] > 0) {
            sum += self->area[k] / self->folds[k];
            curves++;
        }
        self->area[k] = self->folds[k] = 0;
    }
    return curves > 0 ? sum / curves : NAN;
}
