/* Runs the SQL in its argument, and prints the rows. */
#include "sqlite3.h"

#include <stdio.h>

static int print_row(void *context, int count, char **values, char **names) {
  for (int i = 0; i < count; i++) printf("%s%c", values[i], i + 1 < count ? '|' : '\n');
  return 0;
}

int main(int argc, char **argv) {
  sqlite3 *database;
  if (argc != 2 || sqlite3_open(":memory:", &database) != SQLITE_OK) return 2;
  if (sqlite3_exec(database, argv[1], print_row, NULL, NULL) != SQLITE_OK) puts(sqlite3_errmsg(database));
  return sqlite3_close(database);
}
