import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/global-setup.ts',
    // Tests wait on real servers and whole processes, often on a busy machine.
    testTimeout: 60_000,
    hookTimeout: 120_000,
  },
});
