/* Scoring rows one at a time, possibly each with a different model. */
#ifndef HV_MODELS_PREDICT_H
#define HV_MODELS_PREDICT_H

#include "models/model.h"

/* A zeroed tally is empty. */
typedef struct {
    int64_t rows, correct, unknown_labels;
    double log_loss, squared_error;
    /* Of the label y and the prediction z: means, and sums of products about the means. */
    double mean_y, mean_z, yy, zz, yz;
} hv_tally;

/* `scratch` has room for a number for each output, and one for each class. It is left with
 * the outputs, and then any log probabilities if the label is known. */
void hv_tally_row(hv_tally *tally, const hv_model *model, const hv_data_info *data, int64_t row,
                  double *scratch);

/* Makes each rank's tally that of all their rows. */
hv_status hv_tally_unite(hv_tally *tally, hv_ranks *ranks, hv_error *error);

hv_score hv_tally_score(const hv_tally *tally, const hv_model_loss *loss);

#endif
