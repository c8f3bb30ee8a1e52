/* A boot loader's key, in constant time and without floating point. The first boot enrols the
 * device and pins its helper data. Each later boot reproduces the key under that pin.
 *
 * tables.h is the output of `pufkit export --integer -o tables.h`. The example prints its key so
 * that the host can compare it; a product never does. */
#include "board.h"
#include "pufkit.h"
#include "tables.h"

/* What the PUF gives. */
#ifndef SAMPLE
#define SAMPLE uint16_t
#define SAMPLE_TYPE PUFKIT_U16
#endif

/* With -DENROLS=0 no enrolment is linked, for devices that get helper data and pin from a host. */
#ifndef ENROLS
#define ENROLS 1
#endif

static SAMPLE counts[PUF_TABLES_RAW_VALUES];
static uint8_t helper[PUF_TABLES_HELPER_LEN], workspace[PUF_TABLES_WORKSPACE_LEN];
static const pufkit_readout readout = {counts, PUF_TABLES_RAW_VALUES, 1, SAMPLE_TYPE};

/* No key may be used before its helper data is safe. The pin goes last, because it marks the
 * device as enrolled. */
static __attribute__((noinline)) bool store_enrolment(void) {
    uint8_t pin[PUFKIT_DIGEST_LEN];
    return pufkit_helper_digest(helper, sizeof helper, pin, NULL) == PUFKIT_OK &&
           board_store("helper.bin", helper, sizeof helper) &&
           (!board_has_trusted_storage() || board_store_pin(pin));
}

static __attribute__((noinline)) pufkit_status print_key(const pufkit_secret *secret) {
    uint8_t key[PUF_TABLES_KEY_LEN];
    pufkit_status status = pufkit_derive(secret, (const uint8_t *)"disk", 4, key, sizeof key, NULL);
    board_print_number("instructions", board_instructions());
    if (status == PUFKIT_OK) board_print_hex("key", key, sizeof key);
    pufkit_wipe(key, sizeof key);
    return status;
}

/* Its result is a pufkit_status, or 100 if storage fails or lacks what is needed. */
int boot(void) {
    /* Where there can be a pin, it alone decides: erasing the helper data must not enrol anew. */
    const bool pinning = board_has_trusted_storage();
    const uint8_t *pin = pinning ? board_pin() : NULL;
    const bool first_boot = pinning ? !pin : !board_is_stored("helper.bin");
    pufkit_secret secret;
    pufkit_status status;

    if (first_boot && !ENROLS) return 100;
    if (!first_boot && !board_load("helper.bin", helper, sizeof helper)) return 100;
    if (!board_load("readout.bin", counts, sizeof counts)) return 100;
    board_start_count();
    if (first_boot) {
        status = pufkit_ct_enroll(puf_tables, sizeof puf_tables, &readout, board_random, NULL, helper,
                                  sizeof helper, workspace, sizeof workspace, &secret);
        if (status == PUFKIT_OK && !store_enrolment()) status = 100;
    } else {
        status = pufkit_ct_reproduce(puf_tables, sizeof puf_tables, &readout, helper, sizeof helper,
                                     pin, workspace, sizeof workspace, &secret, NULL);
    }
    pufkit_wipe(counts, sizeof counts);
    if (status == PUFKIT_OK) status = print_key(&secret);
    pufkit_wipe(&secret, sizeof secret);
    return status;
}
