/* A key store without a heap. The first boot enrols the device, pins its helper data and wraps a
 * credential. Each later boot reproduces the key under that pin and unwraps the credential.
 *
 * profile.h is the output of `pufkit export -o profile.h`. The example prints its key so that
 * the host can compare it; a product never does. */
#include "board.h"
#include "profile.h"
#include "pufkit.h"

#define CREDENTIAL_LEN 32

static pufkit_diagnosis why;

static bool succeeded(pufkit_status status) {
    if (status != PUFKIT_OK) board_print("error", why.text);
    return status == PUFKIT_OK;
}

static bool transferred(bool done) {
    if (!done) board_print("error", "a file is missing, short or not writable");
    return done;
}

/* No key may be used before its helper data is safe. The pin goes last, because it marks the
 * device as enrolled. */
static __attribute__((noinline)) bool store_enrolment(const uint8_t *helper) {
    uint8_t pin[PUFKIT_DIGEST_LEN];
    return succeeded(pufkit_helper_digest(helper, PUF_PROFILE_HELPER_LEN, pin, &why)) &&
           transferred(board_store("helper.bin", helper, PUF_PROFILE_HELPER_LEN)) &&
           transferred(!board_has_trusted_storage() || board_store_pin(pin));
}

/* The large buffers live in this frame only. */
static __attribute__((noinline)) bool device_secret(pufkit_secret *secret) {
    float values[PUF_PROFILE_RAW_VALUES];
    uint8_t helper[PUF_PROFILE_HELPER_LEN], workspace[PUF_PROFILE_WORKSPACE_LEN];
    const pufkit_readout readout = {values, PUF_PROFILE_RAW_VALUES, 1, PUFKIT_F32};
    /* Where there can be a pin, it alone decides: erasing the helper data must not enrol anew. */
    const bool pinning = board_has_trusted_storage();
    const uint8_t *pin = pinning ? board_pin() : NULL;
    const bool first_boot = pinning ? !pin : !board_is_stored("helper.bin");
    pufkit_health health;
    pufkit_status status;

    if (!first_boot && !transferred(board_load("helper.bin", helper, sizeof helper))) return false;
    if (!transferred(board_load("readout.f32", values, sizeof values))) return false;
    board_start_count();
    if (first_boot) {
        status = pufkit_enroll(puf_profile, sizeof puf_profile, &readout, board_random, NULL,
                               helper, sizeof helper, workspace, sizeof workspace, secret, &why);
    } else {
        status = pufkit_reproduce(puf_profile, sizeof puf_profile, &readout, helper, sizeof helper,
                                  pin, workspace, sizeof workspace, secret, &health, &why);
    }
    board_print_number("instructions", board_instructions());
    pufkit_wipe(values, sizeof values);
    if (!succeeded(status)) return false;
    if (first_boot) return store_enrolment(helper);
    board_print_number("margin_db", (int32_t)health.margin_db);
    return true;
}

static __attribute__((noinline)) bool use_secret(const pufkit_secret *secret) {
    static const uint8_t disk[] = "disk", context[] = "credential";
    uint8_t key[PUF_PROFILE_KEY_LEN];
    uint8_t credential[CREDENTIAL_LEN], wrapped[CREDENTIAL_LEN + PUFKIT_WRAP_OVERHEAD];

    if (!succeeded(pufkit_derive(secret, disk, sizeof disk - 1, key, sizeof key, &why))) {
        return false;
    }
    board_print_number("key_copies", board_stack_copies(key, sizeof key));
    board_print_hex("key", key, sizeof key);
    pufkit_wipe(key, sizeof key);

    bool done;
    if (board_is_stored("wrapped.bin")) {
        done = transferred(board_load("wrapped.bin", wrapped, sizeof wrapped)) &&
               succeeded(pufkit_unwrap(secret, context, sizeof context - 1, wrapped, sizeof wrapped,
                                       credential, sizeof credential, &why));
    } else {
        done = transferred(board_random(NULL, credential, sizeof credential) == 0) &&
               succeeded(pufkit_wrap(secret, context, sizeof context - 1, credential,
                                     sizeof credential, board_random, NULL, wrapped, sizeof wrapped,
                                     &why)) &&
               transferred(board_store("wrapped.bin", wrapped, sizeof wrapped));
    }
    if (done) board_print_hex("credential", credential, sizeof credential);
    pufkit_wipe(credential, sizeof credential);
    return done;
}

int boot(void) {
    pufkit_secret secret;
    bool done = device_secret(&secret) && use_secret(&secret);
    if (done) board_print_number("secret_copies", board_stack_copies(&secret, sizeof secret));
    pufkit_wipe(&secret, sizeof secret);
    return !done;
}
