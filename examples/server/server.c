/* A note server with a two-step dialogue, and a bug in the second step.
 *
 *   client: HELLO bunny\n           server: WELCOME\n
 *   client: NOTE <size><text>       server: SAVED\n        <size> is one byte
 */
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { LONGEST_MESSAGE = 256, LONGEST_NOTE = 32 };

static int reply(int client, const char *text) { return send(client, text, strlen(text), MSG_NOSIGNAL) > 0; }

static int greet(int client) {
  char message[LONGEST_MESSAGE];
  ssize_t length = recv(client, message, sizeof message, 0);
  return length > 6 && memcmp(message, "HELLO ", 6) == 0 && reply(client, "WELCOME\n");
}

static void save_note(const char *text, int size) {
  static char note[LONGEST_NOTE];
  /* The bug: the size comes from a signed byte, and a negative one passes this check. */
  if (size > LONGEST_NOTE) return;
  memcpy(note, text, size);
  printf("note: %.*s\n", size, note);
}

static void take_note(int client) {
  char message[LONGEST_MESSAGE] = {0};
  ssize_t length = recv(client, message, sizeof message, 0);
  if (length < 6 || memcmp(message, "NOTE ", 5) != 0) return;
  save_note(message + 6, (signed char)message[5]);
  reply(client, "SAVED\n");
}

int main(int argc, char **argv) {
  if (argc != 2) {
    fprintf(stderr, "usage: %s PORT\n", argv[0]);
    return 2;
  }
  struct sockaddr_in address = {
      .sin_family = AF_INET, .sin_port = htons(atoi(argv[1])), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
  int listener = socket(AF_INET, SOCK_STREAM, 0);
  setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
  if (bind(listener, (struct sockaddr *)&address, sizeof address) != 0 || listen(listener, 1) != 0) {
    perror("cannot listen");
    return 1;
  }
  for (int client; (client = accept(listener, NULL, NULL)) >= 0; close(client))
    if (greet(client)) take_note(client);
  return 1;
}
