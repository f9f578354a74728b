/* The linked lists of queue(7), which musl lacks. Programs read the fields directly, so they have
   their traditional names. Programs often define the BSDs' further macros, such as the _SAFE loops,
   so this header has only those that glibc has. */
#ifndef _SYS_QUEUE_H_
#define _SYS_QUEUE_H_

/* clang-format off */
#define __CUP_WALK(item, first, end, next) for ((item) = (first); (item) != (end); (item) = (next))

/* A slot is a pointer that leads to an item: the head's first, or another item's next. These two
   put an item into a slot, and take it out. */
#define __CUP_PUSH(slot, item, next) ((item)->next = (slot), (slot) = (item))
#define __CUP_POP(slot, next) ((slot) = (slot)->next)

/* Declares __slot, the address of the slot that leads to `item`. */
#define __CUP_FIND_SLOT(first, item, type, next) \
  struct type **__slot = &(first); \
  while (*__slot != (item)) __slot = &(*__slot)->next

/* Singly linked lists. */
#define SLIST_HEAD(name, type) struct name { struct type *slh_first; }
#define SLIST_HEAD_INITIALIZER(head) { 0 }
#define SLIST_ENTRY(type) struct { struct type *sle_next; }
#define SLIST_FIRST(head) ((head)->slh_first)
#define SLIST_NEXT(item, link) ((item)->link.sle_next)
#define SLIST_EMPTY(head) (!SLIST_FIRST(head))
#define SLIST_FOREACH(item, head, link) __CUP_WALK(item, SLIST_FIRST(head), 0, SLIST_NEXT(item, link))
#define SLIST_INIT(head) do { SLIST_FIRST(head) = 0; } while (0)
#define SLIST_INSERT_HEAD(head, item, link) \
  do { __CUP_PUSH(SLIST_FIRST(head), item, link.sle_next); } while (0)
#define SLIST_INSERT_AFTER(place, item, link) \
  do { __CUP_PUSH(SLIST_NEXT(place, link), item, link.sle_next); } while (0)
#define SLIST_REMOVE_HEAD(head, link) do { __CUP_POP(SLIST_FIRST(head), link.sle_next); } while (0)
#define SLIST_REMOVE(head, item, type, link) do { \
    __CUP_FIND_SLOT(SLIST_FIRST(head), item, type, link.sle_next); \
    __CUP_POP(*__slot, link.sle_next); \
  } while (0)

/* Singly linked queues, which have two names. `last` is the address of the empty slot at the end. */
#define __CUP_QUEUE_INSERT(slot, last, item, next) do { \
    __typeof__(slot) __item = (item); \
    __CUP_PUSH(slot, __item, next); \
    if (!__item->next) (last) = &__item->next; \
  } while (0)
#define __CUP_QUEUE_REMOVE(slot, last, next) do { if (!__CUP_POP(slot, next)) (last) = &(slot); } while (0)

#define STAILQ_HEAD(name, type) struct name { struct type *stqh_first, **stqh_last; }
#define STAILQ_HEAD_INITIALIZER(head) { 0, &(head).stqh_first }
#define STAILQ_ENTRY(type) struct { struct type *stqe_next; }
#define STAILQ_FIRST(head) ((head)->stqh_first)
#define STAILQ_NEXT(item, link) ((item)->link.stqe_next)
#define STAILQ_EMPTY(head) (!STAILQ_FIRST(head))
#define STAILQ_FOREACH(item, head, link) __CUP_WALK(item, STAILQ_FIRST(head), 0, STAILQ_NEXT(item, link))
#define STAILQ_INIT(head) do { *((head)->stqh_last = &STAILQ_FIRST(head)) = 0; } while (0)
#define STAILQ_INSERT_HEAD(head, item, link) \
  __CUP_QUEUE_INSERT(STAILQ_FIRST(head), (head)->stqh_last, item, link.stqe_next)
#define STAILQ_INSERT_TAIL(head, item, link) \
  __CUP_QUEUE_INSERT(*(head)->stqh_last, (head)->stqh_last, item, link.stqe_next)
#define STAILQ_INSERT_AFTER(head, place, item, link) \
  __CUP_QUEUE_INSERT(STAILQ_NEXT(place, link), (head)->stqh_last, item, link.stqe_next)
#define STAILQ_REMOVE_HEAD(head, link) \
  __CUP_QUEUE_REMOVE(STAILQ_FIRST(head), (head)->stqh_last, link.stqe_next)
#define STAILQ_REMOVE(head, item, type, link) do { \
    __CUP_FIND_SLOT(STAILQ_FIRST(head), item, type, link.stqe_next); \
    __CUP_QUEUE_REMOVE(*__slot, (head)->stqh_last, link.stqe_next); \
  } while (0)
#define STAILQ_CONCAT(head, other) do { \
    if (STAILQ_EMPTY(other)) break; \
    *(head)->stqh_last = STAILQ_FIRST(other); \
    (head)->stqh_last = (other)->stqh_last; \
    STAILQ_INIT(other); \
  } while (0)

#define SIMPLEQ_HEAD(name, type) struct name { struct type *sqh_first, **sqh_last; }
#define SIMPLEQ_HEAD_INITIALIZER(head) { 0, &(head).sqh_first }
#define SIMPLEQ_ENTRY(type) struct { struct type *sqe_next; }
#define SIMPLEQ_FIRST(head) ((head)->sqh_first)
#define SIMPLEQ_NEXT(item, link) ((item)->link.sqe_next)
#define SIMPLEQ_EMPTY(head) (!SIMPLEQ_FIRST(head))
#define SIMPLEQ_FOREACH(item, head, link) __CUP_WALK(item, SIMPLEQ_FIRST(head), 0, SIMPLEQ_NEXT(item, link))
#define SIMPLEQ_INIT(head) do { *((head)->sqh_last = &SIMPLEQ_FIRST(head)) = 0; } while (0)
#define SIMPLEQ_INSERT_HEAD(head, item, link) \
  __CUP_QUEUE_INSERT(SIMPLEQ_FIRST(head), (head)->sqh_last, item, link.sqe_next)
#define SIMPLEQ_INSERT_TAIL(head, item, link) \
  __CUP_QUEUE_INSERT(*(head)->sqh_last, (head)->sqh_last, item, link.sqe_next)
#define SIMPLEQ_INSERT_AFTER(head, place, item, link) \
  __CUP_QUEUE_INSERT(SIMPLEQ_NEXT(place, link), (head)->sqh_last, item, link.sqe_next)
#define SIMPLEQ_REMOVE_HEAD(head, link) \
  __CUP_QUEUE_REMOVE(SIMPLEQ_FIRST(head), (head)->sqh_last, link.sqe_next)
#define SIMPLEQ_REMOVE(head, item, type, link) do { \
    __CUP_FIND_SLOT(SIMPLEQ_FIRST(head), item, type, link.sqe_next); \
    __CUP_QUEUE_REMOVE(*__slot, (head)->sqh_last, link.sqe_next); \
  } while (0)

/* Doubly linked lists. An item's `prev` is the address of the slot that leads to it. `at_end` runs
   if nothing follows the item. */
#define __CUP_LINK(slot, item, next, prev, at_end) do { \
    __typeof__(&(slot)) __slot = &(slot); \
    __typeof__(*__slot) __item = (item); \
    __CUP_PUSH(*__slot, __item, next); \
    __item->prev = __slot; \
    if (__item->next) __item->next->prev = &__item->next; \
    else at_end; \
  } while (0)
#define __CUP_UNLINK(item, next, prev, at_end) do { \
    __typeof__(&*(item)) __item = (item); \
    *__item->prev = __item->next; \
    if (__item->next) __item->next->prev = __item->prev; \
    else at_end; \
  } while (0)

#define LIST_HEAD(name, type) struct name { struct type *lh_first; }
#define LIST_HEAD_INITIALIZER(head) { 0 }
#define LIST_ENTRY(type) struct { struct type *le_next, **le_prev; }
#define LIST_FIRST(head) ((head)->lh_first)
#define LIST_NEXT(item, link) ((item)->link.le_next)
#define LIST_EMPTY(head) (!LIST_FIRST(head))
#define LIST_FOREACH(item, head, link) __CUP_WALK(item, LIST_FIRST(head), 0, LIST_NEXT(item, link))
#define LIST_INIT(head) do { LIST_FIRST(head) = 0; } while (0)
#define __CUP_LIST_INSERT(slot, item, link) __CUP_LINK(slot, item, link.le_next, link.le_prev, (void)0)
#define LIST_INSERT_HEAD(head, item, link) __CUP_LIST_INSERT(LIST_FIRST(head), item, link)
#define LIST_INSERT_AFTER(place, item, link) __CUP_LIST_INSERT(LIST_NEXT(place, link), item, link)
#define LIST_INSERT_BEFORE(place, item, link) __CUP_LIST_INSERT(*(place)->link.le_prev, item, link)
#define LIST_REMOVE(item, link) __CUP_UNLINK(item, link.le_next, link.le_prev, (void)0)

/* Doubly linked queues. A head and an entry have one layout, so the address of a slot can be read as
   a head to step backwards. */
#define TAILQ_HEAD(name, type) struct name { struct type *tqh_first, **tqh_last; }
#define TAILQ_HEAD_INITIALIZER(head) { 0, &(head).tqh_first }
#define TAILQ_ENTRY(type) struct { struct type *tqe_next, **tqe_prev; }
#define TAILQ_FIRST(head) ((head)->tqh_first)
#define TAILQ_NEXT(item, link) ((item)->link.tqe_next)
#define __CUP_OWNER_OF(slot, name) (*((struct name *)(slot))->tqh_last)
#define TAILQ_LAST(head, name) __CUP_OWNER_OF((head)->tqh_last, name)
#define TAILQ_PREV(item, name, link) __CUP_OWNER_OF((item)->link.tqe_prev, name)
#define TAILQ_EMPTY(head) (!TAILQ_FIRST(head))
#define TAILQ_FOREACH(item, head, link) __CUP_WALK(item, TAILQ_FIRST(head), 0, TAILQ_NEXT(item, link))
#define TAILQ_FOREACH_REVERSE(item, head, name, link) \
  __CUP_WALK(item, TAILQ_LAST(head, name), 0, TAILQ_PREV(item, name, link))
#define TAILQ_INIT(head) do { *((head)->tqh_last = &TAILQ_FIRST(head)) = 0; } while (0)
#define __CUP_TAILQ_INSERT(head, slot, item, link) \
  __CUP_LINK(slot, item, link.tqe_next, link.tqe_prev, (head)->tqh_last = &__item->link.tqe_next)
#define TAILQ_INSERT_HEAD(head, item, link) __CUP_TAILQ_INSERT(head, TAILQ_FIRST(head), item, link)
#define TAILQ_INSERT_TAIL(head, item, link) __CUP_TAILQ_INSERT(head, *(head)->tqh_last, item, link)
#define TAILQ_INSERT_AFTER(head, place, item, link) __CUP_TAILQ_INSERT(head, TAILQ_NEXT(place, link), item, link)
#define TAILQ_INSERT_BEFORE(place, item, link) \
  __CUP_LINK(*(place)->link.tqe_prev, item, link.tqe_next, link.tqe_prev, (void)0)
#define TAILQ_REMOVE(head, item, link) \
  __CUP_UNLINK(item, link.tqe_next, link.tqe_prev, (head)->tqh_last = __item->link.tqe_prev)
#define TAILQ_CONCAT(head, other, link) do { \
    if (TAILQ_EMPTY(other)) break; \
    *(TAILQ_FIRST(other)->link.tqe_prev = (head)->tqh_last) = TAILQ_FIRST(other); \
    (head)->tqh_last = (other)->tqh_last; \
    TAILQ_INIT(other); \
  } while (0)

/* Circular queues. The head's own address stands for both ends. */
#define CIRCLEQ_HEAD(name, type) struct name { struct type *cqh_first, *cqh_last; }
#define CIRCLEQ_HEAD_INITIALIZER(head) { __CUP_END(&(head)), __CUP_END(&(head)) }
#define CIRCLEQ_ENTRY(type) struct { struct type *cqe_next, *cqe_prev; }
#define __CUP_END(head) ((__typeof__((head)->cqh_first))(void *)(head))
#define CIRCLEQ_FIRST(head) ((head)->cqh_first)
#define CIRCLEQ_LAST(head) ((head)->cqh_last)
#define CIRCLEQ_NEXT(item, link) ((item)->link.cqe_next)
#define CIRCLEQ_PREV(item, link) ((item)->link.cqe_prev)
#define CIRCLEQ_EMPTY(head) (CIRCLEQ_FIRST(head) == __CUP_END(head))
#define CIRCLEQ_LOOP_NEXT(head, item, link) \
  (CIRCLEQ_NEXT(item, link) == __CUP_END(head) ? CIRCLEQ_FIRST(head) : CIRCLEQ_NEXT(item, link))
#define CIRCLEQ_LOOP_PREV(head, item, link) \
  (CIRCLEQ_PREV(item, link) == __CUP_END(head) ? CIRCLEQ_LAST(head) : CIRCLEQ_PREV(item, link))
#define CIRCLEQ_FOREACH(item, head, link) \
  __CUP_WALK(item, CIRCLEQ_FIRST(head), __CUP_END(head), CIRCLEQ_NEXT(item, link))
#define CIRCLEQ_FOREACH_REVERSE(item, head, link) \
  __CUP_WALK(item, CIRCLEQ_LAST(head), __CUP_END(head), CIRCLEQ_PREV(item, link))
#define CIRCLEQ_INIT(head) do { CIRCLEQ_FIRST(head) = CIRCLEQ_LAST(head) = __CUP_END(head); } while (0)
/* Makes neighbours of `left` and `right`, each of which is an item or the end. */
#define __CUP_JOIN(head, left, right, link) do { \
    *((left) == __CUP_END(head) ? &CIRCLEQ_FIRST(head) : &CIRCLEQ_NEXT(left, link)) = (right); \
    *((right) == __CUP_END(head) ? &CIRCLEQ_LAST(head) : &CIRCLEQ_PREV(right, link)) = (left); \
  } while (0)
#define __CUP_INSERT_BETWEEN(head, left, right, item, link) do { \
    __typeof__(CIRCLEQ_FIRST(head)) __left = (left), __right = (right), __item = (item); \
    __CUP_JOIN(head, __left, __item, link); \
    __CUP_JOIN(head, __item, __right, link); \
  } while (0)
#define CIRCLEQ_INSERT_HEAD(head, item, link) __CUP_INSERT_BETWEEN(head, __CUP_END(head), CIRCLEQ_FIRST(head), item, link)
#define CIRCLEQ_INSERT_TAIL(head, item, link) __CUP_INSERT_BETWEEN(head, CIRCLEQ_LAST(head), __CUP_END(head), item, link)
#define CIRCLEQ_INSERT_AFTER(head, place, item, link) __CUP_INSERT_BETWEEN(head, place, CIRCLEQ_NEXT(place, link), item, link)
#define CIRCLEQ_INSERT_BEFORE(head, place, item, link) __CUP_INSERT_BETWEEN(head, CIRCLEQ_PREV(place, link), place, item, link)
#define CIRCLEQ_REMOVE(head, item, link) do { \
    __typeof__(CIRCLEQ_FIRST(head)) __left = CIRCLEQ_PREV(item, link), __right = CIRCLEQ_NEXT(item, link); \
    __CUP_JOIN(head, __left, __right, link); \
  } while (0)
/* clang-format on */

#endif
