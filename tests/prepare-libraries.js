// Jest runs this first. Otherwise the test that happened to need a library first would find the
// messages about building it in its standard error.
import {
  ensureDynamic,
  ensureDynamicLibcxx,
  ensureSysroot,
} from '../dist/driver/toolchain/sysroot.js';

export default async function prepareLibraries() {
  const sysroot = await ensureSysroot(true);
  await ensureDynamic(sysroot);
  await ensureDynamicLibcxx(sysroot);
}
