import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/global-setup.ts',
    // The default leaves a core free, which on two cores means one file at a time.
    maxWorkers: '100%',
    // Tests wait on real servers and whole processes, often on a busy machine.
    testTimeout: 60_000,
    hookTimeout: 120_000,
  },
});
