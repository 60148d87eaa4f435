/* The functions that syscalls.h lists. Every argument and result travels in one register, so one type serves for all.
 */
#include "syscalls.h"

#ifdef __LP64__

#include <errno.h>
#include <fcntl.h>
#include <stddef.h>
#include <sys/time.h>

enum { KERNEL_SIGSET_SIZE = 8 };

extern char **environ;

static long call(long number, long a, long b, long c, long d, long e, long f) {
  long result = bunny_syscall(number, a, b, c, d, e, f);
  if ((unsigned long)result < -4095ul) return result;
  errno = -result;
  return -1;
}

#define DEFINE(name)                                                                                                   \
  long bunny_sys_##name(long a, long b, long c, long d, long e, long f) { return call(SYS_##name, a, b, c, d, e, f); }
BUNNY_PLAIN_CALLS(DEFINE)

long bunny_sys_open(long path, long flags, long mode) { return call(SYS_openat, AT_FDCWD, path, flags, mode, 0, 0); }
long bunny_sys_stat(long path, long status) { return call(SYS_newfstatat, AT_FDCWD, path, status, 0, 0, 0); }
long bunny_sys_access(long path, long mode) { return call(SYS_faccessat, AT_FDCWD, path, mode, 0, 0, 0); }
long bunny_sys_readlink(long path, long text, long size) {
  return call(SYS_readlinkat, AT_FDCWD, path, text, size, 0, 0);
}
long bunny_sys_dup2(int from, int to) { return from == to ? to : call(SYS_dup3, from, to, 0, 0, 0, 0); }
long bunny_sys_pwrite(long fd, long data, long size, long at) { return call(SYS_pwrite64, fd, data, size, at, 0, 0); }
long bunny_sys_waitpid(long pid, long status, long flags) { return call(SYS_wait4, pid, status, flags, 0, 0, 0); }
long bunny_sys_waitid(long kind, long id, long info, long flags) {
  return call(SYS_waitid, kind, id, info, flags, 0, 0);
}
long bunny_sys_send(long fd, long data, long size, long flags) { return call(SYS_sendto, fd, data, size, flags, 0, 0); }
long bunny_sys_recv(long fd, long data, long size, long flags) {
  return call(SYS_recvfrom, fd, data, size, flags, 0, 0);
}

/* Unlike the C library's, it leaves in `limit` the time that was left. */
long bunny_sys_ppoll(long fds, long count, long limit, long mask) {
  return call(SYS_ppoll, fds, count, limit, mask, KERNEL_SIGSET_SIZE, 0);
}

long bunny_sys_raise(long signal_number) {
  return call(SYS_tkill, call(SYS_gettid, 0, 0, 0, 0, 0, 0), signal_number, 0, 0, 0, 0);
}

long bunny_sys_alarm(unsigned seconds) {
  return call(SYS_setitimer, ITIMER_REAL, (long)&(struct itimerval){.it_value.tv_sec = seconds}, 0, 0, 0, 0);
}

long bunny_sys_sched_getaffinity(long pid, long size, volatile char *set) {
  long filled = call(SYS_sched_getaffinity, pid, size, (long)set, 0, 0, 0);
  while (filled >= 0 && filled < size) set[filled++] = 0;
  return filled < 0 ? -1 : 0;
}

char *bunny_sys_getenv(const char *name) {
  for (char **entry = environ; entry && *entry; entry++) {
    size_t at = 0;
    while (name[at] && name[at] == (*entry)[at]) at++;
    if (!name[at] && (*entry)[at] == '=') return *entry + at + 1;
  }
  return NULL;
}

#endif
