#include "lib/base/text.h"

#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_NAME = 64 };

/* The C locale is a static object in glibc and musl, so this allocates nothing. */
static locale_t enter_c_locale(void)
{
    return uselocale(newlocale(LC_ALL_MASK, "C", (locale_t)0));
}

static void leave_c_locale(locale_t previous)
{
    const locale_t ours = uselocale(previous);
    if (ours != previous)
        freelocale(ours);
}

int hv_format_list(char *buffer, size_t size, const char *format, va_list arguments)
{
    const locale_t previous = enter_c_locale();
    const int length = vsnprintf(buffer, size, format, arguments);
    leave_c_locale(previous);
    return length;
}

int hv_format(char *buffer, size_t size, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const int length = hv_format_list(buffer, size, format, arguments);
    va_end(arguments);
    return length;
}

double hv_strtod(const char *text, char **end)
{
    const locale_t previous = enter_c_locale();
    const double value = strtod(text, end);
    leave_c_locale(previous);
    return value;
}

static int smaller(int a, int b)
{
    return a < b ? a : b;
}

static int lower_case(char c)
{
    return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

/* Levenshtein's distance, blind to case, one row of the table at a time. */
static int edit_distance(const char *a, const char *b)
{
    const int rows = (int)strnlen(a, LONGEST_NAME);
    const int columns = (int)strnlen(b, LONGEST_NAME);
    int row[LONGEST_NAME + 1];
    for (int j = 0; j <= LONGEST_NAME; j++)
        row[j] = j;
    for (int i = 1; i <= rows; i++) {
        int diagonal = row[0];
        row[0] = i;
        for (int j = 1; j <= columns; j++) {
            const int replace = diagonal + (lower_case(a[i - 1]) != lower_case(b[j - 1]));
            diagonal = row[j];
            row[j] = smaller(replace, smaller(row[j], row[j - 1]) + 1);
        }
    }
    return row[columns];
}

void hv_suggest(hv_suggestion *suggestion, const char *name)
{
    /* An abbreviation is as near as one slip. */
    const size_t length = strlen(suggestion->wanted);
    const int distance = length > 2 && strncmp(name, suggestion->wanted, length) == 0
                             ? 1
                             : edit_distance(suggestion->wanted, name);
    if (!suggestion->nearest || distance < suggestion->distance) {
        suggestion->nearest = name;
        suggestion->distance = distance;
    }
}
