import type { Finding } from '../finding';
import { stringIn } from '../mutate/json-tree';
import { jsonIn, textIn } from '../mutate/message';
import { isAwkwardString } from '../mutate/values';
import { isMessage, type RawFrame } from '../raw-frame';
import type { Plan } from './plan';

/**
 * How a baseline names a failure of fuzz(), such as `closed-1011 on type=join`. All faults of an application look alike
 * from outside, so they are told apart by the names that are left in the last message once it has been shrunk.
 */
export function signatureOf({ id, level }: Finding, plan: Plan): string {
  const last = plan.steps.findLast(({ frame }) => isMessage(frame));
  const names = level === 'fault' && plan.hasOwnMessages && last ? namesIn(last.frame) : [];
  return names.length > 0 ? `${id} on ${names.sort().join(' ')}` : id;
}

function namesIn(message: RawFrame): string[] {
  const isName = (word = '') => /^[\w./:-]{2,40}$/.test(word) && !isAwkwardString(word);
  const root = jsonIn(message)?.root;
  if (typeof root !== 'object') return (textIn(message) ?? '').split(/[\s:|,]/, 1).filter(isName);
  return root.entries.flatMap(({ key, value }) => {
    const word = stringIn(value);
    return isName(word) ? [key === undefined ? `${word}` : `${key}=${word}`] : [];
  });
}
