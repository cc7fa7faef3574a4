/* Weakly coupled loops converge by plain substitution, at a cost linear in their size. The others
 * get Newton's method, with a finite-difference Jacobian that is kept while it works. */
#include "loops.h"

int loops_start(Loops *l) {
    l->guess = doubles(3 * (size_t)model.tears);
    l->pivot = calloc(model.tears + 1, sizeof(int));
    if (!l->guess || !l->pivot) return 0;
    l->step = l->guess + model.tears;
    l->residual = l->step + model.tears;
    return 1;
}

void loops_stop(Loops *l) { free(l->jacobian), free(l->guess), free(l->pivot); }

static void residuals(Loops *l, double *v, double *to) {
    l->fault = NULL;
    model.compute_residuals(v, &l->fault);
    gather(to, v, model.residual, model.tears);
}

/* The largest size of a correction, relative to `small` plus its tear's; infinite if any is not a number. */
static double size_of(Loops *l, const double *step, const double *x, double small) {
    double largest = 0, total = 0;
    for (int k = 0; k < model.tears; k++) {
        double error = fabs(step[k]), scale = small + fabs(x[k]);
        total += error;
        if (error > largest * scale) largest = error / scale, l->worst = k;
    }
    return isfinite(total) ? largest : HUGE_VAL;
}

/* The first passes leave alone the tears that are good enough, so that the calls on them are skipped. */
static int substitute(Loops *l, double *v, double tolerance) {
    double *x = v + model.states, before = HUGE_VAL;
    for (int pass = 0; pass < 40; pass++) {
        residuals(l, v, l->step);
        double size = size_of(l, l->step, x, 1e-9);
        if (size <= tolerance) return l->behind = 1;
        if (size == HUGE_VAL || (pass > 3 && size > 0.7 * before)) return 0;
        double enough = pass < 3 ? tolerance / 2 : 0;
        for (int k = 0; k < model.tears; k++) x[k] -= fabs(l->step[k]) > enough * fabs(x[k]) ? l->step[k] : 0;
        before = size;
    }
    return 0;
}

static int factor(Loops *l, double *v) {
    int n = model.tears;
    double *x = v + model.states;
    if (!l->jacobian && !(l->jacobian = doubles((size_t)n * n))) return 0;
    residuals(l, v, l->residual);
    for (int j = 0; j < n; j++) {
        double held = x[j], delta = 1e-6 * (1 + fabs(held));
        x[j] += delta;
        residuals(l, v, l->step);
        x[j] = held;
        for (int i = 0; i < n; i++) l->jacobian[(size_t)i * n + j] = (l->step[i] - l->residual[i]) / delta;
    }
    int singular = lu_factor(l->jacobian, l->pivot, n);
    if (singular >= 0) l->worst = singular;
    return l->factored = singular < 0;
}

static double correction(Loops *l, double *v, const double *scale) {
    residuals(l, v, l->step);
    lu_solve(l->jacobian, l->pivot, model.tears, l->step);
    return size_of(l, l->step, scale, 1e-2);
}

static int newton(Loops *l, double *v, double tolerance) {
    int n = model.tears;
    double *x = v + model.states;
    for (int pass = 0; pass < 80; pass++) {
        int fresh = !l->factored;
        if (fresh && !factor(l, v)) return 0;
        double size = correction(l, v, x), next = HUGE_VAL;
        if (size <= 0.01 * tolerance) return 1;
        memcpy(l->guess, x, sizeof(double) * n);
        memcpy(l->residual, l->step, sizeof(double) * n);
        for (double damping = 1; damping > (fresh ? 1e-4 : 0.9) && !(next < size); damping /= 4) {
            for (int k = 0; k < n; k++) x[k] = l->guess[k] - damping * l->residual[k];
            next = correction(l, v, l->guess);
        }
        if (next <= 0.01 * tolerance) return 1;
        if (!(next < size) && !fresh) memcpy(x, l->guess, sizeof(double) * n);
        if (next == HUGE_VAL && fresh) return memcpy(x, l->guess, sizeof(double) * n), l->factored = 0;
        if (!(next < 0.3 * size)) l->factored = 0;
    }
    return 0;
}

void loops_catch_up(Loops *l, double *v) {
    for (int k = 0; l->behind && k < model.tears; k++) v[model.states + k] -= l->step[k];
    l->behind = 0;
}

int loops_solve(Loops *l, double *v, double tolerance) {
    const char *fault = NULL;
    double *x = v + model.states;
    l->fault = NULL;
    l->behind = 0;
    model.compute_prepare(v, &fault);
    int solved = !model.tears;
    if (!solved && model.fixed_point) {
        memcpy(l->guess, x, sizeof(double) * model.tears);
        if (!(solved = substitute(l, v, tolerance))) memcpy(x, l->guess, sizeof(double) * model.tears);
    }
    if (!solved && !newton(l, v, tolerance)) return 0;
    model.compute_rates(v, &l->fault);
    if (fault) l->fault = fault;
    return 1;
}
