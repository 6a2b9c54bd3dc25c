#include "lib/base/options.h"

#include "lib/base/error.h"
#include "lib/base/text.h"

#include <math.h>
#include <string.h>

enum { MOST_CHOICES = 8, LONGEST_CHOICE = 32 };

static const double LARGEST_EXACT_INTEGER = 0x1p53;

static bool is_auto(const char *text)
{
    return text && strcmp(text, "auto") == 0;
}

static hv_status parse_choice(const hv_option_info *option, const char *text, double *value,
                              hv_error *error)
{
    char choices[MOST_CHOICES][LONGEST_CHOICE];
    hv_suggestion suggestion = {.wanted = text};
    const char *rest = option->range;
    for (int k = 0; k < MOST_CHOICES && *rest; k++) {
        const int length = (int)strcspn(rest, "|");
        hv_format(choices[k], LONGEST_CHOICE, "%.*s", length, rest);
        if (strcmp(choices[k], text) == 0) {
            *value = k;
            return HV_OK;
        }
        hv_suggest(&suggestion, choices[k]);
        rest += length + (rest[length] == '|');
    }
    return HV_FAIL(error, HV_ERROR_ARGUMENT, "%s cannot be '%.80s'; did you mean '%s'? It takes %s",
                   option->name, text, suggestion.nearest, option->range);
}

static hv_status parse_switch(const hv_option_info *option, const char *text, double *value,
                              hv_error *error)
{
    static const char *const synonyms[] = {"0", "1", "false", "true", "no", "yes"};
    for (size_t k = 0; k < sizeof synonyms / sizeof *synonyms; k++)
        if (strcmp(text, synonyms[k]) == 0)
            text = k % 2 ? "on" : "off";
    return parse_choice(option, text, value, error);
}

hv_status hv_option_parse(const hv_option_info *option, const char *text, double *value,
                          hv_error *error)
{
    if (option->type == HV_CHOICE)
        return parse_choice(option, text, value, error);
    if (option->type == HV_SWITCH)
        return parse_switch(option, text, value, error);
    if (is_auto(text) && (is_auto(option->default_value) || is_auto(option->paper_value))) {
        *value = NAN;
        return HV_OK;
    }
    char *end = NULL;
    *value = hv_strtod(text, &end);
    if (end == text || *end)
        return HV_FAIL(error, HV_ERROR_ARGUMENT, "%s cannot be '%.80s'; give a number in %s",
                       option->name, text, option->range);
    return hv_option_check(option, *value, error);
}

/* `range` reads like "[0, inf)". */
static bool is_within(const char *range, double value)
{
    char *end = NULL;
    const double lower = hv_strtod(range + 1, &end);
    const double upper = hv_strtod(end + 1, &end);
    return (range[0] == '[' ? value >= lower : value > lower) &&
           (*end == ']' ? value <= upper : value < upper);
}

hv_status hv_option_check(const hv_option_info *option, double value, hv_error *error)
{
    const bool whole = isinf(value) || (value == floor(value) && value <= LARGEST_EXACT_INTEGER);
    if (option->type == HV_CHOICE || (option->type == HV_SWITCH && value != 0 && value != 1))
        return HV_FAIL(error, HV_ERROR_ARGUMENT, "%s cannot be %g; it takes %s", option->name,
                       value, option->range);
    if (option->type == HV_SWITCH ||
        (is_within(option->range, value) && (option->type == HV_REAL || whole)))
        return HV_OK;
    return HV_FAIL(error, HV_ERROR_ARGUMENT, "%s cannot be %g; give a %snumber in %s", option->name,
                   value, option->type == HV_INTEGER ? "whole " : "", option->range);
}

double hv_option_default(const hv_option_info *option, bool paper)
{
    double value = NAN;
    (void)hv_option_parse(
        option, paper && option->paper_value ? option->paper_value : option->default_value, &value,
        NULL);
    return value;
}

void hv_option_store(const hv_option *option, double value, void *owner)
{
    void *field = (char *)owner + option->offset;
    switch (option->info.type) {
    case HV_REAL:
        *(double *)field = value;
        break;
    case HV_INTEGER:
        *(int64_t *)field = isinf(value) ? INT64_MAX : (int64_t)value;
        break;
    case HV_SWITCH:
        *(bool *)field = value != 0;
        break;
    case HV_CHOICE:
        *(unsigned *)field = (unsigned)value;
        break;
    }
}
