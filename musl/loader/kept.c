// The folder of kept libraries. Under the driver, each library is copied there when any process
// first loads it, and is loaded from there ever after. So a rebuild cannot change it under a
// campaign, it has the same address and edge numbers in every process, and the folder is all that a
// worker needs. driver/target/modules.ts reads the folder, and describes its index.
#define _GNU_SOURCE
#include "libraries.h"
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#define HEADING "cup-modules 1\n"
#define ID_DIGITS (2 * CUP_MODULE_ID_BYTES)

// One line of the index. The strings point into the index's text.
struct line {
  struct placement placement;
  const char *id, *name, *path, *real_path;
};

static char folder[PATH_MAX];
static int can_add;

static int join(char path[PATH_MAX], const char *first, const char *second) {
  return snprintf(path, PATH_MAX, "%s%s", first, second) < PATH_MAX;
}

void __cup_find_kept_folder(void) {
  const char *given = getenv("CUP_MODULES");
  can_add = given && *given == '/' && join(folder, given, "/");
  if (can_add) return;
  // A campaign's copy of the program also runs on its own.
  char program[PATH_MAX] = "";
  if (readlink("/proc/self/exe", program, sizeof program - 1) < 0 ||
      !join(folder, program, ".modules/") || access(folder, X_OK))
    *folder = 0;
}

// The path as the user knows it: absolute, and without the view's folder.
static int to_outer_path(char outer[PATH_MAX], const char *path) {
  char directory[PATH_MAX] = "", absolute[PATH_MAX];
  if (*path != '/' && !getcwd(directory, sizeof directory - 1)) return 0;
  if (*directory) strcat(directory, "/");
  if (!join(absolute, directory, path) || strpbrk(absolute, "\t\n")) return 0;
  size_t length = strlen(__cup_view_root());
  int is_inside = !strncmp(absolute, __cup_view_root(), length) && absolute[length] == '/';
  return join(outer, absolute + (is_inside ? length : 0), "");
}

// A name that is searched for stands for itself. A path loses its "." and ".." parts.
static int to_key(char key[PATH_MAX], const char *name) {
  char outer[PATH_MAX], *end = key, *rest;
  if (!strchr(name, '/')) return !strpbrk(name, "\t\n") && join(key, name, "");
  if (!to_outer_path(outer, name)) return 0;
  for (char *part = strtok_r(outer, "/", &rest); part; part = strtok_r(NULL, "/", &rest)) {
    if (!strcmp(part, "..")) {
      while (end > key && *--end != '/') continue;
    } else if (strcmp(part, ".")) {
      *end++ = '/';
      end = stpcpy(end, part);
    }
  }
  *end = 0;
  return 1;
}

// Returns the lines after the heading, or null if the index cannot be used.
static char *read_index(void) {
  char path[PATH_MAX], heading[sizeof HEADING] = "";
  struct stat status;
  int file = join(path, folder, "index") ? open(path, O_RDONLY | O_CLOEXEC) : -1;
  if (file < 0) return __cup_loader_calloc(1, 1);
  char *text = NULL;
  if (read(file, heading, sizeof heading - 1) > 0 && !strcmp(heading, HEADING) &&
      !fstat(file, &status) && (text = __cup_loader_calloc(status.st_size, 1)))
    read(file, text, status.st_size - strlen(HEADING));
  close(file);
  return text;
}

// Takes the next line apart, in place.
static int next_line(char **text, struct line *line) {
  char *rest = strsep(text, "\n");
  if (!*text) return 0;
  uint32_t *numbers[] = {&line->placement.begin, &line->placement.first_edge,
                         &line->placement.edge_end};
  const char **strings[] = {&line->id, &line->name, &line->path, &line->real_path};
  for (int i = 0; i < 3 && rest; i++) *numbers[i] = strtoul(strsep(&rest, "\t"), NULL, 16);
  for (int i = 0; i < 4; i++) *strings[i] = strsep(&rest, "\t");
  return line->real_path != NULL;
}

static int describe(const struct line *line, struct kept_library *kept) {
  kept->placement = line->placement;
  return snprintf(kept->copy, PATH_MAX, "%s%x.so", folder, line->placement.begin) < PATH_MAX &&
         join(kept->path, __cup_view_shows_machine() ? "" : __cup_view_root(), line->path);
}

int __cup_find_kept(const char *name, struct kept_library *kept) {
  char key[PATH_MAX];
  char *text = *folder && to_key(key, name) ? read_index() : NULL;
  int found = 0;
  struct line line;
  for (char *rest = text; rest && !found && next_line(&rest, &line);)
    found = !strcmp(line.name, key) && describe(&line, kept);
  __cup_loader_free(text);
  return found;
}

// Files are renamed into place, since the process may be killed at any time.
static int begin_file(char pending[PATH_MAX]) {
  if (!join(pending, folder, "pending")) return -1;
  return open(pending, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);
}

static int append_file(int to, int from) {
  off_t offset = 0;
  ssize_t sent;
  while ((sent = sendfile(to, from, &offset, INT_MAX)) > 0) continue;
  return !sent;
}

static int copy_library(int file, const char *path) {
  char pending[PATH_MAX];
  int copy = begin_file(pending), is_whole = append_file(copy, file);
  return !close(copy) && is_whole && !rename(pending, path);
}

static int add_line(const struct line *line) {
  char path[PATH_MAX], pending[PATH_MAX];
  if (!join(path, folder, "index")) return 0;
  int former = open(path, O_RDONLY | O_CLOEXEC), index = begin_file(pending);
  const struct placement *at = &line->placement;
  int is_whole = (former < 0 ? dprintf(index, HEADING) > 0 : append_file(index, former)) &&
                 dprintf(index, "%x\t%x\t%x\t%s\t%s\t%s\t%s\n", at->begin, at->first_edge,
                         at->edge_end, line->id, line->name, line->path, line->real_path) > 0;
  close(former);
  return !close(index) && is_whole && !rename(pending, path);
}

// A file that is kept under another name already gets a second line, with the same placement.
static int keep_while_locked(struct line *added, int file, const struct library_file *library,
                             struct kept_library *kept) {
  char *text = read_index();
  if (!text) return 0;
  struct placement last = NO_LIBRARY;
  int is_copied = 0, is_listed = 0;
  struct line line;
  for (char *rest = text; next_line(&rest, &line);) {
    if (line.placement.begin < last.begin) last = line.placement;
    if (strcmp(line.id, added->id) || strcmp(line.real_path, added->real_path)) continue;
    added->placement = line.placement;
    is_copied = 1;
    is_listed |= !strcmp(line.name, added->name);
  }
  __cup_loader_free(text);
  if (!is_copied) added->placement = place_after(last, library);
  return added->placement.begin > __cup_program.record.end && describe(added, kept) &&
         (is_copied || copy_library(file, kept->copy)) && (is_listed || add_line(added));
}

int __cup_keep_library(const char *name, const char *path, int file,
                       const struct library_file *library, struct kept_library *kept) {
  char id[ID_DIGITS + 1], key[PATH_MAX], outer[PATH_MAX], real[PATH_MAX] = "", link[32];
  snprintf(link, sizeof link, "/proc/self/fd/%d", file);
  if (!can_add || !to_key(key, name) || !to_outer_path(outer, path) ||
      readlink(link, real, sizeof real - 1) < 0 || !to_outer_path(real, real))
    return 0;
  for (int i = 0; i < CUP_MODULE_ID_BYTES; i++) sprintf(id + 2 * i, "%02x", library->id[i]);

  mkdir(folder, 0777);
  int lock = open(folder, O_RDONLY | O_CLOEXEC);
  struct line added = {.id = id, .name = key, .path = outer, .real_path = real};
  int is_kept = !flock(lock, LOCK_EX) && keep_while_locked(&added, file, library, kept);
  // A child that another thread forks meanwhile shares the lock, so closing would not release it.
  flock(lock, LOCK_UN);
  close(lock);
  return is_kept;
}
