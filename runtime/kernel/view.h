// The view is a copy-on-write picture of the user's files, in which the driver runs a target.
//
// It is a folder of the driver's that mirrors the root: VIEW/home/me/table.txt shows the original
// /home/me/table.txt. The target really runs inside it, so whatever bypasses this code, such as a
// shell, can change only the view. Folders and links are made in the view when a path first passes
// through them. A file is read from its original, and is copied up when it is about to change. A
// removed original is hidden by a whiteout, which is an empty file in the folder VIEW-whiteouts.
//
// driver/target/view.ts sets these variables. Without the first, none of this code runs.
//   CUP_VIEW          the view's folder, with no link in its path
//   CUP_VIEW_SOURCE   the folder that holds the originals, if that is not the root
//   CUP_VIEW_BINARY   the real path of the binary that the driver starts
//   CUP_VIEW_PROGRAM  the path in the view under which that binary sees itself
//   CUP_VIEW_LOG      a file that gets "+PATH\0" for each original that is opened, and "-PATH\0"
//   for
//                     each file that is opened and does not exist
#pragma once
#include "core/system.h"
#include <limits.h>
#include <stdbool.h>
#include <sys/stat.h>

struct view {
  size_t root_length; // 0 when there is no view
  char root[PATH_MAX], source[PATH_MAX], binary[PATH_MAX], program[PATH_MAX], log[PATH_MAX];
};
extern struct view __cup_view;

enum presence {
  OUTSIDE,  // the path leaves the view, or is one that the kernel will refuse
  MISSING,  // its folder exists, and it does not
  IN_VIEW,  // the kernel finds it
  ORIGINAL, // only its original exists, which is neither a folder nor a link
};

// One path, resolved. This is too large for the stack of a signal handler or of posix_spawn's
// child.
struct lookup {
  enum presence presence;
  bool hit_root;           // the path has more ".." than the view has levels
  struct stat status;      // of the file that `presence` names
  size_t length;           // of `path`
  char path[PATH_MAX];     // absolute, with the view's folder at its start
  char original[PATH_MAX]; // set by __cup_view_has_original
  char pending[PATH_MAX], spare[PATH_MAX];
};

// view_paths.c
bool __cup_same_text(const char *one, const char *other);
// Returns the rest of `text` if it starts with `start`, and else null.
const char *__cup_text_after(const char *text, const char *start);
// Writes the two texts to a buffer of PATH_MAX bytes. Returns false if they do not fit.
bool __cup_join_text(char *buffer, const char *first, const char *second);
char *__cup_write_number(char *buffer, uint64_t number);
// Reads the path of an open file, or of the working directory, into a buffer of PATH_MAX bytes.
bool __cup_path_of(int file, char *buffer);
bool __cup_is_in_view(const char *path);
bool __cup_view_push(struct lookup *lookup, const char *name);
void __cup_view_pop(struct lookup *lookup);
// Resolves `path`, and makes the folders and links on its way. `folder` is as for openat.
void __cup_view_resolve(struct lookup *lookup, int folder, const char *path, bool follows_link);

// view_files.c. Each of these works on `lookup->path`.
// Whether there is an original, even a hidden one. This sets `original` and `status`.
bool __cup_view_has_original(struct lookup *lookup);
// Returns the presence, after making the folder or the link if the original is one.
enum presence __cup_view_find(struct lookup *lookup);
long __cup_view_copy_up(struct lookup *lookup, bool with_contents);
long __cup_view_hide(struct lookup *lookup);
// Copies up the file, or all that the folder holds, and hides the originals.
long __cup_view_take_over(struct lookup *lookup);
bool __cup_view_shows_originals(struct lookup *lookup);
// Does getdents64 on a folder of the view, with the originals' names merged in.
long __cup_view_list(struct lookup *lookup, int folder, char *buffer, size_t size);
void __cup_view_log(struct lookup *lookup);

// view.c
// Reads the variables, and gives the program its name in the view.
void __cup_open_view(char **arguments, char **environment);
// Makes a system call in the view, and returns true; or returns false if the caller must make it.
// The arguments hold real addresses, and may be changed.
bool __cup_view_call(long number, long *arguments, long *result);
