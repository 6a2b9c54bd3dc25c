/* The LIBSVM grammar: a line is LABEL [qid:N] INDEX:VALUE ... [# comment]. */
#ifndef HV_MODELS_DATA_LIBSVM_H
#define HV_MODELS_DATA_LIBSVM_H

#include "models/data/data.h"
#include "models/text/lines.h"

/* Replaces the table's rows with the block's. A column is its index less one. *lines is the number
 * of good lines, after which any HV_ERROR_INPUT lies. */
hv_status hv_parse_libsvm(const hv_block *block, hv_table *table, int64_t *lines, hv_error *error);

#endif
