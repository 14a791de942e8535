import { expect, test } from 'vitest';
import { isIsoDay, parseIsoDate, splitIsoDate } from '../../src/support/iso-date.js';

test.each([
  ['2024-02-29', '2024-02-29T00:00:00.000Z'],
  ['0099-01-31', '0099-01-31T00:00:00.000Z'],
  ['2024-01-31+02:00', '2024-01-30T22:00:00.000Z'],
  ['2024-01-31 09:05', '2024-01-31T09:05:00.000Z'],
  ['2024-01-31T09:05:07.123456Z', '2024-01-31T09:05:07.123Z'],
  ['2024-01-31 09:05:07-03', '2024-01-31T12:05:07.000Z'],
  ['2024-01-31 09:05:07 +0530', '2024-01-31T03:35:07.000Z'],
])('%s is %s', (text, instant) => {
  expect(parseIsoDate(text)?.toISOString()).toBe(instant);
});

test.each(['', '20240131', '2023-02-29', '2024-13-01', '2024-01-31-05', '2024-01-31 25:00', '2024-01-31 09:05+99'])(
  '"%s" names no instant',
  (text) => expect(parseIsoDate(text)).toBeUndefined(),
);

test('the parts keep every digit of the fraction, and have one spelling', () => {
  expect(splitIsoDate('2024-01-31')).toEqual({ date: '2024-01-31' });
  expect(splitIsoDate('2024-01-31T09:05Z')).toEqual({ date: '2024-01-31', time: '09:05:00', offset: '+00:00' });
  expect(splitIsoDate('2024-01-31 09:05:07.123456789')).toEqual({ date: '2024-01-31', time: '09:05:07.123456789' });
});

test('a day exists and has nothing after it', () => {
  const texts = ['2024-02-29', '2023-02-29', '2024-02', '2024-2-9', '2024-02-29 00:00', '+012024-02'];
  expect(texts.filter(isIsoDay)).toEqual(['2024-02-29']);
});
