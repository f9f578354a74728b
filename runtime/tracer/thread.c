// What ptrace and /proc say about one thread.
#include "../x86_64/ptrace.h"
#include "tracer.h"
#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct path {
  char text[48];
};

static struct path proc_path(pid_t thread, const char *name) {
  struct path path;
  snprintf(path.text, sizeof path.text, "/proc/%d/%s", thread, name);
  return path;
}

// The value of a field of /proc/PID/status, or "". It lasts until the next call.
static const char *status_field(pid_t thread, const char *name) {
  static char line[256];
  FILE *file = fopen(proc_path(thread, "status").text, "r");
  if (!file) return "";
  size_t length = strlen(name);
  int found = 0;
  while (!found && fgets(line, sizeof line, file)) found = !strncmp(line, name, length);
  fclose(file);
  return found ? line + length + strspn(line + length, ":\t ") : "";
}

static int has_signal(pid_t thread, const char *field, int signal) {
  return strtoull(status_field(thread, field), NULL, 16) >> (signal - 1) & 1;
}

static int runs_other_program(pid_t thread, pid_t target) {
  struct stat own, targets;
  if (stat(proc_path(thread, "exe").text, &own)) return 0;
  if (stat(proc_path(target, "exe").text, &targets)) return 0;
  return own.st_dev != targets.st_dev || own.st_ino != targets.st_ino;
}

int is_fatal(const struct run *run, pid_t thread, int signal) {
  return is_fault(signal) && !has_signal(thread, "SigCgt", signal) &&
         !has_signal(thread, "SigIgn", signal) && !runs_other_program(thread, run->target);
}

pid_t busiest_thread(pid_t process) {
  pid_t busiest = process;
  DIR *tasks = opendir(proc_path(process, "task").text);
  if (!tasks) return process;
  for (struct dirent *task; (task = readdir(tasks));) {
    pid_t thread = atoi(task->d_name);
    if (thread <= 0 || *status_field(thread, "State") != 'R') continue;
    busiest = thread;
    break;
  }
  closedir(tasks);
  return busiest;
}

static int read_memory(const struct cup_thread *thread, uint64_t address, void *buffer,
                       size_t size) {
  return !(address >> 63) && pread(thread->handle, buffer, size, address) == (ssize_t)size;
}

// The caller closes `handle`.
static struct cup_thread open_thread(pid_t thread) {
  struct cup_thread stopped = {.read = read_memory,
                               .handle = open(proc_path(thread, "mem").text, O_RDONLY)};
  read_registers(thread, stopped.registers);
  return stopped;
}

void log_thread(const struct run *run, struct json *log, pid_t thread, const siginfo_t *info) {
  struct path maps = proc_path(thread, "maps"), executable = proc_path(thread, "exe");
  struct cup_stop stop = {.writer = "tracer",
                          .maps = maps.text,
                          .executable = executable.text,
                          .exceeded_memory_limit = run->exceeded_memory_limit};
  if (info) {
    stop.signal = info->si_signo;
    stop.code = info->si_code;
    stop.address = info->si_code > 0 ? (uint64_t)info->si_addr : 0;
  }
  struct cup_thread stopped = open_thread(thread);
  __cup_log_begin(log, run->log, &stop, &stopped);
  close(stopped.handle);
}

void log_sample(struct json *log, pid_t thread) {
  struct cup_thread stopped = open_thread(thread);
  __cup_log_stack(log, &stopped);
  close(stopped.handle);
}
