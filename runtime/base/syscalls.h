/* Harnesses often wrap or replace functions of the C library, to feed the input to `read` or to stop the clock. The
 * runtime must get the real thing. So each name listed here means our own version, which goes straight to the kernel.
 * test/structure.test.js lists what is still taken from the C library. */
#ifndef BUNNY_SYSCALLS_H
#define BUNNY_SYSCALLS_H

#include <sys/syscall.h>

/* Returns the result, or the error's number negated. Inline, it also spares a forked run the C library's pages. */
static inline long bunny_syscall(long number, long a, long b, long c, long d, long e, long f) {
#if defined(__x86_64__)
  register long r10 __asm__("r10") = d, r8 __asm__("r8") = e, r9 __asm__("r9") = f;
  __asm__ volatile("syscall"
                   : "+a"(number)
                   : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
                   : "rcx", "r11", "memory");
  return number;
#else
  extern long syscall(long number, ...);
  extern int *__errno_location(void);
  int saved_errno = *__errno_location();
  long result = syscall(number, a, b, c, d, e, f);
  if (result == -1) result = -*__errno_location();
  *__errno_location() = saved_errno;
  return result;
#endif
}

/* Only on 64-bit machines do the C library's types match the kernel's. */
#ifdef __LP64__

/* clang-format off */
/* Those that take the same arguments as the system call of their name. */
#define BUNNY_PLAIN_CALLS(X) \
  X(read) X(write) X(close) X(lseek) X(ftruncate) X(fcntl) X(fstat) X(getpid) X(kill) X(wait4) X(prctl) X(mmap) \
  X(mremap) X(mprotect) X(madvise) X(getrusage) X(setrlimit) X(setitimer) X(nanosleep) X(sched_yield) \
  X(sched_setaffinity) X(socket) X(bind) X(listen) X(connect) X(accept4) X(setsockopt) X(getsockname) X(getpeername) \
  X(shutdown)
#define BUNNY_ADAPTED_CALLS(X) \
  X(open) X(stat) X(access) X(readlink) X(dup2) X(pwrite) X(waitpid) X(waitid) X(ppoll) X(send) X(recv) X(raise) \
  X(alarm) X(sched_getaffinity) X(getenv)
/* clang-format on */

#define BUNNY_PRAGMA(text) _Pragma(#text)
#define BUNNY_RENAME(name) BUNNY_PRAGMA(redefine_extname name bunny_sys_##name)
BUNNY_PLAIN_CALLS(BUNNY_RENAME)
BUNNY_ADAPTED_CALLS(BUNNY_RENAME)

#endif
#endif
