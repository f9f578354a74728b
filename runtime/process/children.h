// Finding and ending a process's children, for the fork server's reaper and for the tracer. Both
// are subreapers, so whatever a target leaves behind becomes their child, even after setsid.
#pragma once
#include "proc.h"
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#define CHILDREN_AT_ONCE 1024

static inline pid_t parent_of(pid_t process) {
  char text[256];
  long count = read_process_file(process, "stat", text, sizeof text);
  // "PID (NAME) STATE PARENT", and the name may hold anything.
  while (count > 0 && text[count] != ')') count--;
  pid_t parent;
  return count > 0 && sscanf(text + count, ") %*c %d", &parent) == 1 ? parent : 0;
}

// Not every kernel has /proc/PID/task/PID/children.
static inline unsigned list_children(pid_t children[CHILDREN_AT_ONCE]) {
  struct folder_entry {
    uint64_t inode, next;
    uint16_t length;
    char type, name[];
  };
  _Alignas(struct folder_entry) char entries[4096];
  pid_t self = getpid();
  unsigned count = 0;
  long folder = open_file("/proc", O_RDONLY), size;
  while ((size = system_call(SYS_getdents64, folder, (long)entries, sizeof entries)) > 0) {
    for (long at = 0; at < size && count < CHILDREN_AT_ONCE;) {
      const struct folder_entry *entry = (const struct folder_entry *)(entries + at);
      pid_t process = atoi(entry->name);
      if (process > 0 && parent_of(process) == self) children[count++] = process;
      at += entry->length;
    }
  }
  close_file(folder);
  return count;
}

// Their children become the caller's in turn, so this takes the whole tree.
static inline void end_all_children(void) {
  for (pid_t ended; (ended = waitpid(-1, NULL, WNOHANG | __WALL)) >= 0;) {
    if (ended) continue;
    pid_t children[CHILDREN_AT_ONCE];
    unsigned count = list_children(children), killed = 0;
    for (unsigned i = 0; i < count; i++) killed += !kill(children[i], SIGKILL);
    if (!killed) return;
    waitpid(-1, NULL, __WALL);
  }
}
