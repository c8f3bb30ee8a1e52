#define _POSIX_C_SOURCE 200809L
#include "vector.h"

#include <stdlib.h>
#include <string.h>

bytes bytes_new(size_t len) {
    bytes made = {len ? malloc(len) : NULL, len};
    if (len && !made.at) abort();
    return made;
}

bytes bytes_copy(bytes from) {
    bytes made = bytes_new(from.len);
    if (from.len) memcpy(made.at, from.at, from.len);
    return made;
}

bool bytes_equal(bytes a, bytes b) { return a.len == b.len && (!a.len || !memcmp(a.at, b.at, a.len)); }

bool all_zero(const void *at, size_t len) {
    for (const uint8_t *byte = at; len > 0; len--) {
        if (*byte++) return false;
    }
    return true;
}

static bytes parse_hex(char *text) {
    bytes made = bytes_new(strlen(text) / 2);
    for (size_t i = 0; i < made.len; i++) {
        char pair[] = {text[2 * i], text[2 * i + 1], 0};
        made.at[i] = (uint8_t)strtoul(pair, NULL, 16);
    }
    return made;
}

static bytes parse_floats(char *text) {
    size_t count = 1;
    for (const char *c = text; *c; c++) count += *c == ' ';
    bytes made = bytes_new(count * sizeof(float));
    for (size_t i = 0; i < count; i++) ((float *)made.at)[i] = strtof(text, &text);
    return made;
}

bool vector_read(FILE *file, vector *into) {
#define FIELD(name, parse) {#name " = ", &into->name, parse}
    const struct {
        const char *start;
        bytes *value;
        bytes (*parse)(char *);
    } fields[] = {
        FIELD(profile, parse_hex),      FIELD(reference, parse_floats),
        FIELD(random, parse_hex),       FIELD(helper, parse_hex),
        FIELD(readout, parse_floats),   FIELD(helper_digest, parse_hex),
        FIELD(context, parse_hex),      FIELD(key, parse_hex),
        FIELD(plaintext, parse_hex),    FIELD(wrap_random, parse_hex),
        FIELD(wrapped, parse_hex),      FIELD(impostor, parse_floats),
    };
    char *line = NULL;
    size_t capacity = 0;
    bool whole = false;
    while (!whole && getline(&line, &capacity, file) > 0) {
        line[strcspn(line, "\r\n")] = 0;
        for (size_t i = 0; i < sizeof fields / sizeof *fields; i++) {
            size_t skip = strlen(fields[i].start);
            if (strncmp(line, fields[i].start, skip)) continue;
            free(fields[i].value->at);
            *fields[i].value = fields[i].parse(line + skip);
            whole = fields[i].value == &into->impostor;
        }
    }
    free(line);
    return whole;
}

void vector_free(vector *old) {
    const bytes all[] = {old->profile, old->random,    old->helper,    old->helper_digest,
                         old->context, old->key,       old->plaintext, old->wrap_random,
                         old->wrapped, old->reference, old->readout,   old->impostor};
    for (size_t i = 0; i < sizeof all / sizeof *all; i++) free(all[i].at);
}

pufkit_readout floats(bytes values) {
    return (pufkit_readout){values.at, values.len / sizeof(float), 1, PUFKIT_F32};
}

int32_t replay(void *state, uint8_t *out, size_t len) {
    bytes *rest = state;
    if (len > rest->len) return -1;
    memcpy(out, rest->at, len);
    *rest = (bytes){rest->at + len, rest->len - len};
    return 0;
}
