#include "cli/subject.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

cli_group cli_subject_flags(cli_subject_settings *settings)
{
    settings->start_scale = 1;
    return (cli_group){
        "Problem",
        {
            {"--size", NULL, "N", "variables of a built-in problem; NAME:N sets them for one",
             .integer = &settings->size},
            {"--products-only", NULL, NULL, "withhold a built-in problem's sparsity pattern",
             .on = &settings->products_only},
            {"--hessian", NULL, NULL, "hand over a CUTEst problem's sparse Hessian",
             .on = &settings->hessian},
            {"--start-scale", NULL, "A", "multiply the start by A", .real = &settings->start_scale},
            {"--start-noise", NULL, "S",
             "then add normal noise of deviation S; A = 0 and S = 10 draw it from N(0, 100 I)",
             .real = &settings->start_noise},
            {"--start-seed", NULL, "K", "the seed of that noise (default: 0)",
             .integer = &settings->start_seed},
        },
    };
}

static const hv_builtin_info *find_in(const hv_builtin_info *(*at)(int64_t), const char *operand)
{
    const size_t length = strcspn(operand, ":");
    const hv_builtin_info *info = NULL;
    for (int64_t k = 0; (info = at(k)); k++)
        if (strlen(info->name) == length && strncmp(info->name, operand, length) == 0)
            break;
    return info;
}

/* A file or folder goes before a problem with bounds that has its name. */
static const hv_builtin_info *find_builtin(const char *operand)
{
    const hv_builtin_info *info = find_in(hv_builtin_at, operand);
    return info || access(operand, F_OK) == 0 ? info : find_in(hv_bounded_builtin_at, operand);
}

static hv_status size_builtin(cli_subject *subject, const hv_builtin_info *info, hv_error *error)
{
    const char *suffix = subject->operand + strlen(info->name);
    double size = (double)subject->settings->size;
    if (*suffix)
        CLI_TRY(cli_read_real("the size", suffix + 1, &size, error));
    if (size != 0 && (size < (double)info->least_size || size > 0x1p53 || size != trunc(size)))
        return CLI_FAIL(error, "%s cannot have %g variables; give a whole number from %lld up",
                        info->name, size, (long long)info->least_size);
    subject->name = info->name;
    subject->size = (int64_t)size;
    return HV_OK;
}

static void make_label(cli_subject *subject)
{
    const char *path = subject->operand;
    size_t end = strlen(path);
    while (end > 1 && path[end - 1] == '/')
        end--;
    size_t first = end;
    while (first > 0 && path[first - 1] != '/')
        first--;
    snprintf(subject->label, sizeof subject->label, "%.*s", (int)(end - first), path + first);
}

static hv_status not_found(const char *operand, hv_error *error)
{
    if (strpbrk(operand, "/.")) {
        cli_report(error, HV_ERROR_SYSTEM,
                   "%s: %s; give a path that exists, or a name from 'hvopt list problems'", operand,
                   strerror(errno));
        return HV_ERROR_SYSTEM;
    }
    /* The library suggests the nearest name. */
    char name[128];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(operand, ":"), operand);
    hv_problem_free(hv_builtin_create(name, 0, error));
    return HV_ERROR_ARGUMENT;
}

hv_status cli_find_subject(cli_subject *subject, const char *operand,
                           const cli_subject_settings *settings, hv_error *error)
{
    if (settings->hessian && settings->products_only)
        return CLI_FAIL(error, "--hessian and --products-only contradict each other; give one");
    *subject = (cli_subject){.settings = settings, .operand = operand};
    make_label(subject);
    const hv_builtin_info *info = find_builtin(operand);
    if (info)
        return size_builtin(subject, info, error);
    struct stat facts = {0};
    if (strcmp(operand, "-") != 0 && stat(operand, &facts) != 0)
        return not_found(operand, error);
    subject->kind = S_ISDIR(facts.st_mode) ? CLI_CUTEST : CLI_DATA;
    return HV_OK;
}

hv_status cli_load_subject(cli_subject *subject, int threads, hv_error *error)
{
    const cli_subject_settings *settings = subject->settings;
    if (subject->kind == CLI_DATA) {
        subject->data = hv_data_read(subject->operand, threads, NULL, NULL, error);
        CLI_TRY(cli_made(subject->data, error));
        return cli_prepare_data(settings->objective, subject->data, true, error);
    }
    subject->problem = subject->kind == CLI_CUTEST
                           ? hv_cutest_load(subject->operand, settings->hessian, error)
                           : hv_builtin_create(subject->name, subject->size, error);
    if (subject->problem && settings->products_only)
        hv_problem_clear_pattern(subject->problem);
    return cli_made(subject->problem, error);
}

hv_problem *cli_subject_problem(cli_subject *subject, int threads, hv_error *error)
{
    if (subject->kind != CLI_DATA)
        return subject->problem;
    subject->training =
        hv_training_create(subject->settings->trainer, subject->data, threads, error);
    subject->problem = subject->training ? hv_training_problem(subject->training) : NULL;
    return subject->problem;
}

void cli_subject_start(const cli_subject *subject, const double *origin, double *x)
{
    const cli_subject_settings *settings = subject->settings;
    const int64_t n = hv_problem_size(subject->problem);
    const bool is_noisy = settings->start_noise != 0;
    origin = origin ? origin : hv_problem_start(subject->problem);
    if (is_noisy)
        hv_draw_normal((uint64_t)settings->start_seed, n, x);
    for (int64_t i = 0; i < n; i++)
        x[i] = settings->start_scale * origin[i] + (is_noisy ? settings->start_noise * x[i] : 0);
}
