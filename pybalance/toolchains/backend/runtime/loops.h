/* Non-linear algebraic loops. */
#ifndef LOOPS_H
#define LOOPS_H

#include "runtime.h"

typedef struct {
    double *jacobian, *guess, *step, *residual;
    int *pivot;
    int factored; /* `jacobian` holds usable factors */
    int worst;    /* the tear with the largest error */
    const char *fault;
    int behind; /* `step` holds corrections within the tolerance, which substitution has not made */
} Loops;

int loops_start(Loops *);
void loops_stop(Loops *);

/* Solve the loops at the states in `v`, starting from the tears in `v`, and compute the rates. */
int loops_solve(Loops *, double *v, double tolerance);

/* Make the corrections that are left. That costs nothing before an evaluation at new states. */
void loops_catch_up(Loops *, double *v);

#endif
