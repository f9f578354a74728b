// The vocabulary for describing LLVM-C functions. Handles are addresses, so they compare and serve as
// keys; 0 is null.
import type koffi from 'koffi';

type Handle<Name> = number & { readonly handle: Name };
export type Context = Handle<'context'>;
export type Module = Handle<'module'>;
export type Value = Handle<'value'>;
export type Type = Handle<'type'>;
export type Block = Handle<'block'>;
export type Metadata = Handle<'metadata'>;
export type Attribute = Handle<'attribute'>;
export type Builder = Handle<'builder'>;
export type DataLayout = Handle<'data layout'>;
export type Machine = Handle<'machine'>;
export type Callback = ReturnType<typeof koffi.register>;
export type Other = Handle<'other'>;

export interface Native<T> {
  name: string;
  /** Never set: it carries the TypeScript type. */
  type?: T;
}
const handle = <T>(): Native<T> => ({ name: 'uintptr_t' });
export const handles = <T>(): Native<T[]> => ({ name: 'const uintptr_t *' });

export const context = handle<Context>();
export const module = handle<Module>();
export const value = handle<Value>();
export const type = handle<Type>();
export const block = handle<Block>();
export const metadata = handle<Metadata>();
export const attribute = handle<Attribute>();
export const builder = handle<Builder>();
export const layout = handle<DataLayout>();
export const machine = handle<Machine>();
export const other = handle<Other>();
export const values = handles<Value>();
export const types = handles<Type>();
export const none: Native<void> = { name: 'void' };
export const int: Native<number> = { name: 'int' };
export const long: Native<number | bigint> = { name: 'int64_t' };
export const size: Native<number> = { name: 'size_t' };
export const text: Native<string> = { name: 'const char *' };
export const texts: Native<string[]> = { name: 'const char **' };
export const bytes: Native<Uint8Array> = { name: 'const uint8_t *' };
export const callback: Native<Callback> = { name: 'void *' };
export const out: Native<BigUint64Array> = { name: 'void *' };

export type Parameters<P> = { [K in keyof P]: P[K] extends Native<infer T> ? T : never };
export interface Signature<R, P> {
  result: Native<R>;
  parameters: P;
}
export const returns = <R, P extends Native<unknown>[]>(
  result: Native<R>,
  ...parameters: P
): Signature<R, P> => ({ result, parameters });
