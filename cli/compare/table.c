/* The comparison as text, CSV and JSON. */
#include "cli/compare/summary.h"
#include "cli/text/json.h"

#include <math.h>
#include <string.h>

static int wider(int width, const char *text)
{
    return (int)strlen(text) > width ? (int)strlen(text) : width;
}

static void print_runs(const comparison *self, int method_width, FILE *out)
{
    int width = wider(0, "problem");
    for (int problem = 0; problem < self->problem_count; problem++)
        width = wider(width, self->problems[problem].label);
    fprintf(out, "%-*s %7s  %-*s  %-17s %10s %7s %9s %8s %14s %8s %13s %10s\n", width, "problem",
            "n", method_width, "method", "outcome", "iterations", "values", "gradients", "products",
            "factorisations", "seconds", "f", "|gradient|");
    for (int problem = 0; problem < self->problem_count; problem++)
        for (int method = 0; method < self->method_count; method++) {
            const run *r = run_at(self, problem, method);
            fprintf(
                out,
                "%-*s %7lld  %-*s %c%-17s %10lld %7lld %9lld %8lld %14lld %8.3f %13.6e %10.1e\n",
                width, self->problems[problem].label, (long long)r->n, method_width,
                self->methods[method].label, r->solved ? ' ' : '!', r->outcome,
                (long long)r->iterations, (long long)r->f_evals, (long long)r->g_evals,
                (long long)r->products, (long long)r->factorizations, r->seconds, r->f,
                r->gradient_norm);
        }
}

void write_table(const comparison *self, FILE *out)
{
    int width = wider(0, "method");
    for (int method = 0; method < self->method_count; method++)
        width = wider(width, self->methods[method].label);
    print_runs(self, width, out);
    fprintf(out, "\n%-*s %11s", width, "method", "solved");
    for (measure what = 0; what < MEASURES; what++)
        fprintf(out, " %12s", MEASURE_NAMES[what].title);
    for (int method = 0; method < self->method_count; method++) {
        char solved[32];
        snprintf(solved, sizeof solved, "%d/%d", count_solved(self, method), self->problem_count);
        fprintf(out, "\n%-*s %11s", width, self->methods[method].label, solved);
        for (measure what = 0; what < MEASURES; what++)
            fprintf(out, " %12.*f", what == SECONDS ? 3 : 1, shifted_mean(self, method, what));
    }
    fputs("\n\nA ! marks a run that did not solve its problem.\n", out);
    write_rules(self, out);
}

/* A run's numbers, under the names that CSV and JSON share. */
typedef struct {
    struct {
        const char *key;
        double value;
    } field[11];
} record;

static double to_microseconds(double seconds)
{
    return round(1e6 * seconds) / 1e6;
}

static record record_of(const run *r)
{
    return (record){{{"n", (double)r->n},
                     {"iterations", (double)r->iterations},
                     {"f_evals", (double)r->f_evals},
                     {"g_evals", (double)r->g_evals},
                     {"products", (double)r->products},
                     {"factorizations", (double)r->factorizations},
                     {"f", r->f},
                     {"gradient_norm", r->gradient_norm},
                     {"read_seconds", to_microseconds(r->load_seconds)},
                     {"solve_seconds", to_microseconds(r->seconds)},
                     {"cpu_seconds", to_microseconds(r->cpu_seconds)}}};
}

/* Quoted as in RFC 4180. An apostrophe keeps a spreadsheet from taking the text for a formula. */
static void write_csv_text(const char *text, char separator, FILE *out)
{
    const char *quote = strpbrk(text, ",;\"\r\n\t") ? "\"" : "";
    fprintf(out, "%s%s", quote, *text && strchr("=+-@\t\r", *text) ? "'" : "");
    for (; *text; text++)
        fprintf(out, "%s%c", *text == '"' ? "\"" : "", *text);
    fprintf(out, "%s%c", quote, separator);
}

void write_csv(const void *context, FILE *out)
{
    const comparison *self = context;
    const record names = record_of(self->runs);
    fputs("problem,method,outcome,solved,", out);
    for (int k = 0; k < CLI_COUNT(names.field); k++)
        fprintf(out, "%s,", names.field[k].key);
    fputs("message\n", out);
    for (int problem = 0; problem < self->problem_count; problem++)
        for (int method = 0; method < self->method_count; method++) {
            const run *result = run_at(self, problem, method);
            const record numbers = record_of(result);
            write_csv_text(self->problems[problem].label, ',', out);
            write_csv_text(self->methods[method].label, ',', out);
            fprintf(out, "%s,%d,", result->outcome, result->solved);
            for (int k = 0; k < CLI_COUNT(numbers.field); k++) {
                const double value = numbers.field[k].value;
                fprintf(out, "%s,", isfinite(value) ? cli_exact(value).text : "");
            }
            write_csv_text(result->message, '\n', out);
        }
}

static void json_run(const comparison *self, int problem, int method, cli_json *json)
{
    const run *result = run_at(self, problem, method);
    const record numbers = record_of(result);
    cli_json_open(json, NULL, '{');
    cli_json_text(json, "problem", self->problems[problem].label);
    cli_json_text(json, "method", self->methods[method].label);
    cli_json_text(json, "outcome", result->outcome);
    cli_json_switch(json, "solved", result->solved);
    for (int k = 0; k < CLI_COUNT(numbers.field); k++)
        cli_json_real(json, numbers.field[k].key, numbers.field[k].value);
    cli_json_text(json, "message", result->message);
    cli_json_close(json, '}');
}

static void json_statistic(const comparison *self, int method, const char *key, statistic of,
                           cli_json *json)
{
    cli_json_open(json, key, '{');
    for (measure what = 0; what < MEASURES; what++)
        cli_json_real(json, MEASURE_NAMES[what].key, of(self, method, what));
    cli_json_close(json, '}');
}

void write_json(const comparison *self, FILE *out)
{
    cli_json json = {out};
    cli_json_open(&json, NULL, '{');
    cli_json_real(&json, "gtol", self->gtol);
    cli_json_real(&json, "rtol", self->rtol);
    cli_json_real(&json, "cpu_limit", self->cpu_limit);
    cli_json_integer(&json, "problem_count", self->problem_count);
    cli_json_switch(&json, "interrupted", self->interrupted);
    cli_json_open(&json, "methods", '[');
    for (int method = 0; method < self->method_count; method++) {
        cli_json_open(&json, NULL, '{');
        cli_json_text(&json, "method", self->methods[method].label);
        cli_json_integer(&json, "solved", count_solved(self, method));
        json_statistic(self, method, "mean", shifted_mean, &json);
        json_statistic(self, method, "area", profile_area, &json);
        cli_json_close(&json, '}');
    }
    cli_json_close(&json, ']');
    cli_json_open(&json, "runs", '[');
    for (int problem = 0; problem < self->problem_count; problem++)
        for (int method = 0; method < self->method_count; method++)
            json_run(self, problem, method, &json);
    cli_json_close(&json, ']');
    cli_json_close(&json, '}');
}
