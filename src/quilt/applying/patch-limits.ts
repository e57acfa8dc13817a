import { limitKey, type LimitName, type Limits } from '../../system/limits.ts';
import { PatchError } from '../patch.ts';

/** `fault` continues a sentence that starts with the patch's name, up to "over the limit". */
export function patchOverLimit(limits: Limits, name: string, limit: LimitName, fault = 'is'): PatchError {
  const key = limitKey(limit);
  return new PatchError(name, `${fault} over the limit ${key}, which is ${limits[limit]}`, {
    hint: `If you trust it, raise the limit: git config ${key} ${limit.endsWith('size') ? 'SIZE' : 'NUMBER'}`,
    isPatchSound: true,
  });
}
