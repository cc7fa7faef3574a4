/* From a mode's sums to the integrals that the model declares (see mode.h).
 *
 * A step on rung k is two steps on rung k - 1, so the sums fold down the ladder to its base, where
 * the midpoint rule is exact to rounding.
 */
#include "mode.h"

static void advance(double *to, const double *change, const double *z, double fraction) {
    int n = model.fast;
    for (int i = 0; i < n; i++) {
        double sum = 0;
        for (int j = 0; j <= n; j++) sum += change[i * (n + 1) + j] * z[j];
        to[i] = z[i] + fraction * sum;
    }
    to[n] = z[n];
}

double mode_flush_sums(Instance *m, Mode *mode, Scratch *s) {
    int n = model.fast, width = n + 1;
    double *sum = s->vector[0], *later = s->vector[1], drift = 0;
    memset(sum, 0, sizeof(double) * width);
    for (int k = mode->rungs - 1; k >= 0; k--) {
        Rung *rung = &mode->rung[k];
        if (sum[n] == 0 && rung->sum[n] == 0) continue;
        advance(later, rung->change, sum, 1);
        for (int j = 0; j < width; j++) sum[j] += later[j] + rung->sum[j], rung->sum[j] = 0;
    }
    if (mode->rungs) advance(later, mode->rung[0].change, sum, 0.5);
    else memset(later, 0, sizeof(double) * width);
    for (int j = 0; j < width; j++) sum[j] = mode->base * later[j] + mode->rest.sum[j], mode->rest.sum[j] = 0;
    for (int i = 0; i < model.slow + model.linear; i++) {
        double change = 0;
        for (int j = 0; j < width; j++) change += mode->integrand[i * width + j] * sum[j];
        m->v[n + i] += change;
        if (i < model.slow) drift = larger(drift, fabs(change / m->v[model.nominal[n + i]]));
    }
    mode->has_sums = 0;
    return sum[n] > 0 ? drift / sum[n] : 0;
}

/* to = P g P' for P = I + fraction * E */
static void carry(double *to, const double *change, const double *g, double fraction, Scratch *s) {
    int n = model.fast, width = n + 1;
    double *half = s->square[2], *turned = s->square[3];
    for (int side = 0; side < 2; side++) {
        const double *from = side ? turned : g;
        multiply(half, change, from, n, width, width);
        memset(half + n * width, 0, sizeof(double) * width);
        for (int i = 0; i < width; i++)
            for (int j = 0; j < width; j++)
                (side ? to : turned)[j * width + i] = from[i * width + j] + fraction * half[i * width + j];
    }
}

static void take(double *g, double *triangle) {
    int width = model.fast + 1;
    for (int i = 0; i < width; i++)
        for (int j = 0; j <= i; j++) {
            g[j * width + i] = g[i * width + j] += *triangle;
            *triangle++ = 0;
        }
}

static void add_rates(Instance *m, Mode *mode, Scratch *s, double weight) {
    const char *ignored = NULL;
    mode_evaluate(mode, s, s->v, &ignored);
    for (int i = model.states - model.quadratic; i < model.states; i++) m->v[i] += weight * s->v[model.rate[i]];
}

/* The integral of a quadratic function needs only the mean and covariance of z. It is the weighted
 * sum of the function's values at the mean and either side of it, along the covariance's factors. */
double mode_flush_grams(Instance *m, Mode *mode, Scratch *s) {
    int n = model.fast, width = n + 1, size = width * width;
    double *g = s->square[0], *later = s->square[1], *mean = s->vector[0], *axis = s->vector[1];
    double *floor = s->vector[2];
    mode->has_grams = 0;
    if (!model.quadratic) return 0;
    memset(g, 0, sizeof(double) * size);
    for (int k = mode->rungs - 1; k >= 0; k--) {
        if (g[size - 1] != 0) {
            carry(later, mode->rung[k].change, g, 1, s);
            for (int i = 0; i < size; i++) g[i] += later[i];
        }
        take(g, mode->rung[k].gram);
    }
    if (mode->rungs) carry(later, mode->rung[0].change, g, 0.5, s);
    for (int i = 0; i < size; i++) g[i] = mode->rungs ? mode->base * later[i] : 0;
    take(g, mode->rest.gram);
    double time = g[size - 1];
    if (!(time > 0)) return 0;
    for (int i = 0; i < n; i++) mean[i] = g[n * width + i] / time, floor[i] = 1e-14 * g[i * width + i] / time;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) g[i * width + j] = g[i * width + j] / time - mean[i] * mean[j];
    int axes = 0;
    for (;; axes++) { /* Cholesky's method, taking the state with the most variance left first */
        int best = -1;
        for (int i = 0; i < n; i++)
            if (g[i * width + i] > floor[i] && (best < 0 || g[i * width + i] > g[best * width + best])) best = i;
        if (best < 0) break;
        double root = sqrt(g[best * width + best]);
        for (int i = 0; i < n; i++) axis[i] = g[best * width + i] / root;
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++) g[i * width + j] -= axis[i] * axis[j];
        floor[best] = HUGE_VAL;
        for (int side = -1; side <= 1; side += 2) {
            for (int i = 0; i < n; i++) s->v[i] = mean[i] + side * axis[i];
            add_rates(m, mode, s, time / 2);
        }
    }
    memcpy(s->v, mean, sizeof(double) * n);
    add_rates(m, mode, s, time * (1 - axes));
    return time;
}
