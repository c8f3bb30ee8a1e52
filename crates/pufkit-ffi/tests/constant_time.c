/* One enrolment or reproduction, and a derivation, with inputs and outputs in files. Its own code
 * takes the same way for any readout. `.ci/constant-time` runs it under valgrind and in QEMU. With
 * CONTROL it makes the calls that are not constant-time. */
#include "board.h"
#include "pufkit.h"
#include "tables.h"

#if __STDC_HOSTED__
#include <valgrind/memcheck.h>
#define SECRET(object) VALGRIND_MAKE_MEM_UNDEFINED(&(object), sizeof(object))
#define PUBLIC(object) VALGRIND_MAKE_MEM_DEFINED(&(object), sizeof(object))
#else
#define SECRET(object)
#define PUBLIC(object)
#endif

#ifdef PUF_TABLES_MEMORY_LEN
static uint8_t values[PUF_TABLES_ENROL_BOOTS * PUF_TABLES_MEMORY_LEN];
static uint8_t workspace[PUF_TABLES_WORKSPACE_LEN];
static uint32_t margin;
#else
#include "profile.h"
static SAMPLE values[PUF_TABLES_RAW_VALUES];
static const pufkit_readout readout = {values, PUF_TABLES_RAW_VALUES, 1, SAMPLE_TYPE};
static uint8_t workspace[PUF_PROFILE_WORKSPACE_LEN + 2];
static int32_t margin;
#endif
static uint8_t helper[PUF_TABLES_HELPER_LEN], pin[PUFKIT_DIGEST_LEN], key[PUF_TABLES_KEY_LEN];
static pufkit_secret secret;

/* All but the salt is secret. */
static struct {
    uint8_t salt[16], rest[5 * PUF_TABLES_RAW_VALUES];
} pool;

static int32_t draw(void *state, uint8_t *bytes, size_t len) {
    const uint8_t **next = state;
    while (len--) *bytes++ = *(*next)++;
    return 0;
}

static pufkit_status enrol(void) {
    const uint8_t *next = (const uint8_t *)&pool;
#ifdef CONTROL
    return pufkit_enroll(puf_profile, sizeof puf_profile, &readout, draw, &next, helper,
                         sizeof helper, workspace, sizeof workspace, &secret, NULL);
#elif defined PUF_TABLES_MEMORY_LEN
    return pufkit_ct_enroll_bits(puf_tables, sizeof puf_tables, values, sizeof values, draw, &next,
                                 helper, sizeof helper, workspace, sizeof workspace, &secret);
#else
    return pufkit_ct_enroll(puf_tables, sizeof puf_tables, &readout, draw, &next, helper,
                            sizeof helper, workspace, sizeof workspace, &secret);
#endif
}

static pufkit_status reproduce(const uint8_t *pinned) {
#ifdef CONTROL
    return pufkit_reproduce(puf_profile, sizeof puf_profile, &readout, helper, sizeof helper, pinned,
                            workspace, sizeof workspace, &secret, NULL, NULL);
#elif defined PUF_TABLES_MEMORY_LEN
    return pufkit_ct_reproduce_bits(puf_tables, sizeof puf_tables, values, PUF_TABLES_MEMORY_LEN,
                                    helper, sizeof helper, pinned, workspace, sizeof workspace,
                                    &secret, &margin);
#else
    return pufkit_ct_reproduce(puf_tables, sizeof puf_tables, &readout, helper, sizeof helper, pinned,
                               workspace, sizeof workspace, &secret, &margin);
#endif
}

int boot(void) {
    if (!board_load("readout.bin", values, sizeof values)) return 100;
    if (!board_load("random.bin", &pool, sizeof pool)) return 100;
    SECRET(values);
    SECRET(pool.rest);
    const bool enrolled = board_load("helper.bin", helper, sizeof helper);
    const bool pinned = board_load("pin.bin", pin, sizeof pin);
    pufkit_status status = enrolled ? reproduce(pinned ? pin : NULL) : enrol();
    if (status == PUFKIT_OK) status = pufkit_derive(&secret, NULL, 0, key, sizeof key, NULL);
    PUBLIC(helper);
    PUBLIC(key);
    PUBLIC(margin);
    const bool stored = board_store("helper.out", helper, sizeof helper) &&
                        board_store("key.out", key, sizeof key) &&
                        board_store("margin.out", &margin, sizeof margin);
    return stored ? status : 100;
}
