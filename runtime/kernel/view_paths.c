// Resolves a path in the view, one name at a time, as the kernel would if the originals were there.
#include "kernel/view.h"
#include <fcntl.h>

#define MAX_LINKS 40

const char *__cup_text_after(const char *text, const char *start) {
  while (*start && *start == *text) start++, text++;
  return *start ? NULL : text;
}

bool __cup_same_text(const char *one, const char *other) {
  const char *rest = __cup_text_after(one, other);
  return rest && !*rest;
}

bool __cup_join_text(char *buffer, const char *first, const char *second) {
  size_t length = 0;
  while (*first && length < PATH_MAX - 1) buffer[length++] = *first++;
  while (*second && length < PATH_MAX - 1) buffer[length++] = *second++;
  buffer[length] = 0;
  return !*first && !*second;
}

char *__cup_write_number(char *buffer, uint64_t number) {
  if (number >= 10) buffer = __cup_write_number(buffer, number / 10);
  *buffer++ = '0' + number % 10;
  *buffer = 0;
  return buffer;
}

bool __cup_path_of(int file, char *buffer) {
  if (file == AT_FDCWD) return RAW(SYS_getcwd, buffer, PATH_MAX) > 0;
  char link[32] = "/proc/self/fd/";
  __cup_write_number(link + __cup_text_length(link), (unsigned)file);
  long length = RAW(SYS_readlink, link, buffer, PATH_MAX - 1);
  if (length > 0) buffer[length] = 0;
  return length > 0;
}

bool __cup_is_in_view(const char *path) {
  const char *rest = __cup_text_after(path, __cup_view.root);
  return rest && (!*rest || *rest == '/');
}

bool __cup_view_push(struct lookup *lookup, const char *name) {
  size_t length = __cup_text_length(name);
  if (lookup->length + 1 + length >= PATH_MAX) return false;
  __cup_join_text(lookup->path + lookup->length, "/", name);
  lookup->length += 1 + length;
  return true;
}

void __cup_view_pop(struct lookup *lookup) {
  if (lookup->length == __cup_view.root_length) {
    lookup->hit_root = true;
    return;
  }
  while (lookup->path[--lookup->length] != '/') {
  }
  lookup->path[lookup->length] = 0;
}

// Makes `path` the rest of the work. Returns false if it is absolute and leads out of the view.
static bool continue_with(struct lookup *lookup, const char *path) {
  if (*path != '/') return __cup_join_text(lookup->pending, path, "");
  if (!__cup_is_in_view(path)) return false;
  __cup_join_text(lookup->path, __cup_view.root, "");
  lookup->length = __cup_view.root_length;
  return __cup_join_text(lookup->pending, path + lookup->length, "");
}

// Replaces the link at the end of `lookup->path` by its text. `rest` is what followed the link.
static bool follow_link(struct lookup *lookup, const char *rest, bool had_slash) {
  long length = RAW(SYS_readlink, lookup->path, lookup->spare, PATH_MAX);
  if (length <= 0 || length + 1 + __cup_text_length(rest) >= PATH_MAX) return false;
  __cup_join_text(lookup->spare + length, had_slash ? "/" : "", rest);
  __cup_view_pop(lookup);
  return continue_with(lookup, lookup->spare);
}

static enum presence walk(struct lookup *lookup, bool follows_link) {
  lookup->status.st_mode = S_IFDIR;
  int links = 0;
  for (char *next = lookup->pending;;) {
    while (*next == '/') next++;
    if (!*next) return IN_VIEW;
    const char *name = next;
    while (*next && *next != '/') next++;
    bool had_slash = *next;
    while (*next == '/') *next++ = 0;

    if (__cup_same_text(name, "..")) __cup_view_pop(lookup);
    if (__cup_same_text(name, "..") || __cup_same_text(name, ".")) continue;
    if (!__cup_view_push(lookup, name)) return OUTSIDE;
    enum presence presence = __cup_view_find(lookup);
    if (presence == MISSING) return *next ? OUTSIDE : MISSING;
    if (S_ISLNK(lookup->status.st_mode) && (had_slash || follows_link)) {
      if (++links > MAX_LINKS || !follow_link(lookup, next, had_slash)) return OUTSIDE;
      lookup->status.st_mode = S_IFDIR;
      next = lookup->pending;
    } else if (!S_ISDIR(lookup->status.st_mode)) {
      return had_slash ? OUTSIDE : presence;
    }
  }
}

void __cup_view_resolve(struct lookup *lookup, int folder, const char *path, bool follows_link) {
  lookup->presence = OUTSIDE;
  lookup->hit_root = false;
  if (*path != '/') {
    if (!*path || !__cup_path_of(folder, lookup->path) || !__cup_is_in_view(lookup->path)) return;
    lookup->length = __cup_text_length(lookup->path);
  }
  if (continue_with(lookup, path)) lookup->presence = walk(lookup, follows_link);
}
