#include "cli/commands.h"
#include "cli/compare/comparison.h"
#include "cli/solving.h"
#include "cli/text/output.h"
#include "cli/text/progress.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

enum { DEFAULT_CPU_LIMIT = 60, LARGEST_CPU_LIMIT = 10000000 };

typedef struct {
    cli_solving solving;
    cli_objective objective;
    cli_subject_settings settings;
    cli_words operands;
    cli_words method_lists;
    const char *csv_path;
    const char *report_path;
    hv_trainer *trainer;
    comparison all;
} compare_run;

static hv_status parse(compare_run *self, int argc, char **argv, hv_error *error)
{
    cli_group solving = cli_solving_flags(&self->solving);
    solving.flag[0] = (cli_flag){"--methods", "--method", "LIST",
                                 "such as arc,hsodm:preset=paper:seed=2 (default: all but cr)",
                                 .each = &self->method_lists};
    const cli_syntax syntax = {
        "compare",
        "PROBLEM...",
        1,
        INT_MAX,
        "Runs each method on each PROBLEM: one of 'hvopt list problems', the folder of a\n"
        "compiled CUTEst problem, or a LIBSVM file. Every run has a process of its own.\n"
        "Ctrl-C reports on the problems that are finished.",
        {{"Comparison",
          {{"--report", NULL, "FILE", "write plots and tables as one HTML page",
            .text = &self->report_path},
           {"--csv", NULL, "FILE", "write a line for each run", .text = &self->csv_path},
           {"--cpu-limit", NULL, "S", "CPU seconds for a run, loading apart (default: 60)",
            .real = &self->all.cpu_limit},
           {"--jobs", "-j", "J", "problems to work on at once (default: 1)",
            .integer = &self->all.jobs}}},
         solving,
         cli_subject_flags(&self->settings),
         cli_objective_flags(&self->objective)},
        "Exit status: 0 once every run has an outcome, whatever it is; 1 if interrupted;\n"
        "2 for bad usage, or if a problem could not be loaded.",
    };
    CLI_TRY(cli_parse(&syntax, argc, argv, &self->operands, error));
    if (self->all.cpu_limit <= 0 || self->all.cpu_limit > LARGEST_CPU_LIMIT)
        return CLI_FAIL(error, "--cpu-limit is out of range; give seconds above 0, up to %d",
                        LARGEST_CPU_LIMIT);
    if (self->all.jobs < 1)
        return CLI_FAIL(error, "--jobs is not positive; give 1 or more");
    return HV_OK;
}

/* `words` is METHOD:NAME=VALUE:..., and is cut up. */
static hv_status configure(contender *method, char *words, const cli_solving *flags,
                           hv_error *error)
{
    method->solver = cli_create_solver(flags, strsep(&words, ":"), error);
    CLI_TRY(cli_made(method->solver, error));
    while (words)
        CLI_TRY(cli_set_option(method->solver, strsep(&words, ":"), error));
    /* Once it is set, the tolerance that the runs are judged by is also all that ends them. */
    double gtol = 0;
    CLI_TRY(hv_solver_get_number(method->solver, "gtol", &gtol, error));
    return hv_solver_set_number(method->solver, "gtol", gtol, error);
}

static hv_status add_method(compare_run *self, const char *text, size_t length, hv_error *error)
{
    comparison *all = &self->all;
    contender *methods = realloc(all->methods, ((size_t)all->method_count + 1) * sizeof *methods);
    if (!methods)
        return CLI_OUT_OF_MEMORY(error);
    all->methods = methods;
    contender *method = &methods[all->method_count++];
    *method = (contender){.label = strndup(text, length)};
    char *words = strndup(text, length);
    hv_status status = HV_OK;
    if (!method->label || !words)
        status = CLI_OUT_OF_MEMORY(error);
    else if (strcspn(words, "=") < strcspn(words, ":"))
        status = CLI_FAIL(error, "'%s' is an option, not a method; write METHOD:%s", words, words);
    else
        status = configure(method, words, &self->solving, error);
    free(words);
    return status;
}

static hv_status add_methods(compare_run *self, hv_error *error)
{
    const hv_method_info *method = NULL;
    for (int64_t k = 0; self->method_lists.count == 0 && (method = hv_method_at(k)); k++)
        if (strcmp(method->name, "cr") != 0) /* which cannot run until it is given a constant */
            CLI_TRY(add_method(self, method->name, strlen(method->name), error));
    for (int k = 0; k < self->method_lists.count; k++)
        for (const char *item = self->method_lists.item[k];; item++) {
            const size_t length = strcspn(item, ",");
            CLI_TRY(add_method(self, item, length, error));
            item += length;
            if (!*item)
                break;
        }
    return HV_OK;
}

/* All methods are judged by the tolerances of --gtol and -o, whatever each is given itself. */
static hv_status read_common_options(compare_run *self, hv_error *error)
{
    const char *first = self->all.methods[0].label;
    char name[128];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(first, ":"), first);
    hv_solver *solver = cli_create_solver(&self->solving, name, error);
    CLI_TRY(cli_made(solver, error));
    hv_solver_get_number(solver, "gtol", &self->all.gtol, NULL);
    hv_solver_get_number(solver, "rtol", &self->all.rtol, NULL);
    self->all.threads = cli_threads(solver);
    hv_solver_free(solver);
    return HV_OK;
}

/* Two paths with the same last part keep their folders. */
static void tell_labels_apart(cli_subject *problems, int count)
{
    for (int i = 0; i < count; i++) {
        bool repeated = false;
        for (int j = i + 1; j < count; j++)
            if (strcmp(problems[i].label, problems[j].label) == 0) {
                snprintf(problems[j].label, sizeof problems->label, "%s", problems[j].operand);
                repeated = true;
            }
        if (repeated)
            snprintf(problems[i].label, sizeof problems->label, "%s", problems[i].operand);
    }
}

static hv_status add_problems(compare_run *self, hv_error *error)
{
    self->trainer = cli_create_trainer(&self->objective, false, error);
    CLI_TRY(cli_made(self->trainer, error));
    self->settings.trainer = self->trainer;
    self->settings.objective = &self->objective;
    comparison *all = &self->all;
    all->problem_count = self->operands.count;
    all->problems = calloc((size_t)all->problem_count, sizeof *all->problems);
    if (!all->problems)
        return CLI_OUT_OF_MEMORY(error);
    for (int k = 0; k < all->problem_count; k++)
        CLI_TRY(
            cli_find_subject(&all->problems[k], self->operands.item[k], &self->settings, error));
    tell_labels_apart(all->problems, all->problem_count);
    return HV_OK;
}

static hv_status check_output(const compare_run *self, const char *path, const char *flag,
                              hv_error *error)
{
    if (!path)
        return HV_OK;
    bool is_input = self->objective.row_weights && cli_same_file(path, self->objective.row_weights);
    for (int k = 0; k < self->operands.count; k++)
        is_input |= cli_same_file(path, self->operands.item[k]);
    if (is_input)
        return CLI_FAIL(error, "%s is an input, which would be lost; give another name for %s",
                        path, flag);
    return cli_check_output(path, flag, error);
}

/* All that can be found wrong quickly comes before the first run. */
static hv_status prepare(compare_run *self, hv_error *error)
{
    CLI_TRY(add_methods(self, error));
    CLI_TRY(read_common_options(self, error));
    CLI_TRY(add_problems(self, error));
    self->all.show_progress = cli_shows_progress(&self->solving);
    if (self->csv_path && self->report_path && cli_same_output(self->csv_path, self->report_path))
        return CLI_FAIL(error, "--csv and --report name one file; give each its own");
    CLI_TRY(check_output(self, self->csv_path, "--csv", error));
    return check_output(self, self->report_path, "--report", error);
}

/* Says why runs broke down, and fails if any problem could not be loaded. */
static hv_status explain_faults(const compare_run *self, hv_error *error)
{
    const comparison *all = &self->all;
    int unloaded = 0;
    for (int problem = 0; problem < all->problem_count; problem++)
        for (int method = 0; method < all->method_count; method++) {
            const run *result = run_at(all, problem, method);
            const char *label = all->problems[problem].label;
            if (strcmp(result->outcome, "load_error") == 0) {
                cli_warn(false, "%s: %s", label, result->message);
                unloaded++;
                break;
            }
            if (strcmp(result->outcome, "error") == 0 || strcmp(result->outcome, "crashed") == 0)
                cli_warn(self->solving.quiet, "%s on %s: %s", all->methods[method].label, label,
                         result->message);
        }
    if (unloaded == 0)
        return HV_OK;
    return CLI_FAIL(error,
                    "%d of %d problems could not be loaded, and count as unsolved; see above",
                    unloaded, all->problem_count);
}

static hv_status write_results(const compare_run *self, hv_error *error)
{
    const comparison *all = &self->all;
    /* One file that cannot be written does not cost the other. */
    const hv_status csv =
        self->csv_path ? cli_write_file(self->csv_path, write_csv, all, error) : HV_OK;
    const hv_status report =
        self->report_path ? cli_write_file(self->report_path, write_report, all, error) : HV_OK;
    if (self->solving.json)
        write_json(all, stdout);
    else if (!self->solving.quiet)
        write_table(all, stdout);
    fflush(stdout);
    CLI_TRY(report);
    CLI_TRY(csv);
    return explain_faults(self, error);
}

static hv_status compare(compare_run *self, int argc, char **argv, hv_error *error)
{
    CLI_TRY(parse(self, argc, argv, error));
    CLI_TRY(prepare(self, error));
    if (!run_comparison(&self->all))
        return CLI_OUT_OF_MEMORY(error);
    if (self->all.problem_count > 0)
        CLI_TRY(write_results(self, error));
    if (!self->all.interrupted)
        return HV_OK;
    cli_report(error, HV_GIVE_UP, "interrupted, with %d of %d problems finished",
               self->all.problem_count, self->operands.count);
    return HV_GIVE_UP;
}

int cli_compare(int argc, char **argv, hv_error *error)
{
    compare_run self = {.objective = cli_default_objective(),
                        .all = {.cpu_limit = DEFAULT_CPU_LIMIT, .jobs = 1}};
    const hv_status status = compare(&self, argc, argv, error);
    for (int k = 0; k < self.all.method_count; k++) {
        free(self.all.methods[k].label);
        hv_solver_free(self.all.methods[k].solver);
    }
    free(self.all.methods);
    free(self.all.problems);
    hv_trainer_free(self.trainer);
    cli_words_free(&self.operands);
    cli_words_free(&self.method_lists);
    cli_words_free(&self.solving.options);
    cli_words_free(&self.objective.class_weights);
    return cli_exit_status(status, error);
}
