// A merge sort, as in glibc: it is several times as fast as musl's smoothsort, and keeps equal
// elements in their order, which some programs rely on. It allocates nothing, and the array holds
// every element whenever the comparator runs, so a comparator may leave by longjmp or exit.
#include <stddef.h>
#include <string.h>

#define BUFFER_BYTES 4096

typedef int (*comparator)(const void *, const void *, void *);

struct sort {
  size_t width;
  comparator compare;
  void *argument;
  char *buffer;
};

static inline __attribute__((always_inline)) void
merge_elements(struct sort sort, size_t width, char *first, char *middle, char *end) {
  char *left = first, *right = middle, *merged = sort.buffer;
  while (left < middle && right < end) {
    size_t right_step = sort.compare(left, right, sort.argument) > 0 ? width : 0;
    __builtin_memcpy(merged, right_step ? right : left, width);
    merged += width;
    right += right_step;
    left += width - right_step;
  }
  // What remains of the right run is already in its place.
  memmove(right - (middle - left), left, middle - left);
  memcpy(first, sort.buffer, merged - sort.buffer);
}

// The commonest widths are given as constants, so that an element is copied without a call.
static void merge_in_buffer(const struct sort *sort, char *first, char *middle, char *end) {
  if (sort->width == 4)
    merge_elements(*sort, 4, first, middle, end);
  else if (sort->width == 8)
    merge_elements(*sort, 8, first, middle, end);
  else
    merge_elements(*sort, sort->width, first, middle, end);
}

static void swap(char *buffer, char *a, char *b, size_t size) {
  for (size_t done = 0, part; done < size; done += part) {
    part = size - done < BUFFER_BYTES ? size - done : BUFFER_BYTES;
    memcpy(buffer, a + done, part);
    memcpy(a + done, b + done, part);
    memcpy(b + done, buffer, part);
  }
}

// Exchanges the `left` bytes at `first` with the `right` bytes that follow them.
static void rotate(char *buffer, char *first, size_t left, size_t right) {
  while (left > BUFFER_BYTES && right > BUFFER_BYTES) {
    if (left <= right) {
      swap(buffer, first, first + left, left);
      first += left;
      right -= left;
    } else {
      swap(buffer, first + left - right, first + left, right);
      left -= right;
    }
  }
  if (left <= right) {
    memcpy(buffer, first, left);
    memmove(first, first + left, right);
    memcpy(first + right, buffer, left);
  } else {
    memcpy(buffer, first + left, right);
    memmove(first + right, first, left);
    memcpy(first, buffer, right);
  }
}

// Returns the place in a run for `element`, which comes from the run before it or the one after it.
static char *place_in(const struct sort *sort, char *first, char *end, const char *element) {
  int is_from_left = element < first;
  for (size_t count = (end - first) / sort->width; count;) {
    char *probe = first + count / 2 * sort->width;
    int goes_after = is_from_left ? sort->compare(element, probe, sort->argument) > 0
                                  : sort->compare(probe, element, sort->argument) <= 0;
    if (goes_after) first = probe + sort->width;
    count = (count - goes_after) / 2;
  }
  return first;
}

// Runs that do not fit the buffer are cut around the middle element of the longer one, and their
// inner parts change places. Both merges that follow are shorter, whatever the comparator answers.
static void merge(const struct sort *sort, char *first, char *middle, char *end) {
  size_t width = sort->width, left = middle - first, right = end - middle;
  if (!left || !right) return;
  if (left + right <= BUFFER_BYTES) {
    merge_in_buffer(sort, first, middle, end);
  } else if (left + right == 2 * width) {
    if (sort->compare(first, middle, sort->argument) > 0) swap(sort->buffer, first, middle, width);
  } else {
    char *left_cut = first + left / width / 2 * width;
    char *right_cut = middle + right / width / 2 * width;
    if (left >= right)
      right_cut = place_in(sort, middle, end, left_cut);
    else
      left_cut = place_in(sort, first, middle, right_cut);
    rotate(sort->buffer, left_cut, middle - left_cut, right_cut - middle);
    middle = left_cut + (right_cut - middle);
    merge(sort, first, left_cut, middle);
    merge(sort, middle, right_cut, end);
  }
}

static void sort_range(const struct sort *sort, char *first, size_t count) {
  if (count < 2) return;
  char *middle = first + count / 2 * sort->width;
  sort_range(sort, first, count / 2);
  sort_range(sort, middle, count - count / 2);
  merge(sort, first, middle, first + count * sort->width);
}

void __qsort_r(void *first, size_t count, size_t width, comparator compare, void *argument) {
  char buffer[BUFFER_BYTES];
  if (width) sort_range(&(struct sort){width, compare, argument, buffer}, first, count);
}

void qsort_r(void *, size_t, size_t, comparator, void *) __attribute__((weak, alias("__qsort_r")));
