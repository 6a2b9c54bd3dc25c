/* A star colouring of a pattern, by which a symmetric matrix is read from one product a colour. */
#ifndef HV_LIB_COLOURING_H
#define HV_LIB_COLOURING_H

#include "lib/factor/symmetric.h"

/* A zeroed one is empty. */
typedef struct {
    int64_t count;
    int64_t *colour; /* of each column, from 0 */
} hv_colouring;

hv_status hv_colour(const hv_pattern *pattern, hv_colouring *colouring);

/* Fills a matrix on that pattern. `probe` and `product` are work space of length n. */
hv_status hv_assemble_coloured(const hv_operator *op, const hv_colouring *colouring,
                               hv_symmetric *a, double *probe, double *product);

#endif
