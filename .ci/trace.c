/* A QEMU plugin that writes the number and a digest of the addresses of all executed blocks to the
 * file `trace`. QEMU's own log of them takes a system call for each block.
 *
 * Debian has no header for plugins, so the few calls are declared here. VERSION is that of the
 * plugin interface. */
#include <inttypes.h>
#include <stdio.h>

struct qemu_plugin_tb;
uint64_t qemu_plugin_tb_vaddr(const struct qemu_plugin_tb *);
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t, void (*)(uint64_t, struct qemu_plugin_tb *));
void qemu_plugin_register_vcpu_tb_exec_cb(struct qemu_plugin_tb *, void (*)(unsigned, void *), int, void *);
void qemu_plugin_register_atexit_cb(uint64_t, void (*)(uint64_t, void *), void *);

int qemu_plugin_version = VERSION;

static uint64_t blocks, digest;

/* For any address this permutes the digest, so one other address always changes it. */
static void executed(unsigned processor, void *address) {
    (void)processor;
    digest = (digest ^ (uintptr_t)address) * 0x9e3779b97f4a7c15u;
    digest ^= digest >> 32;
    blocks++;
}

static void translated(uint64_t id, struct qemu_plugin_tb *block) {
    (void)id;
    qemu_plugin_register_vcpu_tb_exec_cb(block, executed, 0, (void *)(uintptr_t)qemu_plugin_tb_vaddr(block));
}

static void ended(uint64_t id, void *unused) {
    (void)id, (void)unused;
    FILE *file = blocks > 0 ? fopen("trace", "w") : NULL;
    if (file == NULL) return;
    fprintf(file, "%016" PRIx64 ",%" PRIu64 "\n", digest, blocks);
    fclose(file);
}

int qemu_plugin_install(uint64_t id, const void *info, int count, char **arguments) {
    (void)info, (void)count, (void)arguments;
    qemu_plugin_register_vcpu_tb_trans_cb(id, translated);
    qemu_plugin_register_atexit_cb(id, ended, NULL);
    return 0;
}
