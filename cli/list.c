#include "cli/commands.h"
#include "cli/text/arguments.h"
#include "cli/text/json.h"

#include <string.h>

/* Each lister writes array elements to `json`, or text if that is NULL. */
static void list_methods(cli_json *json, const char *only)
{
    const hv_method_info *method;
    for (int64_t k = 0; (method = hv_method_at(k)); k++) {
        if (only && strcmp(only, method->name) != 0)
            continue;
        if (!json) {
            cli_print_wrapped(printf("%s", method->name), method->summary);
            continue;
        }
        cli_json_open(json, NULL, '{');
        cli_json_text(json, "name", method->name);
        cli_json_text(json, "summary", method->summary);
        cli_json_close(json, '}');
    }
}

static void print_option(const hv_option_info *option)
{
    cli_print_wrapped(printf("  %s", option->name), option->help);
    char values[512];
    snprintf(values, sizeof values, "%s%s; default %s%s%s",
             option->type == HV_INTEGER ? "whole, in " : "", option->range, option->default_value,
             option->paper_value ? "; with preset=paper " : "",
             option->paper_value ? option->paper_value : "");
    cli_print_wrapped(0, values);
}

static void json_option(cli_json *json, const char *method, const hv_option_info *option)
{
    static const char *const types[] = {"real", "integer", "switch", "choice"};
    cli_json_open(json, NULL, '{');
    cli_json_text(json, "name", option->name);
    cli_json_text(json, "method", method);
    cli_json_text(json, "type", types[option->type]);
    cli_json_text(json, "range", option->range);
    cli_json_text(json, "default", option->default_value);
    cli_json_text(json, "paper", option->paper_value);
    cli_json_text(json, "help", option->help);
    cli_json_close(json, '}');
}

static void list_own_options(cli_json *json, const char *method)
{
    const hv_option_info *option;
    for (int64_t k = 0; (option = hv_option_at(method, k)); k++) {
        if (k == 0 && !json)
            printf("%sOptions of %s:\n", method ? "\n" : "", method ? method : "every method");
        if (json)
            json_option(json, method, option);
        else
            print_option(option);
    }
}

static void list_options(cli_json *json, const char *only)
{
    list_own_options(json, NULL);
    const hv_method_info *method;
    for (int64_t k = 0; (method = hv_method_at(k)); k++)
        if (!only || strcmp(only, method->name) == 0)
            list_own_options(json, method->name);
}

static void list_builtins(cli_json *json, const hv_builtin_info *(*at)(int64_t))
{
    const hv_builtin_info *problem;
    for (int64_t k = 0; (problem = at(k)); k++) {
        if (!json) {
            printf("%-13s %5lld  %-9s  %s%s\n", problem->name, (long long)problem->default_size,
                   problem->shape, problem->summary, problem->convex ? "; convex" : "");
            continue;
        }
        cli_json_open(json, NULL, '{');
        cli_json_text(json, "name", problem->name);
        cli_json_text(json, "shape", problem->shape);
        cli_json_text(json, "summary", problem->summary);
        cli_json_integer(json, "default_size", problem->default_size);
        cli_json_integer(json, "least_size", problem->least_size);
        cli_json_switch(json, "convex", problem->convex);
        cli_json_close(json, '}');
    }
}

static void list_problems(cli_json *json, const char *method)
{
    (void)method;
    list_builtins(json, hv_builtin_at);
}

static void list_bounded(cli_json *json, const char *method)
{
    (void)method;
    list_builtins(json, hv_bounded_builtin_at);
}

static const struct {
    const char *name;
    void (*list)(cli_json *json, const char *method);
} TOPICS[] = {
    {"methods", list_methods},
    {"options", list_options},
    {"problems", list_problems},
    {"bounded", list_bounded},
};

#define TOPIC_NAMES "methods|options|problems|bounded"

static hv_status list(const char *topic, const char *method, bool as_json, hv_error *error)
{
    int k = 0;
    while (k < CLI_COUNT(TOPICS) && strcmp(topic, TOPICS[k].name) != 0)
        k++;
    if (k == CLI_COUNT(TOPICS))
        return CLI_FAIL(error, "there is no list of '%s'; ask for " TOPIC_NAMES, topic);
    if (method && (TOPICS[k].list == list_problems || TOPICS[k].list == list_bounded))
        return CLI_FAIL(error, "--method is for methods and options; leave it out");
    if (method) {
        hv_solver *solver = hv_solver_create(method, error);
        CLI_TRY(cli_made(solver, error));
        hv_solver_free(solver);
    }
    if (!as_json) {
        TOPICS[k].list(NULL, method);
        return HV_OK;
    }
    cli_json json = {stdout};
    cli_json_open(&json, NULL, '{');
    cli_json_open(&json, topic, '[');
    TOPICS[k].list(&json, method);
    cli_json_close(&json, ']');
    cli_json_close(&json, '}');
    return HV_OK;
}

int cli_list(int argc, char **argv, hv_error *error)
{
    const char *method = NULL;
    bool json = false;
    const cli_syntax syntax = {
        "list",
        TOPIC_NAMES,
        1,
        1,
        "Shows what --method and -o accept, or the built-in problems with their default\nsizes and "
        "the shapes of their Hessians. Those with bounds are listed apart.",
        {{"Flags",
          {{"--method", NULL, "M", "leave out the other methods", .text = &method},
           {"--json", NULL, NULL, "print one JSON object", .on = &json}}}},
    };
    cli_words operands = {0};
    hv_status status = cli_parse(&syntax, argc, argv, &operands, error);
    if (status == HV_OK)
        status = list(operands.item[0], method, json, error);
    cli_words_free(&operands);
    return cli_exit_status(status, error);
}
