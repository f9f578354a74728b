// Answers the questions that build systems ask about the compiler, where clang's own answer would
// describe the system's linker and libraries.
import { existsSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { ensureBuiltInPrefix } from '../setup/built-in-libraries.js';
import { findLlvm } from '../setup/tools.js';
import { inputsOf, type Invocation } from './arguments.js';
import { linkerWords } from './link-trace.js';
import { foldersIn, libraryFolders } from './search-paths.js';
import { runUserTool } from './user-tools.js';

const searchedFolders = async (): Promise<string[]> => [
  ...foldersIn('LIBRARY_PATH'),
  ...(await libraryFolders()),
];

async function searchDirs(): Promise<string> {
  const { clang, resourceDirectory } = findLlvm();
  const libraries = [resourceDirectory, ...(await searchedFolders())];
  return `programs: =${dirname(clang)}\nlibraries: =${libraries.join(delimiter)}`;
}

/** Returns nothing where clang's answer is right. */
async function answerTo(flag: string): Promise<string | undefined> {
  const [, question, name] = /^--?print-([\w-]+)(?:=(.*))?$/s.exec(flag) ?? [];
  switch (question) {
    case 'search-dirs':
      return searchDirs();
    case 'multiarch':
      return 'x86_64-linux-musl';
    case 'cmake-prefix':
      return ensureBuiltInPrefix();
    case 'prog-name':
      return /^ld(\.lld)?$/.test(name) ? findLlvm().lld : undefined;
    case 'libgcc-file-name':
      return findLlvm().builtins;
    case 'file-name':
      if (!name?.startsWith('lib')) return undefined;
      return (await searchedFolders()).map((folder) => join(folder, name)).find(existsSync);
    default:
      return undefined;
  }
}

/** The flag with which the command asks the linker about itself, and for no link. */
function linkerQuestion(invocation: Invocation): string | undefined {
  const hasFiles = inputsOf(invocation).length > 0;
  if (hasFiles && invocation.action !== 'link') return undefined;
  // After -v, the linker goes on to link whatever files it has.
  const question = hasFiles ? /^--?(version|help)$/ : /^(--?(version|help)|-v|-V)$/;
  const words = linkerWords(invocation.linkItems);
  const hasLibraries = words.some((word) => word.startsWith('-l'));
  return words.find((word) => question.test(word) && !(hasLibraries && /^-v$/i.test(word)));
}

/** Returns whether the command was such a question. */
export async function answerProbe(invocation: Invocation): Promise<boolean> {
  for (const flag of invocation.action === 'delegate' ? invocation.flags : []) {
    const answer = await answerTo(flag);
    if (answer === undefined) continue;
    process.stdout.write(`${answer}\n`);
    return true;
  }
  const question = linkerQuestion(invocation);
  if (question) await runUserTool(findLlvm().lld, [question], 'The linker failed.');
  return question !== undefined;
}
