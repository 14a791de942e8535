import { describe, expect, it } from 'vitest';
import { arrivalPatternOf } from '../../src/profile/arrival-pattern.js';
import { hasPersonalName, hasPersonalValues } from '../../src/profile/personal-data.js';

describe('personal columns', () => {
  it.each([
    ['text', 'people', ['email', 'E-Mail', 'emailAddress', 'name', 'First Name', 'LASTNAME', 'address_line_2', 'ip']],
    ['text', 'orders', ['created_by', 'sales_rep', 'customer_name', 'api_key', 'password_hash', 'postal_code']],
    ['integer', 'people', ['phone_number', 'ssn', 'salary', 'birth_year', 'card_no', 'tax_id']],
    ['date', 'people', ['dob', 'date_of_birth']],
  ])('are recognised by name among %s columns of %s', (kind, table, names) => {
    expect(names.filter((name) => !hasPersonalName({ name, kind }, table))).toEqual([]);
  });

  it.each([
    ['text', 'products', ['name', 'country_name', 'email_status', 'card_type', 'description', 'customer_id']],
    ['integer', 'orders', ['user_id', 'phone_count', 'tax']],
    ['timestamp', 'people', ['last_login', 'email_sent_at']],
    ['boolean', 'people', ['email_verified']],
  ])('are not seen in other %s columns of %s', (kind, table, names) => {
    expect(names.filter((name) => hasPersonalName({ name, kind }, table))).toEqual([]);
  });

  it.each([
    ...['a@b.example', '@handle', '+49 151 1234567', '(555) 010-0199', '078-05-1120', '4111 1111 1111 1111'],
    ...['DE89370400440532013000', '192.0.2.1', '2001:db8::1', '12 High Street', 'Dr. Quill', 'postgres://u:pw@h/d'],
  ])('are recognised by one value such as %s, whatever their name', (value) => {
    expect(hasPersonalValues('status', 't', ['open', 'closed', 'none', value])).toBe(true);
  });

  it.each([
    [true, ['Xenia Quill', 'Orsolya Vamos', 'unknown']],
    [true, ["O'Neill, Zoë", 'Ludo van Dam']],
    [true, ['alice', 'bob']],
    [false, ['2024-01-31', '31.01.2024', '1.2345678', 'v1.10', '10:00:30', 'NO', '007']],
    [false, ['drizzle', 'Rain', 'SNOW']],
  ])('are %s for the values %j', (expected, values) => {
    expect(hasPersonalValues('c1', 't', values)).toBe(expected);
  });

  it('are not seen in the labels of a category or a place, nor in ids', () => {
    expect(hasPersonalValues('status', 't', ['In Progress', 'On Hold'])).toBe(false);
    expect(hasPersonalValues('city', 't', ['New York', 'San Diego'])).toBe(false);
    expect(hasPersonalValues('name', 'airports', ['Bay Springs', 'Perry Warsaw'])).toBe(false);
    expect(hasPersonalValues('order_id', 't', ['SO-20240001', '0b5e0a52-7c1d-4e0b-9d0e-3f0c2f1d7a11'])).toBe(false);
    expect(hasPersonalValues('user_id', 't', ['a@b.example'])).toBe(true);
  });
});

describe('the rhythm of a table', () => {
  const every = (hours, count, age = 0) => Array.from({ length: count }, (_, at) => age + at * hours);

  it.each([
    ['hourly', every(1, 500), 2],
    ['hourly, but too young to have seen a weekend', every(1, 48), 4],
    ['daily, loaded two days late', every(24, 60, 60), 4],
    ['daily, for too short a time to count on it', every(24, 14, 60), 5],
    ['on weekdays', every(24, 60).filter((_, day) => day % 7 < 5), 6],
    ['monthly', every(730, 12, 480), 81],
    ['daily, stopped a week ago', every(24, 60, 168), undefined],
    ['stopped, with one stray old row', [...every(24, 8, 720), 9000], undefined],
    ['loaded in one go', [0, 1], undefined],
  ])('%s', (_, hoursAgo, slackDays) => {
    expect(arrivalPatternOf('at', hoursAgo)?.slackDays).toBe(slackDays);
  });
});
