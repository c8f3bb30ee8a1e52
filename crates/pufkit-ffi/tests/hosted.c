/* The part of the examples' board that the tests need, on a host. */
#include <stdio.h>

#include "board.h"

bool board_load(const char *name, void *bytes, size_t len) {
    FILE *file = fopen(name, "rb");
    if (!file) return false;
    bool whole = len == 0 || fread(bytes, 1, len, file) == len;
    return fclose(file) == 0 && whole;
}

bool board_store(const char *name, const void *bytes, size_t len) {
    FILE *file = fopen(name, "wb");
    if (!file) return false;
    bool whole = fwrite(bytes, 1, len, file) == len;
    return fclose(file) == 0 && whole;
}

bool board_is_stored(const char *name) { return board_load(name, NULL, 0); }

void board_print(const char *name, const char *text) { printf("%s %s\n", name, text); }

void board_print_number(const char *name, int32_t number) { printf("%s %d\n", name, (int)number); }

int main(void) { return boot(); }
