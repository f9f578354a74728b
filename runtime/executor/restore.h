// Restoring: a runner that would end goes back to the state that it was forked in, and carries on
// as the next runner would. docs/restoring.md gives the overview.
//
// A restore must reset all that a new fork would. Memory is copied back from a snapshot. Each other
// kind of state has a journal of the changes to it, which the filters of kernel/filters.h keep. At
// a change that no journal can undo, the runner abandons its snapshot and becomes an ordinary one.
//
// The journals are plain variables, so the restore of memory empties them. What must outlast a
// restore is in lasting memory, which the snapshot leaves out.
//
// A program may replace any function of libc, so these files make their own system calls.
#pragma once
#include "executor.h"
#include "kernel/filters.h"
#include "kernel/syscall.h"

// Returns zeroed memory that the snapshot leaves out. Call it only before the snapshot is taken.
void *__cup_take_lasting(size_t size);

// restore_policy.c: what the server and its runners share.
#define KNOWN_SIGNATURES 4096
#define NO_REASON (-1)
struct restore_state {
  int32_t credit;
  int reason;             // why the latest runner cannot go back: a CUP_FOR_ value, or NO_REASON
  bool is_impossible;     // for any runner of this server
  bool has_snapshot;      // the latest runner took one
  bool ends_often;        // it is worth taking one for a persistent target
  uint32_t copied_pages;  // by the latest snapshot
  uint32_t quiet_batches; // since an input last ended a runner, or made it go back
  uint32_t known_signatures[KNOWN_SIGNATURES];
};
extern struct restore_state *__cup_restore_state;
bool __cup_is_known_signature(uint32_t signature);
void __cup_count_restore(void);

// restore.c
void __cup_abandon_snapshot(int reason);
// This returns if the process has to exit after all.
void __cup_restore_after_exit(int status);

// allow_list.c
long __cup_filter_call(struct call *call);

// snapshot.c
struct address_range {
  uint64_t begin, end;
};
bool __cup_open_snapshot(void); // false if this system cannot tell which pages were written
// `lasting` is left out. Returns false if the process is too large.
bool __cup_take_snapshot(struct address_range lasting);
void __cup_close_snapshot(void);
// Adds a mapping of zeros to the snapshot. Its contents are restored unless they do not matter.
bool __cup_extend_snapshot(uint64_t address, size_t size, bool contents_matter);
// Whether the snapshot holds these bytes, which can then be read and written.
bool __cup_is_in_snapshot(uint64_t address, size_t size);
uint64_t __cup_count_page_faults(void);
void __cup_excuse_page_faults(uint64_t count); // that were taken outside the snapshot
// Call it after the journals are undone. Returns false if there are mappings that they did not see.
bool __cup_can_restore_memory(void);
// Returns how many pages it had to look at in vain.
size_t __cup_restore_memory(void);

// memory_map.c
// Visits each private mapping that can be written, until a visit returns false.
bool __cup_visit_private_memory(bool (*visit)(struct address_range, bool is_from_file));
// Gives each page of `range` a byte, whose lowest bit says that the page may hold more than zeros.
bool __cup_find_used_pages(struct address_range range, uint8_t *used);
// Gives each page a word of /proc/self/pagemap.
bool __cup_read_page_words(struct address_range range, uint64_t *words);
uint64_t __cup_mapped_pages(void);
uint64_t __cup_private_pages(void); // that were in use when the map was opened
bool __cup_open_memory_map(void);

// journal_mappings.c
bool __cup_begin_mapping_journal(void);
long __cup_journal_mapping_call(struct call *call);
long __cup_journal_map_pages(size_t size, int flags);
void __cup_journal_unmap_pages(uint64_t address, size_t size);
long __cup_journal_resize_pages(uint64_t address, size_t size, size_t new_size);
bool __cup_undo_mappings(void);

// journal_descriptors.c
#define JOURNALED_DESCRIPTORS 64
void __cup_begin_descriptor_journal(void);
bool __cup_was_open(long file); // when the snapshot was taken
long __cup_journal_descriptor_call(struct call *call);
// Call this before a descriptor is closed or replaced, and after one is opened.
void __cup_journal_descriptor(long file);
bool __cup_undo_descriptors(void);
// Returns a copy of `file` that is out of the program's way, or a negative error number.
long __cup_keep_descriptor(long file);
void __cup_close_kept_descriptors(void);

// journal_signals.c
void __cup_begin_signal_journal(void);
void __cup_journal_signal(long number); // before its action may change
void __cup_journal_signal_stack(void);
bool __cup_undo_signals(void);

// virtual_files.c
bool __cup_prepare_virtual_files(void);
void __cup_begin_virtual_files(struct cup_input input);
// Answers the call from memory and returns true, if it can.
bool __cup_answer_from_memory(struct call *call, long *result);
// Makes the kernel's files and descriptors what the program takes them to be, for the rest of this
// run.
void __cup_make_files_real(void);
// Call this before mapped pages are changed, other than by an munmap of `unmapped`.
void __cup_before_remapping(struct address_range unmapped);

static inline uint64_t descriptor_bit(long file) { return 1ULL << file; }
#define FOR_EACH_BIT(index, bits)                                                                  \
  for (uint64_t rest = (bits), index; rest && (index = __builtin_ctzll(rest), 1); rest &= rest - 1)
