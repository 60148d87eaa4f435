/* Prints a stack where there is no sanitizer to, in the form that sanitizers use. All of it may run in a signal
 * handler. */
#include "faults.h"

#include <errno.h>
#include <execinfo.h>
#include <link.h>
#include <ucontext.h>
#include <unistd.h>

enum { DEEPEST_STACK = 250, LARGEST_FRAME = 1 << 16 };

struct registers {
  uintptr_t instruction;
  uintptr_t stack;
  intptr_t result;
};

static struct registers registers_of(const ucontext_t *context) {
  const mcontext_t *machine = &context->uc_mcontext;
#if defined(__x86_64__)
  return (struct registers){machine->gregs[REG_RIP], machine->gregs[REG_RSP], machine->gregs[REG_RAX]};
#elif defined(__aarch64__)
  return (struct registers){machine->pc, machine->sp, machine->regs[0]};
#else
  (void)machine;
  return (struct registers){.result = -EINTR};
#endif
}

uintptr_t bunny_interrupted_address(const void *context) { return registers_of(context).instruction; }

void bunny_undo_wild_call(const siginfo_t *info, void *context) {
  struct registers registers = registers_of(context);
  if (info->si_signo != SIGSEGV || info->si_code <= 0 || info->si_code == SI_KERNEL) return;
  if ((uintptr_t)info->si_addr != registers.instruction) return;
  mcontext_t *machine = &((ucontext_t *)context)->uc_mcontext;
#if defined(__x86_64__)
  machine->gregs[REG_RIP] = *(const greg_t *)registers.stack - 1;
  machine->gregs[REG_RSP] += sizeof(greg_t);
#elif defined(__aarch64__)
  machine->pc = machine->regs[30] - 4;
#else
  (void)machine;
#endif
}

bool bunny_was_woken(const void *context) { return registers_of(context).result == -EINTR; }

bool bunny_is_near_stack_pointer(const void *context, const void *address) {
  uintptr_t stack = registers_of(context).stack;
  return stack != 0 && (uintptr_t)address + LARGEST_FRAME - stack < 2 * LARGEST_FRAME;
}

struct frame {
  char mark;
  int depth;
  uintptr_t address;
};

static int print_if_inside(struct dl_phdr_info *module, size_t size, void *data) {
  (void)size;
  const struct frame *frame = data;
  uintptr_t offset = frame->address - module->dlpi_addr;
  for (int i = 0; i < module->dlpi_phnum; i++) {
    const ElfW(Phdr) *segment = &module->dlpi_phdr[i];
    if (segment->p_type != PT_LOAD || offset - segment->p_vaddr >= segment->p_memsz) continue;
    char own_path[BUNNY_MAX_PATH] = "";
    if (!module->dlpi_name[0] && readlink("/proc/self/exe", own_path, sizeof own_path - 1) < 0) return 0;
    bunny_print("    %c%d 0x%zx  (%s+0x%zx)\n", frame->mark, frame->depth, frame->address,
                own_path[0] ? own_path : module->dlpi_name, offset);
    return 1;
  }
  return 0;
}

void bunny_print_stack(char mark, uintptr_t top) {
  void *addresses[DEEPEST_STACK];
  int count = backtrace(addresses, DEEPEST_STACK);
  int first = 0;
  while (first < count && (uintptr_t)addresses[first] != top) first++;
  if (first == count) first = 0;
  for (int i = first; i < count; i++) {
    /* A return address belongs to the line after the call. */
    struct frame frame = {mark, i - first, (uintptr_t)addresses[i] - ((uintptr_t)addresses[i] != top)};
    dl_iterate_phdr(print_if_inside, &frame);
  }
}

/* The first backtrace loads a library, which is safer done before the heap is damaged. A fork server goes without:
 * the extra mappings would slow every fork. */
void bunny_load_unwinder(void) {
  void *address;
  backtrace(&address, 1);
}
