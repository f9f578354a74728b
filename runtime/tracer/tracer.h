// usage: cup-tracer LOG MILLISECONDS PROGRAM [ARGUMENT...]
//
// Runs PROGRAM, and writes LOG if it is about to die of a fault or passes a limit. The
// program keeps standard input and error; its output is discarded. The tracer prints one line:
//   logged        LOG is written
//   exited N      with status N
//   killed N      by signal N, which is not a fault
//   failed TEXT   the program could not be run, or LOG could not be written
// With CUP_TERMINAL, standard input is typed into the program's terminal: see terminal.h.
// CUP_MEMORY_LIMIT_MB limits its resident memory: see resident.h.
// With CUP_PROGRESS, MILLISECONDS is the limit for each input of a fuzzing build: see progress.h.
//
// usage: cup-tracer --serve
//
// Does the same for each request on standard input, until that is closed. Sizes have 32 bits.
//   request  its size, then words that each end in 0: the file for standard input, the value of
//            CUP_SEQUENCE or nothing, LOG, MILLISECONDS, PROGRAM, ARGUMENT...
//   answer   two sizes, then the line above, and the end of the program's standard error
#pragma once
#include "../log/log.h"
#include "../process/progress.h"
#include <signal.h>
#include <sys/types.h>

struct run {
  const char *log;
  pid_t target;    // leads a process group of its own
  int64_t started; // on the clock of now()
  int64_t limit_ms;
  volatile struct cup_progress *progress;
  uint64_t memory_limit_mb;
  int exceeded_memory_limit;
};

// main.c, serve.c
// `input` and `error` become the program's standard input and error.
_Noreturn void trace(const char *log, int64_t milliseconds, char **command, int input, int error);
_Noreturn void serve(void);

// process.c
// With --serve, the first hook gets the tracer's line instead of an exit, and the second
// runs after each wait.
extern void (*on_answer)(const char *line), (*on_wake)(void);
void block_wakeups(void);
int64_t now(void); // in milliseconds
// The next change in any child or tracee, as from waitpid, or 0 once the deadline has passed.
pid_t await_event(int64_t deadline, int *status);
// Waits in the same way until the run's deadline, which comes early if the target passes the memory
// limit.
pid_t await_event_within_limits(struct run *run, int *status);
int is_fault(int signal);
// These give the tracer's line, and end the run.
_Noreturn void fail(const char *action, const char *object);
_Noreturn void finish_log(const struct run *run, struct json *log);
_Noreturn void finish(const struct run *run, const char *outcome, int number);
_Noreturn void finish_with_status(const struct run *run, int status);

// thread.c
// Whether this signal, about to be delivered, is a fault that will kill the target's program.
int is_fatal(const struct run *run, pid_t thread, int signal);
// A thread that is running, or else the main one.
pid_t busiest_thread(pid_t process);
// `info` is null at a limit.
void log_thread(const struct run *run, struct json *log, pid_t thread, const siginfo_t *info);
void log_sample(struct json *log, pid_t thread);

// breakpoints.c
int load_breakpoints(void);          // for a new run; returns whether there are any
void set_breakpoints(pid_t process); // after its exec; later calls do nothing
// Whether a thread's SIGTRAP came from a breakpoint, which is then removed.
int pass_breakpoint(pid_t thread);

// traced.c, untraced.c
_Noreturn void watch_traced(struct run *run);
_Noreturn void watch_untraced(struct run *run);
