// Serves a `main` program's input from memory, and discards what it writes to /dev/null, without a
// system call.
//
// Only the common calls are answered here, and only with usual arguments. Before any other use of
// a file or a descriptor, the input is really written and the descriptors are really opened. The
// kernel then does the rest of the run, so it has the last word on every unusual case.
#include "kernel/view.h"
#include "restore.h"
#include "x86_64/checkpoint.h"
#include <errno.h>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/sysmacros.h>
#include <sys/uio.h>
#include <unistd.h>

#define VIRTUAL_DESCRIPTORS 16
#define MOST_PARTS 8
// Every file system allows this position.
#define LARGEST_POSITION (1L << 30)
// The kernel sets O_LARGEFILE on every file.
#define KERNEL_LARGE_FILE 0100000
#define SIMPLE_FLAGS (O_CLOEXEC | O_NOCTTY | O_NONBLOCK | KERNEL_LARGE_FILE)
#define NULL_PATH "/dev/null"
// A function returns this if the kernel has to make the call.
#define UNANSWERED LONG_MIN

enum kind { CLOSED, INPUT, NULL_DEVICE, OTHER };

struct virtual_file {
  enum kind kind;
  int flags; // as for open
  long position;
};

static bool is_virtual;
static struct cup_input input;
static struct virtual_file files[VIRTUAL_DESCRIPTORS];
static uint64_t changed; // the descriptors that differ from the kernel's
static struct stat statuses[OTHER];
static char input_path[PATH_MAX];

// A read-only mapping of the input, which is really a copy.
static struct {
  struct address_range range;
  long flags, offset;
} mapped;

bool __cup_prepare_virtual_files(void) {
  if (!__cup_join_text(input_path, cup_strip(__cup_input_path), "") ||
      RAW(SYS_stat, input_path, &statuses[INPUT]) ||
      RAW(SYS_stat, NULL_PATH, &statuses[NULL_DEVICE]))
    return false;
  for (int file = 0; file < VIRTUAL_DESCRIPTORS; file++) {
    struct stat status;
    if (!__cup_was_open(file)) continue;
    bool is_null = !RAW(SYS_fstat, file, &status) && S_ISCHR(status.st_mode) &&
                   status.st_rdev == makedev(1, 3);
    files[file].kind = is_null ? NULL_DEVICE : OTHER;
    files[file].flags = RAW(SYS_fcntl, file, F_GETFL);
    if (RAW(SYS_fcntl, file, F_GETFD) & FD_CLOEXEC) files[file].flags |= O_CLOEXEC;
  }
  return true;
}

void __cup_begin_virtual_files(struct cup_input new_input) {
  is_virtual = true;
  input = new_input;
}

static long must(long result) {
  if (failed(result)) __cup_give_up("cannot write the input's file; check that the disk has room");
  return result;
}

static void open_for_real(long number, const struct virtual_file *file) {
  const char *path = file->kind == INPUT ? input_path : NULL_PATH;
  long real = must(RAW(SYS_open, path, file->flags));
  if (file->position) RAW(SYS_lseek, real, file->position, SEEK_SET);
  if (real == number) return;
  must(RAW(SYS_dup3, real, number, file->flags & O_CLOEXEC));
  RAW(SYS_close, real);
}

void __cup_make_files_real(void) {
  if (!is_virtual) return;
  is_virtual = false;
  // As in input.c, the file is not truncated first.
  long file = must(RAW(SYS_open, input_path, O_RDWR | O_CREAT, 0600));
  for (size_t done = 0; done < input.size;)
    done += must(RAW(SYS_write, file, input.data + done, input.size - done));
  must(RAW(SYS_ftruncate, file, input.size));
  if (mapped.range.end)
    must(RAW(SYS_mmap, mapped.range.begin, mapped.range.end - mapped.range.begin, PROT_READ,
             mapped.flags | MAP_FIXED, file, mapped.offset));
  RAW(SYS_close, file);
  FOR_EACH_BIT(number, changed) {
    __cup_journal_descriptor(number);
    if (files[number].kind == CLOSED)
      RAW(SYS_close, number);
    else
      open_for_real(number, &files[number]);
  }
}

void __cup_before_remapping(struct address_range unmapped) {
  if (unmapped.begin <= mapped.range.begin && unmapped.end >= mapped.range.end)
    mapped.range = (struct address_range){0};
  else if (!unmapped.end ||
           (unmapped.begin < mapped.range.end && unmapped.end > mapped.range.begin))
    __cup_make_files_real();
}

// These two return null for memory that the checks or the kernel might refuse.
static void *writable(long pointer, size_t size) {
  if (size > clean_room_at((void *)pointer)) return NULL;
  void *address = real_address((void *)pointer);
  return __cup_is_in_snapshot((uint64_t)address, size) ? address : NULL;
}

static const void *readable(long pointer, size_t size) {
  if (!cup_is_enriched(pointer)) return writable(pointer, size);
  return size <= clean_room_at((void *)pointer) ? real_address((void *)pointer) : NULL;
}

static bool is_path(long pointer, const char *path) {
  const char *text = readable(pointer, __cup_text_length(path) + 1);
  return text && __cup_same_text(text, path);
}

// A relative path is never one of these two, so the folder of a call such as openat has no say.
static enum kind kind_at(long path) {
  return is_path(path, input_path) ? INPUT : is_path(path, NULL_PATH) ? NULL_DEVICE : OTHER;
}

static long open_path(long path, int flags) {
  enum kind kind = kind_at(path);
  int allowed = SIMPLE_FLAGS | (kind == INPUT ? 0 : O_WRONLY | O_CREAT | O_TRUNC | O_APPEND);
  if (kind == OTHER || flags & ~allowed) return UNANSWERED;
  for (int number = 0; number < VIRTUAL_DESCRIPTORS; number++) {
    if (files[number].kind != CLOSED) continue;
    files[number] = (struct virtual_file){kind, flags & ~(O_CREAT | O_TRUNC | O_NOCTTY), 0};
    changed |= descriptor_bit(number);
    return number;
  }
  return UNANSWERED;
}

static long describe(enum kind kind, long buffer) {
  struct stat *status = writable(buffer, sizeof *status);
  if (!status || kind == OTHER) return UNANSWERED;
  copy_bytes(status, &statuses[kind], sizeof *status);
  if (kind != INPUT) return 0;
  status->st_size = input.size;
  status->st_blocks = align_up(input.size, PAGE) / 512;
  return 0;
}

static long read_parts(const struct virtual_file *file, const struct iovec *parts, long count,
                       long *position) {
  void *buffers[MOST_PARTS];
  if (!parts || *position < 0 || *position > LARGEST_POSITION || file->flags & O_WRONLY)
    return UNANSWERED;
  for (long i = 0; i < count; i++) {
    buffers[i] = writable((long)parts[i].iov_base, parts[i].iov_len);
    if (!buffers[i] && parts[i].iov_len) return UNANSWERED;
  }
  long first = *position;
  for (long i = 0; i < count && file->kind == INPUT && (size_t)*position < input.size; i++) {
    size_t left = input.size - *position, size = parts[i].iov_len < left ? parts[i].iov_len : left;
    copy_bytes(buffers[i], input.data + *position, size);
    *position += size;
  }
  return *position - first;
}

// The kernel does not look at what is written to /dev/null, but the checks do.
static long discard_parts(const struct virtual_file *file, const struct iovec *parts, long count) {
  if (!parts || !(file->flags & (O_WRONLY | O_RDWR))) return UNANSWERED;
  size_t total = 0;
  for (long i = 0; i < count; i++) {
    if (parts[i].iov_len > clean_room_at(parts[i].iov_base)) return UNANSWERED;
    total += parts[i].iov_len;
  }
  return total <= LARGEST_POSITION ? (long)total : UNANSWERED;
}

static const struct iovec *parts_at(long vector, unsigned long count) {
  return count <= MOST_PARTS ? readable(vector, count * sizeof(struct iovec)) : NULL;
}

static long seek(struct virtual_file *file, long offset, unsigned whence) {
  if (whence > SEEK_END || offset < -LARGEST_POSITION || offset > LARGEST_POSITION)
    return UNANSWERED;
  if (file->kind == NULL_DEVICE) return 0;
  offset += whence == SEEK_CUR ? file->position : whence == SEEK_END ? (long)input.size : 0;
  if (offset > LARGEST_POSITION) return UNANSWERED;
  return offset < 0 ? -EINVAL : (file->position = offset);
}

static long control(int number, int command, long value) {
  struct virtual_file *file = &files[number];
  if (command == F_GETFD) return file->flags & O_CLOEXEC ? FD_CLOEXEC : 0;
  if (command == F_GETFL) return (file->flags & ~O_CLOEXEC) | KERNEL_LARGE_FILE;
  if (command != F_SETFD) return UNANSWERED;
  file->flags = (file->flags & ~O_CLOEXEC) | (value & FD_CLOEXEC ? O_CLOEXEC : 0);
  changed |= descriptor_bit(number);
  return 0;
}

// Neither kind of file is a terminal.
static long ask_terminal(int request, long buffer) {
  enum { KERNEL_TERMIOS_SIZE = 36 };
  if (request != TCGETS && request != TIOCGWINSZ) return UNANSWERED;
  size_t size = request == TCGETS ? KERNEL_TERMIOS_SIZE : sizeof(struct winsize);
  return writable(buffer, size) ? -ENOTTY : UNANSWERED;
}

static long map_input(const long *a) {
  size_t size = align_up(a[1], PAGE), offset = a[5], end = align_up(input.size, PAGE);
  long sharing = a[3] & ~(MAP_POPULATE | MAP_NORESERVE);
  // A page that lies wholly beyond the end of the file has to fault.
  if (mapped.range.end || a[0] || a[2] != PROT_READ ||
      (sharing != MAP_PRIVATE && sharing != MAP_SHARED) || offset % PAGE || offset >= end ||
      !size || size > end - offset)
    return UNANSWERED;
  struct call call = {.number = SYS_mmap,
                      .arguments = {0, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS}};
  long address = __cup_journal_mapping_call(&call);
  if (failed(address)) return address;
  uint64_t faults = __cup_count_page_faults();
  copy_bytes((void *)address, input.data + offset,
             size < input.size - offset ? size : input.size - offset);
  __cup_excuse_page_faults(__cup_count_page_faults() - faults);
  RAW(SYS_mprotect, address, size, PROT_READ);
  mapped.range = (struct address_range){address, address + size};
  mapped.flags = sharing;
  mapped.offset = offset;
  return address;
}

static long use_descriptor(long number, const long *a) {
  unsigned descriptor = a[number == SYS_mmap ? 4 : 0];
  if (descriptor >= VIRTUAL_DESCRIPTORS) return UNANSWERED;
  struct virtual_file *file = &files[descriptor];
  if (file->kind != INPUT && file->kind != NULL_DEVICE) return UNANSWERED;
  struct iovec whole = {(void *)a[1], a[2]};
  switch (number) {
  case SYS_read:
    return read_parts(file, &whole, 1, &file->position);
  case SYS_readv:
    return read_parts(file, parts_at(a[1], a[2]), a[2], &file->position);
  case SYS_pread64:
    return read_parts(file, &whole, 1, &(long){a[3]});
  case SYS_write:
    return discard_parts(file, &whole, 1);
  case SYS_writev:
    return discard_parts(file, parts_at(a[1], a[2]), a[2]);
  case SYS_lseek:
    return seek(file, a[1], a[2]);
  case SYS_fstat:
    return describe(file->kind, a[1]);
  case SYS_fcntl:
    return control(descriptor, a[1], a[2]);
  case SYS_ioctl:
    return ask_terminal(a[1], a[2]);
  case SYS_fadvise64:
    // Programs often combine two kinds of advice as if they were flags, and ignore the error.
    return a[2] >= 0 && (unsigned)a[3] <= POSIX_FADV_NOREUSE ? 0 : -EINVAL;
  case SYS_mmap:
    return file->kind == INPUT && !(a[3] & MAP_ANONYMOUS) ? map_input(a) : UNANSWERED;
  case SYS_close:
    file->kind = CLOSED;
    changed |= descriptor_bit(descriptor);
    return 0;
  default:
    return UNANSWERED;
  }
}

static long answer(long number, const long *a) {
  switch (number) {
  case SYS_open:
    return open_path(a[0], a[1]);
  case SYS_openat:
    return open_path(a[1], a[2]);
  case SYS_stat:
  case SYS_lstat:
    return describe(kind_at(a[0]), a[1]);
  case SYS_newfstatat:
    return a[3] & ~AT_SYMLINK_NOFOLLOW ? UNANSWERED : describe(kind_at(a[1]), a[2]);
  case SYS_access:
    return kind_at(a[0]) != OTHER && !(a[1] & ~(R_OK | W_OK)) ? 0 : UNANSWERED;
  default:
    return use_descriptor(number, a);
  }
}

bool __cup_answer_from_memory(struct call *call, long *result) {
  return is_virtual && (*result = answer(call->number, call->arguments)) != UNANSWERED;
}
