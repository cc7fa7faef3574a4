#include "events.h"

static int is_floor(int k) { return k >= model.first_floor && k < model.first_pre; }
static double bit(const double *v, int k) { return v[model.states + model.tears + k]; }

static int crossed(const double *v, int k) {
    double guard = v[model.guard[k]];
    if (is_floor(k)) return !isnan(guard) && floor(guard) != bit(v, k);
    return bit(v, k) != 0 ? guard < -GUARD_MARGIN : guard > GUARD_MARGIN;
}

int any_crossed(const double *v) {
    for (int k = 0; k < model.bits; k++)
        if (crossed(v, k)) return 1;
    return 0;
}

/* All at once at first, then one at a time, which cannot cycle in a passive circuit (Murty's rule).
 * The bits of pre() follow together, once the others agree. */
void flip_crossed(double *v, int round) {
    int k = 0;
    while (k < model.bits && !crossed(v, k)) k++;
    for (int end = k >= model.first_pre ? model.bits : round < 4 ? model.first_pre : k + 1; k < end; k++)
        if (crossed(v, k)) v[model.states + model.tears + k] = is_floor(k) ? floor(v[model.guard[k]]) : !bit(v, k);
}

void note_guards(const double *v, double *before) {
    gather(before, v, model.guard, model.bits);
    gather(before + model.bits, v, model.angle, model.angles);
}

double first_crossing(const double *v, const double *before) {
    double first = 1;
    for (int k = 0; k < model.bits; k++) {
        if (!crossed(v, k)) continue;
        double guard = v[model.guard[k]];
        double edge = is_floor(k) ? bit(v, k) + (guard > bit(v, k)) : copysign(GUARD_MARGIN, guard);
        double share = (edge - before[k]) / (guard - before[k]);
        first = smaller(first, isfinite(share) && isfinite(guard) ? larger(share, 0) : 0.5);
    }
    return first;
}

double largest_turn(const double *v, const double *before) {
    double largest = 0;
    for (int k = 0; k < model.angles; k++) largest = larger(fabs(v[model.angle[k]] - before[model.bits + k]), largest);
    return largest;
}
