/* Paints the stack before each call of the library, and prints what the call did to it: how deep
 * it wrote, and how deep its longest run of zeros reaches. `.ci/stack` runs this on the host and
 * on Cortex-M4, and judges the figures. */
#include "board.h"
#include "pufkit.h"
#include "tables.h"

#define PAINT 0xa5a5a5a5u
#define WORDS (32 * 1024)

static uintptr_t painted;

static __attribute__((noinline)) void paint(void) {
    volatile uint32_t words[WORDS];
    for (size_t i = 0; i < WORDS; i++) words[i] = PAINT;
    painted = (uintptr_t)words;
}

/* Inlined, because a frame of its own would cover what it looks at. */
static inline __attribute__((always_inline)) void survey(const char *call) {
    const volatile uint32_t *words = (const volatile uint32_t *)painted;
    int32_t deepest = 0, run = 0, longest = 0, wiped = 0;
    for (int32_t depth = 1; depth <= WORDS; depth++) {
        uint32_t word = words[WORDS - depth];
        if (word != PAINT) deepest = depth;
        run = word == 0 ? run + 1 : 0;
        if (run > longest) longest = run, wiped = depth;
    }
    board_print_number(call, 4 * deepest);
    board_print_number("zeros", 4 * wiped);
}

#define MEASURE(name, expected, call)       \
    do {                                    \
        paint();                            \
        if ((call) != (expected)) return 1; \
        survey(name);                       \
    } while (0)

/* The same bytes on every run, so that all runs take the same way through the library. */
static int32_t repeatable(void *state, uint8_t *bytes, size_t len) {
    (void)state;
    for (size_t i = 0; i < len; i++) bytes[i] = (uint8_t)((i * 2654435761u) >> 13);
    return 0;
}

#ifdef PUF_TABLES_MEMORY_LEN
static uint8_t values[PUF_TABLES_MEMORY_LEN];
static uint8_t helper[PUF_TABLES_HELPER_LEN], workspace[PUF_TABLES_WORKSPACE_LEN];
static pufkit_secret secret;

int boot(void) {
    if (!board_load("reference.bin", values, sizeof values)) return 1;
    MEASURE("ct_enrol", PUFKIT_OK,
            pufkit_ct_enroll_bits(puf_tables, sizeof puf_tables, values, sizeof values, repeatable, NULL,
                                  helper, sizeof helper, workspace, sizeof workspace, &secret));
    MEASURE("ct_reproduce", PUFKIT_OK,
            pufkit_ct_reproduce_bits(puf_tables, sizeof puf_tables, values, sizeof values, helper,
                                     sizeof helper, NULL, workspace, sizeof workspace, &secret, NULL));
    return 0;
}
#else
#include "profile.h"

static float values[PUF_PROFILE_RAW_VALUES];
static uint8_t helper[PUF_PROFILE_HELPER_LEN], workspace[PUF_PROFILE_WORKSPACE_LEN + 2];
static uint8_t pin[PUFKIT_DIGEST_LEN], key[16], wrapped[sizeof key + PUFKIT_WRAP_OVERHEAD];
static const pufkit_readout readout = {values, PUF_PROFILE_RAW_VALUES, 1, PUFKIT_F32};
static pufkit_secret secret;
static pufkit_health health;

#define REPRODUCE(pin)                                                                     \
    pufkit_reproduce(puf_profile, sizeof puf_profile, &readout, helper, sizeof helper, pin, \
                     workspace, sizeof workspace, &secret, &health, NULL)

int boot(void) {
    if (!board_load("reference.f32", values, sizeof values)) return 1;
    MEASURE("enrol", PUFKIT_OK,
            pufkit_enroll(puf_profile, sizeof puf_profile, &readout, repeatable, NULL, helper,
                          sizeof helper, workspace, sizeof workspace, &secret, NULL));
    if (pufkit_helper_digest(helper, sizeof helper, pin, NULL) != PUFKIT_OK) return 1;

    if (!board_load("readout.f32", values, sizeof values)) return 1;
    MEASURE("unpinned", PUFKIT_OK, REPRODUCE(NULL));
    MEASURE("pinned", PUFKIT_OK, REPRODUCE(pin));
    MEASURE("derive", PUFKIT_OK, pufkit_derive(&secret, NULL, 0, key, sizeof key, NULL));
    MEASURE("wrap", PUFKIT_OK,
            pufkit_wrap(&secret, NULL, 0, key, sizeof key, repeatable, NULL, wrapped,
                        sizeof wrapped, NULL));
    MEASURE("unwrap", PUFKIT_OK,
            pufkit_unwrap(&secret, NULL, 0, wrapped, sizeof wrapped, key, sizeof key, NULL));

    MEASURE("ct_reproduce", PUFKIT_OK,
            pufkit_ct_reproduce(puf_tables, sizeof puf_tables, &readout, helper, sizeof helper, NULL,
                                workspace, sizeof workspace, &secret, NULL));

    /* Another device's readout takes the decoder through every list. */
    if (!board_load("impostor.f32", values, sizeof values)) return 1;
    MEASURE("refuse", PUFKIT_NO_KEY, REPRODUCE(pin));
    MEASURE("ct_enrol", PUFKIT_OK,
            pufkit_ct_enroll(puf_tables, sizeof puf_tables, &readout, repeatable, NULL, helper,
                             sizeof helper, workspace, sizeof workspace, &secret));
    return 0;
}
#endif
