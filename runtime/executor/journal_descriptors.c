// The journal of descriptors. What the program has written to files stays, as it does after a fork,
// and so do the positions in files that the server holds open too.
#include "restore.h"
#include <errno.h>
#include <fcntl.h>

// Our own descriptors start here, above the spare socket of server.c.
#define FIRST_KEPT 208
#define MOST_KEPT (JOURNALED_DESCRIPTORS + 2)

static struct {
  long copies[JOURNALED_DESCRIPTORS]; // of those that were open, once a run has changed them
  size_t count;
  long list[MOST_KEPT];
} *kept;

static uint64_t were_open, closed_on_exec, changed;
static bool has_changed_mask;
static long former_mask;

long __cup_keep_descriptor(long file) {
  long copy = RAW(SYS_fcntl, file, F_DUPFD_CLOEXEC, FIRST_KEPT);
  if (!failed(copy)) kept->list[kept->count++] = copy;
  return copy;
}

void __cup_close_kept_descriptors(void) {
  while (kept && kept->count) RAW(SYS_close, kept->list[--kept->count]);
}

static bool is_kept(long file) {
  for (size_t i = 0; i < kept->count; i++)
    if (kept->list[i] == file) return true;
  return false;
}

void __cup_begin_descriptor_journal(void) {
  kept = __cup_take_lasting(sizeof *kept);
  were_open = closed_on_exec = changed = 0;
  has_changed_mask = false;
  for (int file = 0; file < JOURNALED_DESCRIPTORS; file++) {
    long flags = RAW(SYS_fcntl, file, F_GETFD);
    if (!failed(flags)) were_open |= descriptor_bit(file);
    if (!failed(flags) && flags & FD_CLOEXEC) closed_on_exec |= descriptor_bit(file);
  }
}

bool __cup_was_open(long file) {
  return (unsigned long)file < JOURNALED_DESCRIPTORS && were_open & descriptor_bit(file);
}

void __cup_journal_descriptor(long file) {
  if (file < 0 || !__cup_filters) return;
  if (file >= JOURNALED_DESCRIPTORS) return __cup_abandon_snapshot(CUP_FOR_DESCRIPTOR);
  if (__cup_was_open(file) && !kept->copies[file]) kept->copies[file] = __cup_keep_descriptor(file);
  changed |= descriptor_bit(file);
}

static long open_one(struct call *call) {
  long file = __cup_dispatch(call);
  __cup_journal_descriptor(file);
  return file;
}

static long open_pair(struct call *call, int index) {
  long pair = call->arguments[index], result = __cup_dispatch(call);
  for (int i = 0; i < 2 && !result; i++) __cup_journal_descriptor(((int *)stripped(pair))[i]);
  return result;
}

// Programs close whole ranges of descriptors that they never opened.
static long close_one(struct call *call) {
  int file = call->arguments[0];
  if (is_kept(file)) return -EBADF;
  if (__cup_was_open(file)) __cup_journal_descriptor(file);
  long result = __cup_dispatch(call);
  if (file >= JOURNALED_DESCRIPTORS && result != -EBADF) __cup_abandon_snapshot(CUP_FOR_DESCRIPTOR);
  if (file >= 0 && file < JOURNALED_DESCRIPTORS && !__cup_was_open(file))
    changed &= ~descriptor_bit(file);
  return result;
}

static long control(struct call *call) {
  int file = call->arguments[0];
  if (is_kept(file)) return -EBADF;
  switch ((int)call->arguments[1]) {
  case F_DUPFD:
  case F_DUPFD_CLOEXEC:
    return open_one(call);
  case F_GETFD:
  case F_GETFL:
  case F_SETFL:
  case F_GETLK:
    break;
  // Undoing closes the descriptor, which also gives up the process's locks on its file.
  case F_SETFD:
  case F_SETLK:
  case F_SETLKW:
    __cup_journal_descriptor(file);
    break;
  default:
    __cup_abandon_snapshot(CUP_FOR_DESCRIPTOR);
  }
  return __cup_dispatch(call);
}

static long set_mask(struct call *call) {
  long former = __cup_dispatch(call);
  if (!has_changed_mask) former_mask = former;
  has_changed_mask = true;
  return former;
}

long __cup_journal_descriptor_call(struct call *call) {
  switch (call->number) {
  case SYS_close:
    return close_one(call);
  case SYS_fcntl:
    return control(call);
  case SYS_dup2:
  case SYS_dup3:
    __cup_journal_descriptor((int)call->arguments[1]);
    return __cup_dispatch(call);
  case SYS_pipe:
  case SYS_pipe2:
    return open_pair(call, 0);
  case SYS_socketpair:
    return open_pair(call, 3);
  case SYS_umask:
    return set_mask(call);
  default:
    return open_one(call);
  }
}

bool __cup_undo_descriptors(void) {
  if (has_changed_mask) RAW(SYS_umask, former_mask);
  FOR_EACH_BIT(file, changed) {
    int flags = closed_on_exec & descriptor_bit(file) ? O_CLOEXEC : 0;
    if (!__cup_was_open(file))
      RAW(SYS_close, file);
    else if (failed(RAW(SYS_dup3, kept->copies[file], file, flags)))
      return false;
  }
  return true;
}
