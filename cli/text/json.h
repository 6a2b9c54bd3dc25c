/* Writing JSON. A `key` is NULL inside an array, and for the outermost value. */
#ifndef HV_CLI_TEXT_JSON_H
#define HV_CLI_TEXT_JSON_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

/* Set `out` and zero the rest. */
typedef struct {
    FILE *out;
    int depth;
    bool follows; /* a value, so that the next needs a comma */
} cli_json;

/* `bracket` is '{' or '[', and then '}' or ']'. The outermost value ends its line. */
void cli_json_open(cli_json *json, const char *key, char bracket);
void cli_json_close(cli_json *json, char bracket);

/* Bytes that are not UTF-8 become U+FFFD, and NULL becomes null. '<' is escaped too, so that the
 * text may stand in an HTML script. */
void cli_json_text(cli_json *json, const char *key, const char *value);

/* Reads back exactly. NaN and the infinities become null. */
void cli_json_real(cli_json *json, const char *key, double value);

void cli_json_integer(cli_json *json, const char *key, int64_t value);
void cli_json_switch(cli_json *json, const char *key, bool value);

/* The length of the UTF-8 character at `text`; 0 if it is not a valid one. */
int cli_utf8_length(const char *text);

#endif
