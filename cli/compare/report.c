/* The comparison as one HTML page that needs no other file. */
#include "cli/compare/page.h"
#include "cli/compare/plot.h"
#include "cli/compare/summary.h"
#include "cli/text/json.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { OPEN_PROBLEMS = 4 }; /* with more than these, each one's plots start folded away */

/* Runs that end this many times further apart are plotted on a logarithmic axis. */
static const double WIDE_SPREAD = 30;

static const measure PROFILED[] = {ITERATIONS, WORK, SECONDS};

/* `may_break` lets a line end within METHOD:NAME=VALUE. */
static void put_text(FILE *out, const char *text, bool may_break)
{
    while (*text) {
        const int length = cli_utf8_length(text);
        if (length == 0)
            fputs("&#xFFFD;", out);
        else if (strchr("<>&\"'", *text))
            fprintf(out, "&#%d;", *text);
        else
            fwrite(text, 1, (size_t)length, out);
        if (may_break && (*text == ':' || *text == '='))
            fputs("<wbr>", out);
        text += length > 0 ? length : 1;
    }
}

static void put_method(const comparison *self, int method, FILE *out)
{
    fprintf(out, "<span class=\"key m%d\">", method);
    put_text(out, self->methods[method].label, true);
    fprintf(out, "</span>");
}

static void write_head(const comparison *self, FILE *out)
{
    fprintf(out,
            "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">"
            "<meta name=\"viewport\" content=\"width=device-width\">"
            "<title>hvopt: comparison of methods</title>\n<style>\n%s:root{--methods:%d}\n",
            PAGE_STYLE, self->method_count);
    for (int method = 0; method < self->method_count; method++) {
        const int dashes = method / CLI_COUNT(METHOD_COLOURS) % CLI_COUNT(METHOD_DASHES);
        fprintf(out, ".m%d{--colour:%s;--dashes:%s;--stroke:%s}\n", method,
                METHOD_COLOURS[method % CLI_COUNT(METHOD_COLOURS)], METHOD_DASHES[dashes],
                (const char *[]){"solid", "dashed", "dotted"}[dashes]);
    }
    fprintf(out, "</style></head>\n<body><h1>%d method%s on %d problem%s</h1>\n<p>hvopt %s. ",
            self->method_count, self->method_count == 1 ? "" : "s", self->problem_count,
            self->problem_count == 1 ? "" : "s", hv_version());
    if (self->interrupted)
        fprintf(out, "<b>Interrupted: only the finished problems are here.</b> ");
    write_rules(self, out);
    fprintf(out, "</p>\n");
}

static double solved(const comparison *self, int method, measure what)
{
    (void)what;
    return count_solved(self, method);
}

/* In bold if no method does better; `sign` is 1 where more is better. */
static void put_statistic(const comparison *self, int method, statistic of, measure what, int sign,
                          int decimals, FILE *out)
{
    const double value = of(self, method, what);
    bool best = count_solved(self, method) > 0;
    for (int other = 0; other < self->method_count; other++)
        best = best && sign * of(self, other, what) <= sign * value;
    fprintf(out, "<td%s>%.*f</td>", best ? " class=\"best\"" : "", decimals, value);
}

static void write_summary(const comparison *self, FILE *out)
{
    fprintf(out,
            "<div class=\"scroll\"><table><tr><td colspan=\"2\"></td>"
            "<th colspan=\"%d\">shifted geometric mean (less is better)</th>"
            "<th colspan=\"%d\">profile area (1 is best)</th></tr>\n"
            "<tr><th class=\"text\">method</th><th>solved</th>",
            MEASURES, CLI_COUNT(PROFILED));
    for (measure what = 0; what < MEASURES; what++)
        fprintf(out, "<th>%s</th>", MEASURE_NAMES[what].title);
    for (int k = 0; k < CLI_COUNT(PROFILED); k++)
        fprintf(out, "<th>%s</th>", MEASURE_NAMES[PROFILED[k]].title);
    for (int method = 0; method < self->method_count; method++) {
        fprintf(out, "</tr>\n<tr><td class=\"text\">");
        put_method(self, method, out);
        fprintf(out, "</td>");
        put_statistic(self, method, solved, WORK, 1, 0, out);
        for (measure what = 0; what < MEASURES; what++)
            put_statistic(self, method, shifted_mean, what, -1, what == SECONDS ? 3 : 1, out);
        for (int k = 0; k < CLI_COUNT(PROFILED); k++)
            put_statistic(self, method, profile_area, PROFILED[k], 1, 2, out);
    }
    fprintf(out, "</tr></table></div>\n");
}

static void write_legend(const comparison *self, FILE *out)
{
    fprintf(out, "<nav>");
    for (int method = 0; method < self->method_count; method++) {
        fprintf(out, "<label><input type=\"checkbox\" checked> ");
        put_method(self, method, out);
        fprintf(out, "</label>");
    }
    fprintf(out, "</nav>\n");
}

/* The profile climbs a step at each ratio, taken here in rising order. */
static void draw_profile(const comparison *self, int method, measure what, plot *figure)
{
    plot_line(figure, method);
    for (double ratio = 1;;) {
        int within = 0;
        double next = INFINITY;
        for (int problem = 0; problem < self->problem_count; problem++) {
            const double its_ratio = cost_ratio(self, problem, method, what);
            within += its_ratio <= ratio;
            next = its_ratio > ratio ? fmin(next, its_ratio) : next;
        }
        const double share = (double)within / self->problem_count;
        plot_point(figure, ratio, share);
        plot_point(figure, next, share);
        if (next > LARGEST_RATIO)
            break;
        ratio = next;
    }
    plot_line_end(figure, NO_MARK);
}

static void write_profiles(const comparison *self, FILE *out)
{
    fprintf(out,
            "<h2>Performance profiles</h2>\n<p>The share of problems that a method solves within "
            "a multiple of the least cost of any method. Its area is the curve's mean height.</p>"
            "\n<div class=\"plots profiles\">");
    for (int k = 0; k < CLI_COUNT(PROFILED); k++) {
        char title[64];
        snprintf(title, sizeof title, "%s / least", MEASURE_NAMES[PROFILED[k]].title);
        plot figure =
            plot_begin(out, (axis){title, 1, LARGEST_RATIO}, (axis){"share of problems", 0, 1});
        for (int method = 0; method < self->method_count; method++)
            draw_profile(self, method, PROFILED[k], &figure);
        plot_end(&figure);
    }
    fprintf(out, "</div>\n");
}

/* Of the positive, finite numbers seen. */
typedef struct {
    double low;
    double high;
} range;

static void widen(range *seen, double value)
{
    if (value > 0 && isfinite(value))
        *seen = (range){seen->low > 0 ? fmin(seen->low, value) : value, fmax(seen->high, value)};
}

static double abscissa(const trace_point *point, bool by_time)
{
    return by_time ? point->seconds : point->products;
}

static plot begin_history(const comparison *self, int problem, bool by_time, FILE *out)
{
    range x = {0};
    range ends = {0};
    range norms = {0};
    double tolerance = 0;
    for (int method = 0; method < self->method_count; method++) {
        const run *result = run_at(self, problem, method);
        tolerance = fmax(tolerance, result->tolerance);
        for (int k = 0; k < result->trace_length; k++) {
            widen(&x, abscissa(&result->trace[k], by_time));
            widen(&norms, result->trace[k].gradient_norm);
        }
        if (result->trace_length > 0)
            widen(&ends, abscissa(&result->trace[result->trace_length - 1], by_time));
    }
    widen(&norms, tolerance);
    if (norms.high == 0)
        widen(&norms, 1);
    const char *title = by_time ? "seconds" : "products";
    const plot figure = plot_begin(out,
                                   ends.high > WIDE_SPREAD * ends.low
                                       ? logarithmic_axis(title, x.low, x.high)
                                       : linear_axis(title, by_time ? x.high : fmax(x.high, 5)),
                                   logarithmic_axis("gradient norm", norms.low, norms.high));
    if (tolerance > 0)
        plot_level(&figure, tolerance);
    return figure;
}

static void write_history(const comparison *self, int problem, bool by_time, FILE *out)
{
    plot figure = begin_history(self, problem, by_time, out);
    for (int method = 0; method < self->method_count; method++) {
        const run *result = run_at(self, problem, method);
        plot_line(&figure, method);
        for (const trace_point *p = result->trace; p < result->trace + result->trace_length; p++)
            if (!isnan(p->gradient_norm))
                plot_point(&figure, abscissa(p, by_time), p->gradient_norm);
        plot_line_end(&figure, result->solved ? DOT : CROSS);
    }
    plot_end(&figure);
}

static void write_runs(const comparison *self, int problem, FILE *out)
{
    fprintf(out,
            "<div class=\"scroll\"><table><tr><th class=\"text\">method<th class=\"text\">outcome"
            "<th>iterations<th>values<th>gradients<th>products<th>factorisations<th>seconds"
            "<th>CPU<th>f<th>gradient norm\n");
    for (int method = 0; method < self->method_count; method++) {
        const run *result = run_at(self, problem, method);
        fprintf(out, "<tr><td class=\"text\">");
        put_method(self, method, out);
        fprintf(out, "<td class=\"text%s\" title=\"", result->solved ? "" : " failed");
        put_text(out, result->message, false);
        fprintf(out,
                "\">%s<td>%" PRId64 "<td>%" PRId64 "<td>%" PRId64 "<td>%" PRId64 "<td>%" PRId64
                "<td>%.4f<td>%.4f<td>%.10g<td>%.1e\n",
                result->outcome, result->iterations, result->f_evals, result->g_evals,
                result->products, result->factorizations, result->seconds, result->cpu_seconds,
                result->f, result->gradient_norm);
    }
    fprintf(out, "</table></div>");
}

/* A cell's shade fades from the least work to LARGEST_RATIO times that. */
static void write_cell(const comparison *self, int problem, int method, FILE *out)
{
    const run *result = run_at(self, problem, method);
    const double ratio = cost_ratio(self, problem, method, WORK);
    if (!result->solved) {
        fprintf(out, "<span class=\"failed\">");
        for (const char *c = result->outcome; *c; c++)
            fprintf(out, "%c", *c == '_' ? ' ' : *c);
        fprintf(out, " </span>");
        return;
    }
    fprintf(out, "<span class=\"cell%s\" style=\"--near:%.2f\">%.0f </span>",
            ratio == 1 ? " best" : "", pow(fmax(0, 1 - log(ratio) / log(LARGEST_RATIO)), 2),
            cost(result, WORK));
}

static void write_problem(const comparison *self, int problem, FILE *out)
{
    fprintf(out, "<details%s><summary class=\"row\"><span>",
            self->problem_count <= OPEN_PROBLEMS || problem == 0 ? " open" : "");
    put_text(out, self->problems[problem].label, false);
    fprintf(out, " </span><span>%" PRId64 " </span>", run_at(self, problem, 0)->n);
    for (int method = 0; method < self->method_count; method++)
        write_cell(self, problem, method, out);
    fprintf(out, "</summary>\n<div class=\"plots\">");
    write_history(self, problem, false, out);
    write_history(self, problem, true, out);
    fprintf(out, "</div>");
    write_runs(self, problem, out);
    fprintf(out, "</details>\n");
}

void write_report(const void *context, FILE *out)
{
    const comparison *self = context;
    write_head(self, out);
    write_summary(self, out);
    write_legend(self, out);
    write_profiles(self, out);
    fprintf(out,
            "<h2>Problems</h2>\n<p>The work of each run that solved its problem, greener where it "
            "is nearer the least. Open a row for its plots: the dashed line is the tolerance, and "
            "a cross ends a run that failed.</p>\n"
            "<input type=\"search\" placeholder=\"Filter by name or outcome\" "
            "aria-label=\"Filter by name or outcome\">\n"
            "<div class=\"row head\"><span>problem</span><span>n</span>");
    for (int method = 0; method < self->method_count; method++)
        put_method(self, method, out);
    fprintf(out, "</div>\n");
    for (int problem = 0; problem < self->problem_count; problem++)
        write_problem(self, problem, out);
    fprintf(out, "<script>\n%s</script></body></html>\n", PAGE_SCRIPT);
}
