/* Newton's method in a box. estimation/newton.py takes the same steps in NumPy, and explains them. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core.h"

/* These five have the same names and values in estimation/newton.py. */
#define LEAST_CURVATURE 1e-9
#define ROUNDING_OF_HEIGHT 1e-13
#define RETREAT 0.3
#define LEAST_MOVE 1e-7
#define MOVE_PER_TOLERANCE 100

#define LINEAR_WITHIN 4       /* as in copulas/space.py */
#define JACOBI_SWEEPS 30      /* they converge quadratically, so this limit is only a safeguard */
#define JACOBI_ROUNDING 1e-15 /* an entry that is this small beside its diagonal entries counts as 0 */

typedef double Matrix[MOST_FREE][MOST_FREE];
typedef struct { double value, gradient[MOST_FREE]; Matrix hessian; } Quadratic;
typedef struct { double value, slope, bend; } Parameter;

/* The parameter at the search coordinate z, with its first two derivatives in z. */
static Parameter along(const Axis *axis, double z) {
    Parameter found;
    z = fmin(fmax(z, axis->lower), axis->upper);
    if (isfinite(axis->below) && isfinite(axis->above)) {
        const double share = 1 / (1 + exp(-z));
        const double width = axis->above - axis->below;
        const double slope = width * share * (1 - share);
        found = (Parameter){axis->below + width * share, slope, slope * (1 - 2 * share)};
    } else if (isfinite(axis->below)) {
        found = (Parameter){axis->below + exp(z), exp(z), exp(z)};
    } else if (isfinite(axis->above)) {
        found = (Parameter){axis->above - exp(-z), exp(-z), -exp(-z)};
    } else {
        found = (Parameter){LINEAR_WITHIN * sinh(z), LINEAR_WITHIN * cosh(z), LINEAR_WITHIN * sinh(z)};
    }
    found.value = fmin(fmax(found.value, axis->least), axis->most);
    return found;
}

/* How many of the parameters before this position are free. */
static size_t free_before(const Search *search, intptr_t position) {
    size_t count = 0;
    for (intptr_t before = 0; before < position; before++)
        if (isnan(search->held[before])) count++;
    return count;
}

/* Adds one term's sums to `sum`, whose derivatives are in the free parameters. `own_theta` is room to work in. */
static void add_term(const Search *search, const Term *term, size_t sample, const double *theta, double *own_theta,
                     Quadratic *sum, Watch *watch) {
    double results[(MOST_FREE + 1) * (MOST_FREE + 2) / 2];
    size_t places[MOST_FREE]; /* of the term's free parameters, among all that are free */
    size_t count = 0;
    for (size_t k = 0; k < term->program->n_parameters; k++) {
        const intptr_t position = term->positions[k];
        own_theta[k] = theta[position];
        if (isnan(search->held[position])) places[count++] = free_before(search, position);
    }
    const Results sums = {.values = results, .summed = 1};
    loops->run(term->program, term->memory, own_theta, &term->rows, sample, sums, watch);
    const double *next = results;
    sum->value += *next++;
    for (size_t i = 0; i < count; i++) sum->gradient[places[i]] += *next++;
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j <= i; j++, next++) {
            sum->hessian[places[i]][places[j]] += *next;
            if (j < i) sum->hessian[places[j]][places[i]] += *next;
        }
    }
}

/* Writes the whole parameter vector at the point z of the box, and each free parameter with its derivatives. */
static void parameters_at(const Search *search, const double *z, double *theta, Parameter *axes) {
    const size_t p = search->free;
    size_t i = 0;
    for (size_t position = 0; position < search->size; position++) {
        theta[position] = search->held[position];
        if (!isnan(theta[position])) continue;
        double coordinate = 0;
        for (size_t j = 0; j < p; j++) coordinate += search->mixing[i * p + j] * z[j];
        axes[i] = along(&search->axes[i], coordinate);
        theta[position] = axes[i].value;
        i++;
    }
}

/* From derivatives in the free parameters to those in z, by the chain rule, as in Space.hessian_in_box. */
static void into_box(const Search *search, const Parameter *axes, const Quadratic *sum, Quadratic *found) {
    const size_t p = search->free;
    const double *mixing = search->mixing;
    Matrix half; /* the Hessian along the axes, times the mixing matrix */
    for (size_t i = 0; i < p; i++) {
        for (size_t b = 0; b < p; b++) {
            half[i][b] = sum->gradient[i] * axes[i].bend * mixing[i * p + b];
            for (size_t j = 0; j < p; j++)
                half[i][b] += axes[i].slope * sum->hessian[i][j] * axes[j].slope * mixing[j * p + b];
        }
    }
    found->value = sum->value;
    for (size_t a = 0; a < p; a++) {
        found->gradient[a] = 0;
        for (size_t i = 0; i < p; i++) found->gradient[a] += mixing[i * p + a] * axes[i].slope * sum->gradient[i];
        for (size_t b = 0; b < p; b++) {
            found->hessian[a][b] = 0;
            for (size_t i = 0; i < p; i++) found->hessian[a][b] += mixing[i * p + a] * half[i][b];
        }
    }
}

/* The gradient enters the Hessian in z, so a sum of the value and that Hessian shows any infinity or NaN. */
static int is_finite(size_t p, const Quadratic *at) {
    double total = at->value;
    for (size_t a = 0; a < p; a++)
        for (size_t b = 0; b < p; b++) total += at->hessian[a][b];
    return isfinite(total);
}

/* The log-likelihood at z, with its derivatives in z. `theta` is room for two parameter vectors. */
static void quadratic_at(const Search *search, size_t sample, const double *z, double *theta, Quadratic *found,
                         Watch *watch) {
    const size_t p = search->free;
    Parameter axes[MOST_FREE];
    parameters_at(search, z, theta, axes);
    Quadratic sum; /* only the part in use is cleared, since the whole is large */
    sum.value = 0;
    for (size_t i = 0; i < p; i++) {
        sum.gradient[i] = 0;
        memset(sum.hessian[i], 0, p * sizeof(double));
    }
    for (size_t k = 0; k < search->n_terms; k++)
        add_term(search, &search->terms[k], sample, theta, theta + search->size, &sum, watch);
    into_box(search, axes, &sum, found);
}

static void rotate(double *x, double *y, double cosine, double sine) {
    const double first = *x;
    *x = cosine * first - sine * *y;
    *y = sine * first + cosine * *y;
}

/* Jacobi's rotations. The eigenvalues end on the diagonal of `m`, and the eigenvectors in the rows of `axes`. */
static void diagonalise(size_t p, Matrix m, Matrix axes) {
    for (size_t i = 0; i < p; i++)
        for (size_t j = 0; j < p; j++) axes[i][j] = i == j;
    for (int sweep = 0, turned = 1; sweep < JACOBI_SWEEPS && turned; sweep++) {
        turned = 0;
        for (size_t i = 0; i < p; i++) {
            for (size_t j = i + 1; j < p; j++) {
                if (fabs(m[i][j]) <= JACOBI_ROUNDING * (fabs(m[i][i]) + fabs(m[j][j]))) continue;
                const double ratio = (m[j][j] - m[i][i]) / (2 * m[i][j]);
                const double tangent = copysign(1, ratio) / (fabs(ratio) + sqrt(ratio * ratio + 1));
                const double cosine = 1 / sqrt(tangent * tangent + 1);
                for (size_t k = 0; k < p; k++) rotate(&m[k][i], &m[k][j], cosine, tangent * cosine);
                for (size_t k = 0; k < p; k++) rotate(&m[i][k], &m[j][k], cosine, tangent * cosine);
                for (size_t k = 0; k < p; k++) rotate(&axes[i][k], &axes[j][k], cosine, tangent * cosine);
                turned = 1;
            }
        }
    }
}

/* The Newton step in the free coordinates, with each curvature made negative and each part of the step at most 1. */
static void ascent(size_t p, const Quadratic *at, const int *is_free, double *step) {
    Matrix m, axes;
    for (size_t i = 0; i < p; i++) {
        step[i] = 0;
        for (size_t j = 0; j < p; j++) m[i][j] = is_free[i] && is_free[j] ? at->hessian[i][j] : 0;
    }
    diagonalise(p, m, axes);
    for (size_t k = 0; k < p; k++) {
        double slope = 0;
        for (size_t i = 0; i < p; i++) slope += is_free[i] ? axes[k][i] * at->gradient[i] : 0;
        const double length = slope / fmax(fabs(m[k][k]), fabs(slope) + LEAST_CURVATURE);
        for (size_t i = 0; i < p; i++) step[i] += is_free[i] ? axes[k][i] * length : 0;
    }
}

/* Holds the coordinates in which `direction` would leave the box. Returns whether there were any. */
static int hold(const Search *search, const double *z, const double *direction, int *is_free) {
    int any = 0;
    for (size_t i = 0; i < search->free; i++) {
        if ((z[i] <= search->lower[i] && direction[i] < 0) || (z[i] >= search->upper[i] && direction[i] > 0)) {
            is_free[i] = 0;
            any = 1;
        }
    }
    return any;
}

/* Writes the next point, where Newton's step is cut short at the first side of the box that it meets. Returns the gain
   that the whole step promises. */
static double step_in_box(const Search *search, const double *z, const Quadratic *at, double *target) {
    const size_t p = search->free;
    int is_free[MOST_FREE];
    double step[MOST_FREE];
    for (size_t i = 0; i < p; i++) is_free[i] = 1;
    hold(search, z, at->gradient, is_free);
    ascent(p, at, is_free, step);
    for (size_t round = 1; round < p && hold(search, z, step, is_free); round++) ascent(p, at, is_free, step);

    double room[MOST_FREE]; /* the share of the step at which each coordinate meets its side */
    double share = 1;
    double gain = 0;
    for (size_t i = 0; i < p; i++) {
        target[i] = step[i] > 0 ? search->upper[i] : search->lower[i];
        room[i] = step[i] == 0 ? INFINITY : (target[i] - z[i]) / step[i];
        share = fmin(share, room[i]);
        gain += at->gradient[i] * step[i];
    }
    /* A coordinate that meets its side stays exactly on it. */
    for (size_t i = 0; i < p; i++)
        if (room[i] > share) target[i] = z[i] + share * step[i];
    return gain;
}

/* The outcome of a climb that has retreated almost to its best point, from what it met at its last trial. */
static int outcome_of_halt(int finite, double value) {
    if (finite) return STUCK;
    return value == -INFINITY ? UNFINISHED : LOST;
}

/* Climbs from `best`, which becomes the maximiser, and returns the outcome. A trial that is no lower leads to a step
   of Newton's method, and any other to a retreat towards `best`. */
int maximise(const Search *search, size_t sample, double *best, double *height, Watch *watch) {
    const size_t p = search->free;
    double trial[MOST_FREE], target[MOST_FREE];
    double *theta = malloc(2 * search->size * sizeof(double));
    int outcome = UNFINISHED;
    Quadratic at;
    if (!theta) watch->stopped = NO_MEMORY;
    memcpy(trial, best, p * sizeof(double));
    *height = -INFINITY;
    for (size_t round = 0; round < search->steps && outcome == UNFINISHED && !watch->stopped; round++) {
        quadratic_at(search, sample, trial, theta, &at, watch);
        const int finite = is_finite(p, &at);
        if (finite && at.value >= *height - ROUNDING_OF_HEIGHT * fabs(at.value)) {
            const double gain = step_in_box(search, trial, &at, target);
            outcome = gain < search->tolerance ? CONVERGED : UNFINISHED;
            *height = at.value;
            memcpy(best, outcome == CONVERGED ? target : trial, p * sizeof(double));
            memcpy(trial, target, p * sizeof(double));
            continue;
        }
        double move = 0;
        for (size_t i = 0; i < p; i++) {
            move = fmax(move, fabs(trial[i] - best[i]));
            trial[i] = best[i] + RETREAT * (trial[i] - best[i]);
        }
        if (move < fmax(LEAST_MOVE, search->tolerance / MOVE_PER_TOLERANCE)) {
            outcome = outcome_of_halt(finite, at.value);
            break;
        }
    }
    free(theta);
    return outcome;
}
