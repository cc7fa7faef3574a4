/* The parts of the runtime, as they see each other. A function that returns int gives 1 on success. */
#ifndef RUNTIME_H
#define RUNTIME_H

#include <stdlib.h>
#include <string.h>

#include "model.h"

/* A relation changes only once its guard is this far past zero, which rounding cannot undo. */
#define GUARD_MARGIN 1e-9

typedef struct Instance Instance;

typedef struct {
    int (*start)(Instance *);
    int (*step)(Instance *, double h);
    int (*refresh)(Instance *, Kind); /* bring the variables of that kind up to date */
    void (*stop)(Instance *);
} Solver;

extern const Solver switched_solver, adaptive_solver;

struct Instance {
    double *v;
    double time;
    int inputs_changed, gates_changed;
    void *work; /* the solver's own */
    char error[480];
};

int fail(Instance *, const char *format, ...);
int check_assertions(Instance *, const char *fault);

/* dense.c: matrices are row by row. */
int lu_factor(double *a, int *pivot, int n); /* -1, or the column at which `a` is singular */
void lu_solve(const double *a, const int *pivot, int n, double *b);
void multiply(double *c, const double *a, const double *b, int rows, int inner, int columns);

FUNCTION double *doubles(size_t count) { return calloc(count + 1, sizeof(double)); }

#endif
