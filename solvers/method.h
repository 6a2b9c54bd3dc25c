/* A method: a table of options, and a rule for one step. methods.c lists them. */
#ifndef HV_SOLVERS_METHOD_H
#define HV_SOLVERS_METHOD_H

#include "solvers/run/run.h"

/* `self` is `size` zeroed bytes, in which the options have been stored. The driver makes the
 * stopping tests between calls. A status other than HV_OK is passed up with HV_TRY. */
typedef struct {
    hv_method_info info;
    const hv_option *options;
    size_t size;
    bool finds_units; /* it copes with variables whose units are far apart */
    bool takes_bounds;

    /* Before anything is evaluated: checks the options, and takes memory from run->arena. */
    hv_status (*start)(void *self, hv_run *run);

    /* Optional: in place of `start`, when `self` is as a solve of the same size left it. The
     * problem may be another, and that solve's arena is gone. */
    hv_status (*resume)(void *self, hv_run *run);

    /* Tries one step from run->current, and accepts it or not. */
    hv_status (*step)(void *self, hv_run *run);

    /* Optional: the method's own try at leaving a saddle, along a unit direction of negative
     * curvature. It is called until it accepts a step, or the run is stuck; in that case the
     * driver searches along the direction itself. */
    hv_status (*leave_saddle)(void *self, hv_run *run, const hv_step *direction);

    /* Optional: frees what is not in the arena, whether or not `start` succeeded. */
    void (*release)(void *self);
} hv_method;

/* NULL, with an error that suggests a name, if there is no such method. */
const hv_method *hv_find_method(const char *name, hv_error *error);

#endif
