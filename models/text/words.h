/* A text file as words between white space, for the files that are not rows of data. */
#ifndef HV_MODELS_TEXT_WORDS_H
#define HV_MODELS_TEXT_WORDS_H

#include "models/text/lines.h"

typedef struct {
    hv_lines lines;
    hv_block block;
    const char *word; /* the next word; NULL at the end of the file */
    int64_t line;     /* where it is */
} hv_words;

/* Finds the first word. Close it even if this fails. */
hv_status hv_words_open(hv_words *words, const char *path, hv_error *error);

/* Returns `status`, having put the present place before the message of an HV_ERROR_INPUT. */
hv_status hv_words_close(hv_words *words, hv_status status, hv_error *error);

/* These move to the first word from `text` on, after the present one, or after its line. */
hv_status hv_words_move(hv_words *words, const char *text, hv_error *error);
hv_status hv_words_pass(hv_words *words, hv_error *error);
hv_status hv_words_pass_line(hv_words *words, hv_error *error);

static inline bool hv_is_space(char c)
{
    return c == ' ' || c == '\t' || hv_is_line_end(c);
}

#endif
