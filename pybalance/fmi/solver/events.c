/* The calls that Python makes. A step ends at every sign change of an event indicator, found by bisection:
   OpenModelica's indicators are +1 or -1, and give no slope. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "solver.h"

#define MOST_ATTEMPTS 2e5  /* in one call that gets less than a hundredth further with them */
#define MOST_ITERATIONS 100
#define BISECTIONS 36      /* 1e-10 A left in an inductor is 0.01 V across a switch of 1e-8 S */
#define LEAST_H 1e-18
#define ATTEMPTS_A_TURN 8  /* after these, Python gets a turn to take Ctrl-C */
#define MISSED_PULSES -1.0

static const char ENDED[] = "the model ended the simulation. Remove its terminate(), or end the run before that";
static const char PULSES[] = "a relation on time gives pulses too short to be sure of finding them all. Make them "
                             "with sample() or mod(time, period), or shorten the steps with controller.period_s";

typedef fmi2Status Access(fmi2Component, const fmi2ValueReference *, size_t, void *);

static fmi2Status fail(Solver *s, const char *why) {
    solver_log(s->log, "", fmi2Error, "", "at t = %.9g s, %s", s->time, why);
    return fmi2Error;
}

static int in_mode(Solver *s) {
    uint64_t key = 14695981039346656037u;
    for (int k = 0; k < s->inputs; k++) key = (key ^ (uint32_t)s->discrete[k]) * 1099511628211u;
    for (int k = 0; k < s->indicators; k++) key = (key ^ (s->sign[k] > 0)) * 1099511628211u;
    for (s->mode = s->modes; s->mode < s->modes + MODES; s->mode++)
        if (s->mode->jacobian && s->mode->key == key) return 1;
    Mode *mode = s->mode = &s->modes[s->next_mode++ % MODES];
    mode->key = key, mode->known = 0, mode->first_h = INFINITY;
    if (!mode->jacobian) mode->jacobian = malloc((size_t)s->n * s->n * sizeof(double) + 1);
    if (!mode->integral) mode->integral = calloc(s->n + 1, 1);
    return mode->jacobian && mode->integral;
}

/* Give the FMU the present state again. OpenModelica's outputs are stale after a call for rates alone. */
static int restore(Solver *s) {
    if (!s->moved) return 1;
    s->moved = 0;
    return s->fmi.set_time(s->component, s->time) <= fmi2Warning &&
           s->fmi.set_states(s->component, s->x, s->n) <= fmi2Warning;
}

static int begin_event(Solver *s) {
    if (s->in_events) return 1;
    return s->in_events = restore(s) && s->fmi.enter_events(s->component) <= fmi2Warning;
}

/* OpenModelica never takes back the memory that an event uses. */
static int iterate(Solver *s) {
    Pool before = s->fmi.mark_pool ? s->fmi.mark_pool() : (Pool){0};
    fmi2Status status = s->fmi.iterate(s->component, &s->info);
    if (before.block && s->fmi.restore_pool) s->fmi.restore_pool(before);
    return status <= fmi2Warning;
}

static fmi2Status settle(Solver *s) {
    if (!s->in_events) return fmi2OK;
    int count = 0;
    do {
        if (++count > MOST_ITERATIONS || !iterate(s)) return fail(s, "the model failed at an event");
        if (s->info.terminateSimulation || s->log->terminated) return fail(s, ENDED);
    } while (s->info.newDiscreteStatesNeeded);
    if (s->fmi.enter_time(s->component) > fmi2Warning || s->fmi.get_states(s->component, s->x, s->n) > fmi2Warning ||
        (s->indicators && s->fmi.get_indicators(s->component, s->sign, s->indicators) > fmi2Warning))
        return fail(s, "the model failed after an event");
    if (!in_mode(s)) return fail(s, "memory ran out");
    s->in_events = s->fresh = 0, s->restarted = s->moved = 1;
    s->h = s->mode->first_h;
    return fmi2OK;
}

int flipped(Solver *s, double time, const double *x, double *z) {
    s->moved = 1;
    if (s->fmi.set_time(s->component, time) > fmi2Warning || s->fmi.set_states(s->component, x, s->n) > fmi2Warning ||
        s->fmi.get_indicators(s->component, z, s->indicators) > fmi2Warning)
        return -1;
    for (int k = 0; k < s->indicators; k++)
        if ((z[k] > 0) != (s->sign[k] > 0)) return 1;
    return 0;
}

/* As `flipped`, at this share of the attempt. */
static int crossed(Solver *s, double h, double share) {
    interpolate(s, share, s->trial);
    return flipped(s, s->time + share * h, s->trial, s->z);
}

/* Take a step of at most h, up to the first event. Returns the time gained: 0 for a refusal, with s->h lowered; or
   MISSED_PULSES. */
static double advance(Solver *s, double h, int *event) {
    double error = attempt(s, h), low = 0, share = s->indicators ? 0 : 1;
    double next = h * fmin(8, fmax(0.1, 0.85 / sqrt(sqrt(error))));
    if (!(error <= 1)) return s->h = next, 0;
    double last = s->indicators ? first_flip(s, h) : 1;
    *event = 0;
    for (int k = 0; share < last && !*event; k++) {
        low = share, share = fmin(NODE[k], last);
        *event = crossed(s, h, share);
    }
    double found_at = s->time + share * h;
    /* The first step may have jumped a transient, over which it cannot interpolate. */
    if (*event > 0 && s->restarted && h > 1e-12) return s->h = h * fmax(low, 0.05 * last), 0;
    for (int k = 0; *event > 0 && k < BISECTIONS; k++) {
        double middle = (low + share) / 2;
        int found = crossed(s, h, middle);
        if (found < 0) *event = found;
        *(found ? &share : &low) = middle;
    }
    if (*event < 0) return s->h = h / 4, 0;
    interpolate(s, share, s->trial);
    if (*event && !note_edges(s, found_at, s->time + share * h)) return MISSED_PULSES;
    for (int i = 0; i < s->n; i++) {
        s->swing[i] = fmax(fabs(s->trial[i] - s->x[i]), 0.95 * s->swing[i]);
        s->x[i] = s->trial[i];
    }
    if (h < s->h) next = fmax(next, s->h); /* it was cut short by the end of the call */
    if (s->restarted) s->mode->first_h = fmin(next, 1.2 * s->h);
    s->h = next, s->restarted = s->fresh = 0, s->moved = 1;
    return share * h;
}

/* Go on with a step that has answered fmi2Pending. */
EXPORT fmi2Status solver_resume(Solver *s) {
    double start = s->start, span = s->span;
    int have_rates = 0;
    solver_listen(s->log);
    for (int turn = 0; s->done < span; turn++) {
        if (turn >= ATTEMPTS_A_TURN) return fmi2Pending;
        if (settle(s)) return fmi2Error;
        if (!have_rates && !rates(s, s->time, s->x, s->rate)) return fail(s, "the model gave no finite derivatives");
        if (++s->attempts > MOST_ATTEMPTS) {
            if (s->done - s->marked < 0.01 * span) return fail(s, "accuracy cannot be held: the model chatters");
            s->attempts = 0, s->marked = s->done;
        }
        double timer = s->info.nextEventTimeDefined ? s->info.nextEventTime - start : INFINITY;
        double goal = fmin(span, timer), left = goal - s->done, gained = 0;
        int event = 0;
        if (left > LEAST_H) {
            if (s->h < LEAST_H) return fail(s, "accuracy cannot be held at any step size");
            gained = advance(s, left <= 1.05 * s->h ? left : fmin(s->h, left / 2), &event);
            if (gained == MISSED_PULSES) return fail(s, PULSES);
            if ((have_rates = gained == 0)) continue;
        }
        s->done = gained >= left || left <= LEAST_H ? fmax(goal, s->done) : s->done + gained;
        s->time = s->done >= timer ? fmax(s->info.nextEventTime, start + s->done) : start + s->done;
        s->log->text[0] = 0, s->log->terminated = 0; /* what the model said about trial states no longer matters */
        fmi2Boolean asked = 0, ended = 0;
        s->moved = 1;
        if (!restore(s) || s->fmi.complete(s->component, fmi2True, &asked, &ended) > fmi2Warning)
            return fail(s, "the model stopped");
        if (ended || s->log->terminated) return fail(s, ENDED);
        if ((event || asked || s->done >= timer) && !begin_event(s)) return fail(s, "the model refused an event");
    }
    return fmi2OK;
}

EXPORT fmi2Status solver_step(Solver *s, double start, double span) {
    s->start = start, s->span = span, s->done = s->marked = 0, s->attempts = 0;
    return solver_resume(s);
}

EXPORT fmi2Status solver_get(Solver *s, Access *get, const fmi2ValueReference *references, size_t count, void *values) {
    solver_listen(s->log);
    return settle(s) || !restore(s) ? fmi2Error : get(s->component, references, count, values);
}

/* Every write is an event. `slots` gives the places of discrete inputs in s->discrete, and is NULL for Real ones. */
EXPORT fmi2Status solver_set(Solver *s, Access *set, const fmi2ValueReference *references, size_t count, void *values,
                             const int *slots) {
    solver_listen(s->log);
    for (size_t k = 0; slots && k < count; k++) s->discrete[slots[k]] = ((int *)values)[k];
    return begin_event(s) ? set(s->component, references, count, values) : fmi2Error;
}

EXPORT void solver_free(Solver *s) {
    for (int k = 0; k < MODES; k++) free(s->modes[k].jacobian), free(s->modes[k].integral);
    free(s->x), free(s->rhs), free(s->discrete), free(s->edges), free(s);
}

/* For an FMU that has just left initialisation mode. */
EXPORT Solver *solver_new(const Calls *calls, fmi2Component component, Log *log, int n, int indicators, int inputs,
                          const double *nominal) {
    Solver *s = calloc(1, sizeof(Solver));
    if (!s) return 0;
    s->fmi = *calls, s->component = component, s->log = log, s->in_events = 1;
    s->n = n, s->indicators = indicators, s->inputs = inputs;
    double *next = s->x = calloc(16 * (size_t)n + 3 * (size_t)indicators + 1, sizeof(double));
    s->rhs = calloc(n + 2 * (size_t)n * n + 1, sizeof(double complex));
    s->discrete = calloc(inputs + 2 * (size_t)n + 1, sizeof(int));
    s->edges = calloc(indicators + 1, sizeof(Edges));
    if (!s->x || !s->rhs || !s->discrete || !s->edges) return solver_free(s), (Solver *)0;
    s->rate = next += n, s->nominal = next += n, s->swing = next += n;
    s->scale = next += n, s->trial = next += n, s->error = next += n;
    for (int k = 0; k < 3; k++) s->stage[k] = next += n, s->w[k] = next += n, s->f[k] = next += n;
    s->sign = next += n, s->z = next += indicators, s->by_time = next + indicators;
    for (int k = 0; k < 2; k++) s->lu[k] = s->rhs + n + (size_t)k * n * n, s->pivot[k] = s->discrete + inputs + k * n;
    memcpy(s->nominal, nominal, n * sizeof(double));
    return s;
}
