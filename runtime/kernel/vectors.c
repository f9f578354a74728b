// Arguments that hold pointers are copied, so the program's own structures keep their values.
#include "core/lookup.h"
#include "core/thread.h"
#include "kernel/syscall.h"
#include <limits.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/uio.h>

// The kernel rejects a longer vector without reading it.
static size_t usable(size_t count) { return count <= IOV_MAX ? count : 0; }

static struct iovec *copy_vector(struct iovec *copy, const struct iovec *vector, size_t count,
                                 enum cup_reason reason) {
  if (!vector) return NULL;
  const struct iovec *real = kernel_buffer(vector, count * sizeof *vector, CUP_READ);
  for (size_t i = 0; i < count; i++)
    copy[i] =
        (struct iovec){kernel_buffer(real[i].iov_base, real[i].iov_len, reason), real[i].iov_len};
  return copy;
}

long __cup_vector_io(struct call *call, int index, enum cup_reason reason) {
  size_t count = usable(call->arguments[index + 1]);
  struct iovec copy[count + 1];
  call->arguments[index] = (long)copy_vector(copy, (void *)call->arguments[index], count, reason);
  return __cup_perform(call);
}

// The other process is this one or a fork of it, if its pointers mean anything here.
long __cup_process_io(struct call *call, enum cup_reason reason) {
  size_t count = usable(call->arguments[4]);
  const struct iovec *remote =
      kernel_buffer((void *)call->arguments[3], count * sizeof *remote, CUP_READ);
  struct iovec copy[count + 1];
  for (size_t i = 0; remote && i < count; i++)
    copy[i] = (struct iovec){(void *)stripped((uint64_t)remote[i].iov_base), remote[i].iov_len};
  if (remote) call->arguments[3] = (long)copy;
  return __cup_vector_io(call, 1, reason);
}

static struct msghdr copy_message(const struct msghdr *message, struct iovec *vector,
                                  enum cup_reason reason) {
  struct msghdr copy = *message;
  copy.msg_name = kernel_buffer(copy.msg_name, copy.msg_namelen, reason);
  copy.msg_control = kernel_buffer(copy.msg_control, copy.msg_controllen, reason);
  copy.msg_iov = copy_vector(vector, copy.msg_iov, usable(copy.msg_iovlen), reason);
  return copy;
}

static void return_lengths(struct msghdr *message, const struct msghdr *copy) {
  message->msg_namelen = copy->msg_namelen;
  message->msg_controllen = copy->msg_controllen;
  message->msg_flags = copy->msg_flags;
}

long __cup_message_io(struct call *call, enum cup_reason reason) {
  struct msghdr *message = kernel_buffer((void *)call->arguments[1], sizeof *message, reason);
  if (!message) return __cup_perform(call);
  struct iovec vector[usable(message->msg_iovlen) + 1];
  struct msghdr copy = copy_message(message, vector, reason);
  call->arguments[1] = (long)&copy;
  long result = __cup_perform(call);
  if (reason == CUP_WRITE && !failed(result)) return_lengths(message, &copy);
  return result;
}

long __cup_many_messages_io(struct call *call, enum cup_reason reason) {
  size_t count = (unsigned)call->arguments[2], parts = 0;
  if (count > IOV_MAX) count = IOV_MAX;
  struct mmsghdr *messages =
      kernel_buffer((void *)call->arguments[1], count * sizeof *messages, CUP_WRITE);
  if (!messages) return __cup_perform(call);
  for (size_t i = 0; i < count; i++) parts += usable(messages[i].msg_hdr.msg_iovlen);
  struct mmsghdr copies[count + 1];
  struct iovec vectors[parts + 1], *next = vectors;
  for (size_t i = 0; i < count; i++) {
    copies[i].msg_hdr = copy_message(&messages[i].msg_hdr, next, reason);
    next += usable(messages[i].msg_hdr.msg_iovlen);
  }
  call->arguments[1] = (long)copies;
  long result = __cup_perform(call);
  for (long i = 0; i < result; i++) {
    messages[i].msg_len = copies[i].msg_len;
    if (reason == CUP_WRITE) return_lengths(&messages[i].msg_hdr, &copies[i].msg_hdr);
  }
  return result;
}

static char *string_at(char *const *vector, size_t index) {
  return vector ? *(char **)checked(vector + index, sizeof *vector, CUP_READ) : NULL;
}

static size_t count_with_terminator(char *const *vector) {
  size_t count = 0;
  while (string_at(vector, count++)) {
  }
  return count;
}

// The copies live with the thread: a vfork child has little stack, and never returns to free them.
long __cup_exec(struct call *call, int index) {
  struct cup_thread *thread = this_thread();
  char *const *vectors[] = {(void *)call->arguments[index], (void *)call->arguments[index + 1]};
  size_t size =
      (count_with_terminator(vectors[0]) + count_with_terminator(vectors[1])) * sizeof(char *);
  if (size > thread->exec_vectors_size) {
    if (thread->exec_vectors) RAW(SYS_munmap, thread->exec_vectors, thread->exec_vectors_size);
    thread->exec_vectors_size = align_up(size, PAGE);
    thread->exec_vectors = __cup_reserve(thread->exec_vectors_size);
  }
  uint64_t *next = thread->exec_vectors;
  for (int which = 0; which < 2; which++) {
    call->arguments[index + which] = (long)next;
    for (size_t i = 0; (*next++ = (uint64_t)__cup_kernel_text(string_at(vectors[which], i))); i++) {
    }
  }
  return __cup_perform(call);
}

// With SIGEV_THREAD the value is a buffer that the kernel reads; otherwise it must come back as is.
long __cup_mq_notify(struct call *call) {
  enum { COOKIE_SIZE = 32 };
  struct sigevent *event = kernel_buffer((void *)call->arguments[1], sizeof *event, CUP_READ);
  if (!event || event->sigev_notify != SIGEV_THREAD) return __cup_perform(call);
  struct sigevent copy = *event;
  copy.sigev_value.sival_ptr = kernel_buffer(copy.sigev_value.sival_ptr, COOKIE_SIZE, CUP_READ);
  call->arguments[1] = (long)&copy;
  return __cup_perform(call);
}

// The kernel knows an asynchronous request by its address, so this one cannot be copied.
static long submit_request(struct call *call, void *pointer) {
  enum { READ, WRITE, READ_VECTOR = 7, WRITE_VECTOR };
  struct request {
    uint64_t data, key;
    uint16_t operation;
    void *buffer;
    size_t count;
  } *request = kernel_buffer(pointer, IOCB, CUP_WRITE);
  call->arguments[1] = 1;
  call->arguments[2] = (long)&request;
  if (!request) return __cup_perform(call);
  void *given = request->buffer;
  int operation = request->operation;
  int is_vector = operation == READ_VECTOR || operation == WRITE_VECTOR;
  enum cup_reason reason = operation == READ || operation == READ_VECTOR ? CUP_WRITE : CUP_READ;
  struct iovec vector[(is_vector ? usable(request->count) : 0) + 1];
  if (is_vector) request->buffer = copy_vector(vector, given, usable(request->count), reason);
  if (operation <= WRITE) request->buffer = kernel_buffer(given, request->count, reason);
  long result = __cup_perform(call);
  request->buffer = given;
  return result;
}

// Like the kernel, this stops at the first failure, and reports it only if nothing went before.
long __cup_submit_io(struct call *call) {
  long count = call->arguments[1];
  void **requests = (void **)call->arguments[2];
  if (count <= 0 || !requests) return __cup_perform(call);
  for (long i = 0; i < count; i++) {
    long result = submit_request(call, *(void **)checked(requests + i, LONG, CUP_READ));
    if (result != 1) return i ? i : result;
  }
  return count;
}

// The second word of each event is the address of its request.
long __cup_get_io_events(struct call *call) {
  long result = __cup_perform_described(call);
  uint64_t(*events)[IO_EVENT / LONG] = (void *)stripped(call->arguments[3]);
  for (long i = 0; i < result; i++) events[i][1] = __cup_pointer_to(events[i][1]);
  return result;
}
