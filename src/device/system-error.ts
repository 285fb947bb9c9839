import { getSystemErrorMap } from 'node:util';
import { messageOf, UserError } from '../common/errors.ts';
import type { SystemError } from './native.d.ts';

const known = (error: unknown): [name: string, description: string] | undefined =>
  error instanceof Error && 'errno' in error && typeof error.errno === 'number'
    ? getSystemErrorMap().get(error.errno)
    : undefined;

/** The name, such as `EBUSY`, of the errno that an error from Node or from the addon carries. */
export const errnoName = (error: unknown): string | undefined => known(error)?.[0];

export const isDenied = (error: unknown): boolean => ['EACCES', 'EPERM'].includes(errnoName(error) ?? '');

/** Whether the addon threw this for a failed system call, and not for a wrong argument. */
export const isSystemError = (error: unknown): error is SystemError =>
  error instanceof Error && 'step' in error;

/** A file error's cause alone, without the call and path that Node adds. */
export const fileProblem = (error: unknown): string => known(error)?.[1] ?? messageOf(error);

/** Puts the name of the device before whatever stops it from opening. */
export async function opening<T>(name: string, open: () => Promise<T>): Promise<T> {
  try {
    return await open();
  } catch (error) {
    throw new UserError(`${name} cannot be used: ${messageOf(error)}`);
  }
}
