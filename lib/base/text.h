/* Numbers and names as text, whatever the program's locale. */
#ifndef HV_LIB_BASE_TEXT_H
#define HV_LIB_BASE_TEXT_H

#include <stdarg.h>
#include <stddef.h>

/* snprintf, vsnprintf and strtod in the C locale. */
int hv_format(char *buffer, size_t size, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
int hv_format_list(char *buffer, size_t size, const char *format, va_list arguments)
    __attribute__((format(printf, 3, 0)));
double hv_strtod(const char *text, char **end);

/* Finds the name nearest to a misspelt one: set `wanted`, zero the rest, and offer each name. */
typedef struct {
    const char *wanted;
    const char *nearest;
    int distance;
} hv_suggestion;

void hv_suggest(hv_suggestion *suggestion, const char *name);

#endif
