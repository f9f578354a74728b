// LLVM's own command-line options, for the pass and for clang when it generates the code.

export const LLVM_OPTIONS = [
  // When LLVM merges code from two source lines, it drops the line number that a report needs.
  '-simplifycfg-sink-common=false',
  '-simplifycfg-hoist-common=false',
  '-enable-tail-merge=false',
  // A load that moves to the branch that needs its value is not checked on the other.
  '-instcombine-code-sinking=false',
  // A marker counts as a call, and LLVM would thread no jump through a block that has two.
  '-jump-threading-threshold=14',
  // Moved out of a loop, the additions of its checks would each take a stack slot.
  '-disable-machine-licm',
  // Checks make thousands of small blocks. LLVM's older tracker of variables' locations is several
  // times faster on those, and so is CodeGenPrepare when it revisits only the blocks that changed.
  '-experimental-debug-variable-locations=false',
  '-cgpp-huge-func=0',
  // The reader would verify each module, and drop all its debug information for one flaw.
  '-disable-auto-upgrade-debug-info',
];
