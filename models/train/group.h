/* The objective of one group of a training's outputs, as a problem of operators/linear. */
#ifndef HV_MODELS_TRAIN_GROUP_H
#define HV_MODELS_TRAIN_GROUP_H

#include "models/train/training.h"

/* Makes self->problem the objective of a group. The data is laid out again only if the width
 * changes. With `scaled`, small targets are brought to the size of the group's largest. Every rank
 * must call it. */
hv_status hv_training_select(hv_training *self, hv_group group, bool scaled, hv_error *error);

/* Between the selected problem's variables and `weights`, which are those of all the outputs, laid
 * out as in a model. Unpacking leaves alone the other groups' weights, and those of columns that no
 * row has. */
void hv_group_pack(const hv_training *self, const double *weights, double *x);
void hv_group_unpack(const hv_training *self, const double *x, double *weights);

/* The same for the gradient, of a group that is not scaled. */
void hv_group_unpack_gradient(const hv_training *self, const double *g, double *gradient);

#endif
