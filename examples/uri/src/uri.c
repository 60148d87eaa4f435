#include "uri.h"

#include "address.h"

#include <string.h>

static bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
static bool is_digit(char c) { return c >= '0' && c <= '9'; }

static struct uri_span span(const char *start, const char *end) {
  return (struct uri_span){start, (size_t)(end - start)};
}

/* The first of the characters in `stops`, or `end`. */
static const char *find(const char *at, const char *end, const char *stops) {
  while (at < end && (*at == '\0' || !strchr(stops, *at))) at++;
  return at;
}

/* Printable characters only, and two hexadecimal digits after each percent sign. */
static bool is_well_escaped(const char *at, const char *end) {
  for (; at < end; at++) {
    if (*at <= ' ' || *at > '~') return false;
    if (*at == '%' && (end - at < 3 || hex_value(at[1]) < 0 || hex_value(at[2]) < 0)) return false;
  }
  return true;
}

static bool is_scheme(const char *at, const char *end) {
  if (at == end || !is_letter(*at)) return false;
  while (at < end && (is_letter(*at) || is_digit(*at) || *at == '+' || *at == '-' || *at == '.')) at++;
  return at == end;
}

static bool parse_port(const char *at, const char *end, int *port) {
  if (at == end) return true;
  for (*port = 0; at < end; at++) {
    if (!is_digit(*at)) return false;
    *port = *port * 10 + (*at - '0');
    if (*port > 65535) return false;
  }
  return true;
}

/* authority = [user "@"] host [":" port] */
static bool parse_authority(const char *at, const char *end, struct uri *uri) {
  const char *user_end = find(at, end, "@");
  if (user_end < end) {
    uri->user = span(at, user_end);
    at = user_end + 1;
  }

  const char *host_end;
  if (at < end && *at == '[') {
    host_end = find(at, end, "]");
    if (host_end == end || !parse_ipv6(at + 1, host_end, uri->address)) return false;
    uri->host_kind = URI_HOST_IPV6;
    host_end++;
  } else {
    host_end = find(at, end, ":");
    uri->host_kind = parse_ipv4(at, host_end, uri->address) ? URI_HOST_IPV4 : URI_HOST_NAME;
  }
  uri->host = span(at, host_end);
  return host_end == end || (*host_end == ':' && parse_port(host_end + 1, end, &uri->port));
}

/* uri = scheme ":" ["//" authority] path ["?" query] ["#" fragment] */
bool uri_parse(const char *text, size_t length, struct uri *uri) {
  const char *end = text + length;
  *uri = (struct uri){.port = -1};

  const char *at = find(text, end, ":");
  if (at == end || !is_scheme(text, at) || !is_well_escaped(at, end)) return false;
  uri->scheme = span(text, at++);

  if (end - at >= 2 && at[0] == '/' && at[1] == '/') {
    const char *authority_end = find(at + 2, end, "/?#");
    if (!parse_authority(at + 2, authority_end, uri)) return false;
    at = authority_end;
  }

  const char *path_end = find(at, end, "?#");
  const char *query_end = find(path_end, end, "#");
  uri->path = span(at, path_end);
  if (path_end < query_end) uri->query = span(path_end + 1, query_end);
  if (query_end < end) uri->fragment = span(query_end + 1, end);
  return true;
}
