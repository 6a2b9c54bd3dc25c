#include "models/text/codec.h"

#include "lib/base/memory.h"

#include <stdlib.h>
#include <string.h>

__attribute__((unused)) static void advance(hv_flow *flow, size_t in_left, size_t out_left)
{
    flow->in += flow->in_size - in_left;
    flow->in_size = in_left;
    flow->out += flow->out_size - out_left;
    flow->out_size = out_left;
}

__attribute__((unused)) static hv_stream_state state_of(bool goes_on, bool ended, bool no_memory)
{
    if (goes_on || ended)
        return ended ? HV_STREAM_ENDED : HV_STREAM_GOES_ON;
    return no_memory ? HV_STREAM_NO_MEMORY : HV_STREAM_DAMAGED;
}

#ifdef HV_HAVE_GZIP
#include <zlib.h>

static void *gzip_open(void)
{
    enum { GZIP_HEADER = 16 };
    z_stream *stream = HV_NEW(z_stream, 1);
    if (stream && inflateInit2(stream, MAX_WBITS + GZIP_HEADER) == Z_OK)
        return stream;
    free(stream);
    return NULL;
}

static hv_stream_state gzip_step(void *state, hv_flow *flow)
{
    z_stream *stream = state;
    stream->next_in = (Bytef *)flow->in;
    stream->avail_in = (uInt)flow->in_size;
    stream->next_out = (Bytef *)flow->out;
    stream->avail_out = (uInt)flow->out_size;
    const int code = inflate(stream, Z_NO_FLUSH);
    advance(flow, stream->avail_in, stream->avail_out);
    return state_of(code == Z_OK || code == Z_BUF_ERROR, code == Z_STREAM_END, code == Z_MEM_ERROR);
}

static void gzip_close(void *stream)
{
    inflateEnd(stream);
    free(stream);
}

static const hv_codec GZIP = {"gzip", gzip_open, gzip_step, gzip_close};
#else
static const hv_codec GZIP = {"gzip"};
#endif

#ifdef HV_HAVE_BZIP2
#include <bzlib.h>

static void *bzip2_open(void)
{
    bz_stream *stream = HV_NEW(bz_stream, 1);
    if (stream && BZ2_bzDecompressInit(stream, 0, 0) == BZ_OK)
        return stream;
    free(stream);
    return NULL;
}

static hv_stream_state bzip2_step(void *state, hv_flow *flow)
{
    bz_stream *stream = state;
    stream->next_in = flow->in;
    stream->avail_in = (unsigned)flow->in_size;
    stream->next_out = flow->out;
    stream->avail_out = (unsigned)flow->out_size;
    const int code = BZ2_bzDecompress(stream);
    advance(flow, stream->avail_in, stream->avail_out);
    return state_of(code == BZ_OK, code == BZ_STREAM_END, code == BZ_MEM_ERROR);
}

static void bzip2_close(void *stream)
{
    BZ2_bzDecompressEnd(stream);
    free(stream);
}

static const hv_codec BZIP2 = {"bzip2", bzip2_open, bzip2_step, bzip2_close};
#else
static const hv_codec BZIP2 = {"bzip2"};
#endif

#ifdef HV_HAVE_XZ
#include <lzma.h>

static void *xz_open(void)
{
    lzma_stream *stream = HV_NEW(lzma_stream, 1);
    if (stream && lzma_stream_decoder(stream, UINT64_MAX, 0) == LZMA_OK)
        return stream;
    free(stream);
    return NULL;
}

static hv_stream_state xz_step(void *state, hv_flow *flow)
{
    lzma_stream *stream = state;
    stream->next_in = (const uint8_t *)flow->in;
    stream->avail_in = flow->in_size;
    stream->next_out = (uint8_t *)flow->out;
    stream->avail_out = flow->out_size;
    const lzma_ret code = lzma_code(stream, LZMA_RUN);
    advance(flow, stream->avail_in, stream->avail_out);
    return state_of(code == LZMA_OK || code == LZMA_BUF_ERROR, code == LZMA_STREAM_END,
                    code == LZMA_MEM_ERROR);
}

static void xz_close(void *stream)
{
    lzma_end(stream);
    free(stream);
}

static const hv_codec XZ = {"xz", xz_open, xz_step, xz_close};
#else
static const hv_codec XZ = {"xz"};
#endif

#ifdef HV_HAVE_ZSTD
#include <zstd.h>
#include <zstd_errors.h>

/* Allows the long windows of `zstd --long`. */
static void *zstd_open(void)
{
    ZSTD_DCtx *stream = ZSTD_createDCtx();
    if (stream)
        ZSTD_DCtx_setParameter(stream, ZSTD_d_windowLogMax,
                               ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound);
    return stream;
}

static hv_stream_state zstd_step(void *stream, hv_flow *flow)
{
    ZSTD_inBuffer in = {flow->in, flow->in_size, 0};
    ZSTD_outBuffer out = {flow->out, flow->out_size, 0};
    const size_t code = ZSTD_decompressStream(stream, &out, &in);
    advance(flow, in.size - in.pos, out.size - out.pos);
    return state_of(!ZSTD_isError(code), code == 0,
                    ZSTD_getErrorCode(code) == ZSTD_error_memory_allocation);
}

static void zstd_close(void *stream)
{
    ZSTD_freeDCtx(stream);
}

static const hv_codec ZSTD = {"zstd", zstd_open, zstd_step, zstd_close};
#else
static const hv_codec ZSTD = {"zstd"};
#endif

const hv_codec *hv_codec_find(const char *start, size_t size)
{
    static const struct {
        const char *signature;
        const hv_codec *codec;
    } known[] = {
        {"\x1f\x8b", &GZIP},           {"BZh", &BZIP2},
        {"\xfd\x37\x7a\x58\x5a", &XZ}, {"\x28\xb5\x2f\xfd", &ZSTD},
        {"\x50\x2a\x4d\x18", &ZSTD}, /* as pzstd starts a file */
    };
    for (size_t k = 0; k < sizeof known / sizeof *known; k++) {
        const size_t length = strlen(known[k].signature);
        if (size >= length && memcmp(start, known[k].signature, length) == 0)
            return known[k].codec;
    }
    return NULL;
}
