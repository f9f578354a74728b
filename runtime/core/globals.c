// Globals are matched by address, not by name. So aliases, weak, common, merged and interposed
// definitions get one capability each, and a global of uninstrumented code simply stays plain.
#include "core/globals.h"
#include "core/modules.h"
#include "core/slots.h"

// Both are addresses below 4 GiB, or 0.
struct global_bucket {
  uint32_t object, entry;
};

static const struct global_object *object_in(const struct global_bucket *bucket) {
  return (const struct global_object *)(uint64_t)bucket->object;
}

static struct global_bucket *bucket_for(struct global_bucket *buckets, unsigned bits,
                                        uint64_t address) {
  size_t index = address * 0x9e3779b97f4a7c15 >> (64 - bits);
  while (buckets[index].object && object_in(&buckets[index])->address != address)
    index = (index + 1) & ((1UL << bits) - 1);
  return &buckets[index];
}

// A record can name a variable of a module that is already running, if that module interposes on
// it. How such a variable is known is settled, so the record does not count.
static int is_settled(uint64_t address, const struct module *first) {
  const struct module *owner = first->number ? __cup_module_at(address) : first;
  return !owner || owner->number < first->number;
}

static void index_objects(struct module *module, const struct module *first) {
  const struct global_object *begin = module->sections[OBJECTS_SECTION].begin;
  size_t count = (const struct global_object *)module->sections[OBJECTS_SECTION].end - begin;
  unsigned bits = 1;
  while (1UL << bits <= 2 * count) bits++;
  struct global_bucket *buckets = __cup_reserve(sizeof *buckets << bits);
  for (const struct global_object *object = begin; count--; object++) {
    if (is_settled(object->address, first)) continue;
    struct global_bucket *bucket = bucket_for(buckets, bits, object->address);
    const struct global_object *rival = object_in(bucket);
    if (!rival || (rival->weak == object->weak ? rival->size < object->size : rival->weak))
      bucket->object = (uint64_t)object;
  }
  module->bucket_bits = bits;
  __atomic_store_n(&module->buckets, buckets, __ATOMIC_RELEASE);
}

// The first module that describes an address is the one whose definition the dynamic linker chose.
// That need not be the module that holds it, since a program holds copies of libraries' variables.
static struct global_bucket *find_bucket(uint64_t address) {
  FOR_EACH_MODULE(module) {
    struct global_bucket *buckets = __atomic_load_n(&module->buckets, __ATOMIC_ACQUIRE);
    struct global_bucket *bucket = buckets ? bucket_for(buckets, module->bucket_bits, address) : 0;
    if (bucket && bucket->object) return bucket;
  }
  return NULL;
}

uint64_t __cup_enriched_global(uint64_t address) {
  struct global_bucket *bucket = find_bucket(address);
  if (!bucket) return address;
  if (!bucket->entry) {
    const struct global_object *object = object_in(bucket);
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

static void set_constants_writable(const struct module *module, int writable) {
  FOR_EACH_SEGMENT_OF(segment, module) {
    if (segment->p_type != PT_LOAD || segment->p_flags & PF_W) continue;
    uint64_t begin = segment->p_vaddr & -PAGE;
    RAW(SYS_mprotect, module->base + begin, segment->p_vaddr + segment->p_memsz - begin,
        PROT_READ | (segment->p_flags & PF_X ? PROT_EXEC : 0) | (writable ? PROT_WRITE : 0));
  }
}

void __cup_enrich_globals(struct module *first) {
  FOR_EACH_MODULE_FROM(module, first) {
    if (!module->buckets) index_objects(module, first);
    set_constants_writable(module, 1);
  }
  FOR_EACH_MODULE_FROM(module, first) {
    FOR_EACH_RECORD(struct global_reference, reference, module, REFERENCES_SECTION) {
      // Until a dynamic program is relocated, its records of libraries' variables hold nulls.
      if (reference->target && !is_settled((uint64_t)reference->location, first))
        __cup_enrich_reference(reference->location, reference->target, reference->value);
    }
  }
  FOR_EACH_MODULE_FROM(module, first) set_constants_writable(module, 0);
}

void __cup_protect_relocated_constants(const struct module *module) {
  FOR_EACH_SEGMENT_OF(segment, module) {
    uint64_t begin = segment->p_vaddr & -PAGE, end = (segment->p_vaddr + segment->p_memsz) & -PAGE;
    if (segment->p_type == PT_GNU_RELRO)
      RAW(SYS_mprotect, module->base + begin, end - begin, PROT_READ);
  }
}
