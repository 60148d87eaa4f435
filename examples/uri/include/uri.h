/* Splits a URI into its parts. An example for Bunny: it has a memory bug on purpose, so do not use it for real. */
#ifndef URI_H
#define URI_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A stretch of the text that was parsed. */
struct uri_span {
  const char *start;
  size_t length;
};

enum uri_host_kind { URI_NO_HOST, URI_HOST_NAME, URI_HOST_IPV4, URI_HOST_IPV6 };

struct uri {
  struct uri_span scheme, user, host, path, query, fragment;
  enum uri_host_kind host_kind;
  uint8_t address[16]; /* The host in network byte order, if it is an address. */
  int port;            /* -1 if none is given. */
};

/* Returns false if the text is not a URI. It need not end with a NUL. */
bool uri_parse(const char *text, size_t length, struct uri *uri);

#endif
