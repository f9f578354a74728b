// Functions that only coverage needs, described with ./signature.js.
import { builder, handles, int, none, returns } from './signature.js';
import { text, type, value, values, type Block } from './signature.js';

export const MORE_SIGNATURES = {
  InstructionClone: returns(value, value),
  BuildPhi: returns(value, builder, type, text),
  AddIncoming: returns(none, value, values, handles<Block>(), int),
  SetInstructionCallConv: returns(none, value, int),
  SetFunctionCallConv: returns(none, value, int),
  SetVisibility: returns(none, value, int),
};
