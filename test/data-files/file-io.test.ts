import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { streamBytes, streamText } from '../../src/data-files/file-io.js';
import { tempProject } from '../support/cli.js';

test.each([streamBytes, streamText])(
  '%o reports a cancellation to its reader, however late that starts',
  async (read) => {
    const uncaught = vi.fn();
    process.on('uncaughtExceptionMonitor', uncaught);
    onTestFinished(() => process.off('uncaughtExceptionMonitor', uncaught));
    const chunks = read(join(tempProject({ 'a.csv': 'id\n1\n' }), 'a.csv'), AbortSignal.abort());
    await setTimeout(50);
    await expect(chunks[Symbol.asyncIterator]().next()).rejects.toMatchObject({ name: 'AbortError' });
    expect(uncaught).not.toHaveBeenCalled();
  },
);
