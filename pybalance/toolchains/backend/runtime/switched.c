/* The solver for models that are linear in each switch state: it keeps a bounded cache of modes,
 * climbs their ladders, locates events, and linearises again when the slow states have moved. */
#include <stdint.h>

#include "mode.h"

#define BUCKETS 4096
#define CACHE_BYTES (128u << 20)
#define DRIFT 2e-5          /* of a slow state, in nominal values, between linearisations */
#define MOST_DRIFT 5e-3     /* more has outrun the forecast, and the step cannot be trusted */
#define EVENTS_IN_A_ROW 2000 /* each after almost no time: more is chatter */
#define MOST_WORK 2e9       /* multiplications within one communication step */

typedef struct {
    Mode *bucket[BUCKETS], *mode;
    Mode **live; /* the linearised modes */
    int lives, room;
    size_t bytes;
    unsigned char *key;
    Scratch scratch;
    double *z, *trial; /* (fast states, 1) */
    double *before;    /* the states before a flush */
    double budget;     /* drift that may still build up before the slow states are looked at */
    int outputs_ready;
} Work;

static int no_memory(Instance *m) { return fail(m, "there is not enough memory"); }

/* The furthest that any of the states from `first` to before `end` lies from its value in `then`. */
static double drift_of(Instance *m, const double *then, int first, int end, int *worst) {
    double most = 0;
    for (int i = first; i < end; i++) {
        double drift = fabs((m->v[i] - then[i]) / m->v[model.nominal[i]]);
        if (drift > most) most = drift, *worst = i;
    }
    return most;
}

static void flush_grams(Instance *m, Work *w, Mode *mode) {
    int first = model.states - model.held, worst;
    memcpy(w->before + first, m->v + first, sizeof(double) * model.held);
    double time = mode_flush_grams(m, mode, &w->scratch);
    if (time > 0) mode->held_rate = larger(drift_of(m, w->before, first, model.states, &worst) / time, mode->held_rate / 4);
    w->outputs_ready = 0;
}

static void flush(Instance *m, Work *w, Kind kind) {
    for (int k = 0; k < w->lives; k++) {
        Mode *mode = w->live[k];
        if (mode->has_sums) mode->drift_rate = larger(mode_flush_sums(m, mode, &w->scratch), mode->drift_rate / 4);
        if (mode->has_grams && kind == QUADRATIC) flush_grams(m, w, mode);
    }
}

static void empty_cache(Work *w) {
    for (int k = 0; k < BUCKETS; k++)
        for (Mode *mode; (mode = w->bucket[k]); mode_free(mode)) w->bucket[k] = mode->next;
    w->bytes = w->lives = 0;
}

static ALWAYS_INLINE double guard_value(const double *row, const double *z, int n) {
    double part[4] = {row[n], 0, 0, 0}; /* independent sums, which the processor works on at once */
    int j = 0;
    for (; j + 3 < n; j += 4)
        for (int k = 0; k < 4; k++) part[k] += row[j + k] * z[j + k];
    for (; j < n; j++) part[0] += row[j] * z[j];
    return n < 4 ? part[0] : (part[0] + part[2]) + (part[1] + part[3]);
}

static int enter(Instance *m, Work *w) {
    int switches = model.bits + model.gates;
    uint32_t hash = 0;
    for (int k = 0; k < switches; k++) hash = hash * 33 + w->key[k];
    Mode **bucket = &w->bucket[(hash * 2654435761u) >> 20], *mode = *bucket;
    while (mode && memcmp(mode->key, w->key, switches)) mode = mode->next;
    if (!mode) {
        if (w->bytes > CACHE_BYTES) flush(m, w, QUADRATIC), empty_cache(w);
        if (!(mode = mode_new(w->key))) return no_memory(m);
        mode->drift_rate = DRIFT / 1e-5;
        mode->held_rate = model.held ? mode->drift_rate : 0;
        mode->next = *bucket, *bucket = mode;
        w->bytes += mode->bytes;
    }
    w->mode = mode;
    if (mode->linearised) return 1;
    if (w->lives == w->room) {
        Mode **live = realloc(w->live, sizeof *live * (w->room = 2 * w->room + 16));
        if (!live) return no_memory(m);
        w->live = live;
    }
    w->live[w->lives++] = mode;
    if (!mode_linearise(m, mode, &w->scratch)) return 0;
    for (int i = 0; i < model.slow; i++) { /* a new input may drive them faster than this mode has seen */
        double rate = guard_value(mode->integrand + i * (model.fast + 1), w->z, model.fast);
        mode->drift_rate = larger(mode->drift_rate, fabs(rate / m->v[model.nominal[model.fast + i]]));
    }
    if (!model.held) return 1;
    const char *ignored = NULL;
    memcpy(w->scratch.v, w->z, sizeof(double) * model.fast);
    mode_evaluate(mode, &w->scratch, w->scratch.v, &ignored);
    for (int i = model.states - model.held; i < model.states; i++)
        mode->held_rate = larger(mode->held_rate, fabs(w->scratch.v[model.rate[i]] / m->v[model.nominal[i]]));
    return 1;
}

static double margin(const double *row, const double *z, int n) {
    double size = 0;
    for (int j = 0; j <= n; j++) size += fabs(row[j] * z[j]);
    return GUARD_MARGIN + 1e-12 * size;
}

/* The first guard from `k` on that `z` has crossed, or -1. */
static ALWAYS_INLINE int crossed(const Mode *mode, const double *z, int k, int n) {
    for (const double *row = mode->guard + k * (n + 1); k < model.bits; k++, row += n + 1) {
        double value = guard_value(row, z, n);
        if (value < -GUARD_MARGIN && value < -margin(row, z, n)) return k;
    }
    return -1;
}

/* Find the mode that agrees with its guards: flip all at once at first, then one at a time, which
 * cannot cycle in a passive circuit (Murty's rule). The bits of pre() follow together, once the others agree. */
static int settle(Instance *m, Work *w) {
    for (int round = 0; round < 50 + 20 * model.bits; round++) {
        if (!enter(m, w)) return 0;
        int k = crossed(w->mode, w->z, 0, model.fast);
        if (k < 0) return 1;
        int end = k >= model.first_pre ? model.bits : round < 4 ? model.first_pre : k + 1;
        for (; k >= 0 && k < end; k = crossed(w->mode, w->z, k + 1, model.fast)) w->key[k] ^= 1;
    }
    return fail(m, "the diodes have no consistent state");
}

static void relinearise(Instance *m, Work *w) {
    flush(m, w, QUADRATIC);
    while (w->lives) w->live[--w->lives]->linearised = 0;
    memcpy(w->scratch.v, m->v, sizeof(double) * model.slots);
    w->budget = DRIFT;
}

static int take_inputs(Instance *m, Work *w) {
    const double *gate = m->v + model.states + model.tears + model.bits;
    if (m->inputs_changed) relinearise(m, w);
    for (int k = 0; k < model.gates; k++) w->key[model.bits + k] = gate[k] != 0;
    w->outputs_ready = m->inputs_changed = m->gates_changed = 0;
    return settle(m, w);
}

static int refresh(Instance *m, Kind kind) {
    Work *w = m->work;
    if (kind >= COMPUTED && (m->inputs_changed || m->gates_changed) && !take_inputs(m, w)) return 0;
    flush(m, w, kind);
    if (kind < COMPUTED || w->outputs_ready) return 1;
    const char *fault = NULL;
    mode_evaluate(w->mode, &w->scratch, m->v, &fault);
    model.compute_outputs(m->v, &fault);
    return w->outputs_ready = check_assertions(m, fault);
}

static int review_slow_states(Instance *m, Work *w) {
    int worst = 0, worst_held = 0;
    flush(m, w, model.held ? QUADRATIC : INTEGRAL);
    double drift = drift_of(m, w->scratch.v, model.fast, model.fast + model.slow, &worst);
    double held = drift_of(m, w->scratch.v, model.states - model.held, model.states, &worst_held);
    if (held > drift) drift = held, worst = worst_held;
    if (drift > MOST_DRIFT)
        return fail(m, "%s moves too fast for the solver of switched circuits: use the toolchain openmodelica",
                    model.name[worst]);
    w->budget = DRIFT - drift;
    if (drift < DRIFT / 2) return 1;
    relinearise(m, w);
    return settle(m, w);
}

static ALWAYS_INLINE void try_rung(const double *change, const double *z, double *to, int n) {
    for (int i = 0; i < n; i++) to[i] = z[i] + guard_value(change + i * (n + 1), z, n);
}

static ALWAYS_INLINE void record(Rung *rung, const double *restrict z, double weight, int n) {
    double *restrict gram = rung->gram;
    for (int i = 0; i <= n; i++) {
        double scaled = weight * z[i];
        rung->sum[i] += scaled;
        for (int j = 0; j <= i; j++) gram[j] += scaled * z[j];
        gram += i + 1;
    }
}

/* Go at most `fraction` of the base step along a straight line, and stop just past the first guard. */
static ALWAYS_INLINE double creep(Work *w, double fraction, int *event, int n) {
    Mode *mode = w->mode;
    double *z = w->z, *end = w->trial, part = 1;
    try_rung(mode->rung[0].change, z, end, n);
    for (int i = 0; i < n; i++) end[i] = z[i] + fraction * (end[i] - z[i]);
    for (int k = crossed(mode, end, 0, n); k >= 0; k = crossed(mode, end, k + 1, n)) {
        const double *row = mode->guard + k * (n + 1);
        double from = guard_value(row, z, n), to = guard_value(row, end, n);
        part = smaller(part, larger(0, (from + 2 * margin(row, end, n)) / (from - to)));
        *event = 1;
    }
    for (int i = 0; i < n; i++) {
        double change = part * (end[i] - z[i]);
        end[i] = z[i] + change / 2;
        z[i] += change;
    }
    record(&mode->rest, end, part * fraction * mode->base, n);
    return part * fraction;
}

/* ilogb and ldexp for normal numbers, without the calls. */
static inline int exponent(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return (int)(bits >> 52) - 1023;
}

static inline double power_of_two(int k) {
    uint64_t bits = (uint64_t)(k + 1023) << 52;
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* Advance in the present mode by `span`, or to its first event. Returns the time taken, or -1. */
static ALWAYS_INLINE double climb(Instance *m, Work *w, double span, int is_new, int *event, double *work, int n) {
    Mode *mode = w->mode;
    double *z = w->z, *trial = w->trial, left = span / mode->base;
    int k = left < 2 ? 0 : exponent(left), bracketed = 0;
    if (k > mode->top) k = mode->top;
    if (k >= mode->rungs) {
        w->bytes -= mode->bytes;
        if (!mode_extend(mode, &w->scratch, k + 1)) return no_memory(m), -1;
        w->bytes += mode->bytes;
    }
    mode->has_sums = mode->has_grams = 1;
    /* A fast transient after a switching may cross a guard and come back within one long rung. */
    for (int probe = k % 3 + 3 * (k > 8); is_new && model.bits && probe < k; probe += 3) {
        try_rung(mode->rung[probe].change, z, trial, n);
        if (crossed(mode, trial, 0, n) >= 0) k = probe;
    }
    int highest = k;
    for (double length = power_of_two(k); left >= 1;) {
        if (length > left) length = power_of_two(k = exponent(left));
        try_rung(mode->rung[k].change, z, trial, n);
        if ((*work += (n + 2) * (2 * n + model.bits + 8)) > MOST_WORK)
            return fail(m, "%s rings too fast for so long a step", n ? model.name[0] : "the model"), -1;
        if (crossed(mode, trial, 0, n) < 0) {
            record(&mode->rung[k], z, 1, n);
            memcpy(z, trial, sizeof(double) * n);
            left -= length;
            if (bracketed && k) k--, length /= 2;
            else if (!bracketed && k < mode->rungs - 1 && k < mode->top) k++, length *= 2;
            else if (bracketed++ > 2) bracketed = 0, k = highest, length = power_of_two(k);
        } else if (k) {
            bracketed = 1, k--, length /= 2;
        } else {
            left -= creep(w, 1, event, n);
            return span - left * mode->base;
        }
    }
    if (left > 0) left -= creep(w, left, event, n);
    return span - left * mode->base;
}

static int step(Instance *m, double span) {
    Work *w = m->work;
    int is_new = m->inputs_changed || m->gates_changed, in_a_row = 0, n = model.fast;
    double work = 0;
    if (is_new && !take_inputs(m, w)) return 0;
    w->outputs_ready = 0;
    for (double left = span; left > 0;) {
        double rate = model.slow || model.held ? larger(w->mode->drift_rate, w->mode->held_rate) + 1e-12 : 0;
        double part = left;
        int event = 0;
        if (rate * part > w->budget + DRIFT / 2) part = (w->budget + DRIFT / 2) / rate;
        /* Constant sizes let the compiler unroll the loops of the smallest circuits. */
        double taken = n == 1   ? climb(m, w, part, is_new, &event, &work, 1)
                       : n == 3 ? climb(m, w, part, is_new, &event, &work, 3)
                                : climb(m, w, part, is_new, &event, &work, n);
        if (taken < 0) return 0;
        left -= taken, m->time += taken, w->budget -= rate * taken;
        in_a_row = event && taken < 1e-9 * span + 4 * w->mode->base ? in_a_row + 1 : 0;
        if (in_a_row > EVENTS_IN_A_ROW) return fail(m, "a diode chatters between on and off");
        if ((is_new = event) && !settle(m, w)) return 0;
        if (w->budget <= 0 && !review_slow_states(m, w)) return 0;
    }
    for (int i = 0; i < n; i++)
        if (!isfinite(m->v[i] = w->z[i])) return fail(m, "%s is not a number", model.name[i]);
    return 1;
}

static int start(Instance *m) {
    size_t width = model.fast + 1;
    Work *w = m->work = calloc(1, sizeof *w);
    if (!w || !(w->key = calloc(model.bits + model.gates + 1, 1)) ||
        !(w->z = doubles(5 * width + 4 * width * width + model.tears + model.slots + model.states)))
        return no_memory(m);
    Scratch *s = &w->scratch;
    w->trial = w->z + width;
    for (int k = 0; k < 3; k++) s->vector[k] = w->z + (2 + k) * width;
    for (int k = 0; k < 4; k++) s->square[k] = w->z + 5 * width + k * width * width;
    s->residual = s->square[3] + width * width;
    s->v = s->residual + model.tears;
    w->before = s->v + model.slots;
    memcpy(w->z, m->v, sizeof(double) * model.fast);
    for (int k = 0; k < model.bits; k++) w->key[k] = m->v[model.states + model.tears + k] != 0;
    w->z[model.fast] = w->trial[model.fast] = 1;
    return 1;
}

static void stop(Instance *m) {
    Work *w = m->work;
    empty_cache(w);
    free(w->live), free(w->key), free(w->z), free(w);
}

const Solver switched_solver = {start, step, refresh, stop};
