/* Printing scores, in the words that scripts written for LIBLINEAR look for. */
#ifndef HV_CLI_TRAIN_SCORE_H
#define HV_CLI_TRAIN_SCORE_H

#include "cli/text/json.h"

#include <hvopt/hvopt.h>

void cli_print_score(FILE *out, const hv_score *score, bool cross_validated);

/* The members that apply, in an object that is open. */
void cli_json_score(cli_json *json, const hv_score *score);

#endif
