/* What solve and compare work on: a built-in problem, a CUTEst folder or a data file. */
#ifndef HV_CLI_SUBJECT_H
#define HV_CLI_SUBJECT_H

#include "cli/train/objective.h"

typedef struct {
    int64_t size; /* 0 for each problem's default */
    bool hessian;
    bool products_only;
    double start_scale;
    double start_noise;
    int64_t start_seed;

    /* For data files. */
    const cli_objective *objective;
    const hv_trainer *trainer;
} cli_subject_settings;

/* Gives the settings their defaults too. */
cli_group cli_subject_flags(cli_subject_settings *settings);

typedef enum { CLI_BUILTIN, CLI_CUTEST, CLI_DATA } cli_subject_kind;

typedef struct {
    const cli_subject_settings *settings;
    cli_subject_kind kind;
    const char *operand;
    char label[256];  /* the operand without its folders */
    const char *name; /* of a built-in problem */
    int64_t size;

    hv_problem *problem;
    hv_data *data;
    hv_training *training; /* which then owns the problem */
} cli_subject;

/* Finds what the operand names, but loads nothing. */
hv_status cli_find_subject(cli_subject *subject, const char *operand,
                           const cli_subject_settings *settings, hv_error *error);

/* Makes `problem`, or for a data file only `data`. */
hv_status cli_load_subject(cli_subject *subject, int threads, hv_error *error);

/* The problem of a loaded subject. For a data file this is the set-up that train also times. */
hv_problem *cli_subject_problem(cli_subject *subject, int threads, hv_error *error);

/* The start that the flags make of `origin`, which is NULL for the problem's own. */
void cli_subject_start(const cli_subject *subject, const double *origin, double *x);

#endif
