import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readFileSync } from 'node:fs';

import { delimiter, dirname, join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { DQ_MAIN, tempProject } from '../support/cli.js';
import { freePort } from '../support/server.js';

/*
 * Runs docs/tutorial.md as a reader would. Its `sh` blocks run in one shell, except the one for a second terminal.
 * A dq command must exit with 0 unless it ends in "# exits with N". A `text` block is the output of the block before
 * it, and the last one is the second terminal's. A line of "…" stands for any lines.
 */
const PAGE = readFileSync(new URL('../../docs/tutorial.md', import.meta.url), 'utf8');
const SECOND_TERMINAL = '# In a second terminal';
const RECEIVER_PORT = '8765';
const END_OF_STEP = '--- end of step ---';

it('runs as the tutorial shows', async () => {
  const page = PAGE.replaceAll(RECEIVER_PORT, String(await freePort()));
  const blocks = [...page.matchAll(/^```(\w+)\n(.*?)^```$/gms)].map(([, language, body]) => ({ language, body }));
  const alertsShown = blocks.pop().body;
  const scripts = blocks.flatMap(({ language, body }, index) => {
    const next = blocks[index + 1];
    return language === 'sh' ? [{ body, shown: next?.language === 'text' ? next.body : '…\n' }] : [];
  });
  const receiverScript = scripts.find(({ body }) => body.startsWith(SECOND_TERMINAL));
  const steps = scripts.filter((script) => script !== receiverScript);

  const folder = tempProject({ 'bin/dq': `#!/bin/sh\nexec node "${DQ_MAIN}" "$@"\n` });
  chmodSync(join(folder, 'bin/dq'), 0o755);

  const receiver = startShell(receiverScript.body.replace(/^node /m, 'exec node '), folder);
  onTestFinished(() => void receiver.child.kill());
  await once(receiver.child.stdout, 'data');

  const script = steps.map(({ body }) => `${withExitCodeChecks(body)}echo '${END_OF_STEP}'\n`).join('');
  const reader = startShell(script, folder);
  const [code] = await once(reader.child, 'close');
  expect(code, reader.output()).toBe(0);

  const outputs = reader.output().split(`${END_OF_STEP}\n`);
  for (const [index, { shown }] of steps.entries()) expect(outputs[index]).toMatch(patternOf(shown));
  await expect.poll(receiver.output).toBe(alertsShown);
}, 180_000);

function startShell(script, folder) {
  const PATH = [join(folder, 'bin'), dirname(process.execPath), process.env.PATH].join(delimiter);
  const child = spawn('bash', ['-ec', `exec 2>&1\n${script}`], { cwd: folder, env: { PATH, HOME: folder } });
  let output = '';
  child.stdout.setEncoding('utf8').on('data', (text) => {
    output += text;
  });
  return { child, output: () => output };
}

function withExitCodeChecks(script) {
  return script.replace(/^(dq .*?) +# exits with (\d+)$/gm, 'code=0; $1 || code=$$?; test $$code = $2');
}

/** Matches the whole of an output, with any duration in its summary line. */
function patternOf(shown) {
  const source = shown
    .replace(/[.*+?^${}()|[\]\\]/g, '\\$&')
    .replace(/, [\d\\.]+m?s\\\)/g, ', [\\d.]+m?s\\)')
    .replaceAll('…\n', '(?:.*\n)*');
  return new RegExp(`^${source}$`);
}
