// environment: CUP_DETECT_LEAKS=1
#include "scenario.h"
#include <cup.h>
#include <fcntl.h>
#include <pthread.h>
#include <sanitizer/allocator_interface.h>
#include <sanitizer/lsan_interface.h>
#include <sys/mman.h>
#include <sys/syscall.h>

static void *volatile global;
static int is_turned_off;
int __lsan_is_turned_off(void) { return is_turned_off; }

NOINLINE static void forget(void) {
  char junk[8192];
  global = NULL;
  use(memset(junk, 0, sizeof junk));
  use(snprintf(junk, sizeof junk, "%d %f", 1, 2.0));
}

NOINLINE static void *allocate(size_t size) { return global = calloc(1, size); }
static void *allocate_in_thread(void *size) { return allocate((size_t)size), forget(), NULL; }

OK(ignored_object_and_what_it_holds) {
  *(void **)opaque(allocate(16)) = opaque(malloc(1));
  __lsan_ignore_object((char *)global + 9);
  __lsan_ignore_object(cup_strip(allocate(2)));
  __lsan_ignore_object(NULL);
  __lsan_ignore_object(&is_turned_off);
  forget();
}

BUG(disabling_nests, "memory-leak: no pointer is left to a 13-byte heap object") {
  __lsan_disable();
  __lsan_disable();
  allocate(11);
  __lsan_enable();
  allocate(12);
  __lsan_enable();
  allocate(13);
  forget();
}

BUG(disabling_is_for_one_thread, "memory-leak: no pointer is left to a 14-byte heap object") {
  pthread_t thread;
  __lsan_disable();
  pthread_create(&thread, NULL, allocate_in_thread, (void *)14);
  pthread_join(thread, NULL);
}

// The search knows nothing of memory that libc did not map.
static void **unknown_page(void) {
  long page = SYS_mmap;
  register long flags __asm__("r10") = MAP_PRIVATE | MAP_ANONYMOUS, file __asm__("r8") = -1,
                      offset __asm__("r9") = 0;
  __asm__ volatile("syscall"
                   : "+a"(page)
                   : "D"(0L), "S"(4096L), "d"(3L), "r"(flags), "r"(file), "r"(offset)
                   : "rcx", "r11", "memory");
  return (void **)page;
}

BUG(root_region, "memory-leak: no pointer is left to a 15-byte heap object") {
  void **page = unknown_page();
  __lsan_register_root_region(page, 4096);
  *page = allocate(15);
  forget();
  EXPECT(!__lsan_do_recoverable_leak_check());
  __lsan_unregister_root_region(page, 4096);
}

OK(turned_off) {
  allocate(16);
  forget();
  is_turned_off = 1;
  EXPECT(!__lsan_do_recoverable_leak_check());
}

BUG(check_now, "memory-leak: no pointer is left to a 17-byte heap object") {
  allocate(17);
  forget();
  __lsan_do_leak_check();
  _Exit(0);
}

OK(early_check_is_the_last) {
  __lsan_do_leak_check();
  allocate(18);
  forget();
  __lsan_do_leak_check();
}

OK(recoverable_check) {
  static volatile uintptr_t hidden;
  __sanitizer_set_report_fd((void *)(intptr_t)open("/dev/null", O_WRONLY));
  EXPECT(!__lsan_do_recoverable_leak_check());
  hidden = ~(uintptr_t)allocate(19);
  for (int i = 0; i < 2; i++) {
    forget();
    EXPECT(__lsan_do_recoverable_leak_check());
  }
  free((void *)~hidden);
  EXPECT(!__lsan_do_recoverable_leak_check());
}

OK(sizes_and_ownership) {
  size_t before = __sanitizer_get_current_allocated_bytes();
  char *object = allocate(100), *large = opaque(malloc(1 << 20)), local;
  EXPECT(__sanitizer_get_current_allocated_bytes() == before + 100 + (1 << 20));
  EXPECT(__sanitizer_get_ownership(object) && !__sanitizer_get_ownership(object + 1));
  EXPECT(!__sanitizer_get_ownership(&local) && !__sanitizer_get_ownership(NULL));
  EXPECT(__sanitizer_get_allocated_begin(object + 99) == object);
  EXPECT(!__sanitizer_get_allocated_begin(object + 100));
  EXPECT(__sanitizer_get_allocated_size(object) == 100 && !__sanitizer_get_allocated_size(NULL));
  EXPECT(__sanitizer_get_allocated_size_fast(large) == 1 << 20);
  EXPECT(__sanitizer_get_estimated_allocated_size(7) == 7);
  free(object);
  free(large);
  EXPECT(!__sanitizer_get_ownership(object));
  EXPECT(__sanitizer_get_current_allocated_bytes() == before);
  size_t heap = __sanitizer_get_heap_size();
  EXPECT(__sanitizer_get_free_bytes() == heap - before && !__sanitizer_get_unmapped_bytes());
  __sanitizer_purge_allocator();
  EXPECT(__sanitizer_get_heap_size() == heap - (1 << 20));
}

static volatile size_t hooked_bytes;
static void on_malloc(const volatile void *object, size_t size) { hooked_bytes += size; }
static void on_free(const volatile void *object) {
  hooked_bytes -= __sanitizer_get_allocated_size(object);
}

OK(installed_hooks) {
  EXPECT(!__sanitizer_install_malloc_and_free_hooks(on_malloc, NULL));
  EXPECT(__sanitizer_install_malloc_and_free_hooks(on_malloc, on_free) == 1);
  allocate(5);
  EXPECT(hooked_bytes == 5);
  global = realloc(global, 6);
  EXPECT(hooked_bytes == 6);
  free(global);
  EXPECT(hooked_bytes == 0);
  for (int count = 2; count <= 6; count++)
    EXPECT(__sanitizer_install_malloc_and_free_hooks(on_malloc, on_free) == count % 6);
}
