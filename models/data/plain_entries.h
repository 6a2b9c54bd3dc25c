/* A fast path for the entries that make up most files: an index of at most 8 digits, a colon, a
 * value of at most 15 digits with no exponent, and one space. */
#ifndef HV_MODELS_DATA_PLAIN_ENTRIES_H
#define HV_MODELS_DATA_PLAIN_ENTRIES_H

#include <stdint.h>

/* Reads plain entries from *cursor on, as hv_parse_libsvm would, moves the cursor past them and
 * returns their number. A processor without AVX2 reads none. */
int64_t hv_read_plain_entries(const char **cursor, int32_t *column, double *value);

#endif
