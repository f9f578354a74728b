import js from '@eslint/js';
import typescript from 'typescript-eslint';
import { layersRule } from './layers.js';

export default typescript.config(
  { ignores: ['dist', 'cup-out'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    files: ['**/*.ts'],
    ignores: ['tests/**'],
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  {
    files: ['{driver,instrument,musl,libcxx}/**/*.ts'],
    plugins: { project: { rules: { layers: layersRule } } },
    rules: { 'project/layers': 'error' },
  },
);
