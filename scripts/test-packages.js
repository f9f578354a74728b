// Installs what the linters and the tests need, with the product's own packages in the same call.
import process from 'node:process';
import { UserError } from '../dist/driver/os/errors.js';
import { PRODUCT_PACKAGES, ensureSystemPackages } from '../dist/driver/setup/packages.js';

try {
  await ensureSystemPackages([
    ...PRODUCT_PACKAGES,
    'clang-format-19',
    'cmake',
    'make',
    'meson',
    'nasm',
    'pkg-config',
    'zlib1g-dev',
    'xz-utils',
    'chromium',
    'gdb',
    'redis-server',
    'openssl',
  ]);
} catch (error) {
  if (!(error instanceof UserError)) throw error;
  process.stderr.write(`${error.message}\n`);
  process.exitCode = 2;
}
