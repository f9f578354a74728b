// Types an input into a `--pty` target's terminal. The fork server and the tracer both include
// this, so that a crash replays. The driver passes the master's descriptor in CUP_TERMINAL.
//
// Like a person, the terminal writer waits until the program has read all that there was and gone
// to sleep, and then types one line. So a program that changes the terminal's mode, or flushes it
// before a prompt, loses nothing. After the input come a few Ctrl-Ds, and then the terminal hangs
// up.
//
// In the server, libc's pointers are enriched: nothing here dereferences one, errno included.
#pragma once
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#define TERMINAL_TICK_MICROSECONDS 50
// A program that polls may never sleep.
#define TERMINAL_MAX_BUSY_MICROSECONDS 20000
#define TERMINAL_END_OF_FILES 8
// Well within a terminal's 4096 bytes, so that a write is never cut short.
#define TERMINAL_PIECE_BYTES 1024

struct terminal {
  int master, slave; // 0 without --pty
  struct termios settings;
};

// Makes it the terminal of the caller, who must lead a session. Returns false on failure.
static inline bool adopt_terminal(struct terminal *terminal) {
  if (!getenv("CUP_TERMINAL")) return true;
  terminal->master = atoi(getenv("CUP_TERMINAL"));
  unsetenv("CUP_TERMINAL");
  fcntl(terminal->master, F_SETFD, FD_CLOEXEC);
  fcntl(terminal->master, F_SETFL, O_NONBLOCK);
  int number = -1;
  char path[32];
  ioctl(terminal->master, TIOCGPTN, &number);
  snprintf(path, sizeof path, "/dev/pts/%d", number);
  terminal->slave = open(path, O_RDWR | O_CLOEXEC);
  if (terminal->slave < 0 || ioctl(terminal->slave, TIOCSCTTY, 0) ||
      tcgetattr(terminal->slave, &terminal->settings))
    return false;
  // These keys would kill or freeze the program, and are ordinary bytes here.
  static const int keys[] = {VINTR, VQUIT, VSUSP, VSTART, VSTOP};
  for (unsigned i = 0; i < sizeof keys / sizeof *keys; i++)
    terminal->settings.c_cc[keys[i]] = _POSIX_VDISABLE;
  return !tcsetattr(terminal->slave, TCSANOW, &terminal->settings);
}

// Undoes what the last program, and the last input, left behind.
static inline void reset_terminal(const struct terminal *terminal) {
  tcsetattr(terminal->slave, TCSANOW, &terminal->settings);
  tcflush(terminal->slave, TCIOFLUSH);
}

// Standard error stays as it is, since a report shows its last lines.
static inline void use_terminal(const struct terminal *terminal) {
  // Opened anew, so that flags such as O_NONBLOCK die with the program.
  int own = open("/dev/tty", O_RDWR | O_CLOEXEC);
  dup2(own < 0 ? terminal->slave : own, STDIN_FILENO);
  dup2(STDIN_FILENO, STDOUT_FILENO);
}

static inline bool is_asleep(int status_file) {
  char status[64];
  ssize_t end = pread(status_file, status, sizeof status, 0);
  // The state follows the program's name, which may itself hold brackets.
  for (ssize_t i = end - 3; i > 0; i--)
    if (status[i] == ')') return status[i + 2] == 'S';
  return false;
}

// A program that is only waiting for a core does not count as busy.
static inline bool has_been_busy(pid_t program, long *since) {
  clockid_t clock;
  struct timespec used;
  if (clock_getcpuclockid(program, &clock) || clock_gettime(clock, &used)) return true;
  long microseconds = used.tv_sec * 1000000 + used.tv_nsec / 1000;
  if (*since < 0) *since = microseconds;
  return microseconds - *since >= TERMINAL_MAX_BUSY_MICROSECONDS;
}

static inline void await_reader(const struct terminal *terminal, pid_t program, int status_file) {
  for (long since = -1;; usleep(TERMINAL_TICK_MICROSECONDS)) {
    char output[4096];
    bool has_input = poll(&(struct pollfd){.fd = terminal->slave, .events = POLLIN}, 1, 0) > 0;
    // The order matters: a program that was asleep while no output was pending is not blocked on a
    // write.
    bool was_asleep = is_asleep(status_file);
    bool has_written = read(terminal->master, output, sizeof output) > 0;
    if (has_input) continue;
    if ((was_asleep && !has_written) || has_been_busy(program, &since)) return;
  }
}

static inline void type_input(const struct terminal *terminal, int input, pid_t program) {
  char path[32], piece[TERMINAL_PIECE_BYTES];
  snprintf(path, sizeof path, "/proc/%d/stat", program);
  int status_file = open(path, O_RDONLY);
  off_t offset = 0;
  for (ssize_t size; (size = pread(input, piece, sizeof piece, offset)) > 0;) {
    ssize_t line = 1;
    while (line < size && piece[line - 1] != '\n' && piece[line - 1] != '\r') line++;
    await_reader(terminal, program, status_file);
    ssize_t typed = write(terminal->master, piece, line);
    if (typed > 0) offset += typed;
  }
  for (int i = 0; i < TERMINAL_END_OF_FILES; i++) {
    await_reader(terminal, program, status_file);
    if (write(terminal->master, &terminal->settings.c_cc[VEOF], 1) != 1) break;
  }
  await_reader(terminal, program, status_file);
  kill(program, SIGHUP);
  for (;; usleep(TERMINAL_TICK_MICROSECONDS)) await_reader(terminal, program, -1);
}

// Returns the process that types `input`, which may be -1 for none. It never ends by itself.
static inline pid_t start_terminal_writer(const struct terminal *terminal, int input,
                                          pid_t program) {
  pid_t parent = getpid(), writer = _Fork();
  if (writer) return writer;
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (getppid() == parent) type_input(terminal, input, program);
  _exit(0);
}
