#include "mode.h"

#define PROBE 1024.0 /* the equations are linear, so a large difference only reduces rounding */

static size_t rung_size(void) {
    size_t n = model.fast, width = n + 1;
    return n * width + width + width * (width + 1) / 2;
}

static int rung_new(Mode *mode, Rung *rung) {
    if (rung->change) return 1;
    if (!(rung->change = doubles(rung_size()))) return 0;
    rung->sum = rung->change + (size_t)model.fast * (model.fast + 1);
    rung->gram = rung->sum + model.fast + 1;
    mode->bytes += sizeof(double) * rung_size();
    return 1;
}

Mode *mode_new(const unsigned char *key) {
    size_t width = model.fast + 1, tears = model.tears, switches = model.bits + model.gates;
    size_t size = tears * tears + width * (model.fast + model.slow + model.linear + model.bits);
    Mode *mode = calloc(1, sizeof *mode);
    if (!mode) return NULL;
    mode->key = malloc(switches + 1);
    mode->lu = doubles(size);
    mode->pivot = calloc(tears + 1, sizeof(int));
    if (!mode->key || !mode->lu || !mode->pivot || !rung_new(mode, &mode->rest)) return mode_free(mode), NULL;
    memcpy(mode->key, key, switches);
    mode->a = mode->lu + tears * tears;
    mode->integrand = mode->a + width * model.fast;
    mode->guard = mode->integrand + width * (model.slow + model.linear);
    mode->bytes += sizeof *mode + sizeof(double) * size;
    return mode;
}

void mode_free(Mode *mode) {
    for (int k = 0; k < MOST_RUNGS; k++) free(mode->rung[k].change);
    free(mode->rest.change), free(mode->key), free(mode->lu), free(mode->pivot), free(mode);
}

static void set_switches(const Mode *mode, double *v) {
    for (int k = 0; k < model.bits + model.gates; k++) v[model.states + model.tears + k] = mode->key[k];
}

/* The model's rates and guards at the states in `v`. The loops are solved, then refined. */
void mode_evaluate(const Mode *mode, Scratch *s, double *v, const char **fault) {
    double *x = v + model.states;
    set_switches(mode, v);
    model.compute_prepare(v, fault);
    memset(x, 0, sizeof(double) * model.tears);
    for (int pass = 0; pass < 2 && model.tears; pass++) {
        model.compute_residuals(v, fault);
        gather(s->residual, v, model.residual, model.tears);
        lu_solve(mode->lu, mode->pivot, model.tears, s->residual);
        for (int k = 0; k < model.tears; k++) x[k] -= s->residual[k];
    }
    model.compute_residuals(v, fault);
    model.compute_rates(v, fault);
}

static int factor_loops(Instance *m, Mode *mode, Scratch *s) {
    const char *ignored = NULL;
    size_t n = model.tears;
    double *v = s->v, *x = v + model.states;
    set_switches(mode, v);
    memset(v, 0, sizeof(double) * model.fast);
    memset(x, 0, sizeof(double) * n);
    model.compute_prepare(v, &ignored);
    model.compute_residuals(v, &ignored);
    gather(s->residual, v, model.residual, (int)n);
    for (size_t j = 0; j < n; j++) {
        x[j] = PROBE * PROBE;
        model.compute_residuals(v, &ignored);
        x[j] = 0;
        for (size_t i = 0; i < n; i++) mode->lu[i * n + j] = (v[model.residual[i]] - s->residual[i]) / (PROBE * PROBE);
    }
    int singular = lu_factor(mode->lu, mode->pivot, (int)n);
    if (singular < 0) return 1;
    return fail(m, "the circuit does not determine %s: look for a floating node or a loop of sources",
                model.name[model.states + singular]);
}

/* The base is short enough for a straight line to be exact within it. The top rung is a fraction of
 * the fastest oscillation, which pairs of states that exchange energy bound from above. */
static void size_ladder(Mode *mode) {
    int n = model.fast, width = n + 1;
    double norm = 1e-3, omega2 = 1e-12;
    for (int i = 0; i < n; i++) {
        double row = 0, exchange = 0;
        for (int j = 0; j < n; j++) {
            row += fabs(mode->a[i * width + j]);
            if (j != i) exchange += larger(0, -mode->a[i * width + j] * mode->a[j * width + i]);
        }
        norm = larger(norm, row), omega2 = larger(omega2, exchange);
    }
    mode->base = ldexp(1, ilogb(larger(0x1p-16 / norm, smaller(0x1p-40, 0x1p-8 / norm))));
    mode->top = (int)larger(0, smaller(MOST_RUNGS - 1, ilogb(0.5 / sqrt(omega2) / mode->base)));
    mode->rungs = 0;
}

int mode_linearise(Instance *m, Mode *mode, Scratch *s) {
    const char *ignored = NULL;
    int n = model.fast, width = n + 1, rates = n + model.slow + model.linear;
    if (!factor_loops(m, mode, s)) return 0;
    for (int j = n; j >= 0; j--) { /* `a`, `integrand` and `guard` lie in a row, so they fill as one */
        if (j < n) s->v[j] = PROBE;
        mode_evaluate(mode, s, s->v, &ignored);
        for (int i = 0; i < rates + model.bits; i++) {
            double *row = mode->a + (size_t)i * width;
            double value = i < rates ? s->v[model.rate[i]] : s->v[model.guard[i - rates]];
            if (!isfinite(value))
                return fail(m, "%s is not a number", i < rates ? model.name[i] : "a switching condition");
            if (i >= rates && !mode->key[i - rates]) value = -value;
            row[j] = j < n ? (value - row[n]) / PROBE : value;
        }
        if (j < n) s->v[j] = 0;
    }
    size_ladder(mode);
    return mode->linearised = 1;
}

int mode_extend(Mode *mode, Scratch *s, int rungs) {
    int n = model.fast, width = n + 1, size = n * width;
    double *padded = s->square[0], *product = s->square[1];
    memset(padded + size, 0, sizeof(double) * width);
    for (; mode->rungs < rungs; mode->rungs++) {
        Rung *rung = &mode->rung[mode->rungs];
        if (!rung_new(mode, rung)) return 0;
        double *e = rung->change;
        if (mode->rungs) { /* (I + E)^2 - I, which keeps the digits of a small E */
            memcpy(padded, rung[-1].change, sizeof(double) * size);
            multiply(product, padded, padded, n, width, width);
            for (int i = 0; i < size; i++) e[i] = 2 * padded[i] + product[i];
            continue;
        }
        for (int i = 0; i < size; i++) e[i] = s->square[2][i] = padded[i] = mode->a[i] * mode->base;
        for (int order = 2; order <= 6; order++) {
            multiply(product, s->square[2], padded, n, width, width);
            for (int i = 0; i < size; i++) e[i] += s->square[2][i] = product[i] / order;
        }
    }
    return 1;
}
