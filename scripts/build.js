/**
 * Bundles src/ into an empty dist/. Node starts much sooner on a few large modules than on hundreds of small ones.
 * What is loaded by `import()` stays in a file of its own, and packages stay in node_modules.
 */
import { chmodSync, rmSync } from 'node:fs';
import { build } from 'esbuild';

rmSync('dist', { recursive: true, force: true });
await build({
  entryPoints: ['src/index.ts', 'src/cli/main.ts'],
  outdir: 'dist',
  chunkNames: 'chunks/[name]-[hash]',
  bundle: true,
  splitting: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
  target: 'node20.19',
  logLevel: 'warning',
});
chmodSync('dist/cli/main.js', 0o755);
