// The C++ half of dirty.c: static objects that are made and destroyed in each run, and exceptions.
extern "C" void see(long value);

struct Counter {
  int *count = new int(0);
  ~Counter() {
    see(*count);
    delete count;
  }
};

static Counter early;

extern "C" int use_objects(int value) {
  static Counter late;
  thread_local Counter own;
  try {
    if (value % 2) throw ++*early.count;
    return ++*late.count + ++*own.count;
  } catch (int count) {
    return count;
  }
}
