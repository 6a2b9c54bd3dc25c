/* The routines of a compiled CUTEst problem (Gould, Orban and Toint, 2015). Every argument is a
 * pointer, and status 0 is success. */
#ifndef HV_OPERATORS_CUTEST_H
#define HV_OPERATORS_CUTEST_H

#include <hvopt/base.h>

/* The length of fortran_open's buffer for a path. */
enum { HV_CUTEST_PATH = 256 };

typedef struct {
    void *handle;
    int descriptor;                     /* of OUTSDIF.d */
    char data_path[HV_CUTEST_PATH + 1]; /* of OUTSDIF.d, padded with spaces */

    void (*open)(const int *unit, const char *path, int *status);
    void (*close)(const int *unit, int *status);
    void (*udimen)(int *status, const int *unit, int *n);
    void (*usetup)(int *status, const int *unit, const int *out, const int *buffer, int *n,
                   double *x, double *lower, double *upper);
    void (*uterminate)(int *status);
    void (*ufn)(int *status, const int *n, const double *x, double *f);
    void (*uofg)(int *status, const int *n, const double *x, double *f, double *g,
                 const bool *want_g);
    void (*uhprod)(int *status, const int *n, const bool *same_point, const double *x,
                   const double *v, double *out);
    void (*udimsh)(int *status, int *count);
    void (*ushp)(int *status, const int *n, int *count, const int *room, int *row, int *column);
    void (*ush)(int *status, const int *n, const double *x, int *count, const int *room,
                double *value, int *row, int *column);
} hv_cutest;

/* Checks the folder and finds the routines, but calls none. Close it even after a failure. */
hv_status hv_cutest_open(hv_cutest *cutest, const char *folder, hv_error *error);
void hv_cutest_close(hv_cutest *cutest);

#endif
