/* Steps an FMI 2.0 model-exchange FMU: radau.c integrates between events, events.c finds and handles them, and
   pulses.c looks for those that depend on time alone. */
#ifndef SOLVER_H
#define SOLVER_H

#include <complex.h>
#include <stdint.h>

#include "fmi2FunctionTypes.h"

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

#define LOG_BYTES 1024
#define MODES 64 /* switch states whose Jacobians are kept */

typedef struct { /* OpenModelica's FILE_INFO */
    const char *file;
    int line, column, last_line, last_column, read_only;
} FileInfo;

typedef struct { /* OpenModelica's MemPoolState */
    void *block;
    size_t used;
} Pool;

typedef struct { /* as Log in exchange.py */
    char text[LOG_BYTES];
    void (*leave)(void *, FileInfo, const char *, ...); /* OpenModelica's way out of a failed assertion */
    int terminated;                                     /* the model has called terminate() */
} Log;

typedef struct { /* in the order of ExchangeFmu._functions */
    fmi2SetTimeTYPE *set_time;
    fmi2SetContinuousStatesTYPE *set_states;
    fmi2GetContinuousStatesTYPE *get_states;
    fmi2GetDerivativesTYPE *get_rates;
    fmi2GetEventIndicatorsTYPE *get_indicators;
    fmi2CompletedIntegratorStepTYPE *complete;
    fmi2EnterEventModeTYPE *enter_events;
    fmi2NewDiscreteStatesTYPE *iterate;
    fmi2EnterContinuousTimeModeTYPE *enter_time;
    Pool (*mark_pool)(void); /* these two may be NULL */
    void (*restore_pool)(Pool);
} Calls;

typedef struct { /* one combination of discrete inputs and signs of the event indicators */
    uint64_t key;
    double *jacobian; /* by rows */
    char *integral;   /* 1 for a state on which no rate depends: an energy or a charge meter */
    int known;        /* the Jacobian has been computed */
    double first_h;   /* a step that worked just after entering this mode */
} Mode;

typedef struct { /* how time alone has flipped one event indicator */
    int direction;   /* of the last edge: 1, -1, or 0 before the first */
    double time;     /* of the last edge */
    double gap;      /* between the samples that found it */
    double width[2]; /* the last two times from one edge to the next; 0 until known */
} Edges;

typedef struct {
    Calls fmi;
    fmi2Component component;
    Log *log;
    int n, indicators, inputs;
    int in_events; /* the FMU is in event mode, and must settle before it is read or stepped */
    int moved;     /* the FMU last saw a trial state, or has not worked out its outputs */
    int restarted; /* no step has been taken since the last event */
    int fresh;     /* the Jacobian is that of the present state */
    int *discrete; /* the discrete inputs */
    fmi2EventInfo info;
    double time, h, factored_h;
    double start, span; /* of the present call of solver_step */
    double done;        /* counted from `start`, so that picosecond steps are not lost in a long run */
    double marked;      /* `done`, `attempts` attempts ago */
    int attempts;
    Edges *edges;
    double pattern_began, jitter;
    int pulsing; /* some indicator's width is known */
    double *x, *rate, *nominal, *swing, *scale, *trial, *error, *sign, *z, *by_time;
    double *stage[3], *w[3], *f[3];
    double complex *lu[2], *rhs;
    int *pivot[2];
    Mode modes[MODES], *mode, *factored;
    unsigned next_mode;
} Solver;

extern const double NODE[3];

EXPORT void solver_listen(Log *log);
EXPORT void solver_log(void *log, fmi2String name, fmi2Status status, fmi2String category, fmi2String format, ...);

/* The rates at (time, x). 0 if the model refuses, or they are not finite. */
int rates(Solver *s, double time, const double *x, double *rate);

/* Try a step from s->x, whose rates are in s->rate. Returns its error over the tolerance, or INFINITY. */
double attempt(Solver *s, double h);

/* The state at this share of the last attempt. */
void interpolate(const Solver *s, double share, double *x);

/* Fills z with the event indicators at (time, x). 1 if one differs in sign from s->sign, 0 if none, -1 on failure. */
int flipped(Solver *s, double time, const double *x, double *z);

/* The share of a step of h by which time alone has flipped an indicator, or 1. */
double first_flip(Solver *s, double h);

/* Learn from an event that was seen at time `found`, and located at (time, s->trial). 0 if pulses may have been missed. */
int note_edges(Solver *s, double found, double time);

#endif
