import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { withNormalJson } from '../../src/cross-warehouse/canonical-text.js';
import { normalizeJson } from '../../src/cross-warehouse/json-text.js';

describe('normal JSON', () => {
  it.each([
    ['{ "b": [1.0, 10e-1, -0.0],\n"a": "\\u00e9\\/" }', '{"a":"é/","b":[1,1,0]}'],
    ['[1E+2, 0.00120, -12.5e-1, 1e400, 10e-401]', '[100,0.0012,-1.25,1e400,1e-400]'],
    ['[9007199254740993, 0.10000000000000000001]', '[9007199254740993,0.10000000000000000001]'],
    ['{"a": 1, "a": "1", "__proto__": null, "10": "n1", "9": true}', '{"10":"n1","9":true,"__proto__":null,"a":"1"}'],
  ])('of %s is %s', (text, normal) => expect(normalizeJson(text)).toBe(normal));

  it.each(['', '{1: 2}', '[01]', '[1.]', '["a" ', '[NaN, 1]', '"a" 1'])('leaves %j alone, which is not JSON', (text) =>
    expect(normalizeJson(text)).toBe(text),
  );

  it('holds the same document, in any layout', () => {
    const property = fc.property(fc.jsonValue(), (value) => {
      const text = JSON.stringify(value);
      expect(JSON.parse(normalizeJson(text))).toEqual(JSON.parse(text));
      expect(normalizeJson(JSON.stringify(value, null, 2))).toBe(normalizeJson(text));
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it('is escaped again in a row, and only where a value is JSON', () => {
    expect(withNormalJson('|[ 1 ]|[ "\\u007c~t~p~tp" ]|~n', [1, 2])).toBe('|[ 1 ]|["~p~t~p~tp"]|~n');
  });
});
