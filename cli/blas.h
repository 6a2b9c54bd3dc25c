/* What the commands do about OpenBLAS as they start. With another BLAS it is nothing. */
#ifndef HV_CLI_BLAS_H
#define HV_CLI_BLAS_H

/* Exits with a message and the status `failure` if a limit on the address space leaves the BLAS no
 * room. */
void cli_prepare_blas(int failure);

#endif
