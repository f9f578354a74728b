#include "log.h"

static void write_registers(struct json *log, const struct cup_thread *thread) {
  json_begin(log, "registers");
  for (int i = 0; i < REGISTERS; i++) json_word(log, register_name(i), thread->registers[i]);
  json_end(log);
}

// The ELF and program headers hold the size of every segment, which tells two builds apart.
static void write_executable(struct json *log, const char *path) {
  uint8_t head[512];
  long file = open_file(path, O_RDONLY);
  long count = system_call(SYS_read, file, (long)head, sizeof head);
  close_file(file);
  if (count <= 0) return;
  json_begin(log, "executable");
  json_bytes(log, "head", head, count);
  json_end(log);
}

static void write_mappings(struct json *log, const char *path) {
  char chunk[512], line[256];
  size_t length = 0;
  long file = open_file(path, O_RDONLY), count;
  while ((count = system_call(SYS_read, file, (long)chunk, sizeof chunk)) > 0) {
    for (long i = 0; i < count; i++) {
      if (chunk[i] != '\n') {
        if (length < sizeof line - 1) line[length++] = chunk[i];
        continue;
      }
      line[length] = 0;
      length = 0;
      json_begin(log, "mapping");
      json_text(log, "line", line);
      json_end(log);
    }
  }
  close_file(file);
}

void __cup_log_begin(struct json *log, const char *path, const struct cup_stop *stop,
                     const struct cup_thread *thread) {
  log->descriptor = open_file(path, O_WRONLY | O_CREAT | O_TRUNC);
  log->error = log->descriptor < 0 ? log->descriptor : 0;
  log->used = 0;

  json_begin(log, "cup-log");
  json_number(log, "version", CUP_LOG_VERSION);
  json_text(log, "writer", stop->writer);
  json_end(log);

  json_begin(log, stop->signal                  ? "signal"
                  : stop->exceeded_memory_limit ? "out-of-memory"
                                                : "timeout");
  if (stop->signal) {
    json_number(log, "number", stop->signal);
    json_number(log, "code", stop->code);
    json_word(log, "address", stop->address);
  }
  json_end(log);

  if (!thread) return;
  write_registers(log, thread);
  __cup_log_stack(log, thread);
  __cup_log_capabilities(log, thread);
  write_executable(log, stop->executable);
  write_mappings(log, stop->maps);
}

long __cup_log_end(struct json *log) {
  json_begin(log, "end");
  json_end(log);
  json_flush(log);
  close_file(log->descriptor);
  return log->error;
}
