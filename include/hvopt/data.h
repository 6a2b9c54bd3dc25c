/* Labelled rows: read from a LIBSVM file, or borrowed from the caller. */
#ifndef HVOPT_DATA_H
#define HVOPT_DATA_H

#include <hvopt/ranks.h>

typedef struct hv_data hv_data;

/* Row i holds column[k] and value[k] for row_start[i] <= k < row_start[i + 1]. Columns count from
 * 0 and rise within a row. Every set is so, but for those of the three calls that follow
 * hv_data_borrow. Rows in single precision have `float_value` in place of `value`. Dense rows have
 * no `row_start` and no `column`: entry (i, j) is at i * row_stride + j * column_stride. */
typedef struct {
    int64_t rows;
    int64_t columns;
    int64_t index_base; /* the index of column 0 in the file: 0 or 1; -1 for the caller's rows */
    const int64_t *row_start;
    const int32_t *column;
    const double *value;
    const double *label;  /* NULL if the caller gave none */
    const double *weight; /* NULL for ones */
    int64_t first_row;    /* these three are of the whole set, if this is a part of one */
    int64_t total_rows;
    int64_t total_nonzeros; /* all the entries of dense rows count */
    const float *float_value;
    int64_t row_stride;
    int64_t column_stride;
} hv_data_info;

typedef struct {
    int64_t rows;
    int64_t nonzeros;
    int64_t bytes;       /* of the file as it is stored */
    int64_t total_bytes; /* -1 if unknown, as for a pipe */
} hv_read_progress;

/* Called often, on the caller's thread. Anything but HV_OK makes the read fail with HV_GIVE_UP. */
typedef hv_status (*hv_read_fn)(void *user, const hv_read_progress *progress);

/* Reads LIBSVM text, plain or compressed. The path "-" is standard input. The index base is 0 if
 * index 0 occurs, else 1. `threads` is 0 for OpenMP's default, and `progress` may be NULL. */
HV_API hv_data *hv_data_read(const char *path, int threads, hv_read_fn progress, void *user,
                             hv_error *error);

/* Checks and borrows arrays laid out as in hv_data_info. They must not change while in use.
 * `label` may be NULL for rows that are only predicted. */
HV_API hv_data *hv_data_borrow(int64_t rows, int64_t columns, const int64_t *row_start,
                               const int32_t *column, const double *value, const double *label,
                               hv_error *error);

/* The same for values in single precision. They are never widened in memory, yet a model is as
 * accurate as if the same numbers had been given as doubles. */
HV_API hv_data *hv_data_borrow_float(int64_t rows, int64_t columns, const int64_t *row_start,
                                     const int32_t *column, const float *value, const double *label,
                                     hv_error *error);

/* Checks and borrows a dense matrix, which is used where it lies. Entry (i, j) is
 * value[i * row_stride + j * column_stride]. One stride is 1, and neither is negative: C's order
 * has the strides `columns` and 1, and Fortran's has 1 and `rows`. */
HV_API hv_data *hv_data_borrow_dense(int64_t rows, int64_t columns, int64_t row_stride,
                                     int64_t column_stride, const double *value,
                                     const double *label, hv_error *error);
HV_API hv_data *hv_data_borrow_dense_float(int64_t rows, int64_t columns, int64_t row_stride,
                                           int64_t column_stride, const float *value,
                                           const double *label, hv_error *error);

HV_API void hv_data_free(hv_data *data);

HV_API const hv_data_info *hv_data_describe(const hv_data *data);

/* Copies a factor on the loss of each row: finite, and not negative. NULL removes them. */
HV_API hv_status hv_data_set_weights(hv_data *data, const double *weight, hv_error *error);

/* The same from a file with a number on each line, compressed or encoded as data may be. The file
 * has a line for each of the `total_rows`. */
HV_API hv_status hv_data_read_weights(hv_data *data, const char *path, hv_error *error);

/* Renumbers data that was read, to agree with another file: column 0 becomes index `index_base`,
 * and there are `columns` in all, or as many as needed if that is negative. */
HV_API hv_status hv_data_set_columns(hv_data *data, int64_t index_base, int64_t columns,
                                     hv_error *error);

/* The rest is for a set that several processes share. */

/* Reads the lines that start in one of `parts` equal byte ranges, counted from 0. A part may have
 * no rows. With more than one part the file must be a plain one, in ASCII or UTF-8. */
HV_API hv_data *hv_data_read_part(const char *path, int64_t part, int64_t parts, int threads,
                                  hv_read_fn progress, void *user, hv_error *error);

/* Adds the rows of `more` at the end. Both were read, and have no weights. The index base becomes
 * the lower of the two. */
HV_API hv_status hv_data_append(hv_data *data, const hv_data *more, hv_error *error);

/* Makes each rank's data a part of one set, whose rows are those of rank 0, then rank 1, and so on.
 * A part may have no rows. The parts get the same columns and index base, and borrow `ranks`.
 * If one part is dense then all must be, with the same number of columns.
 *
 * All ranks make this call, and from then on the same calls of train.h on the data, with the same
 * settings. Each gets the model, the scores or the error of the whole set. Only rank 0 uses its
 * starting model and runs its solver, but hv_solver_stop on any rank is heeded. */
HV_API hv_status hv_data_spread(hv_data *data, hv_ranks *ranks, hv_error *error);

#endif
