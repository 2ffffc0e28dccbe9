import { expect, test } from 'vitest';
import { staleBreakages } from './breakages.mjs';

test('the code that the fault simulation sabotages still exists', () => {
  expect(staleBreakages()).toEqual([]);
});
