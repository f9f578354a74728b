// What each system call that takes a path needs of the view. kernel/view.h describes the view.
#include "kernel/view.h"
#include "kernel/abi.h"
#include <errno.h>
#include <fcntl.h>

// This flag means nothing on a file that is only read, and marks the descriptors of originals.
#define ORIGINAL_MARK O_DSYNC

struct view __cup_view;

enum use {
  UNUSED,
  READ,    // reads the file or its attributes
  CHANGE,  // needs a copy of its own
  CREATE,  // fails if the name exists
  OPEN,    // any of those three, by its flags
  REMOVE,  // takes the name away
  MOVE,    // takes the name away, and keeps the contents
  REPLACE, // takes the name away from its present file
};

enum link_rule {
  FOLLOWS,
  STOPS,
  STOPS_BY_FLAG,   // AT_SYMLINK_NOFOLLOW
  FOLLOWS_BY_FLAG, // AT_SYMLINK_FOLLOW
};

struct path_argument {
  uint8_t use, link_rule;
  int8_t folder, path, flags; // indices of arguments, or NONE
};
enum { NONE = -1 };

#define PLAIN(use, rule, path) {use, rule, NONE, path, NONE}
#define AT(use, rule, folder, flags) {use, rule, folder, folder + 1, flags}
#define BY_DESCRIPTOR {CHANGE, FOLLOWS, 0, NONE, NONE}

// A program is copied up before it runs, or a script would find the user's folder in its own name.
// clang-format off
static const struct path_argument path_arguments[KNOWN_SYSCALLS][2] = {
    [SYS_open] = {{OPEN, FOLLOWS, NONE, 0, 1}},      [SYS_openat] = {AT(OPEN, FOLLOWS, 0, 2)},
    [SYS_stat] = {PLAIN(READ, FOLLOWS, 0)},          [SYS_lstat] = {PLAIN(READ, STOPS, 0)},
    [SYS_newfstatat] = {AT(READ, STOPS_BY_FLAG, 0, 3)},
    [SYS_statx] = {AT(READ, STOPS_BY_FLAG, 0, 2)},   [SYS_statfs] = {PLAIN(READ, FOLLOWS, 0)},
    [SYS_access] = {PLAIN(READ, FOLLOWS, 0)},        [SYS_faccessat] = {AT(READ, FOLLOWS, 0, NONE)},
    [SYS_faccessat2] = {AT(READ, STOPS_BY_FLAG, 0, 3)},
    [SYS_readlink] = {PLAIN(READ, STOPS, 0)},        [SYS_readlinkat] = {AT(READ, STOPS, 0, NONE)},
    [SYS_getxattr] = {PLAIN(READ, FOLLOWS, 0)},      [SYS_lgetxattr] = {PLAIN(READ, STOPS, 0)},
    [SYS_listxattr] = {PLAIN(READ, FOLLOWS, 0)},     [SYS_llistxattr] = {PLAIN(READ, STOPS, 0)},
    [SYS_getxattrat] = {AT(READ, STOPS_BY_FLAG, 0, 2)},
    [SYS_listxattrat] = {AT(READ, STOPS_BY_FLAG, 0, 2)},
    [SYS_file_getattr] = {AT(READ, STOPS_BY_FLAG, 0, 4)},
    [SYS_chdir] = {PLAIN(READ, FOLLOWS, 0)},         [SYS_chroot] = {PLAIN(READ, FOLLOWS, 0)},

    [SYS_creat] = {PLAIN(CHANGE, FOLLOWS, 0)},       [SYS_truncate] = {PLAIN(CHANGE, FOLLOWS, 0)},
    [SYS_chmod] = {PLAIN(CHANGE, FOLLOWS, 0)},       [SYS_fchmodat] = {AT(CHANGE, FOLLOWS, 0, NONE)},
    [SYS_fchmodat2] = {AT(CHANGE, STOPS_BY_FLAG, 0, 3)},
    [SYS_chown] = {PLAIN(CHANGE, FOLLOWS, 0)},       [SYS_lchown] = {PLAIN(CHANGE, STOPS, 0)},
    [SYS_fchownat] = {AT(CHANGE, STOPS_BY_FLAG, 0, 4)},
    [SYS_utime] = {PLAIN(CHANGE, FOLLOWS, 0)},       [SYS_utimes] = {PLAIN(CHANGE, FOLLOWS, 0)},
    [SYS_futimesat] = {AT(CHANGE, FOLLOWS, 0, NONE)},
    [SYS_utimensat] = {AT(CHANGE, STOPS_BY_FLAG, 0, 3)},
    [SYS_setxattr] = {PLAIN(CHANGE, FOLLOWS, 0)},    [SYS_lsetxattr] = {PLAIN(CHANGE, STOPS, 0)},
    [SYS_removexattr] = {PLAIN(CHANGE, FOLLOWS, 0)}, [SYS_lremovexattr] = {PLAIN(CHANGE, STOPS, 0)},
    [SYS_setxattrat] = {AT(CHANGE, STOPS_BY_FLAG, 0, 2)},
    [SYS_removexattrat] = {AT(CHANGE, STOPS_BY_FLAG, 0, 2)},
    [SYS_file_setattr] = {AT(CHANGE, STOPS_BY_FLAG, 0, 4)},
    [SYS_execve] = {PLAIN(CHANGE, FOLLOWS, 0)},      [SYS_execveat] = {AT(CHANGE, STOPS_BY_FLAG, 0, 4)},
    [SYS_inotify_add_watch] = {PLAIN(CHANGE, FOLLOWS, 1)},
    [SYS_fchmod] = {BY_DESCRIPTOR},                  [SYS_fchown] = {BY_DESCRIPTOR},
    [SYS_fsetxattr] = {BY_DESCRIPTOR},               [SYS_fremovexattr] = {BY_DESCRIPTOR},

    [SYS_mkdir] = {PLAIN(CREATE, STOPS, 0)},         [SYS_mkdirat] = {AT(CREATE, STOPS, 0, NONE)},
    [SYS_mknod] = {PLAIN(CREATE, STOPS, 0)},         [SYS_mknodat] = {AT(CREATE, STOPS, 0, NONE)},
    [SYS_symlink] = {PLAIN(CREATE, STOPS, 1)},       [SYS_symlinkat] = {AT(CREATE, STOPS, 1, NONE)},
    [SYS_link] = {PLAIN(CHANGE, STOPS, 0), PLAIN(CREATE, STOPS, 1)},
    [SYS_linkat] = {AT(CHANGE, FOLLOWS_BY_FLAG, 0, 4), AT(CREATE, STOPS, 2, NONE)},

    [SYS_unlink] = {PLAIN(REMOVE, STOPS, 0)},        [SYS_rmdir] = {PLAIN(REMOVE, STOPS, 0)},
    [SYS_unlinkat] = {AT(REMOVE, STOPS, 0, 2)},
    [SYS_rename] = {PLAIN(MOVE, STOPS, 0), PLAIN(REPLACE, STOPS, 1)},
    [SYS_renameat] = {AT(MOVE, STOPS, 0, NONE), AT(REPLACE, STOPS, 2, NONE)},
    [SYS_renameat2] = {AT(MOVE, STOPS, 0, NONE), AT(MOVE, STOPS, 2, NONE)},
};
// clang-format on

// One call on its way through the view.
struct visit {
  long number, *arguments, result;
  bool is_done;     // `result` is the answer
  bool is_diverted; // an argument points into a lookup, or is `descriptor`
  long descriptor;  // opened for this call, or NONE
};

// A second thread, or a signal handler, finds the usual pair in use and maps its own.
static struct lookup usual_lookups[2];
static int usual_lookups_are_taken;

static struct lookup *take_lookups(void) {
  if (!__atomic_exchange_n(&usual_lookups_are_taken, 1, __ATOMIC_ACQUIRE)) return usual_lookups;
  return __cup_reserve(sizeof usual_lookups);
}

static void release_lookups(struct lookup *lookups) {
  if (lookups == usual_lookups)
    __atomic_store_n(&usual_lookups_are_taken, 0, __ATOMIC_RELEASE);
  else
    RAW(SYS_munmap, lookups, sizeof usual_lookups);
}

static void answer(struct visit *visit, long result) {
  visit->result = result;
  visit->is_done = true;
}

static void stop_on_failure(struct visit *visit, long result) {
  if (result) answer(visit, result);
}

static void divert(struct visit *visit, int index, long value) {
  visit->arguments[index] = value;
  visit->is_diverted = true;
}

static long make_call(const struct visit *visit) {
  const long *a = visit->arguments;
  return raw_syscall(visit->number, a[0], a[1], a[2], a[3], a[4], a[5]);
}

// A bad pointer must reach the kernel unread, for the caller expects EFAULT.
static bool is_readable(const char *path) {
  return path && RAW(SYS_readlinkat, -1, path, &(char){0}, 1) != -EFAULT;
}

// If the descriptor is an original's, this resolves the path that shows that original.
static bool resolve_descriptor(struct lookup *lookup, int file) {
  long flags = RAW(SYS_fcntl, file, F_GETFL);
  if (flags < 0 || (flags & (O_ACCMODE | ORIGINAL_MARK)) != ORIGINAL_MARK) return false;
  if (!__cup_path_of(file, lookup->original)) return false;
  const char *path = __cup_text_after(lookup->original, __cup_view.source);
  if (__cup_same_text(lookup->original, __cup_view.binary))
    __cup_join_text(lookup->spare, __cup_view.program, "");
  else if (!path || !__cup_join_text(lookup->spare, __cup_view.root, path))
    return false;
  __cup_view_resolve(lookup, AT_FDCWD, lookup->spare, true);
  return true;
}

// Returns the number in /proc/self/fd/N or /dev/fd/N, and NONE for any other path.
static int descriptor_named_by(const char *path) {
  const char *digits = __cup_text_after(path, "/proc/self/fd/");
  if (!digits && !(digits = __cup_text_after(path, "/dev/fd/"))) return NONE;
  int number = 0;
  while (*digits >= '0' && *digits <= '9' && number < INT_MAX / 16)
    number = number * 10 + *digits++ - '0';
  return *digits ? NONE : number;
}

// A call such as fchmod works even on a file that is only read, so it is given the copy instead.
static void change_descriptor(struct visit *visit, struct lookup *lookup, int index) {
  if (!resolve_descriptor(lookup, visit->arguments[index])) return;
  if (lookup->presence == ORIGINAL) stop_on_failure(visit, __cup_view_copy_up(lookup, true));
  if (visit->is_done) return;
  visit->descriptor = RAW(SYS_open, lookup->path, O_RDONLY | O_CLOEXEC);
  if (visit->descriptor < 0) return answer(visit, visit->descriptor);
  divert(visit, index, visit->descriptor);
}

static enum use use_of_open(long flags) {
  if ((flags & (O_CREAT | O_EXCL)) == (O_CREAT | O_EXCL)) return CREATE;
  // musl counts O_PATH as an access mode. Such a descriptor could not carry the mark.
  return flags & (O_ACCMODE | O_TRUNC) ? CHANGE : READ;
}

static void remove_name(struct visit *visit, struct lookup *lookup, long flags) {
  bool wants_folder = visit->number == SYS_rmdir || flags & AT_REMOVEDIR;
  if (lookup->presence == ORIGINAL)
    return answer(visit, wants_folder ? -ENOTDIR : __cup_view_hide(lookup));
  if (wants_folder && S_ISDIR(lookup->status.st_mode) && __cup_view_shows_originals(lookup))
    return answer(visit, -ENOTEMPTY);
  answer(visit, make_call(visit));
  if (!visit->result && __cup_view_has_original(lookup)) __cup_view_hide(lookup);
}

static void prepare_existing(struct visit *visit, struct lookup *lookup,
                             const struct path_argument *argument, enum use use, long flags) {
  if (use == REMOVE) return remove_name(visit, lookup, flags);
  if (use == REPLACE && S_ISDIR(lookup->status.st_mode) && __cup_view_shows_originals(lookup))
    return answer(visit, -ENOTEMPTY);
  if (use == MOVE || use == REPLACE) return stop_on_failure(visit, __cup_view_take_over(lookup));
  if (lookup->presence != ORIGINAL) return;
  if (use == CREATE) return answer(visit, -EEXIST);

  bool opens = argument->use == OPEN, is_plain = S_ISREG(lookup->status.st_mode);
  bool truncates = opens && flags & O_TRUNC && lookup->status.st_mode & S_IWUSR;
  if (use == CHANGE && (is_plain || !opens))
    return stop_on_failure(visit, __cup_view_copy_up(lookup, !truncates));
  // The original is read, or is a device or a pipe, which keeps nothing that is written to it.
  divert(visit, argument->path, (long)lookup->original);
  if (opens && is_plain) visit->arguments[argument->flags] = (flags & ~O_CREAT) | ORIGINAL_MARK;
}

static void prepare(struct visit *visit, struct lookup *lookup,
                    const struct path_argument *argument) {
  const long *given = visit->arguments;
  const char *path = argument->path == NONE ? NULL : (const char *)given[argument->path];
  int folder = argument->folder == NONE ? AT_FDCWD : given[argument->folder];
  long flags = argument->flags == NONE ? 0 : given[argument->flags];
  bool opens = argument->use == OPEN;
  enum use use = opens ? use_of_open(flags) : argument->use;
  if (path && !is_readable(path)) return;
  if (!path || !*path) {
    if (use == CHANGE && !opens && folder != AT_FDCWD)
      change_descriptor(visit, lookup, argument->folder);
    return;
  }

  bool follows = opens                                    ? use != CREATE && !(flags & O_NOFOLLOW)
                 : argument->link_rule == STOPS_BY_FLAG   ? !(flags & AT_SYMLINK_NOFOLLOW)
                 : argument->link_rule == FOLLOWS_BY_FLAG ? flags & AT_SYMLINK_FOLLOW
                                                          : argument->link_rule == FOLLOWS;
  bool reopens = use == CHANGE && follows && descriptor_named_by(path) != NONE &&
                 resolve_descriptor(lookup, descriptor_named_by(path));
  if (!reopens) __cup_view_resolve(lookup, folder, path, follows);
  if (reopens || lookup->hit_root) {
    if (lookup->presence == OUTSIDE) return answer(visit, -ENOENT);
    divert(visit, argument->path, (long)lookup->path);
  }
  if (lookup->presence == OUTSIDE) return;
  if (opens && lookup->presence != IN_VIEW && !(flags & O_CREAT)) __cup_view_log(lookup);
  if (lookup->presence != MISSING) prepare_existing(visit, lookup, argument, use, flags);
}

// The link /proc/self/exe names the driver's copy of the binary, and must name the user's.
static void read_program_link(struct visit *visit, struct lookup *lookup, int index) {
  const char *path = (const char *)visit->arguments[index];
  int capacity = visit->arguments[index + 2];
  if (capacity <= 0 || !is_readable(path) || !__cup_text_after(path, "/proc/")) return;
  if (!__cup_same_text(path + __cup_text_length(path) - 4, "/exe")) return;
  long length = RAW(SYS_readlink, path, lookup->spare, PATH_MAX - 1);
  lookup->spare[length < 0 ? 0 : length] = 0;
  if (!__cup_same_text(lookup->spare, __cup_view.binary) || make_call(visit) < 0) return;
  __cup_view_resolve(lookup, AT_FDCWD, __cup_view.program, true);
  char *buffer = (char *)visit->arguments[index + 1];
  for (long i = 0; i < length && i < capacity; i++) buffer[i] = 0;
  for (length = 0; length < capacity && lookup->path[length]; length++)
    buffer[length] = lookup->path[length];
  answer(visit, length);
}

static void list_folder(struct visit *visit, struct lookup *lookup) {
  int folder = visit->arguments[0];
  if (folder < 0 || !__cup_path_of(folder, lookup->path) || !__cup_is_in_view(lookup->path)) return;
  lookup->length = __cup_text_length(lookup->path);
  answer(visit, __cup_view_list(lookup, folder, (char *)visit->arguments[1], visit->arguments[2]));
}

bool __cup_view_call(long number, long *arguments, long *result) {
  if ((unsigned long)number >= KNOWN_SYSCALLS) return false;
  const struct path_argument *paths = path_arguments[number];
  if (paths[0].use == UNUSED && number != SYS_getdents64) return false;

  struct visit visit = {.number = number, .arguments = arguments, .descriptor = NONE};
  struct lookup *lookups = take_lookups();
  if (number == SYS_getdents64) list_folder(&visit, lookups);
  if (number == SYS_readlink || number == SYS_readlinkat)
    read_program_link(&visit, lookups, paths[0].path);
  for (int i = 0; i < 2 && paths[i].use != UNUSED && !visit.is_done; i++)
    prepare(&visit, &lookups[i], &paths[i]);
  if (visit.is_diverted && !visit.is_done) answer(&visit, make_call(&visit));
  if (visit.descriptor >= 0) RAW(SYS_close, visit.descriptor);
  release_lookups(lookups);
  *result = visit.result;
  return visit.is_done;
}

// The values are copied, since a program may write over its environment.
static void read_variable(char **environment, const char *name_and_equals, char *value) {
  for (; *environment; environment++) {
    const char *text = __cup_text_after(*environment, name_and_equals);
    if (text) __cup_join_text(value, text, "");
  }
}

void __cup_open_view(char **arguments, char **environment) {
  struct view *view = &__cup_view;
  read_variable(environment, "CUP_VIEW=", view->root);
  if (!*view->root) return;
  view->root_length = __cup_text_length(view->root);
  if (view->root_length > PATH_MAX / 2) __cup_give_up("the path of the scratch folder is too long");
  read_variable(environment, "CUP_VIEW_SOURCE=", view->source);
  read_variable(environment, "CUP_VIEW_BINARY=", view->binary);
  read_variable(environment, "CUP_VIEW_PROGRAM=", view->program);
  read_variable(environment, "CUP_VIEW_LOG=", view->log);

  // Programs that the target starts share the view, and keep their own names.
  if (!arguments[0] || !__cup_same_text(arguments[0], view->binary)) return;
  // The program may write to its name, as dirname does, so the name is a copy.
  static char name[PATH_MAX];
  __cup_join_text(name, view->program, "");
  arguments[0] = name;
  while (*environment++) {
  }
  for (Elf64_auxv_t *entry = (void *)environment; entry->a_type != AT_NULL; entry++)
    if (entry->a_type == AT_EXECFN) entry->a_un.a_val = (uint64_t)view->program;
}
