// Uses the headers that musl lacks. It is valid C and C++, and prints the same with glibc's own.
#include <errno.h>
#include <error.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/cdefs.h>
#include <sys/queue.h>

__BEGIN_DECLS
int declared __P((int *)) __THROW __nonnull((1));
__END_DECLS

struct item {
  int value;
  SLIST_ENTRY(item) slist;
  STAILQ_ENTRY(item) stailq;
  SIMPLEQ_ENTRY(item) simpleq;
  LIST_ENTRY(item) list;
  TAILQ_ENTRY(item) tailq;
  CIRCLEQ_ENTRY(item) circleq;
};

static struct item *items[6], *it;
#define SHOW(loop)                                                                                 \
  do {                                                                                             \
    loop printf("%d", it->value);                                                                  \
    putchar(' ');                                                                                  \
  } while (0)

static void singly_linked_list(void) {
  SLIST_HEAD(slist, item) head = SLIST_HEAD_INITIALIZER(head);
  for (int i = 0; i < 4; i++) SLIST_INSERT_HEAD(&head, items[i], slist);
  SLIST_INSERT_AFTER(items[2], items[4], slist);
  SLIST_REMOVE(&head, items[1], item, slist);
  SLIST_REMOVE_HEAD(&head, slist);
  SHOW(SLIST_FOREACH(it, &head, slist));
}

#define QUEUE_SCENARIO(Q, link)                                                                    \
  Q##_HEAD(link, item) head = Q##_HEAD_INITIALIZER(head);                                          \
  Q##_INSERT_HEAD(&head, items[0], link);                                                          \
  Q##_REMOVE_HEAD(&head, link);                                                                    \
  for (int i = 0; i < 3; i++) Q##_INSERT_TAIL(&head, items[i], link);                              \
  Q##_REMOVE(&head, items[2], item, link);                                                         \
  Q##_INSERT_AFTER(&head, items[1], items[3], link);                                               \
  Q##_INSERT_TAIL(&head, items[2], link);                                                          \
  SHOW(Q##_FOREACH(it, &head, link))

static void simple_queue(void) { QUEUE_SCENARIO(SIMPLEQ, simpleq); }

static void singly_linked_queue(void) {
  QUEUE_SCENARIO(STAILQ, stailq);
  struct stailq other;
  STAILQ_INIT(&other);
  STAILQ_CONCAT(&head, &other);
  STAILQ_INSERT_TAIL(&other, items[4], stailq);
  STAILQ_CONCAT(&head, &other);
  STAILQ_INSERT_TAIL(&head, items[5], stailq);
  SHOW(STAILQ_FOREACH(it, &head, stailq));
}

static void list(void) {
  LIST_HEAD(list, item) head = LIST_HEAD_INITIALIZER(head);
  for (int i = 0; i < 3; i++) LIST_INSERT_HEAD(&head, items[i], list);
  LIST_INSERT_BEFORE(items[2], items[3], list);
  LIST_INSERT_AFTER(items[0], items[4], list);
  LIST_REMOVE(items[2], list);
  LIST_REMOVE(items[0], list);
  SHOW(LIST_FOREACH(it, &head, list));
}

#define TWO_WAY_SCENARIO(Q, link)                                                                  \
  Q##_HEAD(link, item) head;                                                                       \
  Q##_INIT(&head);                                                                                 \
  Q##_INSERT_HEAD(&head, items[0], link);                                                          \
  Q##_INSERT_TAIL(&head, items[1], link);                                                          \
  Q##_INSERT_AFTER(&head, items[1], items[2], link);                                               \
  Q##_INSERT_AFTER(&head, items[0], items[3], link);                                               \
  Q##_REMOVE(&head, items[2], link);                                                               \
  Q##_REMOVE(&head, items[0], link)

static void tail_queue(void) {
  TWO_WAY_SCENARIO(TAILQ, tailq);
  struct tailq other = TAILQ_HEAD_INITIALIZER(other);
  TAILQ_INSERT_BEFORE(items[3], items[4], tailq);
  TAILQ_INSERT_TAIL(&other, items[5], tailq);
  TAILQ_CONCAT(&head, &other, tailq);
  SHOW(TAILQ_FOREACH(it, &head, tailq));
  SHOW(TAILQ_FOREACH_REVERSE(it, &head, tailq, tailq));
  while ((it = TAILQ_LAST(&head, tailq))) TAILQ_REMOVE(&head, it, tailq);
  printf("%d ", TAILQ_EMPTY(&head) && TAILQ_EMPTY(&other));
}

static void circular_queue(void) {
#ifndef __cplusplus
  TWO_WAY_SCENARIO(CIRCLEQ, circleq);
  CIRCLEQ_INSERT_BEFORE(&head, items[3], items[4], circleq);
  SHOW(CIRCLEQ_FOREACH(it, &head, circleq));
  SHOW(CIRCLEQ_FOREACH_REVERSE(it, &head, circleq));
  printf("%d", CIRCLEQ_LOOP_NEXT(&head, items[1], circleq)->value);
  printf("%d", CIRCLEQ_LOOP_PREV(&head, items[4], circleq)->value);
#endif
}

int main(void) {
  for (int i = 0; i < 6; i++) (items[i] = (struct item *)malloc(sizeof *it))->value = i;
  singly_linked_list();
  simple_queue();
  singly_linked_queue();
  list();
  tail_queue();
  circular_queue();
  error(0, ENOENT, "%s %d", "first", 1);
  error_one_per_line = 1;
  for (int i = 0; i < 2; i++) error_at_line(0, 0, "input", 7, "second");
  error(3, 0, "after %u", error_message_count);
}
