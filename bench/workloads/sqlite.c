// Runs a script on a database in memory.
#include "read-file.h"
#include <sqlite3.h>

static int print_row(void *, int count, char **values, char **) {
  for (int i = 0; i < count; i++)
    printf("%s%c", values[i] ? values[i] : "", i + 1 < count ? '|' : '\n');
  return 0;
}

int main(int, char **arguments) {
  size_t size;
  sqlite3 *database;
  return sqlite3_open(":memory:", &database) ||
         sqlite3_exec(database, read_file(arguments[1], &size), print_row, NULL, NULL) ||
         sqlite3_close(database);
}
