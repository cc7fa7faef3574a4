/* One step of the three-stage Radau IIA method (Hairer and Wanner, Solving Ordinary Differential Equations II,
   IV.8). It is L-stable, which the nanosecond poles of open switches need, and restarts at full order. */
#include <math.h>
#include <string.h>

#include "solver.h"

#define TOLERANCE 1e-6       /* of a state, or of a hundredth of its nominal value */
#define SWING_TOLERANCE 1e-3 /* of what an integral gains in a step: its own size says nothing about one period */
#define ITERATIONS 7
#define S6 2.449489742783178

const double NODE[3] = {(4 - S6) / 10, (4 + S6) / 10, 1};
static const double ESTIMATE[3] = {(-13 - 7 * S6) / 3, (-13 + 7 * S6) / 3, -1.0 / 3};
static const double MU[3] = {3.637834252744496, 2.6810828736277523, -3.050430199247411}; /* real; complex pair */
static const double T[3][3] = {{0.09443876248897524, -0.14125529502095421, 0.03002919410514742},
                               {0.25021312296533332, 0.20412935229379994, -0.38294211275726192},
                               {1, 1, 0}};
static const double T_INVERSE[3][3] = {{4.17871859155190428, 0.32768282076106237, 0.52337644549944951},
                                       {-4.17871859155190428, -0.32768282076106237, 0.47662355450055044},
                                       {0.50287263494578682, -2.57192694985560522, 0.59603920482822492}};

int rates(Solver *s, double time, const double *x, double *rate) {
    s->moved = 1;
    if (s->fmi.set_time(s->component, time) > fmi2Warning) return 0;
    if (s->fmi.set_states(s->component, x, s->n) > fmi2Warning) return 0;
    if (s->fmi.get_rates(s->component, rate, s->n) > fmi2Warning) return 0;
    for (int i = 0; i < s->n; i++)
        if (!isfinite(rate[i])) return 0;
    return 1;
}

static int linearise(Solver *s) {
    int n = s->n;
    Mode *mode = s->mode;
    mode->known = 0, s->factored = 0;
    memcpy(s->trial, s->x, n * sizeof(double));
    for (int j = 0; j < n; j++) {
        s->trial[j] += 1e-7 * (fabs(s->x[j]) + s->nominal[j]);
        if (!rates(s, s->time, s->trial, s->error)) return 0;
        double change = s->trial[j] - s->x[j];
        mode->integral[j] = 1;
        for (int i = 0; i < n; i++) {
            double rise = s->error[i] - s->rate[i]; /* an FMU that iterates on its loops answers with noise */
            mode->jacobian[i * n + j] = fabs(rise) > 1e-13 * fabs(s->rate[i]) ? rise / change : 0;
            if (mode->jacobian[i * n + j] != 0) mode->integral[j] = 0;
        }
        s->trial[j] = s->x[j];
    }
    return mode->known = s->fresh = 1;
}

static double size(double complex value) { return fabs(creal(value)) + fabs(cimag(value)); }

/* LU of shift - Jacobian. The diagonal of `a` ends up inverted. */
static int factor(const Solver *s, double complex shift, double complex *a, int *pivot) {
    int n = s->n;
    for (int k = 0; k < n * n; k++) a[k] = -s->mode->jacobian[k];
    for (int k = 0; k < n; k++) a[k * n + k] += shift;
    for (int k = 0; k < n; k++) {
        int best = k;
        for (int i = k + 1; i < n; i++)
            if (!s->mode->integral[i] && size(a[i * n + k]) > size(a[best * n + k])) best = i;
        if (a[best * n + k] == 0) return 0;
        pivot[k] = best;
        for (int j = k; best != k && j < n; j++) {
            double complex kept = a[k * n + j];
            a[k * n + j] = a[best * n + j], a[best * n + j] = kept;
        }
        a[k * n + k] = 1 / a[k * n + k];
        for (int i = k + 1; i < n; i++) {
            if (a[i * n + k] == 0) continue;
            double complex multiple = a[i * n + k] *= a[k * n + k];
            for (int j = k + 1; j < n; j++) a[i * n + j] -= multiple * a[k * n + j];
        }
    }
    return 1;
}

static void solve(const Solver *s, int which) {
    int n = s->n;
    const double complex *a = s->lu[which];
    double complex *b = s->rhs;
    for (int k = 0; k < n; k++) {
        double complex value = b[s->pivot[which][k]];
        b[s->pivot[which][k]] = b[k], b[k] = value;
        for (int i = k + 1; !s->mode->integral[k] && i < n; i++) b[i] -= a[i * n + k] * value;
    }
    for (int k = n - 1; k >= 0; k--) {
        b[k] *= a[k * n + k];
        for (int i = 0; !s->mode->integral[k] && i < k; i++) b[i] -= a[i * n + k] * b[k];
    }
}

/* Solve for the stages by simplified Newton iterations. */
static int collocate(Solver *s, double h) {
    int n = s->n;
    double complex pair = (MU[1] + MU[2] * I) / h;
    if (s->factored != s->mode || fabs(h - s->factored_h) > 1e-8 * h) {
        s->factored = 0;
        if (!factor(s, MU[0] / h, s->lu[0], s->pivot[0]) || !factor(s, pair, s->lu[1], s->pivot[1])) return 0;
        s->factored = s->mode, s->factored_h = h;
    }
    for (int k = 0; k < 3; k++)
        for (int i = 0; i < n; i++) s->stage[k][i] = s->w[k][i] = 0, s->f[k][i] = s->rate[i];
    double before = INFINITY;
    for (int iteration = 0; iteration < ITERATIONS; iteration++) {
        for (int k = 0; iteration && k < 3; k++) {
            for (int i = 0; i < n; i++) s->trial[i] = s->x[i] + s->stage[k][i];
            if (!rates(s, s->time + NODE[k] * h, s->trial, s->f[k])) return 0;
        }
        double largest = 0;
        for (int which = 0; which < 2; which++) {
            for (int i = 0; i < n; i++) {
                double g[3];
                for (int k = 0; k < 3; k++)
                    g[k] = T_INVERSE[k][0] * s->f[0][i] + T_INVERSE[k][1] * s->f[1][i] + T_INVERSE[k][2] * s->f[2][i];
                s->rhs[i] = which ? g[1] + g[2] * I - pair * (s->w[1][i] + s->w[2][i] * I)
                                  : g[0] - MU[0] / h * s->w[0][i];
            }
            solve(s, which);
            for (int i = 0; i < n; i++) {
                s->w[which][i] += creal(s->rhs[i]);
                if (which) s->w[2][i] += cimag(s->rhs[i]);
                if (!s->mode->integral[i]) largest = fmax(largest, size(s->rhs[i]) / s->scale[i]);
            }
        }
        for (int k = 0; k < 3; k++)
            for (int i = 0; i < n; i++)
                s->stage[k][i] = T[k][0] * s->w[0][i] + T[k][1] * s->w[1][i] + T[k][2] * s->w[2][i];
        if (iteration && largest < 0.1) return 1;
        if (iteration > 1 && !(largest < 0.5 * before)) return 0;
        before = largest;
    }
    return 0;
}

double attempt(Solver *s, double h) {
    int n = s->n;
    for (int i = 0; i < n; i++) s->scale[i] = TOLERANCE * (fabs(s->x[i]) + 0.01 * s->nominal[i]);
    if (!s->mode->known && !linearise(s)) return INFINITY;
    if (!collocate(s, h) && (s->fresh || !linearise(s) || !collocate(s, h))) return INFINITY;
    for (int i = 0; i < n; i++) {
        double gain = fabs(s->stage[2][i]), floor = 1e-11 + 1e-13 * fabs(s->x[i]);
        s->scale[i] += TOLERANCE * gain;
        if (s->mode->integral[i]) s->scale[i] = SWING_TOLERANCE * fmax(gain, s->swing[i]) + floor;
    }
    const double *slope = s->rate;
    for (int pass = 0;; pass++) {
        double largest = 0;
        for (int i = 0; i < n; i++) {
            double sum = ESTIMATE[0] * s->stage[0][i] + ESTIMATE[1] * s->stage[1][i] + ESTIMATE[2] * s->stage[2][i];
            s->rhs[i] = (s->mode->integral[i] ? s->rate[i] : slope[i]) + sum / h;
        }
        solve(s, 0);
        for (int i = 0; i < n; i++) {
            double error = creal(s->rhs[i]);
            if (!isfinite(error)) return INFINITY;
            largest = fmax(largest, fabs(error) / s->scale[i]);
            s->trial[i] = s->x[i] + error;
        }
        /* The second estimate forgives a transient that dies within the step, unless it moves an integral. */
        if (largest <= 1 || pass || !rates(s, s->time, s->trial, s->error)) return largest;
        slope = s->error;
    }
}

void interpolate(const Solver *s, double share, double *x) {
    double weight[3];
    for (int k = 0; k < 3; k++) {
        weight[k] = share / NODE[k];
        for (int j = 0; j < 3; j++)
            if (j != k) weight[k] *= (share - NODE[j]) / (NODE[k] - NODE[j]);
    }
    for (int i = 0; i < s->n; i++)
        x[i] = s->x[i] + (weight[0] * s->stage[0][i] + weight[1] * s->stage[1][i] + weight[2] * s->stage[2][i]);
}
