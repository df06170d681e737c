import type { Finding } from '../finding';
import { stringIn } from '../mutate/json-tree';
import { jsonIn, KIND_KEY, textIn } from '../mutate/message';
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
  // Other fields may be left with any value that the run happened to give them, and the next run gives them another.
  const kinds = root.entries.filter(({ key = '' }) => KIND_KEY.test(key));
  return (kinds.length > 0 ? kinds : root.entries).flatMap(({ key, value }) => {
    // Some protocols number their kinds of message.
    if (kinds.length > 0 && typeof value === 'string' && /^\d{1,3}$/.test(value)) return [`${key}=${value}`];
    const word = stringIn(value);
    return isName(word) ? [key === undefined ? `${word}` : `${key}=${word}`] : [];
  });
}
