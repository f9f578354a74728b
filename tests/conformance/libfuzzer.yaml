# The programs of LLVM's compiler-rt/test/fuzzer that libFuzzer stops within 10 seconds of processor
# time, built by clang 19 with -O2 -fsanitize=fuzzer,address and run with -seed=1.

# Each must be reported here too.
reported:
  - AbsNegAndConstant64Test
  - AbsNegAndConstantTest
  - BufferOverflowOnInput
  - CallerCalleeTest
  - CleanseTest
  - CounterTest
  - CustomCrossOverTest
  - CustomMutatorTest
  - CustomMutatorWithLongSequencesTest
  - CxxStringEqTest
  - DeepRecursionTest
  - InitializeTest
  - KeepSeedTest
  - Labels20Test
  - LeakTest
  - LoadTest
  - MagicSeparatorTest
  - Memcmp64BytesTest
  - MemcmpTest
  - NthRunCrashTest
  - NullDerefOnEmptyTest
  - NullDerefTest
  - OneHugeAllocTest
  - OverwriteInputTest
  - RepeatedBytesTest
  - RepeatedMemcmp
  - ShallowOOMDeepCrash
  - SimpleCmpTest
  - SimpleHashTest
  - SimpleTest
  - SimpleTestStdio
  - SimpleThreadedTest
  - SingleByteInputTest
  - SingleMemcmpTest
  - SingleStrcmpTest
  - SingleStrncmpTest
  - StackOverflowTest
  - StrcmpTest
  - StrncmpOOBTest
  - StrncmpTest
  - StrstrTest
  - SwapCmpTest
  - Switch2Test
  - Switch3Test
  - TableLookupTest
  - ThreadedLeakTest
  - ThreeFunctionsTest
  - TwoDifferentBugsTest

# These are not, for the reason given.
differs:
  BogusInitializeTest: libFuzzer refuses a harness that changes argv[0], which does no harm here.
  OutOfMemoryTest: It sleeps between allocations, so it is reported as a timeout before memory runs out.
