// Globals are matched by address, not by name. So aliases, weak, common and merged definitions get
// one capability each, and a global of uninstrumented code simply stays plain.
#include "core/globals.h"
#include "core/slots.h"

extern const struct global_object __start_cup_objects[] __attribute__((weak)),
    __stop_cup_objects[] __attribute__((weak));
extern const struct global_reference __start_cup_references[] __attribute__((weak)),
    __stop_cup_references[] __attribute__((weak));

// Both are addresses below 4 GiB, or 0.
static struct bucket {
  uint32_t object, entry;
} *buckets;
static unsigned bucket_bits;

static const struct global_object *object_in(const struct bucket *bucket) {
  return (const struct global_object *)(uint64_t)bucket->object;
}

static struct bucket *bucket_for(uint64_t address) {
  size_t index = address * 0x9e3779b97f4a7c15 >> (64 - bucket_bits);
  while (buckets[index].object && object_in(&buckets[index])->address != address)
    index = (index + 1) & ((1UL << bucket_bits) - 1);
  return &buckets[index];
}

static void index_objects(void) {
  size_t count = __stop_cup_objects - __start_cup_objects;
  for (bucket_bits = 1; 1UL << bucket_bits <= 2 * count;) bucket_bits++;
  buckets = __cup_reserve(sizeof *buckets << bucket_bits);
  for (const struct global_object *object = __start_cup_objects; count--; object++) {
    struct bucket *bucket = bucket_for(object->address);
    const struct global_object *rival = object_in(bucket);
    if (!rival || (rival->weak == object->weak ? rival->size < object->size : rival->weak))
      bucket->object = (uint64_t)object;
  }
}

uint64_t __cup_enriched_global(uint64_t address) {
  struct bucket *bucket = bucket_for(address);
  const struct global_object *object = object_in(bucket);
  if (!object) return address;
  if (!bucket->entry) {
    uint64_t start =
        __cup_new_capability(address, object->size, CUP_GLOBAL, (uint64_t)object->name);
    if (!cup_is_enriched(start)) return address;
    __sync_bool_compare_and_swap(&bucket->entry, 0, (uint64_t)cup_entry_of(start));
  }
  return ((struct cup_entry *)(uint64_t)bucket->entry)->start;
}

// The comparison skips a location that is already done, or that another definition has replaced.
void __cup_enrich_reference(void *location, uint64_t target, uint64_t value) {
  typedef uint64_t __attribute__((aligned(1), may_alias)) word;
  if (*(word *)location == value) *(word *)location += __cup_enriched_global(target) - target;
}

static void set_constants_writable(int writable) {
  FOR_EACH_SEGMENT(segment) {
    if (segment->p_type != PT_LOAD || segment->p_flags & PF_W) continue;
    uint64_t begin = segment->p_vaddr & -PAGE;
    RAW(SYS_mprotect, begin, segment->p_vaddr + segment->p_memsz - begin,
        PROT_READ | (segment->p_flags & PF_X ? PROT_EXEC : 0) | (writable ? PROT_WRITE : 0));
  }
}

void __cup_enrich_globals(void) {
  index_objects();
  set_constants_writable(1);
  for (const struct global_reference *reference = __start_cup_references;
       reference < __stop_cup_references; reference++)
    __cup_enrich_reference(reference->location, reference->target, reference->value);
  set_constants_writable(0);
}
