/* Which program this is, and whether this process speaks for it. The files that ranks.h names
 * define both. */
#ifndef HV_CLI_PROGRAM_H
#define HV_CLI_PROGRAM_H

#include <stdbool.h>

/* The name of the program. */
extern const char CLI_PROGRAM[];

bool cli_leads(void);

#endif
