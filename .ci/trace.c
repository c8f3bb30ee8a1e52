/* A QEMU plugin that records what a stretch of a program does with addresses. Each call of the
 * function at the address in the argument `mark=ADDRESS` begins a stretch or ends it. A stretch
 * gives a line of the file `trace`: a digest and the number of the executed blocks, and then the
 * same of the loads and stores.
 *
 * Debian has no header for plugins, so the few calls are declared here. VERSION is that of the
 * plugin interface. */
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>

struct qemu_plugin_tb;
struct qemu_plugin_insn;
enum { NO_REGISTERS = 0, LOADS_AND_STORES = 3 };
uint64_t qemu_plugin_tb_vaddr(const struct qemu_plugin_tb *);
size_t qemu_plugin_tb_n_insns(const struct qemu_plugin_tb *);
struct qemu_plugin_insn *qemu_plugin_tb_get_insn(const struct qemu_plugin_tb *, size_t);
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t, void (*)(uint64_t, struct qemu_plugin_tb *));
void qemu_plugin_register_vcpu_tb_exec_cb(struct qemu_plugin_tb *, void (*)(unsigned, void *), int, void *);
void qemu_plugin_register_vcpu_mem_cb(struct qemu_plugin_insn *, void (*)(unsigned, uint32_t, uint64_t, void *),
                                      int, int, void *);

int qemu_plugin_version = VERSION;

struct addresses {
    uint64_t digest, count;
};

static struct addresses code, data;
static uint64_t mark;
static FILE *trace;

/* For any address this permutes the digest, so one other address always changes it. */
static void add(struct addresses *seen, uint64_t address) {
    seen->digest = (seen->digest ^ address) * 0x9e3779b97f4a7c15u;
    seen->digest ^= seen->digest >> 32;
    seen->count++;
}

static void executed(unsigned processor, void *address) {
    (void)processor;
    add(&code, (uintptr_t)address);
}

/* The instruction counts too: a conditional load may be skipped without a branch. */
static void accessed(unsigned processor, uint32_t kind, uint64_t address, void *place_in_block) {
    (void)processor, (void)kind;
    add(&data, (uint64_t)(uintptr_t)place_in_block << 32 | (uint32_t)address);
}

static void marked(unsigned processor, void *unused) {
    static bool is_within;
    (void)processor, (void)unused;
    if (is_within) {
        fprintf(trace, "%016" PRIx64 ",%" PRIu64 " ", code.digest, code.count);
        fprintf(trace, "%016" PRIx64 ",%" PRIu64 "\n", data.digest, data.count);
        fflush(trace);
    }
    is_within = !is_within;
    code = data = (struct addresses){0, 0};
}

static void translated(uint64_t id, struct qemu_plugin_tb *block) {
    const uint64_t address = qemu_plugin_tb_vaddr(block);
    (void)id;
    qemu_plugin_register_vcpu_tb_exec_cb(block, address == mark ? marked : executed, NO_REGISTERS,
                                         (void *)(uintptr_t)address);
    for (size_t i = 0; i < qemu_plugin_tb_n_insns(block); i++) {
        qemu_plugin_register_vcpu_mem_cb(qemu_plugin_tb_get_insn(block, i), accessed, NO_REGISTERS,
                                         LOADS_AND_STORES, (void *)(uintptr_t)i);
    }
}

int qemu_plugin_install(uint64_t id, const void *info, int count, char **arguments) {
    (void)info;
    if (count != 1 || sscanf(arguments[0], "mark=%" SCNx64, &mark) != 1) return 1;
    /* The lowest bit of an address only marks Thumb code. */
    mark &= ~(uint64_t)1;
    trace = fopen("trace", "w");
    if (trace == NULL) return 1;
    qemu_plugin_register_vcpu_tb_trans_cb(id, translated);
    return 0;
}
