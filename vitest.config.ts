import { defineConfig } from 'vitest/config';

const UNIT_TESTS = 'test/**/*.unit.test.ts';

export default defineConfig({
  test: {
    // The default leaves a core free, which on two cores means one file at a time.
    maxWorkers: '100%',
    // Tests wait on real servers and whole processes, often on a busy machine.
    testTimeout: 60_000,
    hookTimeout: 120_000,
    // Test files share their modules, since loading src anew for each takes longer than most tests.
    isolate: false,
    setupFiles: 'test/support/before-each-file.ts',
    projects: [
      { extends: true, test: { name: 'unit', include: [UNIT_TESTS] } },
      {
        extends: true,
        test: {
          name: 'integration',
          include: ['test/**/*.test.ts'],
          exclude: [UNIT_TESTS],
          globalSetup: 'test/support/global-setup.ts',
        },
      },
    ],
  },
});
