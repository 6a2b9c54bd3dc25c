/* Parsing and help from one table. A command fills in a cli_syntax whose flags point at its own
 * variables. A flag's value follows it, or is attached as in --gtol=1e-8 and -c4. Flags and
 * operands may be mixed, and "--" ends the flags. */
#ifndef HV_CLI_TEXT_ARGUMENTS_H
#define HV_CLI_TEXT_ARGUMENTS_H

#include "cli/common.h"

/* Some of the command's arguments. A zeroed list is empty. */
typedef struct {
    int count;
    const char **item;
} cli_words;

void cli_words_free(cli_words *words);

/* Give exactly one of the pointers. What it points at stays as it is unless the flag is given. */
typedef struct {
    const char *name;  /* such as "--threads" or "-c" */
    const char *alias; /* or NULL */
    const char *value; /* what the help calls its value; NULL for a switch */
    const char *help;
    bool *on;
    const char **text;
    double *real; /* finite */
    int64_t *integer;
    cli_words *each;  /* the value of every use */
    cli_words *keyed; /* two words for every use: "-w3 10" gives "3" and "10" */
} cli_flag;

enum { CLI_GROUP_SIZE = 16, CLI_GROUPS = 6 };

typedef struct {
    const char *title;
    cli_flag flag[CLI_GROUP_SIZE];
} cli_group;

typedef struct {
    const char *command;  /* such as "train" */
    const char *operands; /* such as "DATA [MODEL]" */
    int least, most;      /* of operands */
    const char *summary;
    cli_group group[CLI_GROUPS];
    const char *notes; /* the end of the help, or NULL */
} cli_syntax;

/* For -h and --help it prints the help, and returns HV_GIVE_UP with no error. Free the operands and
 * the flags' lists whatever it returns. */
hv_status cli_parse(const cli_syntax *syntax, int argc, char **argv, cli_words *operands,
                    hv_error *error);

/* Prints `text` in the right-hand column of the help, on a line that has reached `column`. */
void cli_print_wrapped(int column, const char *text);

/* Reads a finite number that was given for `name`. */
hv_status cli_read_real(const char *name, const char *text, double *value, hv_error *error);

#endif
