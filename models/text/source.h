/* The bytes of a file or a pipe, decompressed if they are compressed. */
#ifndef HV_MODELS_TEXT_SOURCE_H
#define HV_MODELS_TEXT_SOURCE_H

#include "models/text/codec.h"

#include <hvopt/base.h>

typedef struct {
    const char *name; /* for messages */
    int descriptor;
    bool owns_descriptor;
    int64_t position; /* bytes taken from the descriptor */
    int64_t size;     /* bytes to take; -1 unless it is a regular file */
    bool selected;    /* the file may go on past `size` */
    bool exhausted;   /* the descriptor has reported its end */

    char *buffer;
    hv_flow flow;          /* its input is the unused part of `buffer` */
    const hv_codec *codec; /* NULL for plain bytes */
    void *stream;          /* NULL between compressed streams */
} hv_source;

/* The path "-" is standard input. Close the source even if this fails. */
hv_status hv_source_open(hv_source *source, const char *path, hv_error *error);
void hv_source_close(hv_source *source);

/* Gives fewer than `size` bytes only at the end. */
hv_status hv_source_read(hv_source *source, char *out, size_t size, size_t *count, hv_error *error);

/* Makes the source the bytes from `begin` up to `end` of a plain, regular file. */
hv_status hv_source_select(hv_source *source, int64_t begin, int64_t end, hv_error *error);

/* Reports errno as "NAME: cannot ACTION: reason; REMEDY". */
hv_status hv_system_error(const char *name, const char *action, const char *remedy,
                          hv_error *error);

#endif
