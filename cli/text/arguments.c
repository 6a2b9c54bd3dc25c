#include "cli/text/arguments.h"

#include "cli/program.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { HELP_COLUMN = 26, PAGE_WIDTH = 80, FLAGS = CLI_GROUPS * CLI_GROUP_SIZE };

void cli_words_free(cli_words *words)
{
    free(words->item);
    *words = (cli_words){0};
}

static hv_status push(cli_words *words, const char *word, hv_error *error)
{
    const char **item = realloc(words->item, ((size_t)words->count + 1) * sizeof *item);
    if (!item)
        return CLI_OUT_OF_MEMORY(error);
    words->item = item;
    item[words->count++] = word;
    return HV_OK;
}

void cli_print_wrapped(int column, const char *text)
{
    for (int gap = 2; *text; gap = 1) {
        const int length = (int)strcspn(text, " ");
        if (column + gap + length > PAGE_WIDTH || (gap == 2 && column + gap > HELP_COLUMN)) {
            putchar('\n');
            column = 0;
        }
        column +=
            printf("%*s%.*s", column < HELP_COLUMN ? HELP_COLUMN - column : 1, "", length, text);
        text += length + (text[length] == ' ');
    }
    putchar('\n');
}

static void print_help(const cli_syntax *syntax)
{
    printf("usage: %s %s [FLAGS] %s\n\n%s\n", CLI_PROGRAM, syntax->command, syntax->operands,
           syntax->summary);
    for (int k = 0; k < FLAGS; k++) {
        const cli_group *group = &syntax->group[k / CLI_GROUP_SIZE];
        const cli_flag *flag = &group->flag[k % CLI_GROUP_SIZE];
        if (!flag->name)
            continue;
        if (flag == group->flag)
            printf("\n%s:\n", group->title);
        const int width = printf(
            "  %s%s%s%s%s", flag->alias ? flag->alias : "", flag->alias ? ", " : "", flag->name,
            flag->value && !flag->keyed ? " " : "", flag->value ? flag->value : "");
        cli_print_wrapped(width, flag->help);
    }
    if (syntax->notes)
        printf("\n%s\n", syntax->notes);
}

/* Whether `argument` is the flag `name`. *attached is then the value that it carries, or NULL. */
static bool matches(const cli_flag *flag, const char *name, const char *argument,
                    const char **attached)
{
    if (!name || strncmp(argument, name, strlen(name)) != 0)
        return false;
    const char *rest = argument + strlen(name);
    const bool is_long = name[1] == '-';
    *attached = *rest ? rest + is_long : NULL;
    return !*rest || (is_long ? *rest == '=' : !flag->on);
}

static size_t common_start(const char *a, const char *b)
{
    a += strspn(a, "-");
    b += strspn(b, "-");
    size_t length = 0;
    while (a[length] && a[length] == b[length])
        length++;
    return length;
}

static const cli_flag *find_flag(const cli_syntax *syntax, const char *argument,
                                 const char **attached, hv_error *error)
{
    const char *nearest = NULL;
    size_t nearness = 1;
    for (int k = 0; k < FLAGS; k++) {
        const cli_flag *flag = &syntax->group[k / CLI_GROUP_SIZE].flag[k % CLI_GROUP_SIZE];
        if (matches(flag, flag->name, argument, attached) ||
            matches(flag, flag->alias, argument, attached))
            return flag;
        if (flag->name && common_start(flag->name, argument) > nearness) {
            nearest = flag->name;
            nearness = common_start(nearest, argument);
        }
    }
    if (nearest)
        (void)CLI_FAIL(error, "%s has no flag %s; did you mean %s?", syntax->command, argument,
                       nearest);
    else
        (void)CLI_FAIL(error, "%s has no flag %s; '%s %s --help' lists them", syntax->command,
                       argument, CLI_PROGRAM, syntax->command);
    return NULL;
}

hv_status cli_read_real(const char *name, const char *text, double *value, hv_error *error)
{
    char *end;
    *value = strtod(text, &end);
    if (end == text || *end || !isfinite(*value))
        return CLI_FAIL(error, "%s cannot be '%s'; give a number such as 2, 0.5 or 1e-8", name,
                        text);
    return HV_OK;
}

static hv_status read_integer(const char *name, const char *text, int64_t *value, hv_error *error)
{
    char *end;
    const double number = strtod(text, &end);
    if (end == text || *end || number != trunc(number) || fabs(number) > 0x1p53)
        return CLI_FAIL(error, "%s cannot be '%s'; give a whole number", name, text);
    *value = (int64_t)number;
    return HV_OK;
}

static hv_status store(const cli_flag *flag, const char *value, hv_error *error)
{
    if (flag->real)
        return cli_read_real(flag->name, value, flag->real, error);
    if (flag->integer)
        return read_integer(flag->name, value, flag->integer, error);
    if (flag->text)
        *flag->text = value;
    cli_words *list = flag->each ? flag->each : flag->keyed;
    return list ? push(list, value, error) : HV_OK;
}

/* Takes the flag at argv[*next - 1], and moves *next past its value. */
static hv_status take_flag(const cli_syntax *syntax, int argc, char **argv, int *next,
                           hv_error *error)
{
    const char *argument = argv[*next - 1];
    const char *attached = NULL;
    const cli_flag *flag = find_flag(syntax, argument, &attached, error);
    if (!flag)
        return HV_ERROR_ARGUMENT;
    if (flag->on) {
        *flag->on = true;
        return attached ? CLI_FAIL(error, "%s takes no value; give it alone", flag->name) : HV_OK;
    }
    if (flag->keyed ? !attached || *next == argc : !attached && *next == argc)
        return CLI_FAIL(error, "%s is incomplete; write %s%s%s", argument, flag->name,
                        flag->keyed ? "" : " ", flag->value);
    if (flag->keyed)
        CLI_TRY(push(flag->keyed, attached, error));
    return store(flag, attached && !flag->keyed ? attached : argv[(*next)++], error);
}

hv_status cli_parse(const cli_syntax *syntax, int argc, char **argv, cli_words *operands,
                    hv_error *error)
{
    bool flags_ended = false;
    for (int next = 0; next < argc;) {
        const char *argument = argv[next++];
        if (flags_ended || argument[0] != '-' || !argument[1]) {
            CLI_TRY(push(operands, argument, error));
        } else if (strcmp(argument, "--") == 0) {
            flags_ended = true;
        } else if (strcmp(argument, "--help") == 0 || strcmp(argument, "-h") == 0) {
            print_help(syntax);
            return HV_GIVE_UP;
        } else {
            CLI_TRY(take_flag(syntax, argc, argv, &next, error));
        }
    }
    if (operands->count >= syntax->least && operands->count <= syntax->most)
        return HV_OK;
    return CLI_FAIL(error, "too %s operands; write '%s %s %s', or see '%s %s --help'",
                    operands->count < syntax->least ? "few" : "many", CLI_PROGRAM, syntax->command,
                    syntax->operands, CLI_PROGRAM, syntax->command);
}
