/* Writing a file so that it is replaced whole or not at all. A device or a pipe is just written. */
#ifndef HV_MODELS_TEXT_SINK_H
#define HV_MODELS_TEXT_SINK_H

#include <hvopt/base.h>

#include <limits.h>
#include <stddef.h>

typedef struct {
    const char *name; /* for messages */
    int descriptor;
    bool replaces; /* an older file */
    size_t unflushed;
    int failure;              /* the errno of the first write that failed, or 0 */
    char target[PATH_MAX];    /* `name`, with links followed */
    char temporary[PATH_MAX]; /* empty when writing in place */
} hv_sink;

/* If this succeeds, end with hv_sink_commit. */
hv_status hv_sink_open(hv_sink *sink, const char *path, hv_error *error);

/* A failure is remembered for hv_sink_commit. */
void hv_sink_write(hv_sink *sink, const char *text, size_t size);

hv_status hv_sink_commit(hv_sink *sink, hv_error *error);

/* Whether hv_sink_open would succeed. It changes nothing, and does not wait for a pipe's reader. */
hv_status hv_sink_check(const char *path, hv_error *error);

#endif
