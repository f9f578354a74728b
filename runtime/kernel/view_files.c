// Brings originals into the view, hides them, and lists them. Nothing here writes to an original.
#include "kernel/view.h"
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>

#define NO_REPLACE 1 // the kernel's RENAME_NOREPLACE
#define LISTED_FOLDERS 1024
// The name of every view's folder starts with this. A view lies below the user's folder, and would
// be endless if it showed itself or another view.
#define VIEW_NAME ".cup-view"

#define FOR_EACH_ENTRY(entry, buffer, size)                                                        \
  for (struct dirent *entry = (void *)(buffer); (char *)entry < (buffer) + (size);                 \
       entry = (void *)((char *)entry + entry->d_reclen))

static const char *mirrored_path(const struct lookup *lookup) {
  return lookup->length > __cup_view.root_length ? lookup->path + __cup_view.root_length : "/";
}

// Names a file in the folder of whiteouts, in `lookup->spare`.
static const char *side_file(struct lookup *lookup, const char *prefix, uint64_t number) {
  __cup_join_text(lookup->spare, __cup_view.root, prefix);
  __cup_write_number(lookup->spare + __cup_text_length(lookup->spare), number);
  return lookup->spare;
}

// A whiteout is named by the FNV-1a hash of its path. Those of a removed folder's files stay, so a
// new folder of that name is empty.
static const char *whiteout_of(struct lookup *lookup) {
  uint64_t hash = 0xcbf29ce484222325;
  for (const char *c = mirrored_path(lookup); *c; c++) hash = (hash ^ (uint8_t)*c) * 0x100000001b3;
  return side_file(lookup, "-whiteouts/", hash);
}

static bool is_hidden(struct lookup *lookup) { return !RAW(SYS_access, whiteout_of(lookup), 0); }

static long create_empty(const char *path) {
  return RAW(SYS_open, path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
}

long __cup_view_hide(struct lookup *lookup) {
  long file = create_empty(whiteout_of(lookup));
  return file < 0 ? file : RAW(SYS_close, file);
}

bool __cup_view_has_original(struct lookup *lookup) {
  if (!__cup_join_text(lookup->original, __cup_view.source, mirrored_path(lookup))) return false;
  if (!RAW(SYS_lstat, lookup->original, &lookup->status)) return true;
  // A binary that was built from sources has no original at its place.
  return __cup_same_text(lookup->path, __cup_view.program) &&
         __cup_join_text(lookup->original, __cup_view.binary, "") &&
         !RAW(SYS_lstat, lookup->original, &lookup->status);
}

static bool is_system_path(const char *path) {
  return __cup_text_after(path, "/proc/") || __cup_text_after(path, "/sys/") ||
         (__cup_text_after(path, "/dev/") && !__cup_text_after(path, "/dev/shm/"));
}

// An absolute link is pointed into the view, so that nothing can write to an original through it.
static void copy_link(struct lookup *lookup) {
  __cup_join_text(lookup->spare, __cup_view.root, "");
  char *text = lookup->spare + __cup_view.root_length;
  long length = RAW(SYS_readlink, lookup->original, text, PATH_MAX - 1 - __cup_view.root_length);
  if (length <= 0) return;
  text[length] = 0;
  RAW(SYS_symlink, *text == '/' && !is_system_path(text) ? lookup->spare : text, lookup->path);
}

static bool names_a_view(const struct lookup *lookup) {
  if (lookup->length == __cup_view.root_length) return false;
  const char *name = lookup->path + lookup->length;
  while (name[-1] != '/') name--;
  return __cup_text_after(name, VIEW_NAME);
}

static bool shows_original(struct lookup *lookup) {
  return __cup_view_has_original(lookup) && !names_a_view(lookup) && !is_hidden(lookup);
}

enum presence __cup_view_find(struct lookup *lookup) {
  if (!RAW(SYS_lstat, lookup->path, &lookup->status)) return IN_VIEW;
  if (!shows_original(lookup)) return MISSING;
  mode_t mode = lookup->status.st_mode;
  if (S_ISDIR(mode))
    RAW(SYS_mkdir, lookup->path, (mode & 0777) | S_IRWXU);
  else if (S_ISLNK(mode))
    copy_link(lookup);
  else
    return ORIGINAL;
  return IN_VIEW;
}

static long copy_contents(const char *path, long copy) {
  long original = RAW(SYS_open, path, O_RDONLY | O_CLOEXEC), sent;
  if (original < 0) return original;
  while ((sent = RAW(SYS_sendfile, copy, original, 0, 1 << 30)) > 0 || sent == -EINTR) {
  }
  RAW(SYS_close, original);
  return sent;
}

// The copy appears whole, since other threads and processes share the view.
long __cup_view_copy_up(struct lookup *lookup, bool with_contents) {
  if (!S_ISREG(lookup->status.st_mode)) return -EPERM;
  const char *pending = side_file(lookup, "-whiteouts/pending-", RAW(SYS_gettid));
  long copy = create_empty(pending);
  if (copy < 0) return copy;
  long result = with_contents ? copy_contents(lookup->original, copy) : 0;
  struct timespec times[] = {lookup->status.st_atim, lookup->status.st_mtim};
  RAW(SYS_fchmod, copy, lookup->status.st_mode & 0777);
  RAW(SYS_utimensat, copy, 0, times);
  RAW(SYS_close, copy);
  if (!result) result = RAW(SYS_renameat2, AT_FDCWD, pending, AT_FDCWD, lookup->path, NO_REPLACE);
  if (result == -EINVAL || result == -ENOSYS) result = RAW(SYS_rename, pending, lookup->path);
  if (result) RAW(SYS_unlink, pending);
  return result == -EEXIST ? 0 : result;
}

static bool is_dots(const char *name) {
  return __cup_same_text(name, ".") || __cup_same_text(name, "..");
}

static long open_original_folder(struct lookup *lookup) {
  if (!shows_original(lookup)) return -ENOENT;
  return RAW(SYS_open, lookup->original, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

// Visits each name in the original folder, until a visit returns something other than 0.
static long visit_originals(struct lookup *lookup, long (*visit)(struct lookup *)) {
  long folder = open_original_folder(lookup), result = 0, size;
  if (folder < 0) return 0;
  _Alignas(struct dirent) char buffer[sizeof(struct dirent)];
  while (!result && (size = RAW(SYS_getdents64, folder, buffer, sizeof buffer)) > 0) {
    FOR_EACH_ENTRY(entry, buffer, size) {
      if (result || is_dots(entry->d_name) || !__cup_view_push(lookup, entry->d_name)) continue;
      result = visit(lookup);
      __cup_view_pop(lookup);
    }
  }
  RAW(SYS_close, folder);
  return result;
}

long __cup_view_take_over(struct lookup *lookup) {
  if (!shows_original(lookup)) return 0;
  long result = __cup_view_find(lookup) == ORIGINAL ? __cup_view_copy_up(lookup, true) : 0;
  if (S_ISDIR(lookup->status.st_mode)) result = visit_originals(lookup, __cup_view_take_over);
  return result ? result : __cup_view_hide(lookup);
}

static long count_shown(struct lookup *lookup) { return shows_original(lookup); }

bool __cup_view_shows_originals(struct lookup *lookup) {
  return visit_originals(lookup, count_shown);
}

// A name that has an original is always listed with the originals. It then appears once, even if
// the file is copied up while the folder is being read.
static bool is_listed(struct lookup *lookup, struct dirent *entry, bool among_originals) {
  if (is_dots(entry->d_name) || !__cup_view_push(lookup, entry->d_name)) return !among_originals;
  bool listed;
  if (!among_originals) {
    listed =
        !__cup_view_has_original(lookup) || __cup_same_text(lookup->original, __cup_view.binary);
  } else if ((listed = !RAW(SYS_lstat, lookup->path, &lookup->status))) {
    entry->d_type = IFTODT(lookup->status.st_mode);
    entry->d_ino = lookup->status.st_ino;
  } else {
    listed = !names_a_view(lookup) && !is_hidden(lookup);
  }
  __cup_view_pop(lookup);
  return listed;
}

// Reads entries until some are to be listed, and packs those. `position` follows the originals.
static long read_listed(struct lookup *lookup, int folder, char *buffer, size_t capacity,
                        bool among_originals, off_t *position) {
  long size, kept = 0;
  while (!kept && (size = RAW(SYS_getdents64, folder, buffer, capacity)) > 0) {
    for (long at = 0, length; at < size; at += length) {
      struct dirent *entry = (void *)(buffer + at);
      length = entry->d_reclen;
      // The view's own "." shows that the folder is being read from its start again.
      if (among_originals || __cup_same_text(entry->d_name, "."))
        *position = among_originals ? entry->d_off : 0;
      if (!is_listed(lookup, entry, among_originals)) continue;
      for (long i = 0; i < length; i++) buffer[kept++] = buffer[at + i];
    }
  }
  return kept ? kept : size;
}

long __cup_view_list(struct lookup *lookup, int folder, char *buffer, size_t size) {
  static off_t positions[LISTED_FOLDERS];
  off_t *position = &positions[folder % LISTED_FOLDERS];
  long originals = open_original_folder(lookup);
  if (originals < 0) return RAW(SYS_getdents64, folder, buffer, size);
  long result = read_listed(lookup, folder, buffer, size, false, position);
  if (!result) {
    RAW(SYS_lseek, originals, *position, SEEK_SET);
    result = read_listed(lookup, originals, buffer, size, true, position);
  }
  RAW(SYS_close, originals);
  return result;
}

void __cup_view_log(struct lookup *lookup) {
  if (!*__cup_view.log) return;
  long file = RAW(SYS_open, __cup_view.log, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
  if (file < 0) return;
  __cup_join_text(lookup->spare, lookup->presence == ORIGINAL ? "+" : "-", mirrored_path(lookup));
  RAW(SYS_write, file, lookup->spare, __cup_text_length(lookup->spare) + 1);
  RAW(SYS_close, file);
}
