/* Relations on time, such as sin(w*time) > 0. One can flip and flip back within a step, and no state tells of it.
   So between a step's nodes the event indicators are also sampled along time alone, with the states held.

   The samples are a hundredth of the time since the start apart, so they find the first pulse of any pattern whose
   duty ratio is above 1 %. From then on they are a quarter of that indicator's recent pulses apart. A pulse that is
   narrower than the spacing was found by luck, and others may have been missed: that ends the run. */
#include <math.h>

#include "solver.h"

#define CLOSEST_S 1e-7
#define SHARE_OF_ELAPSED 0.01
#define SHARE_OF_PULSE 0.25
#define GOLDEN 0.6180339887498949

static double spacing(const Solver *s, double time) {
    double gap = fmax(CLOSEST_S, SHARE_OF_ELAPSED * (time - s->pattern_began));
    for (int k = 0; s->pulsing && k < s->indicators; k++) {
        const Edges *e = &s->edges[k];
        if (e->width[0] > 0)
            gap = fmin(gap, fmax(SHARE_OF_PULSE * fmin(e->width[0], e->width[1]), SHARE_OF_ELAPSED * (time - e->time)));
    }
    return gap;
}

double first_flip(Solver *s, double h) {
    /* The first sample moves from step to step, so that no pattern keeps in phase with the steps. */
    s->jitter = fmod(s->jitter + GOLDEN, 1);
    for (double at = (0.1 + 0.9 * s->jitter) * fmin(h, spacing(s, s->time)); at < h; at += spacing(s, s->time + at))
        if (flipped(s, s->time + at, s->x, s->z) > 0) return at / h;
    return 1;
}

int note_edges(Solver *s, double found, double time) {
    double gap = fmin(spacing(s, time), s->span / 2);
    /* Time alone flips it, and it is not the noise of a model that iterates on its loops. */
    if (flipped(s, found, s->x, s->by_time) <= 0 || flipped(s, s->time, s->x, s->z)) return 1;
    if (flipped(s, time, s->trial, s->z) < 0) return 1;
    for (int k = 0; k < s->indicators; k++) {
        Edges *e = &s->edges[k];
        int was_high = s->sign[k] > 0, direction = was_high ? -1 : 1;
        if ((s->by_time[k] > 0) == was_high || (s->z[k] > 0) == was_high) continue;
        if (!e->direction) s->pattern_began = time;
        /* A sawtooth, such as mod(time, T), falls back at an event. It gives edges one way only, and is never missed. */
        if (e->direction == -direction) {
            double width = time - e->time;
            if (width < e->gap && width > 1e-6 * e->gap) return 0;
            e->width[1] = e->width[0] > 0 ? e->width[0] : width, e->width[0] = width, s->pulsing = 1;
        }
        e->direction = direction, e->time = time, e->gap = gap;
    }
    return 1;
}
