/* How an input gets into a program: on stdin, as a file or over a socket, whole or in parts. */
#ifndef BUNNY_DELIVERY_H
#define BUNNY_DELIVERY_H

#include "../base/base.h"

#pragma GCC visibility push(hidden)

/* parts.c */
struct bunny_part {
  const uint8_t *data;
  size_t size;
  bool awaits_reply;
};
struct bunny_parts {
  uint32_t index;
  const uint8_t *input;
  const uint8_t *input_end;
  const uint8_t *fixed;
};
struct bunny_parts bunny_parts_of(const uint8_t *data, size_t size);
bool bunny_next_part(struct bunny_parts *parts, struct bunny_part *part);
enum { BUNNY_LONGEST_JOINED_INPUT = 2 * BUNNY_MAX_INPUT };
/* All the parts, one after another. The result is good until the next call. */
const uint8_t *bunny_join_parts(const uint8_t *data, size_t *size);

/* files.c */
/* Returns false, with errno set, on failure; so does bunny_converse. */
bool bunny_deliver(const uint8_t *data, size_t size);
bool bunny_deliver_to(int fd, const uint8_t *data, size_t size);

/* sweep.c */
void bunny_enter_work_folder(void);
/* Removes what a run has made there, and makes again what it has removed. */
void bunny_sweep(void);

/* dialogue.c */
bool bunny_converse(const uint8_t *data, size_t size);

/* connection.c */
/* Call before the target starts. */
bool bunny_prepare_connection(void);
/* Returns a connected socket, or -1 if the target is not ready yet. */
int bunny_try_connection(bool target_is_running);
/* Whether the target has certainly left unread all the `size` bytes that it has been sent. */
bool bunny_is_unread(int fd, size_t size);
void bunny_close_listener(void);
void bunny_hang_up(int fd);
/* Whether the peer's address is another machine's, so that the target's own threads say nothing about it. */
bool bunny_peer_is_remote(void);

/* socket-table.c */
/* What the socket on `port` has yet to read, or -1 if there is none. A `peer_port` of zero stands for any. */
long bunny_bytes_waiting_at(bool is_stream, unsigned port, unsigned peer_port);

/* activity.c */
/* Of all the target's processes. Once one thread is found running, the rest are not looked at. */
struct bunny_activity {
  bool is_running;
  bool may_wake; /* Some thread's wait has a time limit. */
  uint32_t threads;
  uint32_t sleepers; /* Threads that wait for time alone. */
  uint32_t seen;     /* Threads, dead ones included. */
  uint64_t history;  /* Changes when any of them has run. */
};
struct bunny_activity bunny_survey_target(void);

#pragma GCC visibility pop

#endif
