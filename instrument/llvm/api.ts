// The LLVM-C functions that the pass uses, with their types.
import koffi from 'koffi';
import {
  handles,
  context,
  module,
  value,
  type,
  block,
  metadata,
  attribute,
  builder,
  layout,
  machine,
  other,
  values,
  types,
  none,
  int,
  long,
  size,
  text,
  texts,
  bytes,
  callback,
  out,
  returns,
  type Block,
  type Callback,
  type Metadata,
  type Native,
  type Other,
  type Parameters,
  type Signature,
} from './signature.js';

export type {
  Attribute,
  Block,
  Builder,
  Context,
  DataLayout,
  Machine,
  Metadata,
  Module,
  Type,
  Value,
} from './signature.js';

const SIGNATURES = {
  // Modules and code generation
  InitializeX86TargetInfo: returns(none),
  InitializeX86Target: returns(none),
  InitializeX86TargetMC: returns(none),
  InitializeX86AsmPrinter: returns(none),
  InitializeX86AsmParser: returns(none),
  ParseCommandLineOptions: returns(none, int, texts, text),
  ContextCreate: returns(context),
  ContextDispose: returns(none, context),
  ContextSetDiagnosticHandler: returns(none, context, callback, other),
  GetDiagInfoDescription: returns(text, other),
  GetDiagInfoSeverity: returns(int, other),
  CreateMemoryBufferWithMemoryRangeCopy: returns(other, bytes, size, text),
  ParseIRInContext: returns(int, context, other, out, out),
  LinkModules2: returns(int, module, module),
  VerifyModule: returns(int, module, int, out),
  PrintModuleToFile: returns(int, module, text, out),
  WriteBitcodeToFile: returns(int, module, text),
  StripModuleDebugInfo: returns(int, module),
  InstallFatalErrorHandler: returns(none, callback),
  SetIsNewDbgInfoFormat: returns(none, module, int),
  GetModuleFlag: returns(metadata, module, text, size),
  GetModuleDataLayout: returns(layout, module),
  GetTargetFromName: returns(other, text),
  CreateTargetMachine: returns(machine, other, text, text, text, int, int, int),
  TargetMachineEmitToFile: returns(int, machine, module, text, int, out),
  CreatePassBuilderOptions: returns(other),
  DisposePassBuilderOptions: returns(none, other),
  PassBuilderOptionsSetLoopVectorization: returns(none, other, int),
  PassBuilderOptionsSetLoopInterleaving: returns(none, other, int),
  PassBuilderOptionsSetSLPVectorization: returns(none, other, int),
  PassBuilderOptionsSetLoopUnrolling: returns(none, other, int),
  RunPasses: returns(other, module, text, machine, other),
  GetErrorMessage: returns(text, other),

  // Types
  TypeOf: returns(type, value),
  GetTypeKind: returns(int, type),
  VoidTypeInContext: returns(type, context),
  IntTypeInContext: returns(type, context, int),
  PointerTypeInContext: returns(type, context, int),
  FunctionType: returns(type, type, types, int, int),
  ArrayType2: returns(type, type, size),
  VectorType: returns(type, type, int),
  GetIntTypeWidth: returns(int, type),
  GetElementType: returns(type, type),
  GetArrayLength2: returns(size, type),
  GetVectorSize: returns(int, type),
  CountStructElementTypes: returns(int, type),
  StructGetTypeAtIndex: returns(type, type, int),
  GetStructName: returns(text, type),
  IsPackedStruct: returns(int, type),
  TypeIsSized: returns(int, type),
  ABISizeOfType: returns(size, layout, type),
  ABIAlignmentOfType: returns(int, layout, type),
  StoreSizeOfType: returns(size, layout, type),
  OffsetOfElement: returns(size, layout, type, int),

  // Values
  GetValueKind: returns(int, value),
  GetValueName: returns(text, value),
  SetValueName: returns(none, value, text),
  GetGlobalParent: returns(module, value),
  GetSourceFileName: returns(text, module, out),
  GetNumOperands: returns(int, value),
  GetOperand: returns(value, value, int),
  SetOperand: returns(none, value, int, value),
  GetFirstUse: returns(other, value),
  GetNextUse: returns(other, other),
  GetUser: returns(value, other),
  ReplaceAllUsesWith: returns(none, value, value),
  GetPoison: returns(value, type),
  ConstNull: returns(value, type),
  ConstInt: returns(value, type, long, int),
  ConstIntGetSExtValue: returns(long, value),
  ConstArray2: returns(value, type, values, size),
  ConstStructInContext: returns(value, context, values, int, int),
  ConstStringInContext2: returns(value, context, bytes, size, int),
  GetAggregateElement: returns(value, value, int),
  GetConstOpcode: returns(int, value),
  GetInlineAsmConstraintString: returns(text, value, out),
  GetInlineAsmAsmString: returns(text, value, out),
  GetInlineAsmFunctionType: returns(type, value),
  GetInlineAsmHasSideEffects: returns(int, value),
  GetInlineAsmNeedsAlignedStack: returns(int, value),
  GetInlineAsmDialect: returns(int, value),
  GetInlineAsmCanUnwind: returns(int, value),
  GetInlineAsm: returns(value, type, text, size, text, size, int, int, int, int),
  GetModuleInlineAsm: returns(text, module, out),
  AppendModuleInlineAsm: returns(none, module, text, size),

  // Globals
  GetFirstGlobal: returns(value, module),
  GetNextGlobal: returns(value, value),
  GetNamedGlobal: returns(value, module, text),
  AddGlobal: returns(value, module, type, text),
  DeleteGlobal: returns(none, value),
  GlobalGetValueType: returns(type, value),
  GetInitializer: returns(value, value),
  SetInitializer: returns(none, value, value),
  AddAlias2: returns(value, module, type, int, value, text),
  AliasGetAliasee: returns(value, value),
  IsDeclaration: returns(int, value),
  GetLinkage: returns(int, value),
  SetLinkage: returns(none, value, int),
  GetSection: returns(text, value),
  SetSection: returns(none, value, text),
  GetVisibility: returns(int, value),
  SetVisibility: returns(none, value, int),
  SetAlignment: returns(none, value, int),
  SetUnnamedAddress: returns(none, value, int),
  IsGlobalConstant: returns(int, value),
  SetGlobalConstant: returns(none, value, int),
  SetExternallyInitialized: returns(none, value, int),
  IsThreadLocal: returns(int, value),
  SetThreadLocal: returns(none, value, int),
  GetComdat: returns(other, value),
  SetComdat: returns(none, value, other),
  GlobalEraseMetadata: returns(none, value, int),
  GetFirstGlobalIFunc: returns(value, module),
  GetGlobalIFuncResolver: returns(value, value),
  EraseGlobalIFunc: returns(none, value),

  // Functions and attributes
  GetFirstFunction: returns(value, module),
  GetNextFunction: returns(value, value),
  GetNamedFunction: returns(value, module, text),
  AddFunction: returns(value, module, text, type),
  GetFunctionCallConv: returns(int, value),
  SetFunctionCallConv: returns(none, value, int),
  CountParams: returns(int, value),
  GetParam: returns(value, value, int),
  GetParamParent: returns(value, value),
  GetEnumAttributeKindForName: returns(int, text, size),
  CreateEnumAttribute: returns(attribute, context, int, long),
  CreateStringAttribute: returns(attribute, context, text, int, text, int),
  GetTypeAttributeValue: returns(type, attribute),
  AddAttributeAtIndex: returns(none, value, int, attribute),
  GetEnumAttributeAtIndex: returns(attribute, value, int, int),
  RemoveEnumAttributeAtIndex: returns(none, value, int, int),
  AddCallSiteAttribute: returns(none, value, int, attribute),
  GetCallSiteEnumAttribute: returns(attribute, value, int, int),
  RemoveCallSiteEnumAttribute: returns(none, value, int, int),

  // Blocks and instructions
  GetFirstBasicBlock: returns(block, value),
  GetBasicBlockParent: returns(value, block),
  GetBasicBlockTerminator: returns(value, block),
  BasicBlockAsValue: returns(value, block),
  AppendBasicBlockInContext: returns(block, context, value, text),
  InsertBasicBlockInContext: returns(block, context, block, text),
  GetFirstInstruction: returns(value, block),
  GetNextInstruction: returns(value, value),
  GetPreviousInstruction: returns(value, value),
  GetInstructionParent: returns(block, value),
  GetInstructionOpcode: returns(int, value),
  InstructionRemoveFromParent: returns(none, value),
  InstructionEraseFromParent: returns(none, value),
  GetNumSuccessors: returns(int, value),
  GetSuccessor: returns(block, value, int),
  GetIncomingBlock: returns(block, value, int),
  AddIncoming: returns(none, value, values, handles<Block>(), int),
  SetInstructionCallConv: returns(none, value, int),
  GetNumArgOperands: returns(int, value),
  GetTailCallKind: returns(int, value),
  SetTailCallKind: returns(none, value, int),
  GetAllocatedType: returns(type, value),
  GetGEPSourceElementType: returns(type, value),
  GEPSetNoWrapFlags: returns(none, value, int),
  GetCalledValue: returns(value, value),
  GetCalledFunctionType: returns(type, value),
  GetICmpPredicate: returns(int, value),
  GetIsDisjoint: returns(int, value),
  InstructionClone: returns(value, value),
  GetVolatile: returns(int, value),
  SetVolatile: returns(none, value, int),
  GetOrdering: returns(int, value),

  // Metadata
  GetMDKindIDInContext: returns(int, context, text, int),
  MDStringInContext2: returns(metadata, context, text, size),
  MDNodeInContext2: returns(metadata, context, handles<Metadata>(), size),
  ValueAsMetadata: returns(metadata, value),
  MetadataAsValue: returns(value, context, metadata),
  GetMetadata: returns(value, value, int),
  SetMetadata: returns(none, value, int, value),
  InstructionGetDebugLoc: returns(metadata, value),
  InstructionSetDebugLoc: returns(none, value, metadata),
  GetDebugLocLine: returns(int, value),

  // Building
  CreateBuilderInContext: returns(builder, context),
  DisposeBuilder: returns(none, builder),
  PositionBuilderBefore: returns(none, builder, value),
  PositionBuilderAtEnd: returns(none, builder, block),
  SetCurrentDebugLocation2: returns(none, builder, metadata),
  InsertIntoBuilderWithName: returns(none, builder, value, text),
  BuildBinOp: returns(value, builder, int, value, value, text),
  BuildCast: returns(value, builder, int, value, type, text),
  BuildIntCast2: returns(value, builder, value, type, int, text),
  BuildICmp: returns(value, builder, int, value, value, text),
  BuildSelect: returns(value, builder, value, value, value, text),
  BuildGEP2: returns(value, builder, type, value, values, int, text),
  BuildFreeze: returns(value, builder, value, text),
  BuildAlloca: returns(value, builder, type, text),
  BuildLoad2: returns(value, builder, type, value, text),
  BuildStore: returns(value, builder, value, value),
  BuildCall2: returns(value, builder, type, value, values, int, text),
  BuildPhi: returns(value, builder, type, text),
  BuildExtractElement: returns(value, builder, value, value, text),
  BuildInsertElement: returns(value, builder, value, value, value, text),
  BuildInsertValue: returns(value, builder, value, value, int, text),
  BuildBr: returns(value, builder, block),
  BuildCondBr: returns(value, builder, value, block, block),
  BuildRetVoid: returns(value, builder),
  BuildUnreachable: returns(value, builder),
};

type Api = {
  [Name in keyof typeof SIGNATURES]: (typeof SIGNATURES)[Name] extends Signature<
    infer R,
    infer P extends unknown[]
  >
    ? (...parameters: Parameters<P>) => R
    : never;
};

/** Empty until `bindLlvm` has run. */
export const llvm = {} as Api;

export function bindLlvm(path: string): void {
  const library = koffi.load(path);
  for (const [name, { result, parameters }] of Object.entries(SIGNATURES)) {
    const parameterNames = (parameters as Native<unknown>[]).map((parameter) => parameter.name);
    Object.assign(llvm, { [name]: library.func(`LLVM${name}`, result.name, parameterNames) });
  }
}

/** The string that an output parameter points to. */
export function outputText(output: BigUint64Array): string {
  return koffi.decode(output, 'const char *') as string;
}

/** A diagnostic handler that lasts as long as the process. */
export function newDiagnosticHandler(handle: (diagnostic: Other) => void): Callback {
  return koffi.register(handle, koffi.pointer(koffi.proto('void', ['uintptr_t', 'uintptr_t'])));
}

export function newFatalErrorHandler(handle: (reason: string) => void): Callback {
  return koffi.register(handle, koffi.pointer(koffi.proto('void', ['const char *'])));
}

export const NULL = 0 as never;
