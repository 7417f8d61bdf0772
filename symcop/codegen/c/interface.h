#ifndef NAME_H
#define NAME_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The largest error bound that is accepted. It is relative, but absolute for a log-density between -1 and 1. */
#define NAME_TOLERANCE 5e-11

/* Each function takes the parameters `theta`, which must give a copula in dimension `dim`, and `n` points, one after
   another. It sets ok[i] to 1 where the error bound of point i is within the tolerance. Where ok[i] is 0, as it is off
   the open unit cube, the result must not be used. It returns the number of such points, or -1 if `dim` is out of
   range (2 to 128; 2 for a bivariate formula) or memory runs out. */

/* `u` has n * dim numbers, and `out` n. */
long NAME_cdf(const double *theta, int dim, size_t n, const double *u, double *out, unsigned char *ok);
long NAME_logpdf(const double *theta, int dim, size_t n, const double *u, double *out, unsigned char *ok);

/* The input and `out` each have n * dim numbers. */
long NAME_rosenblatt(const double *theta, int dim, size_t n, const double *u, double *out, unsigned char *ok);
long NAME_inverse_rosenblatt(const double *theta, int dim, size_t n, const double *z, double *out, unsigned char *ok);

/* Kendall's distribution function. `w` and `out` each have n numbers. */
long NAME_kendall_cdf(const double *theta, int dim, size_t n, const double *w, double *out, unsigned char *ok);

/* Any of the five functions above, numbered from 0 in that order, with a tolerance of your own. Coordinate j of point i
   is x[i * row_step + j * column_step]. The two Rosenblatt transforms lay out `out` in the same way. */
long NAME_evaluate(int function, const double *theta, int dim, size_t n, const double *x, size_t row_step,
                   size_t column_step, double tolerance, double *out, unsigned char *ok);

#ifdef __cplusplus
}
#endif

#endif
