/* Decompression: gzip, bzip2, xz and zstd behind one interface, each through its own library. */
#ifndef HV_MODELS_TEXT_CODEC_H
#define HV_MODELS_TEXT_CODEC_H

#include <stdbool.h>
#include <stddef.h>

enum { HV_SIGNATURE_SIZE = 6 };

/* A step moves both pointers on, and lowers both sizes. A size is below 2^32. */
typedef struct {
    char *in;
    size_t in_size;
    char *out;
    size_t out_size;
} hv_flow;

typedef enum {
    HV_STREAM_GOES_ON,
    HV_STREAM_ENDED, /* and its checksum is right */
    HV_STREAM_DAMAGED,
    HV_STREAM_NO_MEMORY,
} hv_stream_state;

/* The functions are NULL in a build that lacks the library. */
typedef struct {
    const char *name;
    void *(*open)(void); /* NULL if out of memory */
    hv_stream_state (*step)(void *stream, hv_flow *flow);
    void (*close)(void *stream);
} hv_codec;

/* The codec of a file that starts with these bytes; NULL if there is none. */
const hv_codec *hv_codec_find(const char *start, size_t size);

#endif
