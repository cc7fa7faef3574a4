/* Bleed the highest cells while charging or after a rest: a few at a time, and never two neighbours. */
#include "balance.h"

static int32_t filtered[CELL_COUNT]; /* in sixteenths of a millivolt; 0 before the first reading */
static bool latched[CELL_COUNT];
static uint32_t rested_ms;

static bool is_allowed(const measurements *now, uint32_t elapsed_ms) {
    if (now->pack_ma > REST_MA || now->pack_ma < -REST_MA)
        rested_ms = 0;
    else if (rested_ms < REST_MS)
        rested_ms += elapsed_ms;
    return (now->pack_ma < -REST_MA || rested_ms >= REST_MS) && now->hottest_decicelsius < MOST_DECICELSIUS;
}

static int highest_waiting(const bool bleed[CELL_COUNT]) {
    int best = -1;
    for (int k = 0; k < CELL_COUNT; k++) {
        const bool is_blocked = bleed[k] || (k > 0 && bleed[k - 1]) || (k + 1 < CELL_COUNT && bleed[k + 1]);
        if (latched[k] && !is_blocked && (best < 0 || filtered[k] > filtered[best])) best = k;
    }
    return best;
}

int balance_tick(const measurements *now, uint32_t elapsed_ms, bool bleed[CELL_COUNT]) {
    const bool allowed = is_allowed(now, elapsed_ms);
    int32_t lowest = INT32_MAX;
    int count = 0;
    for (int k = 0; k < CELL_COUNT; k++) {
        const int32_t reading = 16 * now->cell_mv[k];
        filtered[k] = filtered[k] ? (3 * filtered[k] + reading) / 4 : reading;
        if (filtered[k] < lowest) lowest = filtered[k];
    }
    for (int k = 0; k < CELL_COUNT; k++) {
        const int32_t delta_mv = (filtered[k] - lowest) / 16;
        const int32_t limit_mv = latched[k] ? STOP_DELTA_MV : START_DELTA_MV;
        latched[k] = allowed && filtered[k] >= 16 * START_MV && delta_mv > limit_mv;
        bleed[k] = false;
    }
    for (int k; count < MOST_CHANNELS && (k = highest_waiting(bleed)) >= 0; count++) bleed[k] = true;
    return count;
}
