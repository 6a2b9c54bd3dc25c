/* A text file as blocks of whole lines, whatever its compression, encoding and line ends. */
#ifndef HV_MODELS_TEXT_LINES_H
#define HV_MODELS_TEXT_LINES_H

#include "models/text/source.h"

/* A block and what is parsed from it fit in the L2 cache. Fuzzing wants blocks of a few lines. */
#ifndef HV_BLOCK_BITS
#define HV_BLOCK_BITS 18
#endif

enum {
    HV_BLOCK_SIZE = 1 << HV_BLOCK_BITS,
    HV_LONGEST_LINE = 1024 * HV_BLOCK_SIZE,
    HV_QUOTE_SIZE = 48,
};

/* A zeroed block is empty. Release `text` with free. */
typedef struct {
    char *text;
    size_t size;
    size_t capacity;
} hv_block;

typedef struct {
    hv_source source;
    hv_block rest;   /* the start of a line that the last block did not take */
    int unit;        /* bytes in a character: 1, 2 or 4; 0 until the first are seen */
    int low_byte;    /* where in a unit an ASCII character lies */
    int64_t skipped; /* bytes before the selected part */
    bool ended;
    bool unterminated; /* the last block's last line end was supplied */
} hv_lines;

/* Close it even if this fails. */
hv_status hv_lines_open(hv_lines *lines, const char *path, hv_error *error);
void hv_lines_close(hv_lines *lines);

/* Keeps only the lines that start in one of `parts` equal byte ranges. */
hv_status hv_lines_select(hv_lines *lines, int64_t part, int64_t parts, hv_error *error);

/* The next lines, followed by HV_TEXT_PADDING zeros. The block is empty at the end of the file;
 * else it ends with a line end, which is supplied if the file lacks it. A failure with
 * HV_ERROR_INPUT concerns the next line, and is yet to be given its place. */
hv_status hv_lines_read(hv_lines *lines, hv_block *block, hv_error *error);

/* Puts "FILE:LINE: " before the message of an HV_ERROR_INPUT, and returns the error's status.
 * `line` counts from 1 in the selected part. Nothing more can be read afterwards. */
hv_status hv_lines_locate(hv_lines *lines, int64_t line, hv_error *error);

static inline bool hv_is_line_end(char c)
{
    return c == '\n' || c == '\r';
}

/* The start of the next line, given the end of one. */
static inline const char *hv_pass_line_end(const char *text)
{
    return text + 1 + (text[0] == '\r' && text[1] == '\n');
}

/* Whether a '#' in the block starts no comment, but a spreadsheet's #N/A or the like, or is in the
 * 1.#INF or the like of an old Windows program. */
bool hv_is_lost_number(const hv_block *block, const char *hash);

/* The word at `text`, shortened and made safe to print. Returns `quote`. */
const char *hv_quote_word(const char *text, char quote[HV_QUOTE_SIZE]);

#endif
