/* How the error-controlled solver follows the bits' guards and the angles. */
#ifndef EVENTS_H
#define EVENTS_H

#include "runtime.h"

int any_crossed(const double *v);

/* Give bits whose guards have crossed their new values. `round` counts the tries at this instant. */
void flip_crossed(double *v, int round);

/* Keep the guards and angles at the start of a step in `before`, which has room for both. */
void note_guards(const double *v, double *before);

/* The share of the step after which the first guard crossed, if each went in a straight line. */
double first_crossing(const double *v, const double *before);

/* How far the step turned the fastest angle. */
double largest_turn(const double *v, const double *before);

#endif
