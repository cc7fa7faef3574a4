/* Stands in for the monitor chip: readings in the firmware's units, and its switches as commands. */
#include <math.h>

#include "balance.h"
#include "pybalance.h"

void pybalance_step(const pybalance_readings *seen, double *command) {
    measurements now = {.pack_ma = (int32_t)floor(1000 * seen->pack_current_a + 0.5), .hottest_decicelsius = INT16_MIN};
    bool bleed[CELL_COUNT];
    for (int k = 0; k < CELL_COUNT; k++) {
        const int16_t decicelsius = (int16_t)floor(10 * seen->temperature_c[k] + 0.5);
        if (decicelsius > now.hottest_decicelsius) now.hottest_decicelsius = decicelsius;
        now.cell_mv[k] = (uint16_t)floor(1000 * seen->voltage_v[k] + 0.5);
    }
    seen->record("bleeding", balance_tick(&now, (uint32_t)floor(1000 * seen->tick_s + 0.5), bleed));
    for (int k = 0; k < CELL_COUNT; k++) command[k] = bleed[k];
}
