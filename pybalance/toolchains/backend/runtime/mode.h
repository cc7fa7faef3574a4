/* One switch state of a model that is linear between switchings, solved exactly.
 *
 * With z = (fast states, 1), the state obeys dz/dt = A z. A mode holds a ladder of matrices
 * E[k] = exp(A h[k]) - I for h[k] = base * 2^k, so any step is a few matrix-vector products, however
 * stiff A is. Integrals (charges, energies) are not advanced step by step: each rung sums z and z z'
 * over the steps that used it, and the sums are turned into integrals only when these are read.
 */
#ifndef MODE_H
#define MODE_H

#include "runtime.h"

#define MOST_RUNGS 96

typedef struct {
    double *change; /* E: fast x (fast + 1) */
    double *sum;    /* of z; its last element counts the steps */
    double *gram;   /* of z z', lower triangle, row by row */
} Rung;

typedef struct Mode {
    struct Mode *next; /* in its hash bucket */
    unsigned char *key;
    int linearised; /* at the present slow states and inputs */
    double *lu;     /* of the algebraic loops */
    int *pivot;
    double *a;         /* fast x (fast + 1) */
    double *integrand; /* (slow + linear) x (fast + 1) */
    double *guard;     /* bits x (fast + 1), signed so that the mode holds while all are positive */
    double base;
    int rungs, top;        /* rungs made so far; the highest that cannot step over an oscillation */
    Rung rung[MOST_RUNGS]; /* rung[k] spans base * 2^k */
    Rung rest;             /* pieces shorter than the base: sums weighted by their length */
    int has_sums, has_grams;
    double drift_rate; /* of the slow states, in nominal values per second */
    double held_rate;  /* likewise of the held states */
    size_t bytes;
} Mode;

/* Room for intermediate results, and the point of linearisation. */
typedef struct {
    double *v; /* a copy of the model's values, with the slow states and inputs held */
    double *square[4], *vector[3], *residual;
} Scratch;

Mode *mode_new(const unsigned char *key);
void mode_free(Mode *);
int mode_linearise(Instance *, Mode *, Scratch *);
int mode_extend(Mode *, Scratch *, int rungs);
void mode_evaluate(const Mode *, Scratch *, double *v, const char **fault);
double mode_flush_sums(Instance *, Mode *, Scratch *); /* returns the slow states' drift rate */
double mode_flush_grams(Instance *, Mode *, Scratch *); /* returns the time that it covered */

#endif
