/* What every part of the runtime stands on: the memory and the doorbell that it shares with the engine, and the few
 * things that it asks of the system. Nothing in the folders' headers is visible outside the executable. */
#ifndef BUNNY_BASE_H
#define BUNNY_BASE_H

#include "../protocol.h"
#include "syscalls.h"

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

#define BUNNY_EXPORT __attribute__((visibility("default")))
/* Every page that a forked run touches costs it a fault, so what it needs of the runtime is kept together: the code
 * beside main, and the variables beside the program's own, with the large tables after them. */
#define BUNNY_IN_EVERY_RUN __attribute__((section(".text.startup")))
#define BUNNY_LARGE __attribute__((common, visibility("hidden")))
#define LOAD(field) __atomic_load_n(&(field), __ATOMIC_ACQUIRE)
#define STORE(field, value) __atomic_store_n(&(field), (value), __ATOMIC_RELEASE)

#pragma GCC visibility push(hidden)

/* channel.c */
/* Null without an engine. */
extern struct bunny_shared *bunny_shared;
/* Maps the engine's memory, or else private memory in its place. Each returns false if it cannot. */
bool bunny_open_channel(void);
bool bunny_open_dummy_channel(void);
/* Sleeps until the engine rings. Exits if it is gone. */
void bunny_await_ring(void);
/* Sleeps until the engine asks for a batch. */
void bunny_await_request(void);
void bunny_complete_request(void);

/* doorbell.c */
void bunny_remember_doorbell(pid_t engine_pid);
/* Whether the doorbell's descriptor is still the doorbell. */
bool bunny_has_doorbell(void);
bool bunny_is_engine_alive(void);
/* Returns false if the engine is gone. */
bool bunny_ring_doorbell(void);

/* streams.c */
bool bunny_has_engines_stdin(void);
void bunny_keep_report_fd(void);
/* Where the engine reads reports: stderr, unless the target has taken that away. */
int bunny_report_fd(void);
/* For a crash that does not count, or else the next would be taken for it. */
void bunny_erase_report(void);
/* To there, without stdio's streams or the heap, which may be locked or corrupt by now. */
void bunny_print(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* system.c */
/* In nanoseconds. */
uint64_t bunny_now(void);
/* For less than a second. */
void bunny_sleep(long microseconds);
/* Zeroed memory for good. The heap is the target's, and may be a small pool. */
void *bunny_reserve(size_t size);
/* Ends the process, and runs nothing on the way. */
_Noreturn void bunny_quit(int code);

#pragma GCC visibility pop

#endif
