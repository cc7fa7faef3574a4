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
} Loops;

int loops_start(Loops *);
void loops_stop(Loops *);

/* Solve the loops at the states in `v`, starting from the tears in `v`, and compute the rates. */
int loops_solve(Loops *, double *v, double tolerance);

#endif
