/* Gives an input to a running target over a socket, part by part, and returns once the target has dealt with it.
 *
 * While any thread of the target runs there is no limit here: if it never stops, the engine reports a hang. Waiting
 * for a target that only might wake up draws on one allowance per run, which is well short of that time limit. */
#include "delivery.h"

#include <errno.h>
#include <poll.h>
#include <sched.h>
#include <sys/socket.h>

enum { FIRST_NAP_NS = 20000, LONGEST_NAP_NS = 2000000, LARGEST_DATAGRAM = 65507 };

struct dialogue {
  int fd;
  bool is_stream;
  bool has_reply;
  bool peer_has_closed;
  size_t bytes_sent;
  int64_t patience_ns;
};

/* Threads that sleep on before any input has come only keep house. Finding that out takes one long wait, not one a run.
 */
static uint32_t usual_sleepers;

enum goal { STARTED, FINISHED, REPLIED };

/* Sleeps a little longer each time, or until `fd` has something to read. Returns how long that took. */
static uint64_t nap(int fd, long *nanoseconds) {
  uint64_t began = bunny_now();
  ppoll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, &(struct timespec){.tv_nsec = *nanoseconds}, NULL);
  if (*nanoseconds < LONGEST_NAP_NS) *nanoseconds += *nanoseconds / 2;
  return bunny_now() - began;
}

static int await_connection(void) {
  uint64_t deadline = bunny_now() + BUNNY_CONTACT_LIMIT_SECONDS * 1000000000ull;
  for (long nap_ns = FIRST_NAP_NS; bunny_now() < deadline; nap(-1, &nap_ns)) {
    sched_yield();
    struct bunny_activity activity = bunny_survey_target();
    int fd = bunny_try_connection(activity.is_running);
    if (fd >= 0) return fd;
    if (activity.threads == 0 && !activity.is_running) {
      errno = ESRCH;
      return -1;
    }
  }
  errno = ETIMEDOUT;
  return -1;
}

/* Replies are read all the time, since a target that is blocked on a full socket would look finished. */
static bool discard_replies(struct dialogue *dialogue) {
  char reply[4096];
  for (bool got_any = false;; got_any = dialogue->has_reply = true) {
    ssize_t got = recv(dialogue->fd, reply, sizeof reply, MSG_DONTWAIT);
    if (got > 0 || (got == 0 && !dialogue->is_stream)) continue;
    if (got == 0 || (errno != EAGAIN && errno != EINTR)) dialogue->peer_has_closed = true;
    return got_any;
  }
}

static bool may_be_pending(const struct dialogue *dialogue, const struct bunny_activity *activity, enum goal goal) {
  if (activity->threads == 0) return false;
  if (goal == STARTED) return activity->sleepers > usual_sleepers;
  if (bunny_peer_is_remote()) return !dialogue->peer_has_closed;
  if (goal == REPLIED) return activity->may_wake && !dialogue->peer_has_closed;
  /* If every thread sleeps, one of them polls, and may not have looked at the socket yet. */
  return activity->sleepers > usual_sleepers || (activity->sleepers == activity->threads && !dialogue->peer_has_closed);
}

static void await(struct dialogue *dialogue, enum goal goal) {
  for (long nap_ns = FIRST_NAP_NS;;) {
    sched_yield();
    struct bunny_activity activity = bunny_survey_target();
    bool was_talking = discard_replies(dialogue);
    if (goal == REPLIED && dialogue->has_reply) return;
    if (was_talking) continue;
    if (!activity.is_running && (dialogue->patience_ns <= 0 || !may_be_pending(dialogue, &activity, goal))) {
      if (goal == STARTED && activity.sleepers > usual_sleepers) usual_sleepers = activity.sleepers;
      return;
    }
    uint64_t took = nap(dialogue->peer_has_closed ? -1 : dialogue->fd, &nap_ns);
    if (!activity.is_running) dialogue->patience_ns -= took;
  }
}

static void send_part(struct dialogue *dialogue, struct bunny_part part) {
  if (!dialogue->is_stream && part.size > LARGEST_DATAGRAM) part.size = LARGEST_DATAGRAM;
  dialogue->has_reply = false;
  /* Letting the target finish with each write keeps it from reading two parts as one, or dropping a datagram. */
  for (size_t done = 0; done < part.size;) {
    bool was_open = !dialogue->peer_has_closed;
    ssize_t sent = send(dialogue->fd, part.data + done, part.size - done, MSG_DONTWAIT | MSG_NOSIGNAL);
    /* The target has hung up, or has stopped reading. */
    if (sent < 0) return;
    done += sent;
    dialogue->bytes_sent += sent;
    await(dialogue, FINISHED);
    uint32_t *use = &bunny_shared->additions.input_use;
    if (!*use && was_open && !bunny_is_unread(dialogue->fd, dialogue->bytes_sent)) *use = BUNNY_INPUT_TAKEN;
  }
}

bool bunny_converse(const uint8_t *data, size_t size) {
  struct bunny_control *control = &bunny_shared->control;
  STORE(control->awaiting_contact, 1);
  int fd = await_connection();
  STORE(control->awaiting_contact, 0);
  if (fd < 0) return false;

  const int64_t patience_ns = control->patience_ms * 1000000ll;
  struct dialogue dialogue = {
      .fd = fd, .is_stream = control->delivery != BUNNY_DELIVER_UDP, .patience_ns = patience_ns};
  await(&dialogue, STARTED);
  dialogue.patience_ns = patience_ns;
  struct bunny_parts parts = bunny_parts_of(data, size);
  for (struct bunny_part part; bunny_next_part(&parts, &part);) {
    if (part.awaits_reply) {
      await(&dialogue, REPLIED);
      dialogue.has_reply = false;
    } else if (part.size > 0) {
      send_part(&dialogue, part);
    }
  }
  if (dialogue.is_stream && !dialogue.peer_has_closed) shutdown(fd, SHUT_WR);
  await(&dialogue, FINISHED);
  bunny_hang_up(fd);
  return true;
}
