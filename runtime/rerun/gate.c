/* The filter that stops a run's system calls, and the way round it. */
#include "rerun.h"

#include <fcntl.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>

struct bunny_rerun_mail *bunny_mail;

extern const char bunny_after_gate[] __attribute__((visibility("hidden")));
__asm__(".pushsection .text; .globl bunny_gate, bunny_after_gate; .hidden bunny_gate, bunny_after_gate;"
        ".type bunny_gate, @function; bunny_gate: mov %rdi, %rax; mov %rsi, %rdi; mov %rdx, %rsi; mov %rcx, %rdx;"
        "mov %r8, %r10; mov %r9, %r8; mov 8(%rsp), %r9; syscall; bunny_after_gate: ret;"
        ".size bunny_gate, . - bunny_gate; .popsection");

void bunny_pass_on(struct bunny_call *call) {
  const long *a = call->arguments;
  call->result = bunny_gate(call->number, a[0], a[1], a[2], a[3], a[4], a[5]);
}

void bunny_give_up(enum bunny_fork_reason reason) {
  bunny_mail->reason = reason;
  for (;;) BUNNY_GATE(SYS_exit_group, 0);
}

/* They change nothing that would not outlive a fork too. With no way to make a socket, only the doorbell can be sent
 * to. */
static const uint16_t harmless[] = {SYS_read,          SYS_write,        SYS_lseek,           SYS_fstat,
                                    SYS_readv,         SYS_writev,       SYS_pread64,         SYS_pwrite64,
                                    SYS_getrusage,     SYS_getrandom,    SYS_getdents64,      SYS_fadvise64,
                                    SYS_getpid,        SYS_gettid,       SYS_getppid,         SYS_getuid,
                                    SYS_geteuid,       SYS_getgid,       SYS_getegid,         SYS_getgroups,
                                    SYS_getpgrp,       SYS_getcwd,       SYS_getrlimit,       SYS_getcpu,
                                    SYS_clock_gettime, SYS_clock_getres, SYS_gettimeofday,    SYS_time,
                                    SYS_times,         SYS_uname,        SYS_sysinfo,         SYS_futex,
                                    SYS_sched_yield,   SYS_nanosleep,    SYS_clock_nanosleep, SYS_rt_sigreturn,
                                    SYS_sendto,        SYS_poll,         SYS_ppoll,           SYS_select,
                                    SYS_pselect6,      SYS_fsync,        SYS_fdatasync,       SYS_ftruncate,
                                    SYS_fallocate,     SYS_fstatfs,      SYS_sendfile,        SYS_copy_file_range,
                                    SYS_fchmod,        SYS_fchown,       SYS_flock,           SYS_mincore,
                                    SYS_msync};

/* Calls that only ask, when one argument has this value. */
static const struct query {
  uint16_t number;
  uint8_t argument;
  uint32_t value;
} queries[] = {{SYS_newfstatat, 3, AT_EMPTY_PATH}, {SYS_ioctl, 1, TCGETS},  {SYS_ioctl, 1, TIOCGWINSZ},
               {SYS_ioctl, 1, FIONREAD},           {SYS_fcntl, 1, F_GETFD}, {SYS_fcntl, 1, F_GETFL},
               {SYS_rt_sigprocmask, 1, 0},         {SYS_sigaltstack, 0, 0}, {SYS_prlimit64, 2, 0}};

#define LOAD_WORD(field, plus)                                                                                         \
  (struct sock_filter) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field) + (plus))
#define JUMP(test, value, yes, no) (struct sock_filter) BPF_JUMP(BPF_JMP | (test) | BPF_K, value, yes, no)
#define SKIP_UNLESS(value, count) JUMP(BPF_JEQ, value, 0, count)
#define DECIDE(action) (struct sock_filter) BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_##action)
#define COUNT(array) (sizeof array / sizeof *array)

void bunny_install_filter(int first_free_fd) {
  struct sock_filter code[2 * COUNT(harmless) + 7 * COUNT(queries) + 16], *next = code;
  *next++ = LOAD_WORD(arch, 0);
  *next++ = JUMP(BPF_JEQ, AUDIT_ARCH_X86_64, 1, 0);
  *next++ = DECIDE(KILL);
  /* First, since the kernel remembers a decision that needs only the number. */
  *next++ = LOAD_WORD(nr, 0);
  for (size_t i = 0; i < COUNT(harmless); i++) {
    *next++ = SKIP_UNLESS(harmless[i], 1);
    *next++ = DECIDE(ALLOW);
  }
  *next++ = SKIP_UNLESS(SYS_close, 4);
  *next++ = LOAD_WORD(args, 0);
  *next++ = JUMP(BPF_JGE, first_free_fd, 0, 2);
  *next++ = JUMP(BPF_JGE, BUNNY_MEMORY_FD, 1, 0);
  *next++ = DECIDE(ALLOW);
  for (const struct query *query = queries; query < queries + COUNT(queries); query++) {
    *next++ = LOAD_WORD(nr, 0);
    *next++ = SKIP_UNLESS(query->number, 5);
    *next++ = LOAD_WORD(args, 8 * query->argument);
    *next++ = SKIP_UNLESS(query->value, 3);
    *next++ = LOAD_WORD(args, 8 * query->argument + 4);
    *next++ = SKIP_UNLESS(0, 1);
    *next++ = DECIDE(ALLOW);
  }
  *next++ = LOAD_WORD(instruction_pointer, 0);
  *next++ = SKIP_UNLESS((uint32_t)(uintptr_t)bunny_after_gate, 3);
  *next++ = LOAD_WORD(instruction_pointer, 4);
  *next++ = SKIP_UNLESS((uintptr_t)bunny_after_gate >> 32, 1);
  *next++ = DECIDE(ALLOW);
  *next++ = DECIDE(TRAP);

  const struct sock_fprog program = {next - code, code};
  if (BUNNY_GATE(SYS_prctl, PR_SET_NO_NEW_PRIVS, 1) != 0 ||
      BUNNY_GATE(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_SPEC_ALLOW, &program) != 0)
    bunny_give_up(BUNNY_FORKS_UNSUPPORTED);
}
