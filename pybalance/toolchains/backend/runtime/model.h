/* What a generated model gives the runtime.
 *
 * All values lie in one array of doubles. It starts with the states, the torn variables of the
 * algebraic loops, the bits and the gates (Boolean inputs), in that order. A bit is a value that is
 * held between events: first those of relations, then those of floor(), then those of pre().
 */
#ifndef MODEL_H
#define MODEL_H

#include <math.h>

#if defined(__GNUC__) || defined(__clang__)
#define FUNCTION static inline __attribute__((unused))
#define APART __attribute__((noinline))
#define ALWAYS_INLINE inline __attribute__((always_inline))
#else
#define FUNCTION static inline
#define APART
#define ALWAYS_INLINE inline
#endif

typedef enum { REAL, INTEGER, BOOLEAN } Type;

/* In rising order of the work that reading such a variable takes. */
typedef enum { PARAMETER, INPUT, CONSTANT, STATE, INTEGRAL, COMPUTED, QUADRATIC } Kind;

typedef struct {
    int slot;
    Type type;
    Kind kind;
    double start;
    const char *name; /* of a computed variable */
} Variable;

/* A stage of the equations. A failed assertion in a function leaves its message in *fault. */
typedef void Compute(double *v, const char **fault);

typedef struct {
    const char *guid;
    int slots, states, tears, bits, gates, angles, checks, variables;
    int first_floor, first_pre;        /* among the bits */
    int switched;                      /* linear in each switch state */
    int fast, slow, linear, quadratic; /* if so: the states of each role, in this order */
    int held;                          /* the last of the quadratic states, which enter the equations as slow ones do */
    int fixed_point;                   /* residual k is tear k minus a function of the tears */
    int clock;                         /* the state that stands for time, or -1 */
    int start_time;                    /* the slot that holds it */
    const int *start;                  /* slots: start values of the states, tears and bits */
    const int *nominal, *rate, *decay; /* slots, by state; decay is d rate / d state, roughly */
    const int *residual, *guard, *check;
    const int *angle;           /* slots: arguments of sines, which no step may turn far */
    const char *const *message; /* by check */
    const char *const *name;    /* of the states, then of the tears */
    const Variable *variable;   /* by value reference */
    Compute *compute_parameters, *compute_prepare, *compute_residuals, *compute_rates, *compute_outputs;
} Model;

extern const Model model;

FUNCTION double square(double x) { return x * x; }
FUNCTION double sign(double x) { return (x > 0) - (x < 0); }
FUNCTION double smaller(double a, double b) { return a < b ? a : b; }
FUNCTION double larger(double a, double b) { return a > b ? a : b; }

FUNCTION double element(const char **fault, const double *values, int size, int index) {
    if (index >= 1 && index <= size) return values[index - 1];
    *fault = "a subscript in a function is out of range";
    return 0;
}

FUNCTION int another_pass(const char **fault, int passes, int limit) {
    if (passes >= limit) *fault = "a while loop in a function does not end";
    return passes < limit;
}

/* The arguments of a function's last call, after a flag that says whether its results may be used again. */
FUNCTION int is_kept(const double *kept, const double *now, int count) {
    for (int k = count; k > 0; k--)
        if (kept[k] != now[k - 1]) return 0;
    return kept[0] != 0;
}

FUNCTION void keep(double *kept, const double *now, int count, const char *fault) {
    kept[0] = !fault;
    for (int k = 0; k < count; k++) kept[k + 1] = now[k];
}

FUNCTION void gather(double *to, const double *v, const int *slot, int count) {
    for (int k = 0; k < count; k++) to[k] = v[slot[k]];
}

FUNCTION double weighted_sum(const double *v, const int *slot, const double *weight, int count) {
    double a = 0, b = 0, c = 0, d = 0;
    int k = 0;
    for (; k + 3 < count; k += 4) {
        a += weight[k] * v[slot[k]];
        b += weight[k + 1] * v[slot[k + 1]];
        c += weight[k + 2] * v[slot[k + 2]];
        d += weight[k + 3] * v[slot[k + 3]];
    }
    for (; k < count; k++) a += weight[k] * v[slot[k]];
    return (a + b) + (c + d);
}

#endif
