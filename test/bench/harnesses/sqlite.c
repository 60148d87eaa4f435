#include "sqlite3.h"
#include <stddef.h>
#include <stdint.h>
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  sqlite3 *db;
  sqlite3_stmt *statement = 0;
  if (sqlite3_open(":memory:", &db) == SQLITE_OK) sqlite3_prepare_v2(db, (const char *)data, (int)size, &statement, 0);
  sqlite3_finalize(statement);
  sqlite3_close(db);
  return 0;
}
