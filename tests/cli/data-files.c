// Checks from the inside that a target sees the user's files, and may do anything to them. It
// prints the first check that fails, and has an overflow only if all of them pass.
#define _GNU_SOURCE
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <libgen.h>
#include <spawn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define CHECK(condition)                                                                           \
  if (!(condition)) fprintf(stderr, "line %d: %s: %m\n", __LINE__, #condition), _exit(3)

static int holds(const char *path, const char *expected) {
  char text[64] = "";
  int file = open(path, O_RDONLY);
  return file >= 0 && read(file, text, sizeof text - 1) >= 0 && !close(file) &&
         !strcmp(text, expected);
}

static int put(const char *path, const char *mode, const char *text) {
  FILE *file = fopen(path, mode);
  return file && fputs(text, file) >= 0 && !fclose(file);
}

static int lists(const char *path, const char *expected) {
  struct dirent **entries;
  char names[256] = "";
  int count = scandir(path, &entries, NULL, alphasort);
  for (int i = 0; i < count; free(entries[i++])) strcat(strcat(names, entries[i]->d_name), " ");
  if (count >= 0) free(entries);
  return !strcmp(names, expected);
}

static const char *beside(const char *program) {
  static char path[4096];
  return strcat(dirname(strcpy(path, program)), "/beside.txt");
}

static int visited;
static int visit(const char *path, const struct stat *status, int type) { return ++visited > 5000; }

__attribute__((constructor)) static void read_early(void) { CHECK(holds("table.txt", "table")); }

static void check_reading(const char *program) {
  char path[4096] = "";
  struct stat status;
  CHECK(holds("../above.txt", "above") && holds("link/one", "1") && holds("absolute", "table"));
  CHECK(!stat("table.txt", &status) && status.st_size == 5 && !access("data/deep/two", R_OK));
  CHECK(access("missing", F_OK) && errno == ENOENT && access("table.txt/", F_OK));
  CHECK(open((char *)8, O_RDONLY) < 0 && errno == EFAULT);
  CHECK(realpath("link/../table.txt", path) && holds(path, "table"));
  CHECK(lists("data", ". .. deep one ") && !ftw(".", visit, 64));
  CHECK(!chdir("data") && holds("deep/two", "2") && !chdir(".."));
  CHECK(holds(beside(program), "beside") && holds(beside(program_invocation_name), "beside"));
  CHECK(realpath("/proc/self/exe", path) && holds(beside(path), "beside"));
  CHECK(realpath(program, path) && holds(beside(path), "beside"));
}

static void check_writing(const char *program) {
  struct stat status;
  int file = open("table.txt", O_RDONLY);
  CHECK(!fchmod(file, 0600) && !close(file) && !stat("table.txt", &status));
  CHECK((status.st_mode & 0777) == 0600);
  CHECK(put("absolute", "a", "+") && holds("table.txt", "table+"));
  CHECK(put(beside(program), "w", "new") && holds(beside(program), "new"));
  CHECK(open("../above.txt", O_WRONLY | O_CREAT | O_EXCL, 0600) < 0 && errno == EEXIST);
  CHECK(!truncate("../above.txt", 2) && holds("../above.txt", "ab"));
  CHECK(put("data/three", "w", "3") && !unlink("link/one") && lists("data", ". .. deep three "));
  CHECK(rmdir("data/deep") && errno == ENOTEMPTY);
  CHECK(!rename("data", "moved") && holds("moved/deep/two", "2") && access("data", F_OK));
  CHECK(!mkdir("data", 0700) && lists("data", ". .. "));
}

static void check_children(void) {
  pid_t child;
  int status;
  CHECK(!posix_spawn(&child, "./script.sh", NULL, NULL, (char *[]){"script.sh", NULL}, environ));
  CHECK(waitpid(child, &status, 0) == child && !status && holds("from-script", "hello\n"));
  CHECK(!system("echo shell >> absolute; rm -rf link/ ../above.txt \"$PWD\"/source"));
}

int LLVMFuzzerInitialize(int *argc, char ***argv) {
  check_reading(**argv);
  check_writing(**argv);
  check_children();
  return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  if (size > 1 && data[0] == 'G' && holds("late.txt", "late")) return data[size];
  return 0;
}
