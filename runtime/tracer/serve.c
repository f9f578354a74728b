// One long-lived tracer for many replays, since starting a process is most of what a replay costs.
#include "../process/children.h"
#include "tracer.h"
#include <poll.h>
#include <setjmp.h>
#include <string.h>
#include <sys/prctl.h>

#define OUTPUT_LIMIT 16384
#define ANSWER_LIMIT 8192
#define FIXED_WORDS 5
// Reads at one go, so that a flood of output does not keep the tracer from its deadline.
#define READS_AT_ONCE 8

static char output[2 * OUTPUT_LIMIT], answer[ANSWER_LIMIT];
static size_t output_length;
static int output_pipe[2];
static jmp_buf answered;

// Keeps the end of the program's standard error.
static void read_output(void) {
  ssize_t count;
  for (int i = 0; i < READS_AT_ONCE; i++) {
    if ((count = read(output_pipe[0], output + output_length, OUTPUT_LIMIT)) <= 0) return;
    output_length += count;
    if (output_length <= OUTPUT_LIMIT) continue;
    memmove(output, output + output_length - OUTPUT_LIMIT, OUTPUT_LIMIT);
    output_length = OUTPUT_LIMIT;
  }
  raise(SIGIO);
}

static void attend(void) {
  read_output();
  // The driver has gone, or has given up on this replay.
  if (poll(&(struct pollfd){STDIN_FILENO, 0, 0}, 1, 0) > 0) end_all_children(), exit(0);
}

static _Noreturn void take_answer(const char *line) {
  snprintf(answer, sizeof answer, "%s", line);
  longjmp(answered, 1);
}

static void serve_one(char **words) {
  if (pipe2(output_pipe, O_CLOEXEC)) exit(2);
  fcntl(output_pipe[0], F_SETOWN, getpid());
  fcntl(output_pipe[0], F_SETFL, O_NONBLOCK | O_ASYNC);
  output_length = 0;
  unsetenv("CUP_SEQUENCE");
  if (*words[1]) setenv("CUP_SEQUENCE", words[1], 1);
  volatile int input = open(words[0], O_RDONLY | O_CLOEXEC);
  if (!setjmp(answered)) {
    if (input < 0) fail("read the input", words[0]);
    trace(words[2], atoll(words[3]), words + 4, input, output_pipe[1]);
  }
  end_all_children();
  read_output();
  close(input);
  close(output_pipe[0]);
  close(output_pipe[1]);

  uint32_t sizes[] = {strlen(answer), output_length};
  fwrite(sizes, sizeof sizes, 1, stdout);
  fwrite(answer, 1, sizes[0], stdout);
  fwrite(output, 1, sizes[1], stdout);
  fflush(stdout);
}

static int read_fully(void *buffer, size_t size) {
  for (ssize_t count; size; buffer = (char *)buffer + count, size -= count)
    if ((count = read(STDIN_FILENO, buffer, size)) <= 0) return 0;
  return 1;
}

void serve(void) {
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  on_answer = take_answer;
  on_wake = attend;
  for (uint32_t size; read_fully(&size, sizeof size);) {
    char *text = calloc(size + 1UL, 1), **words = calloc(size + 1UL, sizeof *words);
    if (!text || !words || !read_fully(text, size)) exit(2);
    size_t count = 0;
    for (char *word = text; word < text + size; word += strlen(word) + 1) words[count++] = word;
    if (count < FIXED_WORDS) exit(2);
    serve_one(words);
    free(words);
    free(text);
  }
  exit(0);
}
