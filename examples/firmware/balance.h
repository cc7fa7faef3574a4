/* A small BMS's balancing rule. It knows nothing of pybalance; glue.c connects the two. */
#ifndef BALANCE_H
#define BALANCE_H

#include <stdbool.h>
#include <stdint.h>

#ifndef CELL_COUNT
#error "define CELL_COUNT"
#endif
#ifndef START_DELTA_MV
#define START_DELTA_MV 15 /* above the lowest cell */
#endif
#define STOP_DELTA_MV 5
#define START_MV 3500 /* no cell is bled below this */
#define REST_MA 100
#define REST_MS 60000u
#define MOST_DECICELSIUS 500
#define MOST_CHANNELS 3

typedef struct {
    uint16_t cell_mv[CELL_COUNT];
    int32_t pack_ma; /* positive while discharging */
    int16_t hottest_decicelsius;
} measurements;

/* Call it every `elapsed_ms`. Returns the number of switches that are on. */
int balance_tick(const measurements *now, uint32_t elapsed_ms, bool bleed[CELL_COUNT]);

#endif
