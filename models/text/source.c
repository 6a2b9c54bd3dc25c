#include "models/text/source.h"

#include "lib/base/error.h"
#include "lib/base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { BUFFER_SIZE = 1 << 16 };

hv_status hv_system_error(const char *name, const char *action, const char *remedy, hv_error *error)
{
    return HV_FAIL(error, HV_ERROR_SYSTEM, "%s: cannot %s: %s; %s", name, action, strerror(errno),
                   remedy);
}

static hv_status read_stored(hv_source *source, char *out, size_t size, size_t *count,
                             hv_error *error)
{
    if (source->selected && (int64_t)size > source->size - source->position)
        size = (size_t)(source->size - source->position);
    *count = 0;
    while (*count < size && !source->exhausted) {
        const ssize_t more = read(source->descriptor, out + *count, size - *count);
        if (more < 0 && errno == EINTR)
            continue;
        if (more < 0)
            return hv_system_error(source->name, "read", "give a readable file", error);
        source->exhausted = more == 0;
        *count += (size_t)more;
    }
    source->position += (int64_t)*count;
    return HV_OK;
}

static hv_status fill_buffer(hv_source *source, size_t size, hv_error *error)
{
    source->flow.in = source->buffer;
    return read_stored(source, source->buffer, size, &source->flow.in_size, error);
}

hv_status hv_source_open(hv_source *source, const char *path, hv_error *error)
{
    const bool is_input = path && strcmp(path, "-") == 0;
    *source = (hv_source){.name = is_input ? "(standard input)" : path, .size = -1};
    if (!path)
        return HV_FAIL(error, HV_ERROR_ARGUMENT, "the path is NULL; name a file");
    source->descriptor = is_input ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    if (source->descriptor < 0)
        return hv_system_error(path, "open", "check the path", error);
    source->owns_descriptor = !is_input;
    struct stat facts;
    if (fstat(source->descriptor, &facts) == 0 && S_ISREG(facts.st_mode))
        source->size = facts.st_size;

    source->buffer = HV_NEW(char, BUFFER_SIZE);
    if (!source->buffer)
        return HV_OUT_OF_MEMORY(error);
    HV_TRY(fill_buffer(source, HV_SIGNATURE_SIZE, error));
    source->codec = hv_codec_find(source->flow.in, source->flow.in_size);
    if (source->codec && !source->codec->open)
        return HV_FAIL(error, HV_ERROR_UNAVAILABLE,
                       "%s: this build cannot read %s files; decompress the file, or rebuild with "
                       "that library",
                       source->name, source->codec->name);
    return HV_OK;
}

void hv_source_close(hv_source *source)
{
    if (source->stream)
        source->codec->close(source->stream);
    if (source->owns_descriptor)
        close(source->descriptor);
    free(source->buffer);
}

hv_status hv_source_select(hv_source *source, int64_t begin, int64_t end, hv_error *error)
{
    if (lseek(source->descriptor, begin, SEEK_SET) < 0)
        return hv_system_error(source->name, "seek", "give a regular file", error);
    source->selected = true;
    source->exhausted = false;
    source->position = 0;
    source->size = end - begin;
    source->flow.in_size = 0;
    return HV_OK;
}

static hv_status damaged(const hv_source *source, const char *how, hv_error *error)
{
    return HV_FAIL(error, HV_ERROR_INPUT, "the %s data is %s; fetch or compress the file again",
                   source->codec->name, how);
}

/* One step of the current stream. */
static hv_status decompress(hv_source *source, hv_error *error)
{
    const bool starved = source->flow.in_size == 0;
    const size_t room = source->flow.out_size;
    switch (source->codec->step(source->stream, &source->flow)) {
    case HV_STREAM_GOES_ON:
        return starved && source->flow.out_size == room ? damaged(source, "cut short", error)
                                                        : HV_OK;
    case HV_STREAM_ENDED:
        source->codec->close(source->stream);
        source->stream = NULL;
        return HV_OK;
    case HV_STREAM_DAMAGED:
        return damaged(source, "damaged", error);
    default:
        return HV_OUT_OF_MEMORY(error);
    }
}

/* A file may hold several streams, with zeros between them. */
static hv_status read_compressed(hv_source *source, hv_error *error)
{
    hv_flow *flow = &source->flow;
    while (flow->out_size > 0) {
        if (flow->in_size == 0)
            HV_TRY(fill_buffer(source, BUFFER_SIZE, error));
        if (source->stream) {
            HV_TRY(decompress(source, error));
        } else if (flow->in_size == 0) {
            break;
        } else if (*flow->in == 0) {
            flow->in++;
            flow->in_size--;
        } else {
            source->stream = source->codec->open();
            if (!source->stream)
                return HV_OUT_OF_MEMORY(error);
        }
    }
    return HV_OK;
}

hv_status hv_source_read(hv_source *source, char *out, size_t size, size_t *count, hv_error *error)
{
    hv_flow *flow = &source->flow;
    if (source->codec) {
        flow->out = out;
        flow->out_size = size;
        const hv_status status = read_compressed(source, error);
        *count = size - flow->out_size;
        return status;
    }
    const size_t held = flow->in_size < size ? flow->in_size : size;
    memcpy(out, flow->in, held);
    flow->in += held;
    flow->in_size -= held;
    const hv_status status = read_stored(source, out + held, size - held, count, error);
    *count += held;
    return status;
}
