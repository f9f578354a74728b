// One long-lived tracer for many replays, since starting a process from Node costs more than a
// replay does. Each request is run by a child, exactly as a command line would be.
#include "../process/children.h"
#include "tracer.h"
#include <poll.h>
#include <string.h>
#include <sys/prctl.h>

#define OUTPUT_LIMIT 16384
#define ANSWER_LIMIT 8192
#define FIXED_WORDS 5

struct tail {
  size_t length;
  char bytes[2 * OUTPUT_LIMIT];
};

// Returns false when there is nothing more for now.
static int read_more(struct tail *tail, int descriptor) {
  ssize_t count = read(descriptor, tail->bytes + tail->length, OUTPUT_LIMIT);
  if (count > 0) tail->length += count;
  if (tail->length > OUTPUT_LIMIT) {
    memmove(tail->bytes, tail->bytes + tail->length - OUTPUT_LIMIT, OUTPUT_LIMIT);
    tail->length = OUTPUT_LIMIT;
  }
  return count > 0;
}

static _Noreturn void run_request(char *text, uint32_t size, int answer, int output) {
  char **words = calloc(size + 1, sizeof *words);
  size_t count = 0;
  for (char *word = text; word < text + size; word += strlen(word) + 1) words[count++] = word;
  dup2(answer, STDOUT_FILENO);
  dup2(output, STDERR_FILENO);
  if (count < FIXED_WORDS) exit(2);
  int input = open(words[0], O_RDONLY | O_CLOEXEC);
  if (input < 0) fail("read the input", words[0]);
  dup2(input, STDIN_FILENO);
  if (*words[1]) setenv("CUP_SEQUENCE", words[1], 1);
  setsid();
  trace(words[2], atoll(words[3]), words + 4);
}

static void serve_one(char *request, uint32_t size) {
  int answers[2], outputs[2];
  if (pipe2(answers, O_CLOEXEC) || pipe2(outputs, O_CLOEXEC)) exit(2);
  pid_t child = fork();
  if (child < 0) exit(2);
  if (!child) run_request(request, size, answers[1], outputs[1]);
  close(answers[1]);
  close(outputs[1]);

  static struct tail output;
  output.length = 0;
  fcntl(outputs[0], F_SETFL, O_NONBLOCK);
  struct pollfd ends[] = {{answers[0], POLLIN, 0}, {outputs[0], POLLIN, 0}, {STDIN_FILENO, 0, 0}};
  while (poll(ends, 3, -1) < 0 || !(ends[0].revents | ends[2].revents))
    if (ends[1].revents && !read_more(&output, outputs[0])) ends[1].fd = -1;
  // The driver has gone, or has given up on this replay.
  if (ends[2].revents) return end_all_children(), exit(0);

  char answer[ANSWER_LIMIT];
  ssize_t length = read(answers[0], answer, sizeof answer);
  waitpid(child, NULL, 0);
  // Without ptrace, a daemon that the target started is still there, and may still be writing.
  end_all_children();
  while (read_more(&output, outputs[0])) continue;
  close(answers[0]);
  close(outputs[0]);

  uint32_t sizes[] = {length > 0 ? length : 0, output.length};
  fwrite(sizes, sizeof sizes, 1, stdout);
  fwrite(answer, 1, sizes[0], stdout);
  fwrite(output.bytes, 1, sizes[1], stdout);
  fflush(stdout);
}

static int read_fully(void *buffer, size_t size) {
  for (ssize_t count; size; buffer = (char *)buffer + count, size -= count)
    if ((count = read(STDIN_FILENO, buffer, size)) <= 0) return 0;
  return 1;
}

void serve(void) {
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  for (uint32_t size; read_fully(&size, sizeof size);) {
    char *request = calloc(size + 1UL, 1);
    if (!request || !read_fully(request, size)) exit(2);
    serve_one(request, size);
    free(request);
  }
  exit(0);
}
