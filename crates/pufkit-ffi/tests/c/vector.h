/* One test vector, as `pufkit export --format vectors` writes it. */
#ifndef VECTOR_H
#define VECTOR_H

#include <stdbool.h>
#include <stdio.h>

#include "pufkit.h"

/* Each buffer is a heap block of its exact size, so that valgrind sees any access beyond it. */
typedef struct {
    uint8_t *at;
    size_t len;
} bytes;

typedef struct {
    bytes profile, random, helper, helper_digest, context, key, plaintext, wrap_random, wrapped;
    /* These hold floats. */
    bytes reference, readout, impostor;
} vector;

/* Uninitialised bytes, or a copy of some. */
bytes bytes_new(size_t len);
bytes bytes_copy(bytes from);
bool bytes_equal(bytes a, bytes b);
bool all_zero(const void *at, size_t len);

/* Reads up to the end of the next vector. `into` starts zeroed, and keeps the profile. */
bool vector_read(FILE *file, vector *into);
void vector_free(vector *old);

pufkit_readout floats(bytes values);

/* A pufkit_random_fn that uses up the `bytes` that `state` points to. */
int32_t replay(void *state, uint8_t *out, size_t len);

/* Counts a check, and reports it if it fails. */
#define CHECK(holds) check((holds), #holds, __FILE__, __LINE__)
void check(bool holds, const char *text, const char *file, int line);

void check_failures(const vector *v);

#endif
