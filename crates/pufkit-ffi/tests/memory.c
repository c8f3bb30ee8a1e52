/* What the library's calls need of an RTOS's C library, for `.ci/targets`. The bytes are volatile, or the
 * compiler would make each loop a call of its own function. */
#include <stddef.h>

void *memmove(void *to, const void *from, size_t len) {
    volatile unsigned char *bytes = to;
    for (size_t i = 0; i < len; i++) {
        const size_t at = to < from ? i : len - 1 - i;
        bytes[at] = ((const unsigned char *)from)[at];
    }
    return to;
}

void *memcpy(void *to, const void *from, size_t len) { return memmove(to, from, len); }

void *memset(void *to, int byte, size_t len) {
    while (len--) ((volatile unsigned char *)to)[len] = (unsigned char)byte;
    return to;
}

int memcmp(const void *first, const void *second, size_t len) {
    const volatile unsigned char *a = first, *b = second;
    for (size_t i = 0; i < len; i++) {
        if (a[i] != b[i]) return a[i] - b[i];
    }
    return 0;
}
