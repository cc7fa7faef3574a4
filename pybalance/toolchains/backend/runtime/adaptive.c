/* The error-controlled solver, for models that are not linear between switchings.
 *
 * It starts with a second-order exponential Runge-Kutta method (Cox and Matthews, J. Comput. Phys.
 * 176, 2002) that treats each state's own decay exactly: it is stable for any such decay, and its
 * cost is linear in the size of the model. If that needs many steps, states are stiffly coupled to
 * each other, and the L-stable Rosenbrock method RODAS3 (Sandu et al., Atmos. Environ. 31, 1997)
 * takes over. A step that passes an event is taken again, to just short of where it seems to lie.
 */
#include "events.h"
#include "loops.h"

#define TOLERANCE 1e-6
#define LOOP_TOLERANCE 1e-5
#define MOST_STEPS 500000 /* within one communication step, beside those that find events */
#define MOST_EVENTS 20000 /* within a hundredth of it */

typedef struct {
    Loops loops;
    double *x, *rate;              /* at the start of the step */
    double *next, *error, *k[4];   /* of the attempt */
    double *z, *phi1, *phi2;       /* decay times step, and the weights that belong to it */
    double *tears, *jacobian, *lu; /* the matrices exist once a stiff step has been needed */
    double *before;                /* the guards and angles at the start of the step */
    int *pivot;
    double h, explicit_h;
    double end; /* the time at which the attempt ends */
    int stiff, worst, outputs_ready;
} Work;

static int unsolved(Instance *m, Work *w) {
    if (w->loops.fault) return fail(m, "%s", w->loops.fault);
    return fail(m, "the equations around %s have no solution that could be found",
                model.name[model.states + w->loops.worst]);
}

static int evaluate(Instance *m, Work *w, const double *x, double *rate, double tolerance) {
    memcpy(m->v, x, sizeof(double) * model.states);
    if (!loops_solve(&w->loops, m->v, tolerance)) return 0;
    gather(rate, m->v, model.rate, model.states);
    return 1;
}

/* Make the bits agree with their guards. */
static int settle(Instance *m, Work *w) {
    w->outputs_ready = m->inputs_changed = m->gates_changed = 0;
    for (int round = 0; round < 50 + 20 * model.bits; round++) {
        if (!evaluate(m, w, w->x, w->rate, LOOP_TOLERANCE)) return unsolved(m, w);
        if (!any_crossed(m->v)) return note_guards(m->v, w->before), 1;
        flip_crossed(m->v, round);
        w->loops.factored = 0;
    }
    return fail(m, "the relations of the model have no consistent values");
}

static double error_norm(Instance *m, Work *w) {
    double largest = 0;
    for (int i = 0; i < model.states; i++) {
        double scale = fabs(m->v[model.nominal[i]]) + fabs(w->x[i]), error = fabs(w->error[i]);
        if (!isfinite(w->next[i])) return w->worst = i, HUGE_VAL;
        if (error > largest * scale) largest = error / scale, w->worst = i;
    }
    return largest / TOLERANCE;
}

/* Each attempt fills `next`, leaves the model evaluated there with its rates in k[0], and returns
 * the error in units of the tolerance. */
static double attempt_exponential(Instance *m, Work *w, double h) {
    int n = model.states;
    for (int i = 0; i < n; i++) {
        double z = smaller(m->v[model.decay[i]] * h, 0);
        if (z != w->z[i]) {
            int tiny = z > -1e-4;
            w->z[i] = z;
            w->phi1[i] = tiny ? 1 + z * (0.5 + z / 6) : expm1(z) / z;
            w->phi2[i] = tiny ? 0.5 + z / 6 : (w->phi1[i] - 1) / z;
        }
        w->next[i] = w->x[i] + h * w->phi1[i] * w->rate[i];
    }
    if (model.clock >= 0) w->next[model.clock] = w->end;
    loops_catch_up(&w->loops, m->v);
    if (!evaluate(m, w, w->next, w->k[0], LOOP_TOLERANCE)) return w->worst = -1, HUGE_VAL;
    for (int i = 0; i < n; i++) {
        w->error[i] = w->phi2[i] * (h * (w->k[0][i] - w->rate[i]) - w->z[i] * (w->next[i] - w->x[i]));
        w->next[i] += w->error[i];
        w->k[0][i] += w->z[i] / h * w->error[i];
    }
    return error_norm(m, w);
}

static int differentiate(Instance *m, Work *w) {
    size_t n = model.states;
    if (!w->jacobian && !(w->jacobian = doubles(2 * n * n))) return 0;
    w->lu = w->jacobian + n * n;
    if (!evaluate(m, w, w->x, w->rate, 1e-9)) return 0;
    memcpy(w->next, w->x, sizeof(double) * n);
    for (size_t j = 0; j < n; j++) {
        double delta = 1e-6 * (fabs(m->v[model.nominal[j]]) + fabs(w->x[j]));
        w->next[j] += delta;
        if (!evaluate(m, w, w->next, w->k[0], 1e-9)) return 0;
        w->next[j] = w->x[j];
        for (size_t i = 0; i < n; i++) w->jacobian[i * n + j] = (w->k[0][i] - w->rate[i]) / delta;
    }
    return 1;
}

static double attempt_rosenbrock(Instance *m, Work *w, double h) {
    static const double a[4][3] = {{0}, {0}, {2, 0, 0}, {2, 0, 1}};
    static const double c[4][3] = {{0}, {4, 0, 0}, {1, -1, 0}, {1, -1, -8.0 / 3}};
    size_t n = model.states;
    w->worst = -1;
    for (size_t i = 0; i < n * n; i++) w->lu[i] = -w->jacobian[i];
    for (size_t i = 0; i < n; i++) {
        if (h * w->jacobian[i * n + i] > 1) return w->worst = (int)i, HUGE_VAL; /* it would damp a growing state */
        w->lu[i * n + i] += 2 / h;
    }
    if (lu_factor(w->lu, w->pivot, (int)n) >= 0) return w->worst = 0, HUGE_VAL;
    for (int stage = 0; stage < 4; stage++) {
        double *k = w->k[stage];
        memcpy(w->next, w->x, sizeof(double) * n);
        for (int j = 0; j < stage; j++)
            for (size_t i = 0; i < n; i++) w->next[i] += a[stage][j] * w->k[j][i];
        if (stage < 2) memcpy(k, w->rate, sizeof(double) * n);
        else if (!evaluate(m, w, w->next, k, 1e-9)) return HUGE_VAL;
        for (int j = 0; j < stage; j++)
            for (size_t i = 0; i < n; i++) k[i] += c[stage][j] / h * w->k[j][i];
        lu_solve(w->lu, w->pivot, (int)n, k);
    }
    for (size_t i = 0; i < n; i++) w->next[i] += w->error[i] = w->k[3][i];
    if (model.clock >= 0) w->next[model.clock] = w->end;
    return evaluate(m, w, w->next, w->k[0], 1e-9) ? error_norm(m, w) : HUGE_VAL;
}

static int refresh(Instance *m, Kind kind) {
    Work *w = m->work;
    (void)kind;
    if ((m->inputs_changed || m->gates_changed) && !settle(m, w)) return 0;
    if (w->outputs_ready) return 1;
    const char *fault = w->loops.fault;
    model.compute_outputs(m->v, &fault);
    return w->outputs_ready = check_assertions(m, fault);
}

/* The search for an event: how long the next attempt may be, and the one after it. */
typedef struct {
    double limit, then;
    int overshot;
} Search;

static void aim_short(Search *search, double h, double share, double resolution) {
    double part = search->overshot++ ? smaller(0.999 * share, 0.5) : 0.999 * share;
    search->limit = larger(part * h, 0.9 * resolution);
    search->then = larger(2 * (share - part) * h, 0.9 * resolution);
}

static void go_on(Search *search) { *search = (Search){search->then, 4 * search->then, 0}; }

static void accept(Instance *m, Work *w) {
    m->time = w->end;
    memcpy(w->x, w->next, sizeof(double) * model.states);
    memcpy(w->rate, w->k[0], sizeof(double) * model.states);
    memcpy(m->v, w->x, sizeof(double) * model.states);
    note_guards(m->v, w->before);
    w->outputs_ready = 0;
}

static int step(Instance *m, double span) {
    Work *w = m->work;
    const Search none = {HUGE_VAL, HUGE_VAL, 0};
    Search search = none;
    double *tears = m->v + model.states, began = m->time, done = 0, counted_from = 0, events = 0;
    double resolution = larger(1e-11 * span, 1e-15 * (fabs(began) + span));
    int differentiated = 0, patience = 200 + 4 * model.states;
    if ((m->inputs_changed || m->gates_changed) && !settle(m, w)) return 0;
    if (w->loops.fault) return fail(m, "%s", w->loops.fault);
    if (w->stiff && smaller(w->h, span) < (10 + model.states) * w->explicit_h) w->stiff = 0;
    for (int steps = 0; done < span; steps++) {
        double left = span - done, h = smaller(w->h >= 0.999 * left ? left : smaller(w->h, left / 2), search.limit);
        int too_many = steps > MOST_STEPS + 200 * events;
        if (!w->stiff && steps > patience * (1 + events)) w->stiff = 1, w->explicit_h = w->h;
        if (w->stiff && !differentiated && !(differentiated = differentiate(m, w))) return unsolved(m, w);
        memcpy(w->tears, tears, sizeof(double) * model.tears);
        w->end = began + (h == left ? span : done + h);
        double error = w->stiff ? attempt_rosenbrock(m, w, h) : attempt_exponential(m, w, h);
        double factor = error < 0.02 ? 5 : larger(0.1, 0.8 * (w->stiff ? cbrt(1 / error) : sqrt(1 / error)));
        double turn = h > resolution ? largest_turn(m->v, w->before) : 0;
        if (turn * factor > 0.9) factor = larger(0.1, 0.9 / turn);
        if (error > 1 || turn > 1 || too_many) {
            memcpy(tears, w->tears, sizeof(double) * model.tears);
            w->h = h * factor;
            if (w->h > 1e-15 * done + 1e-200 && !too_many) continue;
            if (w->worst < 0) return unsolved(m, w);
            return fail(m, "%s changes too fast to follow, or is not a number", model.name[w->worst]);
        }
        int event = any_crossed(m->v);
        if (event && h > resolution) {
            aim_short(&search, h, first_crossing(m->v, w->before), resolution);
            continue;
        }
        w->h = h < w->h ? larger(w->h, h * factor) : h * factor;
        done = h == left ? span : done + h;
        accept(m, w);
        go_on(&search);
        differentiated = 0;
        if (event) {
            search = none;
            if (!fmod(++events, MOST_EVENTS)) {
                if (done - counted_from < span / 100)
                    return fail(m, "the model chatters between two branches, or switches too often for so long a step");
                counted_from = done;
            }
            if (!settle(m, w)) return 0;
        }
        if (!refresh(m, COMPUTED)) return 0;
    }
    return 1;
}

static int start(Instance *m) {
    size_t n = model.states;
    Work *w = m->work = calloc(1, sizeof *w);
    if (!w || !loops_start(&w->loops) || !(w->x = doubles(11 * n + model.tears + model.bits + model.angles)) ||
        !(w->pivot = calloc(n + 1, sizeof(int))))
        return fail(m, "there is not enough memory");
    double **arrays[] = {&w->rate, &w->next, &w->error, &w->k[0], &w->k[1], &w->k[2],
                         &w->k[3], &w->z,    &w->phi1,  &w->phi2, &w->tears};
    for (size_t k = 0; k < sizeof arrays / sizeof *arrays; k++) *arrays[k] = w->x + (k + 1) * n;
    for (size_t i = 0; i < n; i++) w->x[i] = m->v[i], w->phi1[i] = 1, w->phi2[i] = 0.5;
    w->before = w->tears + model.tears;
    w->h = HUGE_VAL;
    return 1;
}

static void stop(Instance *m) {
    Work *w = m->work;
    loops_stop(&w->loops);
    free(w->x), free(w->jacobian), free(w->pivot), free(w);
}

const Solver adaptive_solver = {start, step, refresh, stop};
