import { join } from 'node:path';
import { expect, it } from 'vitest';
import { readTextFile } from '../../src/support/text-file.js';
import { tempProject } from '../support/cli.js';

const read = (bytes) => readTextFile(join(tempProject({ 'spec.yml': bytes }), 'spec.yml'));

it('reads Windows-1252 that happens to hold a valid UTF-8 sequence', () => {
  expect(read(Buffer.from('\x84gro\xdf\x93 caf\xe9', 'latin1'))).toBe('„groß“ café');
});

it('refuses UTF-8 with a stray byte of another encoding, and names the line', () => {
  const mixed = Buffer.concat([Buffer.from('a: café\n'), Buffer.from('b: caf\xe9\n', 'latin1')]);
  expect(() => read(mixed)).toThrow(expect.objectContaining({ location: expect.objectContaining({ line: 2 }) }));
});
