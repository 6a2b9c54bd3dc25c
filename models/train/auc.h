/* The area under the ROC curve, over the folds of a cross-validation. */
#ifndef HV_MODELS_TRAIN_AUC_H
#define HV_MODELS_TRAIN_AUC_H

#include "models/model.h"

typedef struct {
    int64_t curves; /* one for two classes, else one for each class against the rest */
    int64_t rows;   /* of the current fold, on this rank */
    int64_t *class_of_row;
    double *decision;     /* for each row and curve; a larger one speaks for the curve's class */
    double *positives;    /* the decisions of one class's rows, from all ranks */
    double *area, *folds; /* of each curve: the sum over the folds that have one, and their count */
} hv_auc;

/* For folds of at most `rows` rows over all ranks, `own_rows` on this one. */
hv_auc hv_auc_take(hv_arena *arena, int64_t classes, int64_t rows, int64_t own_rows);

/* `outputs` is the row's scratch, as hv_tally_row leaves it. */
void hv_auc_add_row(hv_auc *self, const hv_model *model, double label, const double *outputs);

hv_status hv_auc_end_fold(hv_auc *self, hv_ranks *ranks, hv_error *error);

/* The mean over the folds and then over the curves, or NaN if there is none. Empties `self`. */
double hv_auc_finish(hv_auc *self);

#endif
