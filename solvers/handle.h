/* The inside of a solver handle. */
#ifndef HV_SOLVERS_HANDLE_H
#define HV_SOLVERS_HANDLE_H

#include "lib/base/throttle.h"
#include "solvers/driver.h"

typedef struct {
    const hv_option *option;
    bool common;
    bool set;
    double value;
    double last_value; /* in force in the last solve */
} hv_setting;

struct hv_solver {
    const hv_method *method;
    hv_iteration_fn callback;
    void *user;
    hv_poll_fn poll;
    void *poll_user;
    atomic_bool stop;
    hv_throttle throttle;
    bool solving;
    bool has_result;
    hv_result result;
    hv_answer_arrays arrays;
    hv_workspace *workspace; /* between solves, only with the option `keep` */
    int64_t count;
    hv_setting settings[]; /* the common options, of which `preset` is first, then the method's */
};

static inline double hv_value_in_force(const hv_solver *solver, int64_t index)
{
    const hv_setting *wanted = &solver->settings[index];
    const bool paper = solver->settings[0].value == HV_PAPER;
    return wanted->set ? wanted->value : hv_option_default(&wanted->option->info, paper);
}

#endif
